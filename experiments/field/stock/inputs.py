"""From the files and options of `stock` to the data that the whales are fitted to."""

import logging
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from aggregate_models.fit.estimate import spare_estimates
from aggregate_models.fit.paths import ABSOLUTE, StockHistory
from experiments.errors import Caution, InputError
from experiments.field.fit.inputs import joined_history, read_surveys
from experiments.field.fit.study import fit_history
from experiments.field.stock.energetic.data import (
    Prior,
    StockData,
    absolute_sizes,
    stock_data,
    usual_size,
)
from experiments.field.stock.energetic.observed import (
    KINDS,
    Calves,
    Condition,
    Deaths,
    Observed,
    PreyIndex,
    Surveys,
    Yearly,
)
from experiments.field.stock.energetic.observed.calves import CALVES_SEEN
from experiments.field.stock.energetic.observed.sighted import as_result, is_result, read_sighted
from experiments.inputs import InputTable, Source, read_catches
from experiments.options.studies.stock import CAPACITY_CV, WithSurveys
from experiments.result import Result

logger = logging.getLogger("whalesim")


# An abundance series is taken to be a catalogue's own if, over at least this many years, its level
# and its yearly changes are this near the catalogue's, in the logarithm.
_FEWEST_SHARED_YEARS = 5
_SAME_LEVEL = 0.1
_SAME_CHANGES = 0.025


@dataclass(frozen=True, eq=False)
class ReadStock:
    """The fit's data, the growth curve through the same surveys if there is one, and warnings.

    Attributes:
        surveys: The table of all the surveys.
        catches: That of the catches, as it was given.
        options: With which they were read.
        has_curve: Whether a growth curve may be fitted to such surveys.
    """

    data: StockData
    curve: Result | None
    warnings: list[str]
    surveys: InputTable
    catches: pd.DataFrame | None
    options: WithSurveys
    has_curve: bool

    @property
    def last_catch(self) -> list[float] | None:
        """The year and the catch of the last row."""
        if self.catches is None:
            return None
        return [int(self.catches["year"].iloc[-1]), float(self.catches["catch"].iloc[-1])]

    def known_in(self, origin: int, last_year: int) -> StockData:
        """`StockData.up_to`, with the start and the stock's size as the curve then had them."""
        return self._with_start(self.data.up_to(origin, last_year), origin)

    def without(self, names: Collection[str]) -> StockData:
        """The data less the series of these names."""
        if all(each.name in names for each in self.data.surveys):
            raise InputError("The fit needs at least one series of surveys.")
        data = self.data.with_series(each for each in self.data.series if each.name not in names)
        if len(data.surveys) == len(self.data.surveys):
            return data
        return self._with_start(data, self.options.last_fitted_year)

    def _with_start(self, data: StockData, fit_to: float) -> StockData:
        """Some of the data, with all that the curve decides taken from their own surveys."""
        frame = self.surveys.frame
        own = frame[frame["series"].isin([each.name for each in data.surveys])]
        fitted = _up_to(replace(self.surveys, frame=own), fit_to)
        curve = None
        if self.has_curve and (data.was_hunted or ABSOLUTE not in {*fitted.frame["series"]}):
            _, curve, _ = _history_and_curve(fitted, self.catches, self.options, has_curve=True)
        sizes = _sizes(data.surveys, curve, fitted)
        data = replace(data, size_years=sizes.index.to_numpy(np.int64), sizes=sizes.to_numpy(float))
        return _with_what_is_known_of_k(data.with_series(data.series), self.options, curve)


