"""A worked assessment of the eastern North Pacific gray whales, beside a published one."""

from pathlib import Path
from typing import Any

import numpy as np

from experiments import Result, Runner, stock
from experiments.intervals import three_figures
from experiments.reports import Figure, Table, Text
from experiments.reports.phrases import bracketed
from experiments.reports.stock import status
from experiments.reports.stock.figures import history_figure
from validation.tools import field_data_folder, markdown_table, save_picture, verdict

_HEADING = "## A worked assessment: gray whales"
_SEED = 43
_COMMAND = f"""```text
whalesim stock calves.csv --abundance abundance.csv --catches catches.csv \\
    --deaths deaths.csv --prey-index prey_index.csv --condition condition.csv \\
    --species gray --start-year 1968 --calves-season spring --prior calves_seen=0.85:1 \\
    --sensitivities --no-cross-checks --seed {_SEED} --out gray
```"""
_THEIR_YEAR = 2009
_FEWEST_RUNS = 6
_MOST_YEARLINGS = 1.1
_SURVIVAL = (0.95, 0.99)


def options(folder: Path) -> dict[str, Any]:
    """The arguments of `stock` for the base case."""
    names = "calves", "abundance", "catches", "deaths", "prey_index", "condition"
    files: dict[str, Any] = {name: folder / "stocks" / "gray_enp" / f"{name}.csv" for name in names}
    files |= {"species": "gray", "start_year": 1968, "calves_season": "spring"}
    return files | {"prior": {"calves_seen": (0.85, 1)}, "cross_checks": False, "seed": _SEED}


def _limits(values: Any, form: str) -> str:
    ends = np.nanquantile(values, (0.5, 0.05, 0.95))
    return bracketed(*(format(three_figures(each), form) for each in ends))


def _beside_punt_and_wade(result: Result) -> str:
    members = result["ensemble"].set_index("member").query("K > 0")
    then = result["ensemble_years"].query(f"year == {_THEIR_YEAR}").set_index("member")["abundance"]
    over_msyl = then / (members["K"] * members["msyl"])
    rows = [
        ("K", _limits(result["draws"]["K"], ",.0f"), "25,808"),
        ("K if the food did not drift", _limits(result["draws"]["K_steady"], ",.0f"), "25,808"),
        ("Yearly growth when depleted", _limits(np.expm1(result["draws"]["r0"]), ".1%"), "6.2%"),
        (f"Abundance in {_THEIR_YEAR}", _limits(then, ",.0f"), "20,366"),
        ("That over K", _limits(then / members["K"], ".0%"), "85%"),
        ("That over MSYL", _limits(over_msyl, ".2f"), "1.37 (0.68 to 1.51)"),
        ("Chance that it was above MSYL", f"{(over_msyl > 1).mean():.2f}", "0.884"),
    ]
    return markdown_table(rows, ["Quantity", "whalesim", "Punt and Wade (2012)"])


def _checks(result: Result) -> str:
    rows = result["posterior"].set_index("quantity")["median"]
    yearlings = rows["yearlings_per_calf_counted"]
    survival = rows["adult_survival"]
    runs = result["sensitivities"]["r0"][1:].count()
    checks = [
        ("Yearlings for each calf counted", f"{yearlings:.2f}", f"at most {_MOST_YEARLINGS}"),
        ("Adult survival", f"{survival:.3f}", f"{_SURVIVAL[0]} to {_SURVIVAL[1]}"),
        ("Sensitivity runs with an answer", str(runs), f"at least {_FEWEST_RUNS}"),
    ]
    passed = (
        yearlings <= _MOST_YEARLINGS,
        _SURVIVAL[0] <= survival <= _SURVIVAL[1],
        runs >= _FEWEST_RUNS,
    )
    judged = [(*row, verdict(each)) for row, each in zip(checks, passed, strict=True)]
    return markdown_table(judged, ["Check", "whalesim", "Wanted", ""])


def _killing(result: Result) -> str:
    history = result["history"].set_index("year")
    spans = (1992, 1998), (1999, 2000), (2001, 2016), (2017, 2018), (2019, 2022)
    rows = [
        (
            f"{first}-{last}",
            *(
                f"{history.loc[first:last, name].mean():.1%}"
                for name in ("death_rate_1plus", "human_death_rate")
            ),
        )
        for first, last in spans
    ]
    return markdown_table(rows, ["Years", "Death rate of whales aged 1+", "Its human-caused part"])


def _as_markdown(block: Any) -> str:
    if isinstance(block, Figure):
        return save_picture(block.figure, f"gray-{block.name}", "The sensitivity runs")
    if isinstance(block, Table):
        return f"{markdown_table(block.frame)}\n\n{block.caption}"
    assert isinstance(block, Text)
    return block.text


def describe(result: Result) -> str:
    """The base case, its status and its sensitivities, as the report has them."""
    parts = [
        _HEADING,
        "This follows the steps of [an assessment](assess.md) on the eastern North Pacific stock. "
        "The data are not distributed. Calves are from NOAA SWFSC (Stewart and Weller), abundance "
        "from Laake et al., Durban et al. and Eguchi, and catches from Punt, Allison and Brandon. "
        "The strandings, the prey index (Grebmeier) and the body condition (Perryman) are from "
        "Stewart et al. (2023). It is an example, and no official assessment.",
        "### The base case",
        _COMMAND,
        "The calves are counted as they migrate north, so their season is spring. The estimates "
        "are meant as totals, so the prior says that they hold at least 85% of the calves then "
        "alive. The history starts freely in 1968. The file of catches ends in 2010, though the "
        "hunt did not, and one sensitivity run lets it go on.",
        save_picture(history_figure(result).figure, "gray-history", "The gray whales' history"),
        " ".join(status.findings(result)),
        markdown_table(result["checklist"]),
    ]
    deaths = "These are whalesim's means of the yearly medians, in and between the two die-offs."
    for each in (*status.sections(result, deaths), status.sensitivities(result["sensitivities"])):
        parts += [f"### {each.heading}", *map(_as_markdown, each.blocks)]
    parts.insert(parts.index(deaths) + 1, _killing(result))
    parts += [
        "The lowest values of K, and so the highest of depletion, belong to draws that can hardly "
        "grow, and that a drifting sea would often take near to extinction. Compare the run with "
        "no drift.",
        "### Beside a published assessment",
        "[Punt and Wade (2012)](https://journal.iwc.int/index.php/jcrm/article/view/587) fitted an "
        f"age-structured model to the catches and the surveys, for the status in {_THEIR_YEAR}. "
        "Their K and abundance are posterior means, and ours are medians with 90% limits.",
        _beside_punt_and_wade(result),
        "The two should not agree exactly. Ours has seen the die-off that began in 2019, and its K "
        "is a mean over good and bad decades. The species' constants were calibrated to this "
        "stock's growth, calves and die-offs, so any agreement in growth is no test.",
        _checks(result),
        "The prior on the calves seen all but ensures the first of these.",
    ]
    return "\n\n".join(parts)


def section() -> str:
    """The assessment, if the series are at hand."""
    if (folder := field_data_folder()) is None:
        return f"{_HEADING}\n\nNot run: set WHALESIM_FIELD_DATA."
    with Runner() as runner:
        return describe(stock(**options(folder), sensitivities=True, runner=runner))
