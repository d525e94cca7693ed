"""The field-data commands on real gray and humpback whale series, and on the minke model."""

from pathlib import Path

from aggregate_models.stock_recruit.model import StockRecruitment
from experiments import published
from experiments.field.calving_variability import calving_variability
from experiments.field.fit import fit_abundance
from experiments.field.meta_analysis import meta_analysis
from validation.tools import field_data_folder, markdown_table, verdict

_HEADER = ["case", "quantity", "whalesim", "separate calculation", "verdict", "published"]
Row = tuple[str, str, str, str, str, str]


def _compare(case: str, name: str, ours: float, target: float, places: int, paper: str = "") -> Row:
    shown = [f"{value:,.{max(places, 0)}f}" for value in (ours, target)]
    return case, name, shown[0], shown[1], verdict(round(ours, places) == target), paper


def _targets(folder: Path) -> list[Row]:
    whole = calving_variability(folder / "gray_calves.csv").main.iloc[0]
    part = calving_variability(folder / "gray_calves.csv", first_year=1994, last_year=2009)
    workshop = published.load("workshop_table4").set_index("stock").loc["Eastern gray"]
    humpback = fit_abundance(
        folder / "humpback_abundance.csv", catches=folder / "humpback_catches.csv"
    ).main.iloc[0]
    rows = [
        _compare("Gray calves, all years", name, whole[name], target, places)
        for name, target, places in (
            *(("n", 30, 0), ("mu", 845.2, 1), ("rho", 0.577, 3)),
            *(("sigma", 363.0, 1), ("cv", 0.429, 3)),
        )
    ]
    for name, target, places in (
        ("n", 16, 0),
        ("mu", 858.9, 1),
        ("rho", 0.375, 3),
        ("cv", 0.467, 3),
    ):
        paper = "" if name == "mu" else f"{workshop[name]:g}"
        case = "Gray calves, 1994-2009"
        rows.append(_compare(case, name, part.main[name][0], target, places, paper))
    for name, target, places, paper in (
        ("r0", 0.101, 3, "0.094 (0.054-0.117)"),
        ("K", 26930, -1, "27,726 (25,296-33,606)"),
        ("n_min", 310, 0, "374"),
    ):
        rows.append(_compare("Humpback, at K in 1830", name, humpback[name], target, places, paper))
    return rows


def _gray_abundance(folder: Path) -> str:
    rows = []
    for start, year, extra in (("at-k", 1600, 0), ("at-k", 1600, 0.15), ("free", 1930, 0.15)):
        fit = fit_abundance(
            folder / "gray_abundance_seasons.csv",
            catches=folder / "gray_catches.csv",
            start=start,
            start_year=year,
            additional_cv=extra,
        ).main.iloc[0]
        row = {"start": f"{start}, {year}", "additional CV": extra}
        row |= fit[["r0", "r0_lower", "r0_upper", "K", "K_lower", "K_upper"]].to_dict()
        if start == "at-k":
            p_value = fit["at_k_p_value"]
            row |= {"p of a start at K": f"{p_value:.1g}", "rejected": verdict(p_value < 0.05)}
        rows.append(row)
    return markdown_table(rows)


def _minke() -> str:
    model = StockRecruitment(resilience=1.28, gamma=1.53, capacities=(36639, 151455, 69089))
    msyr, msyl = model.maximum_yield()
    return (
        "At Butterworth and Mori's (2005) published A = 1.28, whalesim's stock-recruitment model "
        f"gives MSYR(1+) = {msyr:.4f} and MSYL(mature) = {msyl:.3f}; they give 0.040 and 0.548. "
        "The paper does not say how its harvest was written. At a harvest rate of exactly 0.040, "
        f"whalesim's adult females stand at {model.equilibrium(0.04)[0]:.3f} of K."
    )


def section() -> str:
    """The real cases, if the series are at hand."""
    heading = "## Fits to field data"
    if (folder := field_data_folder()) is None:
        return f"{heading}\n\nReal series not run: set WHALESIM_FIELD_DATA.\n\n{_minke()}\n"
    return f"""{heading}

Gray whale calves are from Stewart et al. (2023, Science 382:207). The western South Atlantic
humpback surveys and catches are from Zerbini et al. (2019, doi:10.1098/rsos.190368), Branch
(2011), Pavanato et al. (2017) and Morais et al. (2017). None is distributed with whalesim.

A row passes if whalesim rounds to the result of a separate calculation by the same method. The
published values differ in method or data. For calves they are the IWC's (2010), from calves per
female in an older version of the series. For humpbacks they are Zerbini et al.'s posterior medians.

{markdown_table(_targets(folder), _HEADER)}

whalesim's Pella-Tomlinson fits to gray whale abundance (Laake et al. 2012) and catches (Punt,
Allison and Brandon) follow. Cooke (2009) notes that a start at K does not fit this stock. Punt and
Wade (2012), with another model, give K = 25,808 and growth of 6.2%.

{_gray_abundance(folder)}

whalesim's meta-analysis of eight published rates of increase, with its defaults. The rates were
model-compiled from abstracts and are not Punt's table, so there is no published result to match.

{markdown_table(meta_analysis(folder / "rates_of_increase.csv").main)}

{_minke()}
"""
