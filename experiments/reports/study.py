"""The report of `study`: the findings of every part first, then their tables and figures."""

from dataclasses import replace

from experiments.energetic.regress.sampling_link import link_finding
from experiments.reports import (
    OURS,
    PALETTE,
    Block,
    Figure,
    Findings,
    Report,
    Section,
    Table,
    Text,
    biologies,
    compare,
    condition,
    new_figure,
    recovery,
    regress,
    wide,
    yield_curves,
)
from experiments.result import Result

_INTRODUCTION = (
    "A whale stock's growth rate when depleted, r0, sets how much loss it can sustain, and it "
    "falls short of rmax, the rate with unlimited food, where prey is poor. Deaths cannot be seen, "
    "but calves can be counted. Following de la Mare (2013), this study simulates whales on energy "
    "budgets in many prey scenarios, and asks what the variability of the birth rate (its CV, "
    "sigma_f, and its autocorrelation, rho_f) says about r0/rmax."
)
_WIDER = (
    "These findings belong to these scenarios and this biology. 'whalesim study --design wide' "
    "tests them over all habitats, and sets the humpback's two biologies side by side."
)
# By the name of its settings, each part's heading among the findings, and its report's module.
_PARTS = {
    "recovery": ("The simulated whales", recovery),
    "wide": ("The simulated whales", wide),
    "regression": ("What the regressions predict", regress),
    "biologies": ("The two biologies", biologies),
    "conditioning": ("Direct conditioning on each stock", condition),
    "yields": ("Sustainable yield", yield_curves),
    "comparison": ("The aggregate models", compare),
}
_REFITS = {
    "link_slopes": "whalesim's slopes of ln(r0/rmax) on scenario means, with 95% limits.",
    "link_stocks": "whalesim's r0/rmax from 1% of K, then from equal numbers with 95% limits.",
}


def report(result: Result) -> Report:
    """The whole page."""
    findings: list[Block] = []
    details: list[Section] = []
    for name, (heading, module) in _PARTS.items():
        if name in result.settings:
            part = replace(result, settings=result.settings[name])
            items, sections = module.findings(part), module.sections(part)
            if name == "regression" and len(result.get("link", ())):
                items.append(link_finding(result, result.settings["link"]["window_whales"]))
                sections.append(_link_section(result))
            findings.extend((Text(f"{heading}:"), Findings(items)))
            details += sections
    if "wide" not in result.settings:
        findings.append(Text(_WIDER))
    if len(result["stocks"]):
        details.insert(0, Section("The stocks at a glance", [_stock_table(result)]))
    return Report(
        "From calf counts to growth rates",
        [Section("Findings", [Text(_INTRODUCTION), *findings]), *details],
    )


def _stock_table(result: Result) -> Table:
    table = result["stocks"]
    caption = "r0/rmax of each stock."
    if "published" in table:
        caption += (
            " 'published' is from de la Mare's (2013) regression on scenario means, and "
            "'regression' from the same on whalesim's, with 95% limits."
        )
    if "conditioning" in table:
        caption += (
            " 'conditioning' is whalesim's direct estimate with 90% limits, and is empty where no "
            "prey conditions fit."
        )
    # Short headers, so that every method fits on the page.
    limits = {name: name.rpartition("_")[2] for name in table if name.endswith(("lower", "upper"))}
    return Table(table.rename(columns=limits), caption)


def _link_section(result: Result) -> Section:
    settings = result.settings["link"]
    whales = f"{settings['window_whales']:,} whales"
    own, equal = result["scenarios"], result["scenarios_equal_whales"]
    figure, axes = new_figure()
    for table, column, marker, colour, label in (
        (own, "sigma_f", "o", OURS, "sigma_f, from 1% of each scenario's K"),
        (equal, "sigma_f", "s", PALETTE[4], f"sigma_f, from {whales}"),
        (equal, "sigma_f_env", "v", PALETTE[2], f"sigma_f_env, from {whales}"),
    ):
        axes.plot(1 - table["r0"] / table["rmax"], table[column], marker, color=colour, label=label)
    axes.set(xlabel="1 - r0/rmax (poorer habitat to the right)", ylabel="CV of the birth rate")
    axes.set_ylim(0)
    axes.legend()
    return Section(
        "What small-number noise does to the regression",
        [
            Text(
                "Poor habitat gives a small K, so few whales at 1% of K, so a birth rate that "
                "varies by chance alone. Here every scenario also recovered "
                f"{settings['replicates']} times from {whales}, on a ground scaled to suit."
            ),
            Figure("link", figure, "whalesim's scenario means."),
            Table(
                result["link"],
                "whalesim's lines of each measure on 1 - r0/rmax. 'rise' is the slope, and "
                "'share_of_link' is that over the first row's. It is not a share of the "
                "regression's slope, which steepens as the rise shrinks.",
            ),
            *(Table(result[name], text) for name, text in _REFITS.items() if name in result),
        ],
    )
