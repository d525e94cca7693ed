"""The parts of `stock`'s report on the status, the vital rates and the sensitivity runs."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from experiments.field.stock.energetic.forecasts.forecast import OURS as ENERGETIC
from experiments.field.stock.energetic.summaries.marginals import BOTH, DATA, PRIOR
from experiments.field.stock.sensitivities.table import FAILED
from experiments.intervals import ENDS, three_figures
from experiments.reports import GREY, OURS, Block, Figure, Section, Table, Text, listed, new_figure
from experiments.reports.phrases import bracketed, interval, intervals, text, texts
from experiments.reports.stock.figures import LABELS
from experiments.result import Result

_FORMS = {
    "abundance": ",.0f",
    "recent_growth": "+.1%",
    "depletion": ".0%",
    "p_above_msyl": ".0%",
    "msy": ",.0f",
    "replacement_yield": ",.0f",
    "age_at_first_calf": ".1f",
    "calving_interval_years": ".1f",
}
_HEADLINES = {
    "recent_growth": "recent growth",
    "r0": "r0",
    "msyr_1plus": "MSYR",
    "K": "K",
    "depletion": "depletion",
    "msy": "MSY",
}
_DECIDED = {DATA: "the data", BOTH: "the data and the prior", PRIOR: "mostly the prior", "": ""}
_NOTABLE_CHANGE_IN_CHANCE = 0.1
_VARIED = {"r0": ".1%", "K": ",.0f", "msyr_1plus": ".1%", "depletion": ".0%"}


def _shown(table: pd.DataFrame, quantity: str) -> str:
    row = table.set_index("quantity").loc[quantity, ["value", "lower", "upper"]]
    form = _FORMS.get(quantity, ".3f")
    if form == ",.0f":
        row = row.map(three_figures)
        form = ".1f" if row.abs().max() < 20 else form
    return bracketed(*(text(value, form) for value in row))


def findings(result: Result) -> Iterator[str]:
    """Where the stock stands, what it can yield, and how much of that the data decided."""
    status = result["status"]
    row = result.main.set_index("method").loc[ENERGETIC]
    settings = result.settings["energetic_fit"]
    first, last = settings["growth_years"]
    had = "had" if result["history"]["fitted"].iloc[-1] else "is forecast to have"
    yield (
        f"In {last} the stock {had} {_shown(status, 'abundance')} whales, after changing by "
        f"{_shown(status, 'recent_growth')} a year since {first}. Brackets are 90% intervals."
    )
    capacity = {"K" + end: three_figures(row["K" + end]) for end in ENDS}
    if settings["k_is_unbounded"]:
        yield (
            f"K is at least {capacity['K_lower']:,.0f}, and the data give it no upper limit. So "
            f"the stock is at no more than {row['depletion_upper']:.0%} of K."
        )
    elif not np.isnan(row["K"]):
        yield (
            f"That is {_shown(status, 'depletion')} of a K of {interval(capacity, 'K', ',.0f')}. "
            f"The chance that it is above MSYL is {_chance_above_msyl(result)}. MSY is "
            f"{_shown(status, 'msy')} whales a year, and the replacement yield "
            f"{_shown(status, 'replacement_yield')}."
        )
    elif settings["outcome"] == "falling":
        yield "The stock has fallen for a reason that the data do not show, and gets no K or MSYR."
    growth = f"When depleted, it would grow by {interval(row, 'r0', '.1%')} a year."
    if not np.isnan(row["msyr_1plus"]):
        growth += f" MSYR(1+) is {interval(row, 'msyr_1plus', '.1%')}."
    yield growth
    yield _who_decided(result["posterior"])


def _chance_above_msyl(result: Result) -> str:
    """With that of a steady sea, if the assumed drift matters to it."""
    chance = result["status"].set_index("quantity")["value"]["p_above_msyl"]
    steady = result.settings["energetic_fit"].get("p_above_msyl_steady", chance)
    if abs(chance - steady) < _NOTABLE_CHANGE_IN_CHANCE:
        return f"{chance:.0%}"
    return f"{chance:.0%}, or {steady:.0%} if its food stops drifting"


def _who_decided(posterior: pd.DataFrame) -> str:
    decided = posterior.set_index("quantity")["decided_by"].reindex(list(_HEADLINES))
    openings = {DATA: "The data decide", BOTH: "Data and prior share", PRIOR: "The prior decides"}
    return " ".join(
        f"{opening} {listed([_HEADLINES[name] for name in decided.index[decided == who]])}."
        for who, opening in openings.items()
        if (decided == who).any()
    )


def _table(table: pd.DataFrame, caption: str) -> Table:
    columns = {
        "Quantity": [LABELS[name] for name in table["quantity"]],
        "Median (90% limits)": [_shown(table, name) or "none" for name in table["quantity"]],
        "Decided by": table["decided_by"].fillna("").map(_DECIDED),
    }
    return Table(pd.DataFrame(columns), caption)


def sections(result: Result, deaths: str) -> list[Section]:
    """The status, and the vital rates under a sentence on the deaths."""
    year = result.settings["energetic_fit"]["growth_years"][-1]
    status = _table(
        result["status"],
        f"whalesim's status in {year}. The replacement yield is the catch that would hold the "
        "stock where it is in its usual habitat. Neither yield is a catch limit.",
    )
    rates = _table(
        result["vital_rates"],
        "whalesim's means over the fitted years. Survival counts the catch and every other death. "
        "What the data decide, they decide given the other priors. "
        "Rows that say nothing of who decided them come from the few draws that real whales lived "
        "again, and their limits are rough.",
    )
    return [
        Section("Its status", [status, *map(Text, _in_a_steady_sea(result))]),
        Section("Its vital rates", [Text(deaths), rates]),
    ]


def _in_a_steady_sea(result: Result) -> Iterator[str]:
    """How much of the status is due to the drift, if there is any."""
    rows = result["posterior"].set_index("quantity")
    settings = result.settings["energetic_fit"]
    if "K_steady" not in rows.index or not rows.loc["drift_sd", "upper"] > 0:
        return
    steady = rows.loc["K_steady", ["median", "lower", "upper"]].map(three_figures)
    if steady.isna().any():
        return
    capacity = bracketed(*(text(value, ",.0f") for value in steady))
    if settings["k_is_unbounded"]:
        capacity = f"at least {steady['lower']:,.0f}"
    yield (
        "K is the mean size of the unharvested stock if its food goes on drifting. The data say "
        "little about how far it drifts, and more drift lowers K, so that the stock looks less "
        f"depleted. If the food stayed at its mean of the fitted years, K would be {capacity}, and "
        f"the chance of being above MSYL {settings['p_above_msyl_steady']:.0%}."
    )


def sensitivities(table: pd.DataFrame) -> Section:
    """The runs as a sentence, a picture and a table."""
    shown = table.assign(**{"K" + end: table["K" + end].map(three_figures) for end in ENDS})
    columns = {"Run": table["run"]}
    titles = {"r0": "r0", "K": "K", "msyr_1plus": "MSYR(1+)", "depletion": "Depletion"}
    columns |= {title: intervals(shown, name, _VARIED[name]) for name, title in titles.items()}
    columns["Above MSYL"] = texts(table["p_above_msyl"], ".0%")
    marks = table["outcome"].map({FAILED: "Failed. "}).fillna("")
    columns["Note"] = marks + table["note"].fillna("")
    caption = "whalesim's medians and 90% intervals. Each run is a new fit, with shorter chains."
    blocks: list[Block] = [Table(pd.DataFrame(columns), caption)]
    if table["r0"].notna().sum() > 1:
        blocks = [Text(spread(table)), _figure(table), *blocks]
    return Section("Sensitivities", blocks)


def spread(table: pd.DataFrame) -> str:
    """The range of the runs' medians, with the runs at its ends."""
    parts = []
    for name in ("msyr_1plus", "depletion") if table["depletion"].count() > 1 else ("r0",):
        least, most = (table.loc[each] for each in (table[name].idxmin(), table[name].idxmax()))
        ends = (f"{text(row[name], _VARIED[name])} ({row['run']})" for row in (least, most))
        parts.append(f"{_HEADLINES[name]} runs from {' to '.join(ends)}")
    return f"Over the {len(table) - 1} runs and the base case, {', and '.join(parts)}."


