"""The report of `regress`, whose findings and sections the report of `study` reuses.

Every builder takes a result that holds the tables of `regress`, and copes with empty ones.
"""

import pandas as pd

from experiments import published
from experiments.energetic.regress.fits import CV_LINE, cv_line_r2
from experiments.energetic.regress.line import LEVEL
from experiments.energetic.regress.points import PUBLISHED_ORIGIN
from experiments.energetic.regress.published import published_coefficients, published_predictions
from experiments.reports import Block, Findings, Report, Section, Table, Text
from experiments.reports.regress import figures, skill
from experiments.result import Result

_FIT_WORDS = {
    "means": "all scenario means",
    "means_trimmed": "the means with r0/rmax of 0.4 or more",
    "replicates": "all replicates with r0 above 0",
}


def report(result: Result) -> Report:
    """The whole page."""
    return Report(
        "Growth rates predicted from birth-rate variability",
        [Section("Findings", [Findings(findings(result))]), *sections(result)],
    )


def sections(result: Result) -> list[Section]:
    """Everything below the findings."""
    if result["predictions"].empty:
        return [Section("Regressions", [Text(findings(result)[0]), _fits_table(result)])]
    return [
        predictions_section(result),
        *skill.sections(result),
        cv_line_section(result),
        regressions_section(result),
    ]


def findings(result: Result) -> list[str]:
    """What the regressions say, in plain sentences."""
    predictions = result["predictions"]
    if predictions.empty:
        return ["There are too few usable scenarios for a regression, so no stock is predicted."]
    fit = predictions["fit"].iloc[0]
    stocks = predictions[predictions["fit"] == fit]
    items = []
    if _is_published(result):
        items.append(
            "Everything here is fitted to de la Mare's (2013) Table 1. These are his simulations, "
            "not those of whalesim's model."
        )
    items += [_slope_finding(result, fit), _stock_finding(stocks)]
    if (outside := int(stocks["extrapolated"].sum())) == 0:
        items.append("Every stock lies within the variability that the scenarios cover.")
    else:
        points = result["regression_points"]
        means = points[points["level"] == "mean"]
        items.append(
            f"Treat the predictions with caution: {outside} of {len(stocks)} stocks lie outside "
            f"the region that the scenarios cover (within sigma_f {_span(means['sigma_f'])} and "
            f"rho_f {_span(means['rho_f'])}). The intervals do not allow for the lines bending "
            "beyond it."
        )
    items += skill.findings(result)
    if (line := _coefficient(result["coefficients"], CV_LINE, "cv_r0")) is not None:
        items.append(
            f"CV(r0), the SD of yearly growth, is about {line['estimate']:.4f} times "
            f"(1 - r0/rmax){_versus(result, CV_LINE, 'cv_r0', '.4f')}. That line has an R² of "
            f"{cv_line_r2(result['regression_points']):.2f}, where a constant has 0."
        )
    return items


def predictions_section(result: Result) -> Section:
    """The stocks' predictions beside the published ones, and how far they extrapolate."""
    predictions = result["predictions"]
    theirs, printed = published_predictions(predictions)
    whose = "as he printed them" if printed else "from his regressions, applied to these stocks"
    blocks: list[Block] = [
        Text(
            f"Lower and upper are {LEVEL:.0%} prediction limits for a new scenario with the "
            "stock's sigma_f and rho_f, which are taken as known. They are not cut off at 1. "
            "rho_r is capped at 0.5."
        ),
        figures.stock_figure(result, theirs),
        figures.coverage_figure(result),
    ]
    for fit, ours in predictions.groupby("fit", sort=False):
        table = pd.DataFrame(
            {
                "stock": figures.stock_labels(ours),
                "sigma_f": ours["sigma_f"],
                "rho_f": ours["rho_f"],
                "r0/rmax": ours["r0_over_rmax"],
                "lower": ours["r0_over_rmax_lower"],
                "upper": ours["r0_over_rmax_upper"],
                "published r0/rmax": theirs["r0_over_rmax"],
                "CV(r0)": ours["cv_r0"],
                "published CV(r0)": theirs["cv_r0"],
                "rho_r": ours["rho_r"],
                "published rho_r": theirs["rho_r"],
                "extrapolated": ours["extrapolated"],
            },
            index=ours.index,
        )
        caption = (
            f"The fit '{fit}', on {_FIT_WORDS[str(fit)]} of {figures.whose(result)}. "
            f"The published columns are de la Mare's (2013), {whose}."
        )
        blocks.append(Table(table, caption))
    return Section("Predictions for the stocks", blocks)


