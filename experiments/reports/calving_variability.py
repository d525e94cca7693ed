"""The report of `calving-variability`."""

import numpy as np

from experiments import published
from experiments.reports import (
    OURS,
    PUBLISHED,
    Block,
    Figure,
    Findings,
    Report,
    Section,
    Table,
    Text,
    new_figure,
)
from experiments.result import Result

_ERRORS = {
    "none": "Observation error was not allowed for, so the CV includes it and is biased high.",
    "se": "Observation error was removed, using the standard errors.",
    "poisson": "Observation error was removed, taking the counts to be Poisson.",
    "binomial": "Observation error was removed, taking the calves to be binomial among females.",
}


def report(result: Result) -> Report:
    """The whole page."""
    return Report(
        "Calving variability", [Section("Findings", [Findings(findings(result))]), section(result)]
    )


def findings(result: Result) -> list[str]:
    """What the series shows, in sentences."""
    fit, settings = result.main.iloc[0], result.settings
    items = [
        f"The series ({settings['quantity']}) has {fit['n']:.0f} years between "
        f"{settings['first_year']} and {settings['last_year']}, and a mean of {fit['mu']:.4g}.",
        f"Its marginal CV is {fit['cv_marginal']:.3f} (95% interval {fit['cv_marginal_lower']:.2f} "
        f"to {fit['cv_marginal_upper']:.2f}). "
        + (
            "Intervals vary less than birth rates do, so this is not sigma_f."
            if settings["intervals"]
            else "This is the counterpart of sigma_f."
        ),
    ]
    # Results stored before the residual tests have no such column.
    if not fit.get("steady", True):
        items[1] = (
            "It does not vary about a steady level; the warning says how. So its marginal CV of "
            f"{fit['cv_marginal']:.3f} and its autocorrelation mostly measure that change. They "
            "are not sigma_f and rho_f, and have no intervals."
        )
    elif not np.isnan(fit["rho"]):
        meaning = "the data cannot tell whether one year bears on the next"
        if fit["rho_lower"] > 0:
            meaning = "high and low years come in runs"
        elif fit["rho_upper"] < 0:
            meaning = "high and low years tend to alternate"
        items.append(
            f"Its lag-1 autocorrelation is {fit['rho']:.3f} ({fit['rho_lower']:.2f} to "
            f"{fit['rho_upper']:.2f}): {meaning}."
        )
    if settings["detrend"]:
        items.append(f"A trend of {fit['trend']:+.1%} a year was removed first.")
    items.append(_ERRORS[settings["observation_error"]])
    if settings.get("error_power"):
        items[-1] += " These rise with the estimates, so each was rescaled to the series' level."
    return items


def section(result: Result) -> Section:
    """The series, the estimates and their place among other stocks."""
    fit = result.main
    blocks: list[Block] = [
        _series(result),
        Table(
            fit.loc[:, :"sigma_se"],
            "whalesim's maximum-likelihood estimates. sigma and cv are those of the yearly "
            "innovations, as in the IWC (2010) workshop's Table 4.",
        ),
        *([_among_stocks(result)] if fit.iloc[0].get("steady", True) else []),
        Text(
            "The series is taken to be a stationary AR(1) process, as in Annex C of the workshop's "
            "report. The 95% intervals are Bayesian, with weak priors, because standard errors "
            "understate the uncertainty of a short series."
        ),
    ]
    return Section("The calving series", blocks)


def _series(result: Result) -> Figure:
    series = result["series"].set_index("year")
    series = series.reindex(range(series.index[0], series.index[-1] + 1))
    fit = result.main.iloc[0]
    figure, axes = new_figure()
    spread = fit["mu"] + np.array([-1, 1]) * fit["sigma_marginal"]
    axes.axhspan(*spread, color=OURS, alpha=0.12, linewidth=0, label="± 1 marginal SD")
    axes.axhline(fit["mu"], color=OURS, label="Fitted mean")
    style = {"color": "#333333", "marker": "o", "markersize": 4, "linewidth": 0.9}
    axes.errorbar(series.index, series["index"], series["index_se"], label="Observed", **style)
    label = result.settings["quantity"]
    axes.set(xlabel="Year", ylabel=label[0].upper() + label[1:], ylim=(0, None))
    axes.locator_params(axis="x", integer=True)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    bars = "" if series["index_se"].isna().all() else " Bars are ± 1 SE of observation."
    return Figure("calving_series", figure, f"Your series, and whalesim's fit.{bars}")


def _among_stocks(result: Result) -> Figure:
    fit = result.main.iloc[0]
    kind = "interval" if result.settings["intervals"] else "proportion"
    others = published.load("workshop_table4").query("data == @kind")
    figure, axes = new_figure()
    marginal = others["cv"] / np.sqrt(1 - others["rho"] ** 2)
    axes.plot(others["rho"], marginal, "s", color=PUBLISHED, label="IWC (2010) stocks")
    for number, point in enumerate(zip(others["rho"], marginal, strict=True), start=1):
        axes.annotate(str(number), point, (4, 4), textcoords="offset points", color=PUBLISHED)
    key = "; ".join(f"{number} {name}" for number, name in enumerate(others["stock"], start=1))
    rho = 0 if np.isnan(fit["rho"]) else fit["rho"]
    axes.hlines(fit["cv_marginal"], fit["rho_lower"], fit["rho_upper"], color=OURS)
    axes.vlines(rho, fit["cv_marginal_lower"], fit["cv_marginal_upper"], color=OURS)
    axes.plot(fit["rho"], fit["cv_marginal"], "o", color=OURS, label="Your series, 95% intervals")
    axes.set(xlabel="Lag-1 autocorrelation", ylabel="Marginal CV", xlim=(-1, 1), ylim=(0, None))
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return Figure(
        "calving_among_stocks",
        figure,
        f"Your series beside the calving {kind}s of the workshop's Table 4, whose CVs are turned "
        f"into marginal ones here and include observation error: {key}.",
    )
