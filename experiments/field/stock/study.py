"""`stock`: from a stock's surveys and calves to its history, growth and sustainable yield."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from aggregate_models.calving_variability.fit import CalvingFit
from energetics.chance import checked_seed
from energetics.species import Species, biology_warnings, load_real_species
from experiments import sampler
from experiments.energetic.condition.prior import measured_rmax
from experiments.energetic.condition.study import design_size
from experiments.energetic.emulator.emulator import make_emulator
from experiments.energetic.regress.study import regress
from experiments.energetic.settings import rules_settings
from experiments.errors import Caution, InputError
from experiments.field.calving_variability.inputs import read_calving_series
from experiments.field.calving_variability.study import analyse_calving
from experiments.field.stock.energetic import fit as energetic
from experiments.field.stock.energetic.observed.sighted import is_result
from experiments.field.stock.energetic.priors import settable, with_priors
from experiments.field.stock.from_calves import from_calves, interval
from experiments.field.stock.inputs import ReadStock, read_stock, user_priors
from experiments.field.stock.sensitivities.runs import Run, usual_runs
from experiments.field.stock.sensitivities.runs_file import read_runs
from experiments.field.stock.sensitivities.table import sensitivity_table
from experiments.inputs import Source
from experiments.intervals import ENDS
from experiments.options.studies.calving_variability import CalfSeries
from experiments.options.studies.condition import LONGEST_SERIES_YEARS
from experiments.options.studies.stock import DEFAULT_RUNS, StockOptions, WithCalves, WithSurveys
from experiments.result import Result, study_of
from experiments.runner import Runner

ABUNDANCE = "abundance fit"
# Beside the energetic fit, a warning about a cross-check belongs to one of these parts.
CROSS_CHECKS = OF_CURVE, OF_CALVES = "growth curve", "calf series"

_COLUMNS = (
    *("method", "r0_over_rmax", "r0_over_rmax_lower", "r0_over_rmax_upper", "cv_r0"),
    *("msyr_1plus", "extrapolated", "msyr_1plus_lower", "msyr_1plus_upper"),
    *("cv_r0_lower", "cv_r0_upper", "r0", "level", "r0_lower", "r0_upper"),
)
_SURVEY_COLUMNS = tuple(name + end for name in ("K", "depletion") for end in ENDS)


@study_of(StockOptions)
def stock(options: StockOptions) -> Result:
    """Fit the whales to your stock's surveys and calves: its history, growth and yield.

    Counts of calves are always divided by their trend. The variability of calving intervals is not
    sigma_f, so with ``intervals`` the regression and conditioning are left empty.

    Returns:
        ``estimates``, a row for each method, empty where it has no answer. With ``abundance``:
        ``status``, ``vital_rates``, ``checklist``, ``history``, ``history_observations``,
        ``history_checks``, ``posterior``, ``draws``, ``convergence``, ``replay``, ``ensemble`` and
        ``ensemble_years``; any ``conflicts``, ``sensitivities``, ``forecast`` or ``hindcast``; and
        the tables of `fit_abundance`. With ``calves`` and the cross-checks: ``yield_runs``, and the
        tables of `calving_variability` and `condition`.
    """
    points = design_size(options.preset, options.design_points)
    seed = checked_seed(options.seed)
    kind = load_real_species(options.species, options.biology, options.rules)
    runner = options.runner or Runner(1)
    _refuse_unused(options)

    # Every file is read before the long work starts.
    calving, fit, read = _read(options)
    if read is not None:
        read = replace(read, data=with_priors(read.data, user_priors(options), kind))
    runs = [] if read is None else _runs(options, read, kind)
    lines = regress(options.results) if calving is not None and options.cross_checks else None
    surveys = None if read is None else read.curve

    if read is not None:
        sampler.import_nutpie()  # It takes seconds, which the workers forked below are spared.
    rmax = measured_rmax(kind, runner)
    emulator = None if read is None else make_emulator(kind, runner)
    settings: dict[str, Any] = {
        "species": kind.name,
        "biology": kind.biology,
        **rules_settings(kind),
        "seed": seed,
        "rmax": rmax,
    }
    parts = []
    warnings = []
    if calving is not None and fit is not None and lines is not None:
        found = from_calves(
            calving,
            fit,
            lines,
            surveys,
            species=kind,
            emulator=emulator,
            whales=options.whales,
            points=points,
            seed=seed,
            runner=runner,
        )
        parts.append(_from_calves(calving, found, rmax, is_cross_check=read is not None))
    if surveys is not None:
        parts.append(_from_surveys(surveys, rmax))
    if read is not None and emulator is not None:
        size = energetic.PRESETS[options.preset]
        size = replace(size, members=options.members or size.members)
        found = energetic.fit_energetic(
            read.data,
            emulator,
            size,
            rmax=rmax,
            fit_to=options.last_fitted_year,
            origins=options.hindcast,
            known_in=read.known_in,
            seed=seed,
            runner=runner,
        )
        # Its warnings go first, as its answer does in the report.
        warnings = [*found.warnings, *read.warnings]
        facts = {"last_catch": read.last_catch, "later_catches": options.later_catches}
        found.settings["energetic_fit"] |= facts
        if options.sensitivities is not None:
            varied = sensitivity_table(runs, found, read, emulator, options, _read_again)
            found = replace(found, tables=found.tables | varied.tables)
            warnings += varied.warnings
        parts.append(replace(found, warnings=()))
    warnings += biology_warnings(kind, options.biology)
    settings["fit_to"] = options.fit_to
    return _joined(parts, settings, warnings, has_surveys=read is not None)


def _read(options: StockOptions) -> tuple[Result | None, CalvingFit | None, ReadStock | None]:
    """Any analysis of the calves and its fit, and any data for the energetic fit."""
    calving = fit = None
    calves: Any = options.calves
    if calves is not None and not is_result(calves):
        calving, fit, calves = read_calves(calves, options)
    if options.abundance is None:
        return calving, fit, None
    return calving, fit, read_stock(options.abundance, calves, options)


def _read_again(options: StockOptions) -> ReadStock:
    _, _, read = _read(options)
    assert read is not None, "a run cannot take the surveys away"
    return read


def _runs(options: StockOptions, read: ReadStock, species: Species) -> list[Run]:
    """The sensitivity runs. A prior that cannot be is refused now, before the long work."""
    asked = options.sensitivities
    if asked is None or asked is False:
        return []
    if asked is True or (not isinstance(asked, pd.DataFrame) and str(asked) == DEFAULT_RUNS):
        return usual_runs(read, species)
    series = [each.name for each in read.data.series]
    runs = read_runs(asked, series, list(settable(read.data, species)))
    for run in (each for each in runs if "species" not in each.options):
        try:
            with_priors(replace(read.data, capacity=None), run.priors, species)
        except InputError as error:
            raise InputError(f"--sensitivities, run {run.name!r}: {error}") from None
    return runs


def _refuse_unused(options: StockOptions) -> None:
    for source, group, purpose in (
        (options.abundance, WithSurveys, "the fit to abundance. Give --abundance too"),
        (
            None if is_result(options.calves) else options.calves,
            WithCalves,
            "a calf series. Give its file too",
        ),
    ):
        for name, value in options.given(group).items() if source is None else ():
            if name != "additional_cv" or value:
                raise InputError(f"{options.flag(name)} is for {purpose}.")
    if is_result(options.calves) and options.abundance is None:
        raise InputError(
            "The calving rates of 'sightings' are fitted together with abundance. Give --abundance "
            "too, which may be the same folder."
        )
    if not options.cross_checks and options.abundance is None:
        raise InputError("--no-cross-checks would leave no estimates. Give --abundance too.")
    if options.calves is None and options.abundance is None:
        raise InputError("There are no data. Give a file of calves, --abundance FILE, or both.")


def read_calves(source: Source, options: StockOptions) -> tuple[Result, CalvingFit, Result | None]:
    """The analysis of the fitted years, its fit, and the same with all the years in its series."""
    reading: dict[str, Any] = options.values(CalfSeries) | {"detrend": options.detrend or None}
    ends = [year for year in (options.last_year, options.fit_to) if year is not None]
    calving, fit = analyse_calving(source, **reading | {"last_year": min(ends, default=None)})
    if np.ptp(fit.series.years) >= LONGEST_SERIES_YEARS:
        origin = "The calf series" if isinstance(source, pd.DataFrame) else source
        raise InputError(
            f"{origin}: the years span more than the limit of {LONGEST_SERIES_YEARS}. "
            "Choose a part with --from and --to."
        )
    if options.intervals:
        return calving, fit, None
    table = (
        calving["series"]
        if options.fit_to is None
        else read_calving_series(source, **reading).table
    )
    return calving, fit, Result({"series": table}, calving.settings)


def _from_calves(calving: Result, found: Result, rmax: float, *, is_cross_check: bool) -> Result:
    rows = found.main.reindex(columns=_COLUMNS)
    rows = rows.assign(**{"r0" + end: rows["r0_over_rmax" + end] * rmax for end in ENDS})
    tables = {"estimates": rows, **calving} | {name: found[name] for name in list(found)[1:]}
    cautions = [Caution(warning) for warning in (*calving.warnings, *found.warnings)]
    cautions = [each.within(OF_CALVES) if is_cross_check else each for each in cautions]
    return Result(tables, {"calving": calving.settings} | found.settings, tuple(cautions))


def _from_surveys(surveys: Result, rmax: float) -> Result:
    fit = surveys.main.iloc[0]
    # The fit's r0 is a yearly increment, and ours a logarithm.
    growth = np.array([math.log1p(fit["r0" + end]) for end in ENDS])
    row = {"method": ABUNDANCE, "level": 0.95, "depletion": fit["n_last"] / fit["K"]}
    row |= interval("r0", growth) | interval("r0_over_rmax", growth / rmax)
    row |= interval("msyr_1plus", [fit["msyr" + end] for end in ENDS])
    row |= interval("K", [fit["K" + end] for end in ENDS])
    return Result(
        {"estimates": pd.DataFrame([row]), **surveys},
        {"abundance_fit": surveys.settings},
        tuple(Caution(warning).within(OF_CURVE) for warning in surveys.warnings),
    )


def _joined(
    parts: list[Result], settings: dict[str, Any], warnings: list[str], *, has_surveys: bool
) -> Result:
    """One result, whose main table has the rows of all the parts."""
    rows = [row for part in parts for row in part.main.to_dict("records")]
    columns = _COLUMNS + _SURVEY_COLUMNS if has_surveys else _COLUMNS
    estimates = pd.DataFrame(rows).reindex(columns=columns)
    estimates["extrapolated"] = estimates["extrapolated"].eq(True)
    tables = {name: table for part in parts for name, table in part.items()}
    for part in parts:
        settings = settings | part.settings
        warnings = [*warnings, *part.warnings]
    return Result(tables | {"estimates": estimates}, settings, tuple(warnings))
