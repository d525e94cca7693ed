"""`stock`: from a stock's surveys and calves to its history, growth and sustainable yield."""

import logging
import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from aggregate_models.fit.estimate import spare_estimates
from aggregate_models.fit.paths import ABSOLUTE, StockHistory
from energetics.chance import checked_seed
from energetics.species import biology_warnings, load_real_species
from experiments.energetic.condition.prior import measured_rmax
from experiments.energetic.condition.study import design_size
from experiments.energetic.condition.survey import FEWEST_WHALES, LONGEST_SERIES_YEARS, MOST_WHALES
from experiments.energetic.regress.study import regress
from experiments.errors import InputError
from experiments.field.calving_variability.inputs import ERROR_MODELS, read_calving_series
from experiments.field.calving_variability.study import CalfSeries, analyse_calving
from experiments.field.fit.inputs import read_history, read_surveys
from experiments.field.fit.study import CatchRecord, fit_history
from experiments.field.stock.energetic import effort, fit_energetic
from experiments.field.stock.energetic.data import calf_observations, read_prey_index, stock_data
from experiments.field.stock.from_calves import from_calves, interval
from experiments.inputs import InputTable, Source
from experiments.options import option
from experiments.options.shared import PRESETS, Parallel, Preset, Whales
from experiments.result import Result, study_of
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


class _WithSurveys(CatchRecord, heading=CatchRecord.heading):
    """What only a fit to abundance estimates uses."""

    prey_index: Source | None = option.file(
        "A table of year and a prey index for each feeding season, optionally with a CV or SE."
    )
    fit_to: int | None = option.year(
        "Forecast the calves and surveys after this year in place of fitting them, and score that."
    )


class _WithCalves(CalfSeries, heading=CalfSeries.heading):
    """What only the estimates from a calf series use."""

    observation_error: str | None = option.choice(
        "Allow for error in the values. 'auto', or the flag alone, suits the file's columns.",
        ERROR_MODELS,
        unset="se if every year has one, else binomial or poisson for counts",
        bare="auto",
    )
    whales: int | None = option.whole(
        "The number of whales behind the calf series.",
        unset="from the mature females or --abundance, or else 10,000",
        within=(FEWEST_WHALES, MOST_WHALES),
    )
    results: Source | Result | None = option.file(
        "What 'recovery' or 'study' wrote, for the regression.",
        metavar="DIR|FILE",
        unset="de la Mare's Table 1",
    )


class StockOptions(Whales, Preset, Parallel, _WithSurveys, _WithCalves):
    """The options of `stock`."""

    calves: Source | None = option.argument(
        "A table of year and calves, optionally with their SE and the mature females.",
        default=None,
        kw_only=False,
    )
    abundance: Source | None = option.file(
        "Abundance estimates, as for 'fit'. The whales are then fitted to all the data."
    )
    preset: str = option.choice(
        "'paper', or 'full', uses more simulated stocks. It follows no published protocol.",
        PRESETS,
        default="quick",
    )
    design_points: int | None = option.whole(
        "Simulated stocks with which the calf series is compared.",
        unset="256, or 1024 with 'full'",
    )
    members: int | None = option.whole(
        "Simulated stocks in the fit.", unset="384, or 1024 with 'full'"
    )


@study_of(StockOptions)
def stock(options: StockOptions) -> Result:
    """Fit the whales to your stock's surveys and calves: its history, growth and yield.

    Counts of calves are always divided by their trend. The variability of calving intervals is not
    sigma_f, so with ``intervals`` the regression and conditioning are left empty.

    Returns:
        ``estimates``, a row for each method, empty where it has no answer. With ``abundance``:
        ``history``, ``history_observations``, ``history_checks``, ``posterior``, ``ensemble`` and
        ``ensemble_years``, any ``forecast``, and the tables of `fit_abundance`. With ``calves``:
        ``yield_runs``, and the tables of `calving_variability` and `condition`.
    """
    points, seed = design_size(options.preset, options.design_points), checked_seed(options.seed)
    members, rounds = effort(options.preset, options.members)
    kind, runner = load_real_species(options.species, options.biology), options.runner or Runner(1)
    calves, abundance, fit_to = options.calves, options.abundance, options.fit_to
    for source, group, purpose in (
        (abundance, _WithSurveys, "the fit to abundance. Give --abundance too"),
        (calves, _WithCalves, "a calf series. Give its file too"),
    ):
        for name in options.given(group) if source is None else ():
            raise InputError(f"{options.flag(name)} is for {purpose}.")
    if calves is None and abundance is None:
        raise InputError("There are no data. Give a file of calves, --abundance FILE, or both.")

    # Every file is read before the long work starts.
    calving = fit = surveys = data = None
    reading: dict[str, Any] = options.values(CalfSeries) | {"detrend": options.detrend or None}
    if calves is not None:
        ends = [year for year in (options.last_year, fit_to) if year is not None]
        calving, fit = analyse_calving(calves, **reading | {"last_year": min(ends, default=None)})
        if np.ptp(fit.series.years) >= LONGEST_SERIES_YEARS:
            origin = "The calf series" if isinstance(calves, pd.DataFrame) else calves
            raise InputError(
                f"{origin}: the years span more than the limit of {LONGEST_SERIES_YEARS}. "
                "Choose a part with --from and --to."
            )
        lines = regress(options.results)
    warnings: list[str] = []
    if abundance is not None:
        counted, additional_cv = read_surveys(abundance), options.additional_cv
        fitted = _up_to(counted, fit_to)
        history, warnings = read_history(fitted, options.catches, options.start_year, additional_cv)
        surveys = _curve(fitted, history, additional_cv)
        calf_rows = None
        if calves is not None and calving is not None and not options.intervals:
            table, error = calving["series"], calving.settings["observation_error"]
            if fit_to is not None:
                table = read_calving_series(calves, **reading).table
            calf_rows = calf_observations(table, error)
        data = stock_data(
            counted.frame.assign(cv=np.hypot(counted.frame["cv"], additional_cv)),
            calf_rows,
            pd.Series(history.catches, history.years),
            calves_are_rates=calving is not None and not calving.settings["counts"],
            at_k_fits=surveys is None or surveys.main.loc[0, "start"] == "at-k",
            rough_path=surveys and surveys["trajectory"].set_index("year")["abundance"],
            index=None if options.prey_index is None else read_prey_index(options.prey_index),
            fit_to=fit_to,
        )
        if options.catches is not None and history.years[-1] + 1 < data.last_year:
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
            whales=options.whales,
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
    warnings += biology_warnings(kind, options.biology)
    return _joined(parts, settings | {"fit_to": fit_to}, warnings, has_surveys=data is not None)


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
