"""The figures of the energetic fit."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.field.stock.energetic.observed import KINDS, Condition, Surveys
from experiments.intervals import ENDS
from experiments.reports import GREY, OURS, PALETTE, PUBLISHED, Figure, new_figure
from experiments.result import Result

LABELS = {
    "r0": "r0, growth when depleted (a year)",
    "r0_over_rmax": "r0/rmax",
    "cv_r0": "CV(r0), the SD of that growth",
    "K": "K (whales)",
    "K_steady": "K if the food did not drift",
    "msyr_1plus": "MSYR(1+)",
    "depletion": "Last abundance over K",
    "prey_cv": "CV of the variable prey",
    "prey_rho": "Its autocorrelation",
    "drift_sd": "SD of the slow drift in log food",
    "prey_link": "Log prey for one SD of the index",
    "rmax": "rmax, growth with unlimited food",
    "median_prey": "Prey of a median year (kg/km²)",
    "area_km2": "Feeding ground (km²)",
    "start_abundance": "Abundance at the first observation",
    "last_abundance": "Abundance in the last year",
    "msyl": "MSYL(1+)",
    "additional_cv": "Further CV of the surveys",
    "lasting_error_share": "Share of that error's variance that lasts",
    "calves_additional_cv": "Further CV of the calves",
    "prey_index_correlation": "Correlation of the index and the prey",
    "calves_seen": "Share of the living calves that is counted",
    "calves_scale": "Your series over the model's calving rate",
    "yearlings_per_calf_counted": "Yearlings for each calf in your series",
    "abundance": "Abundance (whales aged 1+)",
    "recent_growth": "Recent growth (a year)",
    "p_above_msyl": "Chance of being above MSYL",
    "msy": "MSY (whales a year)",
    "replacement_yield": "Replacement yield (whales a year)",
    "adult_survival": "Adult survival",
    "adult_survival_natural": "Adult survival, from natural causes alone",
    "juvenile_survival": "Juvenile survival",
    "calf_survival": "Survival to age one",
    "age_at_first_calf": "Age at first calf (years)",
    "calving_interval_years": "Calving interval (years)",
    "calving_rate": "Calves per mature female",
    "pregnancy_rate": "Share of mature females pregnant",
    "pregnancies_lost": "Share of pregnancies lost",
    "mature_share": "Share of whales that are mature",
    "births_per_whale": "Births per whale aged 1+",
    "survival_additional_sd": "Further SD of the survival",
    "pregnancy_additional_sd": "Further SD of the pregnancy rate's logit",
    "human_finding_ratio": "How much more readily a killed whale is found",
    "natural_deaths_marked": "Share of natural carcasses marked as human-caused",
    "human_death_rate": "Human-caused death rate, last ten years",
    "natural_death_rate": "Natural death rate, last ten years",
    "death_rate_1plus": "Death rate from all causes, last ten years",
    "natural_deaths_found": "Share of natural deaths that are found",
    "human_deaths_found": "Share of human-caused deaths that are found",
    "deaths_additional_cv": "Further CV of the deaths found",
    "condition_link": "SDs of the condition index for one point of fat",
}


def band(axes: Any, table: pd.DataFrame, name: str, scale: float = 1.0, colour: str = OURS) -> None:
    """A median with its limits, by year."""
    middle, lower, upper = (scale * table[name + end] for end in ENDS)
    axes.fill_between(table["year"], lower, upper, color=colour, alpha=0.2, linewidth=0)
    axes.plot(table["year"], middle, color=colour)


def history_figure(result: Result) -> Figure:
    """The data and the fit, with the prey and the deaths that follow from it."""
    table = result["history"]
    seen = result["history_observations"]
    settings = result.settings["energetic_fit"]
    # Calves have a panel even if none were counted, and any other kind only if it was observed.
    kinds = [kind for name, kind in KINDS.items() if name in table and kind is not Surveys]
    kinds = [kind for kind in kinds if kind.kind == "calves" or (seen["kind"] == kind.kind).any()]
    rows_of_panels = (len(kinds) + 4) // 2
    figure, grid = new_figure(rows_of_panels, 2, size=(10.5, 3.1 * rows_of_panels))
    sizes, *panels = grid.flat
    band(sizes, table, "abundance")
    surveys = seen[seen["kind"] == Surveys.kind]
    main_scale = surveys.loc[surveys["series"] == settings["main_series"], "scale"].iloc[0]
    for number, (name, rows) in enumerate(surveys.groupby("series")):
        style = {"fmt": "s", "color": PALETTE[2 + number % 5]}
        style = {"color": PUBLISHED} if name == settings["main_series"] else style
        Surveys.draw(sizes, rows, main_scale / rows["scale"].iloc[0], **style)
    sizes.set(title=Surveys.title, ylabel="Whales" if main_scale == 1 else "The index's own unit")
    sizes.set_ylim(0, 1.25 * max(table["abundance_upper"].max(), 0))
    # The years before the first observation hold nothing but the prior.
    table = table[table["year"] >= settings["first_free_year"]]
    for axes, kind in zip(panels, kinds, strict=False):
        band(axes, table, kind.kind)
        kind.draw(axes, rows := seen[seen["kind"] == kind.kind], color=PUBLISHED)
        axes.set(
            title=kind.title, ylabel="As in your series" if len(rows) else "Born (none counted)"
        )
    prey, deaths, *spare = panels[len(kinds) :]
    band(prey, table, "prey")
    prey.set(title="Prey, as the fit infers it", ylabel="Multiple of the mean")
    band(deaths, table, "death_rate_1plus", 100)
    deaths.set(title="Deaths, as the fit infers them", ylabel="Per cent of whales aged 1+")
    if "human_death_rate" in table:
        band(deaths, table, "human_death_rate", 100, PALETTE[2])
        deaths.legend(deaths.lines, ["All causes", "Human-caused"])
    is_void = table["prey"].isna().all()
    for axes in (*spare, prey, deaths) if is_void else spare:
        axes.remove()
    for axes in figure.axes:
        if axes.get_title() not in (Condition.title, KINDS["survival"].title):
            axes.set_ylim(bottom=min(axes.dataLim.y0, 0))
        axes.locator_params(axis="x", integer=True, nbins=7)
        if not table["fitted"].all():
            axes.axvline(result.settings["fit_to"] + 0.5, color=GREY, linestyle=":")
    caption = "Blue is whalesim's median, with 90% limits; points are your data."
    if is_void:
        caption += " This fit failed: the line shows only where it went wrong."
    if surveys["series"].nunique() > 1:
        caption += " Squares are indices, rescaled."
    if not table["fitted"].all():
        caption += " Open points, after the dotted line, were forecast and not fitted."
    return Figure("history", figure, caption)


def posterior_figure(posterior: pd.DataFrame) -> Figure:
    """Prior and posterior intervals of the main quantities."""
    names = ["r0", "K", "msyr_1plus", "depletion", "cv_r0", "prey_cv"]
    rows = posterior.set_index("quantity").loc[names]
    figure, grid = new_figure(2, 3, size=(10, 3.4), sharey=True)
    for axes, (name, row) in zip(grid.flat, rows.iterrows(), strict=True):
        for place, prefix, colour in ((0, "prior_", "#888888"), (1, "", OURS)):
            axes.plot([row[prefix + "lower"], row[prefix + "upper"]], [place] * 2, color=colour)
            axes.plot(row[prefix + "median"], place, "o", color=colour)
        axes.set(
            xlabel=LABELS[str(name)],
            ylim=(1.6, -0.6),
            yticks=[0, 1],
            yticklabels=["Prior", "Fitted"],
        )
        if name == "K":
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:,.0f}")
            axes.tick_params(axis="x", which="minor", labelbottom=False)
        else:
            axes.locator_params(axis="x", nbins=4)
    return Figure("history_posterior", figure, "whalesim's medians and 90% intervals.")


def residual_figure(seen: pd.DataFrame) -> Figure:
    """The residuals by year."""
    kinds = list(seen.groupby("kind"))
    rows_of_panels = -(-len(kinds) // 3)
    size = 10, 2.8 * rows_of_panels
    figure, grid = new_figure(rows_of_panels, min(len(kinds), 3), size=size, squeeze=False)
    reach = 1.1 * seen["residual"].abs().max()
    for spare in grid.flat[len(kinds) :]:
        spare.remove()
    for axes, (kind, rows) in zip(grid.flat, kinds, strict=False):
        residuals = rows.assign(observed=rows["residual"], se=np.nan)
        KINDS[str(kind)].draw(axes, residuals, color=PUBLISHED)
        axes.axhline(0, color=OURS)
        axes.set(title=KINDS[str(kind)].title, ylabel="Observed less fitted (SDs)")
        axes.set_ylim(-reach, reach)
        axes.locator_params(axis="x", integer=True, nbins=5)
    return Figure("history_residuals", figure, "Your data less whalesim's median, in their errors.")
