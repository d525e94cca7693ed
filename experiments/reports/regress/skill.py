"""The part of the regressions' report that says how much they really tell."""

from experiments.energetic.regress.fits import fit_response
from experiments.energetic.regress.skill import (
    MEANS,
    SIMILAR_FACTOR,
    SIMILAR_GAP,
    TITLES,
)
from experiments.reports import Figure, Section, Table, Text, new_figure
from experiments.reports.regress import figures
from experiments.result import Result


def findings(result: Result) -> list[str]:
    """How well the lines predict r0/rmax in held-out scenarios, in the harder test that was run."""
    if "regression_skill" not in result:
        return []
    skill = result["regression_skill"].query("response == 'r0_over_rmax'")
    if skill.empty:
        return []
    known, r2 = skill.iloc[-1][["known_from", "r2_lines"]]
    source = "a scenario's means" if known == MEANS else "one window, as in a real series"
    if r2 > 0:
        return [f"From {source}, the lines explain {r2:.0%} of the held-out variance of r0/rmax."]
    return [f"From {source}, the lines do not beat a constant on r0/rmax."]


def sections(result: Result) -> list[Section]:
    """The held-out errors, the scenarios as a map, and the flexible fit's predictions."""
    if "regression_skill" not in result:
        return []
    whose = figures.whose(result)
    method = (
        "The scenarios that grow were dealt into ten folds, and each fold was predicted from the "
        "others: by their mean, by the lines of the fit 'means', and by a smooth surface. 'One "
        "window' is what a real series gives: one window's sigma_f and rho_f predict the mean of "
        "that scenario's other windows. R² is 1 less the squared error over the constant's. It "
        "depends on which habitats the scenarios hold, and on how many of each."
    )
    stocks = result["regression_flexible"]
    table = stocks.drop(columns=["species", "extrapolated"]).assign(
        stock=figures.stock_labels(stocks)
    )
    caption = (
        f"The flexible fit to the means of {whose}; empty outside them. Then the number of "
        f"scenarios within a factor of {SIMILAR_FACTOR} of the stock's sigma_f and {SIMILAR_GAP} "
        "of its rho_f, and the range of their r0/rmax."
    )
    blocks = (
        Text(method),
        Table(result["regression_skill"], f"Held-out errors in {whose}."),
        _map(result),
        Table(table, caption),
    )
    return [Section("How much sigma_f and rho_f tell", blocks)]


def _map(result: Result) -> Figure:
    means = fit_response(result["regression_points"], "means", "log_r0_over_rmax").used
    stocks = result["regression_flexible"]
    figure, panels = new_figure(1, 2, size=(11, 4.4), sharey=True)
    for axes, (response, title) in zip(panels, TITLES.items(), strict=True):
        dots = axes.scatter(means["sigma_f"], means["rho_f"], c=means[response], s=28)
        axes.plot(stocks["sigma_f"], stocks["rho_f"], "*", color="k", mfc="white", ms=12)
        axes.set(xscale="log", xlabel="sigma_f", title=title)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.tick_params(axis="x", which="minor", labelbottom=False)
        figure.colorbar(dots, ax=axes)
    panels[0].set_ylabel("rho_f")
    caption = (
        f"The scenario means of {figures.whose(result)}, with the stocks as stars. Where unlike "
        "colours mix, no fit can tell the habitats apart."
    )
    return Figure("scenario_map", figure, caption)
