"""`stock`: from a stock's surveys and calves to its history, growth and sustainable yield."""

import logging
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from aggregate_models.fit.estimate import spare_estimates
from aggregate_models.fit.paths import ABSOLUTE, StockHistory
from energetics.chance import checked_seed
from energetics.species import Species, biology_warnings, load_real_species
from experiments.energetic.condition import design_size
from experiments.energetic.condition.prior import measured_rmax
from experiments.energetic.condition.survey import FEWEST_WHALES, LONGEST_SPAN_YEARS, MOST_WHALES
from experiments.energetic.regress import regress
from experiments.energetic.settings import whole_number
from experiments.errors import InputError
from experiments.field import checks
from experiments.field.calving_variability import analyse_calving
from experiments.field.calving_variability.inputs import read_calving_series
from experiments.field.fit import fit_history
from experiments.field.fit.inputs import read_history, read_surveys
from experiments.field.stock.energetic import effort, fit_energetic
from experiments.field.stock.energetic.data import calf_observations, read_prey_index, stock_data
from experiments.field.stock.from_calves import from_calves, interval
from experiments.inputs import InputTable, Source
from experiments.result import Result, study_function
from experiments.runner import Runner

logger = logging.getLogger("whalesim")

ABUNDANCE = "abundance fit"
# Beside the energetic fit, a warning about a cross-check opens with one of these.
OF_CURVE, OF_CALVES = "Growth curve: ", "Calf series: "

_ENDS = ("", "_lower", "_upper")
_COLUMNS = (
    *("method", "r0_over_rmax", "r0_over_rmax_lower", "r0_over_rmax_upper", "cv_r0"),
    *("msyr_1plus", "extrapolated", "msyr_1plus_lower", "msyr_1plus_upper"),
    *("cv_r0_lower", "cv_r0_upper", "r0", "level", "r0_lower", "r0_upper"),
)
_SURVEY_COLUMNS = tuple(name + end for name in ("K", "depletion") for end in _ENDS)


@study_function
def stock(
    calves: Source | None = None,
    *,
    species: str | Path | Species = "humpback",
    biology: str | None = None,
    abundance: Source | None = None,
    catches: Source | None = None,
    prey_index: Source | None = None,
    fit_to: int | None = None,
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
    members: int | None = None,
    seed: int = 1,
    runner: Runner | None = None,
) -> Result:
    """Fit the whales to a stock's history, and estimate its growth and yield in up to four ways.

    Args:
        calves: The series, as for `calving_variability`.
        species: A built-in name, a species file or a ``Species``.
        biology: The humpback's constants: ``"field"`` by default, or ``"paper"``.
        abundance: Abundance estimates, as for `fit_abundance`. With them the energetic model is
            fitted to all the data, year by year.
        catches: Catches, or other known deaths by human hand.
        prey_index: A year and a value for each feeding season, and optionally a CV or SE.
        fit_to: Forecast the calves and surveys after this year, in place of fitting them.
        start_year: Leave out earlier catches. By default the first year of the data.
        additional_cv: Added in quadrature to the CV of every abundance estimate.
        whales: The number of whales behind the calf series, for conditioning. By default it
            follows from the mature females or from the fit to abundance, or else is assumed.
        results: The simulations behind the regression, as for `regress`. Without it, de la Mare's.
        column: The header of the calves' values.
        first_year: Leave out earlier years of calves.
        last_year: Leave out later years of calves.
        detrend: Divide the series by its exponential trend. Counts of calves always are.
        observation_error: As for `calving_variability`. By default "se" if every year has an SE
            or CV, else "binomial" with mature females, and "poisson" for whole counts.
        intervals: The table holds sighting histories. The variability of calving intervals is not
            sigma_f, so the regression and conditioning are then left empty.
        preset: ``"quick"``, or ``"paper"`` for a larger design and ensemble.
        design_points: Simulated stocks to condition on.
        members: Simulated stocks in the energetic fit.
        seed: The same seed gives the same tables.
        runner: Where the work runs; in this process if not given.

    Returns:
        ``estimates``, a row for each method, empty where it has no answer. With ``abundance``:
        ``history``, ``history_observations``, ``history_checks``, ``posterior``, ``ensemble`` and
        ``ensemble_years``, any ``forecast``, and the tables of `fit_abundance`. With ``calves``:
        ``yield_runs``, and the tables of `calving_variability` and `condition`.
    """
    points, seed = design_size(preset, design_points), checked_seed(seed)
    members, rounds = effort(preset, members)
    kind, runner = load_real_species(species, biology), runner or Runner(1)
    if whales is not None:
        whales = whole_number("--whales", whales, FEWEST_WHALES, MOST_WHALES)
    options: dict[str, Any] = {"column": column, "first_year": first_year, "last_year": last_year}
    options |= {"detrend": detrend or None, "observation_error": observation_error}
    for_surveys = {"--catches": catches, "--prey-index": prey_index, "--fit-to": fit_to}
    for_surveys |= {"--start-year": start_year, "--additional-cv": additional_cv or None}
    _refuse_unused(abundance, for_surveys, "the fit to abundance. Give --abundance too")
    flags = ("--column", "--from", "--to", "--detrend", "--observation-error")
    for_calves = dict(zip(flags, options.values(), strict=True)) | {"--whales": whales}
    for_calves |= {"--intervals": intervals or None, "--results": results}
    _refuse_unused(calves, for_calves, "a calf series. Give its file too")
    if calves is None and abundance is None:
        raise InputError("There are no data. Give a file of calves, --abundance FILE, or both.")

    # Every file is read before the long work starts.
    calving = fit = surveys = data = None
    if calves is not None:
        ends = [year for year in (last_year, fit_to) if year is not None]
        calving, fit = analyse_calving(
            calves, **options | {"last_year": min(ends, default=None)}, intervals=intervals
        )
        if np.ptp(fit.series.years) >= LONGEST_SPAN_YEARS:
            name = "The calf series" if isinstance(calves, pd.DataFrame) else calves
            raise InputError(
                f"{name}: the years span more than the limit of {LONGEST_SPAN_YEARS}. Choose a "
                "part with --from and --to."
            )
        lines = regress(results)
    warnings: list[str] = []
    if abundance is not None:
        checks.check_range("--additional-cv", additional_cv, 0, checks.LARGEST_CV)
        counted = read_surveys(abundance)
        fitted = _up_to(counted, fit_to)
        history, warnings = read_history(fitted, catches, start_year, additional_cv)
        surveys = _curve(fitted, history, additional_cv)
        calf_rows = None
        if calves is not None and calving is not None and not intervals:
            table, error = calving["series"], calving.settings["observation_error"]
            if fit_to is not None:
                table = read_calving_series(calves, **options, intervals=False).table
            calf_rows = calf_observations(table, error)
        data = stock_data(
            counted.frame.assign(cv=np.hypot(counted.frame["cv"], additional_cv)),
            calf_rows,
            pd.Series(history.catches, history.years),
            calves_are_rates=calving is not None and not calving.settings["counts"],
            at_k_fits=surveys is None or surveys.main.loc[0, "start"] == "at-k",
            rough_path=surveys and surveys["trajectory"].set_index("year")["abundance"],
            index=None if prey_index is None else read_prey_index(prey_index),
            fit_to=fit_to,
        )
        if catches is not None and history.years[-1] + 1 < data.last_year:
            warnings.append(
                f"No catches are given after {history.years[-1]}, so none were removed."
            )

    rmax = measured_rmax(kind, runner)
    parts, settings = (
        [],
        {"species": kind.name, "biology": kind.biology, "seed": seed, "rmax": rmax},
    )
    if calving is not None and fit is not None:
        found = from_calves(
            calving,
            fit,
            lines,
            surveys,
            species=kind,
            whales=whales,
            points=points,
            seed=seed,
            runner=runner,
        )
        rows = found.main.reindex(columns=_COLUMNS)
        rows = rows.assign(**{"r0" + end: rows["r0_over_rmax" + end] * rmax for end in _ENDS})
        tables = {"estimates": rows, **calving} | {name: found[name] for name in list(found)[1:]}
        opening = "" if data is None else OF_CALVES
        doubts = tuple(opening + warning for warning in (*calving.warnings, *found.warnings))
        parts.append(Result(tables, {"calving": calving.settings} | found.settings, doubts))
    if surveys is not None:
        parts.append(_from_surveys(surveys, rmax))
    if data is not None:
        parts.append(
            fit_energetic(data, kind, members=members, rounds=rounds, seed=seed, runner=runner)
        )
        # Its warnings go first, as its answer does in the report.
        warnings = [*parts[-1].warnings, *warnings]
        parts[-1] = replace(parts[-1], warnings=())
    warnings += biology_warnings(kind, biology)
    return _joined(parts, settings | {"fit_to": fit_to}, warnings, has_surveys=data is not None)


