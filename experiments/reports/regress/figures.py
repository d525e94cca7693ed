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
_RATIO = "r0/rmax (relative growth when depleted)"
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


def first_fit(result: Result) -> pd.DataFrame:
    """The stocks' predictions by the fit on all scenario means, or else by the first there is."""
    predictions = result["predictions"]
    return predictions[predictions["fit"] == predictions["fit"].iloc[0]]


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
                style = style | {"markersize": 2, "alpha": 0.25, "mew": 0, "rasterized": True}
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
    """Where the stocks fall beside the scenarios, and each stock's r0/rmax with its limits."""
    from matplotlib.ticker import LogLocator

    stocks = first_fit(result)
    rows = stocks.head(_MOST_STOCKS_DRAWN)
    size = (11, max(4.4, 1.2 + 0.25 * len(rows)))
    figure, (link, ranges) = new_figure(1, 2, size=size, width_ratios=(1.25, 1))
    for points, _, style in _sources(result):
        means = points[(points["level"] == "mean") & ~points["lost"]]
        label = {"label": f"Scenarios of {style['label']}"}
        link.plot(means["sigma_f"], means["r0_over_rmax"], ls="none", ms=5, **style | label)
    places = pd.Series(range(len(rows)), rows.index)
    ranges.hlines(places, rows["r0_over_rmax_lower"], rows["r0_over_rmax_upper"], color="k", lw=1)
    for outside, part in rows.groupby("extrapolated"):
        style = {"color": "k", "mfc": "white" if outside else "k", "ms": 11, "mew": 0.8}
        name = "Stocks, extrapolated" if outside else "Stocks"
        link.plot(part["sigma_f"], part["r0_over_rmax"], "*", label=name, **style)
        ranges.plot(part["r0_over_rmax"], places[part.index], "*", **style)
    ranges.plot(theirs["r0_over_rmax"][rows.index], places, "x", color=PUBLISHED)
    link.set(title="The link", xlabel=_AXES["sigma_f"], ylabel=_RATIO, xscale="log")
    link.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    link.xaxis.set_major_formatter("{x:g}")
    link.tick_params(axis="x", which="minor", labelbottom=False)
    link.legend(fontsize=9)
    names = [text if len(text) <= 40 else f"{text[:39]}…" for text in stock_labels(rows)]
    ranges.set_yticks(places, names, fontsize=9)
    ranges.set(title="What it predicts", xlabel="r0/rmax", xlim=(-0.04, 1.03))
    ranges.set_ylim(len(rows) - 0.5, -0.5)
    caption = (
        f"Stars are predicted from {whose(result)}, with {LEVEL:.0%} limits cut off at 1. Crosses "
        "on the right are de la Mare's predictions."
    )
    if len(rows) < len(stocks):
        caption += f" Only the first {len(rows)} stocks are drawn."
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
