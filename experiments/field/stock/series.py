"""What a simulated series must share with a user's calf series to be compared with it."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from aggregate_models.calving_variability.series import CalvingSeries, Floats
from experiments.energetic.condition.match import Target
from experiments.energetic.condition.stocks import ASSUMED
from experiments.energetic.condition.survey import FEWEST_WHALES, MOST_WHALES, Survey
from experiments.field import checks
from experiments.field.calving_variability.inputs import read_calving_series
from experiments.inputs import Source, read_yearly_series
from experiments.result import Result

logger = logging.getLogger("whalesim")

# No birth rate or index of one comes near this, so larger values are numbers of calves.
_SMALLEST_MEAN_COUNT = 3


@contextmanager
def _quietly() -> Iterator[None]:
    """For a second look at the file: the fit's own reading says which columns were used."""

    def mute(_: logging.LogRecord) -> bool:
        return False

    logger.addFilter(mute)
    try:
        yield
    finally:
        logger.removeFilter(mute)


def default_error_model(source: Source, column: str | None) -> str:
    """Use the standard errors if every year has one, and otherwise allow for no error."""
    with _quietly():
        table = read_yearly_series(source, column, extra=[checks.SE, checks.CV], what="calves")
    errors = checks.numbers(table, "se").fillna(checks.numbers(table, "cv"))
    return "se" if errors.notna().all() else "none"


@dataclass(frozen=True)
class Observation:
    """A series as a target of conditioning, and where its number of whales came from."""

    target: Target
    whales_from: str


def observation(
    calves: Source,
    series: CalvingSeries,
    calving: Result,
    whales: int | None,
    abundance_fit: Result | None,
    female_share: float,
) -> Observation:
    """The series' raw sample statistics, with the gaps, error and trend that the model must copy.

    The fitted CV and rho are not used. Simulated series of this length have the same sampling
    error as the real one, and drawing from the fit as well would count it twice.
    """
    detrend = calving.settings["detrend"]
    per_female = calving.settings["quantity"].startswith("calves per mature female")
    are_whole = not (series.values % 1).any()
    counts = not per_female and (are_whole or series.values.mean() > _SMALLEST_MEAN_COUNT)
    error_cv = math.sqrt(series.index_variance.mean() / np.mean(series.index**2))
    size: float
    if whales is not None:
        size, source = whales, "as given"
    elif per_female and series.error in ("none", "binomial"):
        # The model's own chance among that many females is the binomial error.
        size, error_cv = _harmonic_mean(_females(calves, calving)) / female_share, 0.0
        source = "a stock with as many mature females as were counted"
    elif abundance_fit is not None:
        path = abundance_fit["trajectory"]
        size = _harmonic_mean(np.interp(series.years, path["year"], path["abundance"]))
        source = "from the fit to abundance"
    else:
        size, source = ASSUMED["whales"], "assumed"
    survey = Survey(
        years=tuple((series.years - series.years[0]).tolist()),
        whales=int(np.clip(round(size), FEWEST_WHALES, MOST_WHALES)),
        error_cv=error_cv,
        counts=bool(counts),
        # A simulated count grows at r0, whatever the real stock did, so both lose their trend.
        detrend=bool(counts or detrend),
    )
    if size < FEWEST_WHALES:
        source = f"the fewest that can be simulated, in place of {size:.0f}"
    sigma_f, rho_f = survey.statistics(series.index).tolist()
    return Observation(Target(sigma_f, rho_f, survey), source)


def _females(calves: Source, calving: Result) -> Floats:
    """The mature females of each year, which a detrended series no longer holds."""
    kept = ("column", "first_year", "last_year", "observation_error", "intervals")
    options = {name: calving.settings[name] for name in kept}
    with _quietly():
        return read_calving_series(calves, detrend=False, **options).series.exposure


def _harmonic_mean(values: Floats) -> float:
    return float(1 / np.mean(1 / values))