def _refuse_unused(source: Source | None, options: dict[str, Any], purpose: str) -> None:
    given = [flag for flag, value in options.items() if value is not None]
    if source is None and given:
        raise InputError(f"{given[0]} is for {purpose}.")


def _up_to(surveys: InputTable, fit_to: int | None) -> InputTable:
    if fit_to is None:
        return surveys
    kept = surveys.frame[surveys.frame["year"] <= fit_to]
    if kept["year"].nunique() < 2:
        raise surveys.error(f"fewer than 2 years are left by --fit-to {fit_to}. Give a later year.")
    return replace(surveys, frame=kept)


def _curve(surveys: InputTable, history: StockHistory, additional_cv: float) -> Result | None:
    """The Pella-Tomlinson fit, unless a few absolute estimates are all that there is."""
    start = "select" if history.catches[:-1].any() else "free"
    if ABSOLUTE in history.series and spare_estimates(history, free_start=start == "free") < 0:
        logger.info("There are too few estimates for the growth curve, which is left out.")
        return None
    return fit_history(surveys, history, start=start, additional_cv=additional_cv)


def _from_surveys(surveys: Result, rmax: float) -> Result:
    fit = surveys.main.iloc[0]
    # The fit's r0 is a yearly increment, and ours a logarithm.
    growth = np.array([math.log1p(fit["r0" + end]) for end in _ENDS])
    row = {"method": ABUNDANCE, "level": 0.95, "depletion": fit["n_last"] / fit["K"]}
    row |= interval("r0", growth) | interval("r0_over_rmax", growth / rmax)
    row |= interval("msyr_1plus", [fit["msyr" + end] for end in _ENDS])
    row |= interval("K", [fit["K" + end] for end in _ENDS])
    return Result(
        {"estimates": pd.DataFrame([row]), **surveys},
        {"abundance_fit": surveys.settings},
        tuple(OF_CURVE + warning for warning in surveys.warnings),
    )


def _joined(
    parts: list[Result], settings: dict[str, Any], warnings: list[str], *, has_surveys: bool
) -> Result:
    """One result, whose main table has the rows of all the parts."""
    rows = [row for part in parts for row in part.main.to_dict("records")]
    estimates = pd.DataFrame(rows).reindex(columns=_COLUMNS + _SURVEY_COLUMNS * has_surveys)
    estimates["extrapolated"] = estimates["extrapolated"].eq(True)
    tables = {name: table for part in parts for name, table in part.items()}
    for part in parts:
        settings, warnings = settings | part.settings, [*warnings, *part.warnings]
    return Result(tables | {"estimates": estimates}, settings, tuple(warnings))
