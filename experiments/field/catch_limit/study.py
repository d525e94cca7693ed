"""`catch-limit`: how many whales the IWC's algorithm, or the US rule, allows to be taken."""

from typing import Any

import numpy as np
import pandas as pd

from aggregate_models.errors import require_count
from aggregate_models.management import cla, pbr
from aggregate_models.management.cla.likelihood import Surveys
from experiments.aggregate.catch_rules import CatchRule, RecoveryFactor
from experiments.errors import InputError
from experiments.field import checks
from experiments.field.catch_limit.inputs import catch_history, read_estimates, read_record
from experiments.inputs import InputTable, Source
from experiments.options import Options, option
from experiments.result import Result, study_of

_UNOFFICIAL = {
    "cla": "This is not an official implementation of the IWC's Revised Management Procedure. It "
    "leaves out the rules that could not be verified: six-year blocks, a phase-out after ten "
    "years, and the cut for a catch of mostly females.",
    "pbr": "This is not an official stock assessment. It applies the formula to the latest year's "
    "estimate, and leaves out any agency's rules for pooling years or retiring old estimates.",
}
# The limit is found again on this grid, to show up data that the finer one cannot resolve.
_CHECKING_GRID = cla.Grid(48, (64, 48, 768))
_RELATIVE_TOLERANCE, _TOLERANCE_WHALES = 0.005, 0.1
# Beyond this, rounding hides the catches' effect on the stock.
_MOST_ESTIMATE_OVER_CATCHES = 1e10
_CURVE_QUANTILES = np.linspace(0.05, 0.95, 19)


class _ClaTuning(Options, heading="With --rule cla"):
    quantile: float | None = option.number(
        "The CLA's quantile of the posterior.", unset=cla.QUANTILE, within=(0.001, 0.999)
    )
    slope: float | None = option.number(
        "The slope of the CLA's control law.", unset=cla.SLOPE, within=(0, 100), ends="(]"
    )
    correlation: float | None = option.number(
        "The correlation between every pair of log estimates.", unset=0.0, within=(0, 0.99)
    )


class _PbrTuning(RecoveryFactor, heading="With --rule pbr"):
    rmax: float | None = option.number(
        "PBR's highest growth rate.", unset=pbr.CETACEAN_RMAX, within=(0, 0.5), ends="(]"
    )


_TUNINGS: dict[str, type[Options]] = {"cla": _ClaTuning, "pbr": _PbrTuning}


class CatchLimitOptions(CatchRule, _ClaTuning, _PbrTuning):
    """The options of `catch_limit`."""

    abundance: Source = option.argument(
        "A table of year, estimate, and CV or SE. Indices are left out. An estimate of 0 needs "
        "'one_sighting', the estimate that one sighting would have given.",
        kw_only=False,
    )
    catches: Source | None = option.file("A table of year and catch. PBR does not use it.")
    year: int | None = option.year("The year of the limit.", unset="the year after the data end")


@study_of(CatchLimitOptions)
def catch_limit(options: CatchLimitOptions) -> Result:
    """A catch limit from your surveys and catches. Not an official implementation.

    Returns:
        ``limit``, and the ``surveys`` used. The CLA adds its five-year ``block``, the ``catches``
        used, and its ``posterior``: the quantiles of the limit and of depletion.
    """
    rule, tuning = options.rule, _tuning(options)
    surveys, warnings = read_estimates(options.abundance)
    record = read_record(options.catches)
    year = _limit_year(options.year, surveys, record)
    last_survey = int(surveys.frame["year"].max())
    if rule == "cla":
        columns, tables, doubts = _cla(surveys, record, year, **tuning)
    else:
        columns, tables, doubts = _pbr(surveys.frame, year, **tuning)
    main = pd.DataFrame([{"rule": rule, "year": year, **columns, "last_survey": last_survey}])
    return Result(
        {"limit": main, "surveys": surveys.frame.reset_index(drop=True), **tables},
        {"rule": rule, "year": year, **tuning},
        (*warnings, *doubts, _UNOFFICIAL[rule]),
    )


_Outcome = tuple[dict[str, Any], dict[str, pd.DataFrame], list[str]]


def _tuning(options: CatchLimitOptions) -> dict[str, float]:
    """The rule's settings, with its defaults filled in."""
    for rule, group in _TUNINGS.items():
        for name in options.given(group) if rule != options.rule else ():
            raise InputError(
                f"{options.flag(name)} is no part of --rule {options.rule}. Drop it, or change "
                "the rule."
            )
    return {name: float(value) for name, value in options.filled(_TUNINGS[options.rule]).items()}


def _limit_year(year: int | None, surveys: InputTable, record: pd.DataFrame) -> int:
    years = surveys.frame["year"]
    if year is None:
        return int(max([*years, *record["year"]])) + 1
    problem = f"the survey is after --year {year}. Delete it, or give a later year."
    checks.refuse_rows(surveys, years > year, "year", problem)
    require_count("--year", year, years.max(), years.max() + checks.LONGEST_SPAN_YEARS)
    return int(year)