def _figure(table: pd.DataFrame) -> Figure:
    figure, panels = new_figure(1, len(_VARIED), size=(11, 1.2 + 0.3 * len(table)), sharey=True)
    places = np.arange(len(table))
    for axes, name in zip(panels, _VARIED, strict=True):
        if table[name].isna().all():
            axes.set(xlabel=f"No {_HEADLINES[name]}", xticks=[])
            continue
        scale = 1 if name == "K" else 100
        middle, lower, upper = (scale * table[name + end] for end in ENDS)
        axes.hlines(places, lower, upper, color=OURS)
        axes.plot(middle, places, "o", color=OURS, markersize=4)
        axes.axvline(middle.iloc[0], color=GREY, linestyle=":")
        axes.set(xlabel="K (whales)" if name == "K" else f"{_HEADLINES[name]} (%)")
        axes.set_xlim(min(lower.min(), 0), min(1.05 * upper.max(), 4 * middle.abs().max()))
        axes.locator_params(axis="x", nbins=4)
    labels = [name if len(name) < 40 else f"{name[:37]}..." for name in table["run"]]
    panels[0].set_yticks(places, labels, parse_math=False)
    panels[0].set_ylim(len(table) - 0.5, -0.5)
    caption = "whalesim's medians and 90% intervals. The dotted line is the base case. "
    caption += "A very long interval is cut off."
    return Figure("sensitivities", figure, caption)
