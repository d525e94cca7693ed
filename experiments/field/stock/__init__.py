"""`stock`: from a calf series to variability, growth and sustainable yield."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from energetics.chance import checked_seed, derived_seed
from energetics.species import Species, load_species
from experiments.energetic.condition import design_size, summarise
from experiments.energetic.condition.design import make_design
from experiments.energetic.condition.match import LEVEL, Match, confirm, quantiles
from experiments.energetic.condition.prior import measured_rmax
from experiments.energetic.condition.runs import BIRTH_RATE, Floats
from experiments.energetic.condition.survey import FEWEST_WHALES, LONGEST_SPAN_YEARS, MOST_WHALES
from experiments.energetic.regress import draw_predictions, regress
from experiments.energetic.settings import whole_number
from experiments.errors import InputError
from experiments.field.calving_variability import analyse_calving
from experiments.field.fit import fit_abundance
from experiments.field.stock.series import observation
from experiments.field.stock.yields import draw_msyr, harvest_habitats
from experiments.inputs import Source
from experiments.result import Result, study_function
from experiments.runner import Runner

REGRESSION, CONDITIONING, ABUNDANCE = "regression", "conditioning", "abundance fit"

_DRAWS = 4000
_ENDS = ("", "_lower", "_upper")
_COLUMNS = (
    *("method", "r0_over_rmax", "r0_over_rmax_lower", "r0_over_rmax_upper", "cv_r0"),
    *("msyr_1plus", "extrapolated", "msyr_1plus_lower", "msyr_1plus_upper"),
    *("cv_r0_lower", "cv_r0_upper", "r0", "level"),
)
_CROWDED = 0.5


@study_function
def stock(
    calves: Source,
    *,
    species: str | Path | Species = "humpback",
    abundance: Source | None = None,
    catches: Source | None = None,
    start_year: int | None = None,
    additional_cv: float = 0.0,
    whales: int | None = None,
    results: Source | Result | None = None,
    column: str | None = None,
    first_year: int | None = None,
    last_year: int | None = None,
    detrend: bool = False,
    observation_error: str | None = None,
    intervals: bool = False,
    preset: str = "quick",
    design_points: int | None = None,
    seed: int = 1,
    runner: Runner | None = None,
) -> Result:
    """Estimate a stock's r0/rmax, CV(r0) and MSYR(1+) from its calf series, in up to three ways.

    Args:
        calves: The series, as for `calving_variability`.
        species: A built-in name, a species file or a ``Species``.
        abundance: Abundance estimates, as for `fit_abundance`, to set beside the calf series.
        catches: The catch history for that fit.
        start_year: Where that fit's path starts. By default the first year of its data.
        additional_cv: Added in quadrature to the CV of every abundance estimate.
        whales: The number of whales behind the series. By default it follows from the mature
            females or from the fit to abundance, or else is assumed.
        results: The simulations behind the regression, as for `regress`. Without it, de la Mare's.
        column: The header of the calves' values.
        first_year: Leave out earlier years of calves.
        last_year: Leave out later years of calves.
        detrend: Divide the series by its exponential trend. Counts of calves always are.
        observation_error: As for `calving_variability`. By default "se" if every year has an SE
            or CV, else "binomial" with mature females, and "poisson" for whole counts.
        intervals: The table holds sighting histories. The variability of calving intervals is not
            sigma_f, so the regression and conditioning are then left empty.
        preset: ``"quick"`` or ``"paper"``, as for `condition`.
        design_points: Simulated stocks to condition on.
        seed: The same seed gives the same tables.
        runner: Where the work runs; in this process if not given.

    Returns:
        ``estimates``, a row for each method, empty where it has no answer; ``yield_runs``, the
        harvested runs behind MSYR; and the tables of `calving_variability`, `condition` and
        `fit_abundance`.
    """
    points, seed = design_size(preset, design_points), checked_seed(seed)
    kind, runner = load_species(species), runner or Runner(1)
    if whales is not None:
        whales = whole_number("--whales", whales, FEWEST_WHALES, MOST_WHALES)
    if abundance is None and (catches is not None or start_year is not None or additional_cv):
        raise InputError(
            "--catches, --start-year and --additional-cv are for the fit to abundance. "
            "Give --abundance too."
        )
    calving, fit = analyse_calving(
        calves,
        column=column,
        first_year=first_year,
        last_year=last_year,
        detrend=detrend or None,
        observation_error=observation_error,
        intervals=intervals,
    )
    if np.ptp(fit.series.years) >= LONGEST_SPAN_YEARS:
        name = "The calf series" if isinstance(calves, pd.DataFrame) else calves
        raise InputError(
            f"{name}: the years span more than the limit of {LONGEST_SPAN_YEARS}. Choose a part "
            "with --from and --to."
        )
    lines = regress(results)
    generator = np.random.default_rng(derived_seed(seed, "stock"))
    draws = draw_predictions(*fit.draws(size=_DRAWS, seed=seed), results=lines, seed=generator)
    surveys = None
    if abundance is not None:
        start = "free" if catches is None else "select"
        surveys = fit_abundance(
            abundance,
            catches=catches,
            start=start,
            start_year=start_year,
            additional_cv=additional_cv,
        )

    rows: list[dict[str, Any]] = [{"method": REGRESSION}, {"method": CONDITIONING}]
    tables, warnings = dict(calving), list(calving.warnings)
    settings: dict[str, Any] = {"species": kind.name, "seed": seed, "calving": calving.settings}
    if intervals:
        rmax = measured_rmax(kind, runner)
        warnings.append(
            "Calving intervals vary less than birth rates, so they give no sigma_f, and neither "
            "the regression nor conditioning can use them. Give the calves and the mature females "
            "seen in each year instead."
        )
    elif not calving.main.loc[0, "steady"]:
        rmax = measured_rmax(kind, runner)
        warnings.append(
            "The calf series does not vary about a steady level, so it gives no sigma_f, and the "
            "regression and conditioning are left empty."
        )
    else:
        design = make_design(kind, points, seed, runner)
        rmax = design.prior.rmax
        female_share = float(np.median([run.female_share for run in design.runs]))
        births = float(np.median([run.rates[:, BIRTH_RATE].mean() for run in design.runs]))
        seen = observation(fit.series, calving, whales, surveys, female_share, births)
        match = Match(design, seen.target, seed)
        confirm([match], runner)
        named = pd.DataFrame({"species": [kind.name], "stock": "your stock", "rmax": rmax})
        conditioned = summarise(named, [match], ())
        rows, yields = _from_calves(draws, match, generator, runner)
        if fit.series.error == "none" and "mature_females" in calving["series"]:
            rows[0] = {"method": REGRESSION}
            warnings.append(
                "The regression is left empty: with --observation-error none it would take chance "
                "among the counted females for variation in their food. Leave that option out."
            )
        tables |= {"yield_runs": yields, **conditioned}
        survey = seen.target.survey
        settings |= conditioned.settings | {
            "whales": survey.whales,
            "whales_from": seen.whales_from,
            "survey_cv": survey.error_cv,
            "counts": survey.counts,
            "regression_fitted_to": lines.settings["fitted_to"],
            "regression_sigma_f_range": _span(lines["regression_points"]["sigma_f"]),
            "share_extrapolated": float(draws["extrapolated"].mean()),
        }
        warnings += [*conditioned.warnings, *_warnings(rows, yields, settings)]
    if surveys is not None:
        rows.append(_from_surveys(surveys, rmax))
        tables |= surveys.tables
        settings["abundance_fit"] = surveys.settings
        warnings += [f"Fit to abundance: {warning}" for warning in surveys.warnings]
        if not intervals:
            warnings += _crowding_warnings(surveys, fit.series.years)
    estimates = pd.DataFrame(rows).reindex(columns=_COLUMNS)
    estimates["extrapolated"] = estimates["extrapolated"].eq(True)
    estimates["r0"] = estimates["r0_over_rmax"] * rmax
    return Result({"estimates": estimates, **tables}, settings | {"rmax": rmax}, tuple(warnings))


def _span(values: "pd.Series[float]") -> list[float]:
    return [float(values.min()), float(values.max())]


def _interval(name: str, values: Any) -> dict[str, float]:
    return {name + end: float(value) for end, value in zip(_ENDS, values, strict=True)}


def _from_calves(
    draws: pd.DataFrame, match: Match, generator: np.random.Generator, runner: Runner
) -> tuple[list[dict[str, Any]], pd.DataFrame]:
    """The rows of the regression and of conditioning, and the harvested runs behind them."""
    design, habitats = match.design, []

    def row(method: str, ratios: Floats, weights: Floats) -> dict[str, Any]:
        habitats.append(harvest_habitats(design, weights, match.seed, runner))
        habitats[-1].insert(0, "method", method)
        # No stock grows faster than rmax, whatever the regression's line says.
        msyr = draw_msyr(np.minimum(ratios, 1), design.prior.rmax, habitats[-1], generator)
        return {"method": method, "level": LEVEL, **_interval("msyr_1plus", quantiles(msyr))}

    # The regression says nothing of the prey, so its habitats are spread over the prior.
    ratios = draws["r0_over_rmax"].to_numpy()
    regression = row(REGRESSION, ratios, np.ones(len(design.ratios)))
    regression |= _interval("r0_over_rmax", quantiles(ratios))
    regression |= _interval("cv_r0", quantiles(draws["cv_r0"].to_numpy()))
    regression["extrapolated"] = bool(draws["extrapolated"].mean() > 0.5)
    conditioning: dict[str, Any] = {"method": CONDITIONING}
    if match.reachable:
        ratios = generator.choice(design.ratios, _DRAWS, p=match.weights)
        conditioning = row(CONDITIONING, ratios, match.weights)
        conditioning |= _interval("r0_over_rmax", quantiles(design.ratios, match.weights))
        conditioning |= _interval("cv_r0", quantiles(match.growth_sd, match.weights))
    return [regression, conditioning], pd.concat(habitats, ignore_index=True)


def _from_surveys(surveys: Result, rmax: float) -> dict[str, Any]:
    fit = surveys.main.iloc[0]
    # The fit's r0 is a yearly increment, and rmax a logarithm.
    ratios = [math.log1p(fit["r0" + end]) / rmax for end in _ENDS]
    return {
        "method": ABUNDANCE,
        "level": 0.95,
        **_interval("r0_over_rmax", ratios),
        **_interval("msyr_1plus", [fit["msyr" + end] for end in _ENDS]),
    }


def _warnings(
    rows: list[dict[str, Any]], yields: pd.DataFrame, settings: dict[str, Any]
) -> Iterator[str]:
    if "r0_over_rmax" in rows[0]:
        yield from _regression_warnings(rows[0], settings)
    if settings["whales_from"] == "assumed":
        yield (
            f"The population size is not known, so {settings['whales']:,} whales is assumed. A "
            "small stock varies more by chance: give --whales or --abundance."
        )
    if failed := yields["msyr_over_r0"].isna().sum():
        yield (
            f"{failed} of {len(yields)} harvested habitats died out or gave no yield curve. MSYR "
            "rests on the others, and so may be too high."
        )


def _regression_warnings(regression: dict[str, Any], settings: dict[str, Any]) -> Iterator[str]:
    yield (
        f"The regression is fitted to {settings['regression_fitted_to']}, not to this stock. "
        + (
            "This series lies outside the sigma_f and rho_f of those runs, so that row is an "
            "extrapolation and should not be quoted as an estimate."
            if regression["extrapolated"]
            else "It takes no account of the stock's size."
        )
    )
    if regression["r0_over_rmax_upper"] > 1 or regression["cv_r0_lower"] < 0:
        yield (
            "The regression's intervals reach an r0/rmax above 1 or a CV(r0) below 0, which are "
            "impossible. Its MSYR takes any r0/rmax above 1 as 1."
        )


def _crowding_warnings(surveys: Result, years: Any) -> Iterator[str]:
    path = surveys["trajectory"]
    level = np.interp(years, path["year"], path["abundance"]).mean() / surveys.main.loc[0, "K"]
    if level > _CROWDED:
        yield (
            f"The fit to abundance puts the stock at {level:.0%} of K during the calf series. The "
            "regression and conditioning assume a depleted stock. A crowded one varies more, so "
            "they are likely to put r0/rmax and MSYR too low."
        )