def read_stock(abundance: Source | Result, calves: Any, options: WithSurveys) -> ReadStock:
    """Read the surveys and all that goes with them. `priors.with_priors` adds the user's priors.

    Args:
        abundance: The surveys, or what `sightings` gave.
        calves: A calving analysis whose ``series`` holds the years after ``fit_to`` too, or what
            `sightings` gave, or None.
        options: The rest.
    """
    is_analysed = isinstance(calves, Result) and "series" in calves
    _refuse_lone_options(options, has_calf_counts=is_analysed)
    fit_to = options.last_fitted_year
    if is_sighted := is_result(abundance):
        surveys = [read_sighted(abundance, "abundance", options.additional_cv, fit_to)]
        estimates = {
            "year": surveys[0].years,
            "estimate": surveys[0].values,
            "se": surveys[0].errors,
        }
        counted = read_surveys(pd.DataFrame(estimates))
    else:
        counted = read_surveys(cast(Source, abundance))
        surveys = Surveys.read(counted.frame, options.additional_cv, fit_to)
    fitted = _up_to(counted, fit_to)
    record = None if options.catches is None else read_catches(options.catches)
    # Before the curve is fitted, so that a bad file is refused at once.
    side_series = list(_side_series(options))
    # The curve would take a catalogue's smoothed values for independent surveys.
    history, curve, warnings = _history_and_curve(fitted, record, options, has_curve=not is_sighted)
    warnings += [
        f"The series {each.name!r} has no value up to {fit_to}, so its scale is unknown. It is "
        "neither fitted nor forecast."
        for each in surveys
        if not each.fitted.any()
    ]
    if is_sighted:
        warnings.append("The catalogued whales are taken to be the whole stock aged 1+.")
    is_smoothed = (
        is_sighted or is_result(options.survival) or (calves is not None and not is_analysed)
    )
    if is_smoothed and (options.fit_to or options.hindcast):
        warnings.append(
            "A catalogue's estimates for each year rest on later sightings too, so the forecasts "
            "of them look better than true forecasts would."
        )
    sizes = _sizes(surveys, curve, fitted)
    series = [*surveys, *_calf_series(calves, options, usual_size(sizes)), *side_series]
    last_year = max(each.years.max() for each in series)
    catches = pd.Series(history.catches, history.years)
    later = np.arange(history.years[-1] + 1, last_year + 1)
    catches = catches.reindex([*history.years, *later], fill_value=options.later_catches or 0.0)
    data = _with_what_is_known_of_k(stock_data(series, catches, sizes), options, curve)
    data = replace(data, is_one_catalogue=_is_one_catalogue(surveys, options))
    if data.has_one_catalogue:
        text = (
            "The survival and the abundance come from the same catalogue, so they tell of the same "
            "deaths. The stated variances of both were doubled, so that nothing counts twice."
        )
        warnings.append(Caution(text, kind="same catalogue"))
    warnings += _ended_catches(record, options, data.last_year)
    return ReadStock(data, curve, warnings, counted, record, options, has_curve=not is_sighted)


def _refuse_lone_options(options: WithSurveys, *, has_calf_counts: bool) -> None:
    for name, needed, purpose in (
        ("capacity_cv", "capacity", "the CV of a plausible K"),
        ("condition_season", "condition", "for a series of condition"),
        ("survival_of", "survival", "for a series of survival"),
        ("same_catalogue", "survival", "for a series of survival"),
        ("later_catches", "catches", "for the years after the last row of the catches"),
    ):
        if getattr(options, name) is not None and getattr(options, needed) is None:
            raise InputError(f"{options.flag(name)} is {purpose}. Give {options.flag(needed)} too.")
    for name in ("calves_seen", "calves_season"):
        if getattr(options, name) is not None and not has_calf_counts:
            flag = options.flag(name)
            raise InputError(f"{flag} is for a file of calf counts. Give that file too.")


def user_priors(options: WithSurveys) -> list[Prior]:
    """Those of ``prior`` and ``calves_seen``, whose names are not yet checked."""
    if not isinstance(options.prior or {}, Mapping):
        raise InputError("prior must be a dict, such as {'drift_sd': 0, 'calves_seen': (0.8, 1)}.")
    priors = []
    for name, value in (options.prior or {}).items():
        try:
            lower, upper = map(float, np.broadcast_to(value, 2))
        except (TypeError, ValueError):
            raise InputError(f"--prior {name} is {value!r}. Give a number, or two.") from None
        priors.append(Prior(str(name), lower, upper))
    if options.calves_seen is None:
        return priors
    if any(each.name == CALVES_SEEN for each in priors):
        raise InputError("--calves-seen and --prior calves_seen=... say the same. Give only one.")
    return [*priors, Prior(CALVES_SEEN, options.calves_seen, options.calves_seen)]


def _calf_series(calves: Any, options: WithSurveys, usual_abundance: float) -> Iterator[Observed]:
    fit_to = options.last_fitted_year
    if isinstance(calves, Result) and "series" in calves:
        yield Calves.read(
            calves["series"],
            calves.settings["observation_error"],
            are_rates=not calves.settings["counts"],
            share_seen=options.calves_seen,
            usual_abundance=usual_abundance,
            fit_to=fit_to,
            season=options.calves_season or "winter",
        )
    elif calves is not None:
        yield read_sighted(calves, "calving_rate", None, fit_to)