def cv_line_section(result: Result) -> Section:
    """CV(r0) against 1 - r0/rmax: the paper's Figure 2."""
    return Section("Variability of growth against habitat", [figures.cv_line_figure(result)])


def regressions_section(result: Result) -> Section:
    """The responses against sigma_f and rho_f, the coefficients, and what each fit left out."""
    blocks: list[Block] = [
        figures.regression_figure(result, fit)
        for fit in ("means", "replicates")
        if fit in set(result["predictions"]["fit"])
    ]
    blocks.append(
        Text(
            "Where poor scenarios have few whales, as the published ones do, chance adds to their "
            "sigma_f and so flattens the slope on it. A large stock with the same sigma_f is then "
            "in a poorer habitat than these lines say. The study command refits them at equal "
            "numbers of whales."
        )
    )
    table = result["coefficients"].drop(columns="fitted_to")
    caption = f"Coefficients fitted to {figures.whose(result)}, with {LEVEL:.0%} confidence limits."
    if not _is_published(result):
        table = table.merge(
            published_coefficients().rename(columns={"estimate": "published"}), how="left"
        )
        caption += (
            f" The published ones are refitted to de la Mare's Table 1 (rmax {published.RMAX}) or, "
            "for the replicates, recovered from the predictions in his Table 4."
        )
    return Section("The regressions", [*blocks, Table(table, caption), _fits_table(result)])


def _fits_table(result: Result) -> Table:
    table = result["regression_fits"].drop(columns="fitted_to")
    return Table(
        table.rename(columns=lambda name: name.removeprefix("left_out_").replace("_", " ")),
        f"The points of {figures.whose(result)} that each fit used, and those it left out: lost "
        "(died out or unmeasurable), with an undefined statistic, not growing, or trimmed.",
    )


def _is_published(result: Result) -> bool:
    return bool((result["regression_fits"]["fitted_to"] == PUBLISHED_ORIGIN).all())


def _coefficient(table: pd.DataFrame, fit: str, response: str) -> pd.Series | None:
    """The first coefficient of a line without an intercept."""
    rows = table[(table["fit"] == fit) & (table["response"] == response)]
    return rows.iloc[0] if len(rows) else None


def _versus(result: Result, fit: str, response: str, form: str) -> str:
    theirs = _coefficient(published_coefficients(), fit, response)
    if theirs is None or _is_published(result):
        return ""
    return f", against de la Mare's {theirs['estimate']:{form}}"


def _slope_finding(result: Result, fit: str) -> str:
    slope = _coefficient(result["coefficients"], fit, "log_r0_over_rmax")
    assert slope is not None  # The fit has predictions.
    if slope["upper"] < 0:
        verdict = "More variable births go with slower growth"
    elif slope["lower"] > 0:
        verdict = "More variable births go with faster growth"
    else:
        verdict = "These scenarios do not show whether more variable births go with slower growth"
    return (
        f"{verdict}. On {_FIT_WORDS[fit]}, the slope of ln(r0/rmax) on sigma_f is "
        f"{slope['estimate']:.2f} ({LEVEL:.0%} limits {slope['lower']:.2f} to {slope['upper']:.2f})"
        f"{_versus(result, fit, 'log_r0_over_rmax', '.2f')}."
    )


def _stock_finding(stocks: pd.DataFrame) -> str:
    ordered = stocks.assign(label=figures.stock_labels(stocks)).sort_values(
        "r0_over_rmax", kind="stable"
    )
    low, high = (
        f"{row.r0_over_rmax:.2g} ({LEVEL:.0%} prediction limits "
        f"{row.r0_over_rmax_lower:.2g} to {row.r0_over_rmax_upper:.2g}) for {row.label}"
        for row in ordered.iloc[[0, -1]].itertuples()
    )
    if len(stocks) == 1:
        return f"The predicted r0/rmax is {low}."
    return f"The predicted r0/rmax runs from {low} to {high}."


def _span(values: pd.Series) -> str:
    return f"{values.min():.2f} to {values.max():.2f}"