def _cla(
    table: InputTable,
    record: pd.DataFrame,
    year: int,
    quantile: float,
    slope: float,
    correlation: float,
) -> _Outcome:
    history, warnings = catch_history(record, year)
    problem = "the estimate is over 1e10 times the total catch. Give both as numbers of whales."
    dwarfing = table.frame["estimate"] > _MOST_ESTIMATE_OVER_CATCHES * history["catch"].sum()
    checks.refuse_rows(table, dwarfing, "estimate", problem)
    surveys = _surveys(table, int(history["year"].min()), correlation)
    limit, curve = 0.0, pd.DataFrame(columns=["quantile", "limit", "depletion"], dtype=float)
    depletion = p_protected = np.nan
    if len(surveys.years):
        taken = history["catch"].to_numpy()[None]
        belief = cla.posterior(taken, surveys)
        limit = float(belief.limit(quantile, slope)[0])
        rough = float(cla.posterior(taken, surveys, _CHECKING_GRID).limit(quantile, slope)[0])
        if not abs(rough - limit) <= max(_RELATIVE_TOLERANCE * limit, _TOLERANCE_WHALES):
            warnings.append(
                f"The integration has not settled: a coarser grid gives {rough:.4g} in place of "
                f"{limit:.4g}. Check that the CVs are not far too small."
            )
        allowed = belief.allowed(slope)
        curve["quantile"] = _CURVE_QUANTILES.round(2)
        for name, values in (("limit", allowed), ("depletion", belief.depletion)):
            curve[name] = [belief.quantile(values, share)[0] for share in curve["quantile"]]
        depletion = curve.loc[curve["quantile"] == 0.5, "depletion"].item()
        p_protected = min(float(belief.share_below(allowed, 0.0)[0]), 1.0)
    else:
        warnings.append("No survey saw a whale, so the limit is 0.")

    years = table.frame["year"]
    block = pd.DataFrame({"year": year + np.arange(cla.BLOCK_YEARS)})
    block["share_left"] = cla.phase_out(block["year"] - years.max())
    block["limit"] = limit * block["share_left"]
    if (left := block["share_left"][0]) < 1:
        warnings.append(
            f"The last survey was in {years.max()}, so the phase-out leaves {left:.0%} of the "
            "limit."
        )
    if years.max() == year:
        warnings.append(
            f"The survey of {year} was used. The IWC's program takes only earlier ones."
        )
    if years.duplicated().any() and not correlation:
        repeated = ", ".join(map(str, years[years.duplicated()].unique()))
        warnings.append(
            f"There are several estimates in {repeated}. All were used, as independent estimates "
            "of the whole stock."
        )
    columns = {"limit": block["limit"][0], "limit_before_phase_out": limit}
    columns |= {"depletion": depletion, "p_protected": p_protected}
    return columns, {"block": block, "catches": history, "posterior": curve}, warnings


def _surveys(table: InputTable, first_year: int, correlation: float) -> Surveys:
    frame = table.frame
    empty = frame["estimate"] == 0
    problem = (
        "an estimate of 0 needs the estimate that one sighting would have given. Put it in a "
        "column 'one_sighting', or leave the estimate blank if there was no survey."
    )
    if not empty.all():
        checks.refuse_rows(table, empty & ~(frame["one_sighting"] > 0), "estimate", problem)
    # Before the first catch the stock was at K, as it is in that year.
    years = np.maximum(frame["year"].to_numpy() - first_year, 0)
    seen = frame[~empty]
    return Surveys(
        years[~empty],
        seen["estimate"].to_numpy()[None],
        seen["cv"].to_numpy()[None],
        correlation,
        years[empty],
        frame.loc[empty, "one_sighting"].to_numpy(),
    )


def _pbr(surveys: pd.DataFrame, year: int, recovery_factor: float, rmax: float) -> _Outcome:
    last = surveys["year"].max()
    latest, warnings = surveys[surveys["year"] == last], []
    seen = latest[latest["estimate"] > 0]
    estimate, cv = 0.0, np.nan
    if len(seen):
        weights = 1 / np.log1p(seen["cv"] ** 2)
        estimate = float(np.exp(np.average(np.log(seen["estimate"]), weights=weights)))
        cv = float(np.sqrt(np.expm1(1 / weights.sum())))
    else:
        warnings.append(f"The survey of {last} saw no whale, so the limit is 0.")
    if len(seen) and len(latest) > 1:
        warnings.append(
            f"There are several estimates in {last}. Those above 0 were averaged in logs, by their "
            "precision, as independent estimates of the whole stock."
        )
    if year - last > cla.YEARS_BEFORE_PHASE_OUT:
        warnings.append(f"The estimate is {year - last} years old, and PBR here has no phase-out.")
    known = estimate, np.nan_to_num(cv)
    limit = float(pbr.potential_biological_removal(*known, recovery_factor, rmax))
    columns = {"limit": limit, "limit_before_phase_out": limit, "estimate": estimate, "cv": cv}
    return columns | {"n_min": float(pbr.minimum_abundance(*known))}, {}, warnings