def _side_series(options: WithSurveys) -> Iterator[Observed]:
    fit_to = options.last_fitted_year
    if options.condition is not None:
        yield Condition.read(options.condition, options.condition_season or "winter", fit_to)
    if options.deaths is not None:
        yield Deaths.read(options.deaths, fit_to)
    if options.prey_index is not None:
        yield PreyIndex.read(options.prey_index)
    for name, kind in KINDS.items():
        if issubclass(kind, Yearly) and getattr(options, name) is not None:
            yield kind.read(getattr(options, name), options)


def _history_and_curve(
    surveys: InputTable, record: pd.DataFrame | None, options: WithSurveys, *, has_curve: bool
) -> tuple[StockHistory, Result | None, list[str]]:
    if record is not None:
        later = np.arange(record["year"].max() + 1, surveys.frame["year"].max() + 1)
        rows = pd.DataFrame({"year": later, "catch": float(options.later_catches or 0)})
        record = pd.concat([record, rows], ignore_index=True)
    stated_cv = options.additional_cv or 0
    history, warnings = joined_history(surveys, record, options.start_year, stated_cv)
    curve = _curve(surveys, history, stated_cv, options.start) if has_curve else None
    return history, curve, warnings


def _ended_catches(record: pd.DataFrame | None, options: WithSurveys, last_year: int) -> list[str]:
    """A warning if years after the last row were taken to have none."""
    if record is None or options.later_catches is not None:
        return []
    year = record["year"].iloc[-1]
    if year + 1 >= last_year:
        return []
    text = (
        f"The catches end in {year}, with {record['catch'].iloc[-1]:,.0f}, and none were removed "
        "after that. If the hunt went on, add its rows or give --later-catches N. If it ended, "
        "--later-catches 0 says so."
    )
    return [Caution(text, kind="catches end")]


def _sizes(surveys: list[Surveys], curve: Result | None, fitted: InputTable) -> "pd.Series[float]":
    """The absolute estimates, or the curve's guess at them."""
    if not (sizes := absolute_sizes(surveys)).empty:
        return sizes
    if curve is None:
        raise InputError("With no absolute estimate, the stock's size must come from its catches.")
    sizes = curve["trajectory"].set_index("year")["abundance"]
    return sizes.loc[fitted.frame["year"].min() : fitted.frame["year"].max()]


def _is_one_catalogue(surveys: list[Surveys], options: WithSurveys) -> bool:
    """What the user says, or else whether the abundance is that of the survival's catalogue."""
    if options.same_catalogue is not None:
        return options.same_catalogue == "yes"
    if not is_result(options.survival):
        return False
    yearly = as_result(options.survival)["yearly"].set_index("year")
    own = yearly.loc[yearly["catalogue_full"], "abundance"]
    gaps = np.log(absolute_sizes(surveys) / own).dropna()
    return bool(
        len(gaps) >= min(_FEWEST_SHARED_YEARS, max(len(own), 2))
        and gaps.abs().median() < _SAME_LEVEL
        and gaps.diff().abs().median() < _SAME_CHANGES
    )


def _with_what_is_known_of_k(
    data: StockData, options: WithSurveys, curve: Result | None
) -> StockData:
    starts_at_k = options.start == "at-k"
    if starts_at_k and not (data.catch_years < data.first_year).any():
        raise InputError(
            f"--start at-k needs --catches from before the first observation, of {data.first_year}."
        )
    if options.start == "select" and data.was_hunted:
        starts_at_k = curve is None or curve.main.loc[0, "start"] == "at-k"
    log_sd = math.sqrt(math.log1p((options.capacity_cv or CAPACITY_CV) ** 2))
    capacity = None if options.capacity is None else (float(options.capacity), log_sd)
    return replace(data, starts_at_k=starts_at_k, capacity=capacity)


def _up_to(surveys: InputTable, fit_to: float) -> InputTable:
    if math.isinf(fit_to):
        return surveys
    kept = surveys.frame[surveys.frame["year"] <= fit_to]
    if kept["year"].nunique() < 2:
        raise surveys.error(f"fewer than 2 years are left by --fit-to {fit_to}. Give a later year.")
    return replace(surveys, frame=kept)


def _curve(
    surveys: InputTable, history: StockHistory, additional_cv: float, start: str
) -> Result | None:
    """The Pella-Tomlinson fit, unless a few absolute estimates are all that there is."""
    start = start if history.catches[:-1].any() else "free"
    if ABSOLUTE in history.series and spare_estimates(history, free_start=start == "free") < 0:
        logger.info("There are too few estimates for the growth curve, which is left out.")
        return None
    return fit_history(surveys, history, start=start, additional_cv=additional_cv)
