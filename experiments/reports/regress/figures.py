"""The figures of `regress`: ours in one colour, and de la Mare's in another."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from experiments.energetic.regress.fits import (
    CV_LINE,
    FITS,
    PREDICTORS,
    fit_response,
    with_responses,
)
from experiments.energetic.regress.line import LEVEL
from experiments.energetic.regress.points import OUR_ORIGIN, PUBLISHED_ORIGIN
from experiments.energetic.regress.published import published_coefficients, published_regression
from experiments.reports import OURS, PUBLISHED, Figure, new_figure
from experiments.result import Result

_AXES = {
    "sigma_f": "sigma_f (CV of the birth rate)",
    "rho_f": "rho_f (autocorrelation of the birth rate)",
    "log_r0_over_rmax": "ln(r0/rmax)",
    "cv_r0": "CV(r0) (SD of growth, per year)",
    "rho_N": "rho_N (autocorrelation of growth)",
}
_THEIRS = "de la Mare (2013)"
_MOST_STOCKS_DRAWN = 40


def whose(result: Result) -> str:
    """What the regressions were fitted to, for a caption."""
    origin = _origin(result)
    return "whalesim's simulations" if origin == OUR_ORIGIN else origin


def stock_labels(predictions: pd.DataFrame) -> pd.Series:
    """Each stock's name, with its species if it has one."""
    species = predictions["species"].fillna("")
    return predictions["stock"] + (" (" + species + ")").where(species != "", "")


def cv_line_figure(result: Result) -> Figure:
    """CV(r0) against 1 - r0/rmax, with the lines through the origin."""
    figure, axes = new_figure()
    for points, coefficients, style in _sources(result):
        means = points[(points["level"] == "mean") & ~points["lost"]]
        shortfall = means["one_minus_r0_over_rmax"]
        axes.plot(shortfall, means["cv_r0"], linestyle="none", **style)
        for slope in coefficients.loc[coefficients["fit"] == CV_LINE, "estimate"]:
            ends = np.array([0, shortfall.max()])
            axes.plot(ends, slope * ends, color=style["color"], label=f"slope {slope:.4f}")
    axes.set(xlabel="1 - r0/rmax", ylabel=_AXES["cv_r0"])
    axes.legend()
    caption = "Each point is a scenario's mean. The lines are fitted through the origin."
    return Figure("cv_line", figure, caption)


def regression_figure(result: Result, fit: str) -> Figure:
    """Each response against each predictor, with the other predictor held at its mean."""
    figure, panels = new_figure(3, 2, sharex="col", sharey="row")
    for row, response in zip(panels, ("log_r0_over_rmax", "cv_r0", "rho_N"), strict=True):
        ours = fit_response(result["regression_points"], fit, response).used
        for points, coefficients, style in _sources(result):
            used = fit_response(points, fit, response).used
            line = coefficients[
                (coefficients["fit"] == fit) & (coefficients["response"] == response)
            ]
            if FITS[fit] == "replicate":
                style = style | {"markersize": 2, "alpha": 0.25, "markeredgewidth": 0}
            # His replicates are not published, so his line is drawn over ours.
            span = used if len(used) else ours
            for axes, predictor in zip(row, PREDICTORS, strict=True):
                axes.plot(
                    used[predictor], used[response], linestyle="none", **style | {"label": ""}
                )
                ends = np.array([span[predictor].min(), span[predictor].max()])
                at = {"intercept": 1.0, **span[list(PREDICTORS)].mean(), predictor: ends}
                heights = sum(at[term.term] * term.estimate for term in line.itertuples())
                axes.plot(ends, heights, color=style["color"], label=style["label"], zorder=3)
        row[0].set_ylabel(_AXES[response])
    for axes, predictor in zip(panels[-1], PREDICTORS, strict=True):
        axes.set_xlabel(_AXES[predictor])
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    caption = (
        "Each point is a scenario's mean."
        if FITS[fit] == "mean"
        else f"Each point is one replicate of {whose(result)}; de la Mare's are not published."
    )
    caption += (
        f" A line is the fit '{fit}' with the other predictor held at its mean, so it need not "
        "follow the points, in which both vary."
    )
    return Figure(f"regressions_{fit}", figure, caption)


def stock_figure(result: Result, theirs: pd.DataFrame) -> Figure:
    """Each stock's r0/rmax and its interval, one panel to a fit."""
    groups = result["predictions"].groupby("fit", sort=False)
    count = min(int(groups.size().max()), _MOST_STOCKS_DRAWN)
    figure, panels = new_figure(
        1, len(groups), size=(11, 1.8 + 0.3 * count), sharex=True, sharey=True, squeeze=False
    )
    refitted = _origin(result) == PUBLISHED_ORIGIN
    for axes, (fit, rows) in zip(panels[0], groups, strict=True):
        rows, places = rows.head(count), np.arange(count)
        limits = rows["r0_over_rmax_lower"], rows["r0_over_rmax_upper"]
        axes.hlines(places, *limits, color=OURS)
        label = f"fitted to {whose(result)}" if refitted else _origin(result)
        axes.plot(rows["r0_over_rmax"], places, "o", color=OURS, label=label)
        axes.plot(theirs["r0_over_rmax"][rows.index], places, "x", color=PUBLISHED, label=_THEIRS)
        labels = [text if len(text) <= 45 else f"{text[:42]}..." for text in stock_labels(rows)]
        axes.set_yticks(places, labels)
        axes.set(title=fit, xlabel="r0/rmax", xlim=(-0.03, 1.03), ylim=(count - 0.5, -0.5))
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    caption = (
        f"Predicted r0/rmax with {LEVEL:.0%} prediction intervals. The axis ends at 1; the tables "
        "give any value beyond it."
    )
    if count < groups.size().max():
        caption += f" Only the first {count} stocks are drawn."
    return Figure("stock_predictions", figure, caption)


def coverage_figure(result: Result) -> Figure:
    """Where the stocks lie among the scenarios."""
    figure, axes = new_figure()
    for points, _, style in _sources(result):
        fit = fit_response(points, "means", "log_r0_over_rmax")
        axes.plot(fit.used["sigma_f"], fit.used["rho_f"], linestyle="none", markersize=4, **style)
        axes.fill(*fit.outline().T, color=style["color"], alpha=0.15)
    stocks = result["predictions"].drop_duplicates(list(PREDICTORS))
    axes.plot(stocks["sigma_f"], stocks["rho_f"], "k*", markersize=9, label="stocks")
    axes.set(xlabel=_AXES["sigma_f"], ylabel=_AXES["rho_f"])
    axes.legend()
    caption = (
        "The scenario means and the region that they enclose. A prediction for a stock outside it "
        "is an extrapolation. Stocks with the same values share a star."
    )
    return Figure("stocks_and_scenarios", figure, caption)


def _origin(result: Result) -> str:
    return str(result["regression_fits"]["fitted_to"].iloc[0])


def _sources(result: Result) -> Iterator[tuple[pd.DataFrame, pd.DataFrame, dict[str, Any]]]:
    """The points, coefficients and style of the result and, unless it is his, of de la Mare."""
    his = {"color": PUBLISHED, "marker": "x", "label": _THEIRS}
    own = with_responses(result["regression_points"]), result["coefficients"]
    if _origin(result) == PUBLISHED_ORIGIN:
        yield *own, his
        return
    yield *own, {"color": OURS, "marker": "o", "label": _origin(result)}
    yield with_responses(published_regression()["regression_points"]), published_coefficients(), his
