"""Calves, as counts, estimates, an index, or a rate per mature female.

A value is weighed as a negative binomial count, so a year with no calves is an ordinary
observation. Its variance is the chance in that many births or sightings, the stated error, and a
further error.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy.special import betainc, ndtri

from aggregate_models.basics import Floats
from aggregate_models.calving_variability.series import Years
from experiments.energetic.emulator import network
from experiments.field.stock.energetic.lives import Lives, kernel
from experiments.field.stock.energetic.observed.base import OfAQuantity, pass_back, predict

CALVES = "calves"

# Calves per counted female are near the true rate, though some calves are missed.
_SEEN_AMONG_FEMALES, _SEEN_LOG_SD = 0.9, 0.25
# The emulator's births are no nearer than this to those of real whales, so it is always added.
_LEAST_CV = 0.07
# Only to tell how many births stand behind a series that does not say.
_ROUGH_BIRTHS_PER_WHALE = 0.1


@dataclass(frozen=True, eq=False)
class Calves(OfAQuantity):
    """Calves counted or estimated, or an index of them.

    Attributes:
        calves_per_unit: For each row, the number of calves that a value of 1 stands for.
        is_counted: The values' chance is known from their counts, or their errors are stated.
    """

    kind = CALVES
    title = "Calves"
    columns: ClassVar = {network.LEFT: 1, network.BIRTH_RATE: 1}

    calves_per_unit: Floats
    is_counted: bool

    @staticmethod
    def read(
        table: pd.DataFrame,
        error: str,
        *,
        are_rates: bool,
        share_seen: float | None,
        usual_abundance: float,
        fit_to: float,
    ) -> "Calves":
        """From the table and the error model of a calving series."""
        females = np.broadcast_to(table.get("mature_females", 1.0), len(table))
        values, fitted = table["value"].to_numpy() / females, (table["year"] <= fit_to).to_numpy()
        errors, mean = np.full(len(values), np.nan), values[fitted].mean()
        if error == "se":
            errors = (table["index_se"] * table["divisor"]).to_numpy() / females
        per_unit = np.full(len(values), _ROUGH_BIRTHS_PER_WHALE * usual_abundance / mean)
        has_females = are_rates and error in ("poisson", "binomial")
        if error in ("poisson", "binomial"):
            # A binomial count varies less than a Poisson one, as a larger count would.
            per_unit = females / (1 - min(mean, 0.8) * are_rates)
        scale, log_sd = share_seen, 0.0
        if share_seen is None and has_females:
            scale, log_sd = _SEEN_AMONG_FEMALES, _SEEN_LOG_SD
        kind, years = CalvingRates if are_rates else Calves, table["year"].to_numpy(np.int64)
        return kind(
            *(CALVES, years, values, errors, fitted, scale, log_sd, None),
            calves_per_unit=per_unit,
            is_counted=error != "none",
        )

    @property
    def usual_further_cv(self) -> float:
        return 0.07 if self.is_counted else 0.2

    def _stated_variances(self) -> Floats:
        least = 0.05 * self.values[self.fitted].mean()
        return np.nan_to_num(self.errors / np.maximum(self.values, least)) ** 2 + _LEAST_CV**2

    def likelihood(self) -> tuple[Callable[..., float], Floats]:
        data = self.calves_per_unit, self.calves_per_unit * self.values, self._stated_variances()
        return _weigh, np.array([each[self.fitted] for each in data])

    def _shapes(self, own: Floats, years: Years | None) -> Floats:
        stated = self.like_its_rows(self._stated_variances(), years)
        return 1 / (stated + self.further_variances(own)[:, None])

    def simulate(
        self, own: Floats, expected: Floats, years: Years | None, generator: np.random.Generator
    ) -> Floats:
        shapes, per_unit = self._shapes(own, years), self.like_its_rows(self.calves_per_unit, years)
        means = generator.gamma(shapes, per_unit * expected / shapes)
        return generator.poisson(np.minimum(means, 1e15)) / per_unit

    def misses(self, own: Floats, expected: Floats) -> tuple[Floats, Floats, Floats]:
        shapes, means = self._shapes(own, None), self.calves_per_unit * expected
        below = betainc(shapes, self.calves_per_unit * self.values + 0.5, shapes / (shapes + means))
        stated = self._stated_variances() + self.usual_further_cv**2
        sds, stated = (np.sqrt(each + 1 / (means + 1)) for each in (1 / shapes, stated))
        return ndtri(np.clip(below, 1e-12, 1 - 1e-12)), sds, stated

    def quantities(self, own: Floats, lives: Lives) -> dict[str, Floats]:
        found = {"calves_additional_cv": np.sqrt(self.further_variances(own))}
        is_given = self.scale is not None and not self.scale_log_sd
        return found if is_given else found | {"calves_seen": self.scales(own, lives)}


class CalvingRates(Calves):
    """Calves per mature female, or an index of that."""

    columns: ClassVar = {network.BIRTH_RATE: 1, network.FEMALE_SHARE: -1}


@kernel
def _digamma(value: float) -> float:
    total = 0.0
    while value < 8:
        total, value = total - 1 / value, value + 1
    square = 1 / value**2
    return (
        total
        + math.log(value)
        - 0.5 / value
        - square * (1 / 12 - square * (1 / 120 - square / 252))
    )


@kernel
def _weigh(
    priors: Floats,
    places: Any,
    signs: Any,
    work: Floats,
    data: Floats,
    own: Floats,
    years: Floats,
    on_own: Floats,
    slopes: Floats,
) -> float:
    further = predict(priors, places, signs, work, own, years)
    value = on_further = 0.0
    for row in range(len(places)):
        count, shape = data[1, row], 1 / (data[2, row] + further)
        mean = data[0, row] * math.exp(work[0, row])
        log_share, excess = math.log(shape / (mean + shape)), (count - mean) / (mean + shape)
        value += math.lgamma(count + shape) - math.lgamma(shape) + shape * log_share
        value += count * math.log(mean / (mean + shape))
        work[1, row] = shape * excess
        on_further -= shape**2 * (_digamma(count + shape) - _digamma(shape) + log_share - excess)
    pass_back(priors, places, signs, work[1], on_further * further, on_own, slopes)
    return value
