"""The interface that the three density-dependent growth curves share."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from aggregate_models.basics import Floats
from aggregate_models.environment import autocorrelate
from aggregate_models.errors import DomainError, require_within


class ReferencePoints(NamedTuple):
    """Reference points of the mean growth curve, for the stock as one undivided number.

    Attributes:
        r0: Mean growth rate of a very small population, per year.
        msyr: Harvest rate at maximum sustainable yield, per year.
        msyl: Abundance at maximum sustainable yield, as a fraction of K.
    """

    r0: float
    msyr: float
    msyl: float


class GrowthModel(ABC):
    """A growth rate as a function of depletion (N / K) and of the year's environment.

    Every method takes numbers or arrays and broadcasts them. The environment is a standard
    normal value, positive in a good year.
    """

    name: ClassVar[str]
    rho: float

    @abstractmethod
    def mean_growth_rate(self, depletion: ArrayLike) -> Floats:
        """The growth rate at N / K, averaged over environments."""

    @abstractmethod
    def growth_rate(self, depletion: ArrayLike, environment: ArrayLike) -> Floats:
        """The growth rate at N / K in a year with the given environment."""

    @abstractmethod
    def growth_rate_sd(self, depletion: ArrayLike) -> Floats:
        """The SD of the growth rate between years, at a fixed N / K."""

    @abstractmethod
    def feedback(self, depletion: ArrayLike) -> Floats:
        """N dr/dN of the mean curve: the strength of density dependence, never positive."""

    @abstractmethod
    def growth_factor(self, rate: ArrayLike) -> Floats:
        """What a year at this growth rate multiplies abundance by, before any catch."""

    def yield_curve(self, depletion: ArrayLike) -> Floats:
        """The sustainable yield at N / K, as a fraction of K a year."""
        return np.asarray(depletion, dtype=float) * self.mean_growth_rate(depletion)

    def reference_points(self) -> ReferencePoints:
        """r0, and the harvest rate and depletion at the peak of the yield curve."""
        r0 = float(self.mean_growth_rate(0.0))
        require_within("The r0 that these parameters give", r0, 1e-305)

        def yield_slope(depletion: float) -> float:
            return float(self.mean_growth_rate(depletion) + self.feedback(depletion)) / r0

        msyl = float(brentq(yield_slope, 0.0, 1.0, xtol=1e-14))
        return ReferencePoints(r0, float(self.mean_growth_rate(msyl)), msyl)

    def abundance_cv(self, depletion: ArrayLike = 1.0) -> Floats:
        """The approximate CV of a stock held at a mean N / K by a constant harvest rate.

        This is the first-order result of Cooke (2007, equation 13). It is good for small
        fluctuations, and NaN where the feedback does not return the stock to its level.
        """
        feedback = self.feedback(depletion)
        memory = self.rho * (1 + feedback)
        with np.errstate(divide="ignore", invalid="ignore"):
            gain = np.sqrt((1 + memory) / (-feedback * (2 + feedback) * (1 - memory)))
            cv = self.growth_rate_sd(depletion) * gain
        return np.where((feedback < 0) & (feedback > -2), cv, np.nan)

    def draw_environment(
        self, generator: np.random.Generator, *, years: int, replicates: int = 1
    ) -> Floats:
        """Stationary environments with the model's autocorrelation, one replicate a row."""
        return autocorrelate(generator.standard_normal((replicates, years)), self.rho)

    def project(
        self,
        start: ArrayLike,
        environment: ArrayLike,
        *,
        capacity: float = 1.0,
        catches: ArrayLike = 0.0,
        harvest_rate: ArrayLike = 0.0,
    ) -> Floats:
        """Step a population: it grows, loses the harvest rate's share, then loses the catch.

        A catch that takes all that is left ends the population, which then stays at zero.

        Args:
            start: Abundance at the start of the first year: one number, or one a replicate.
            environment: Years along the last axis, as from `draw_environment`. With sigma = 0
                only its shape matters.
            capacity: K, in the unit of ``start`` and ``catches``.
            catches: Animals taken each year, broadcast against ``environment``.
            harvest_rate: The fraction taken each year, broadcast likewise.

        Returns:
            Abundance at the start of every year, and at the end of the last.
        """
        require_within("capacity", capacity, 0)
        states = np.atleast_1d(np.asarray(environment, dtype=float))
        first = _nonnegative("start", start)
        taken = _nonnegative("catches", catches)
        share = _nonnegative("harvest_rate", harvest_rate)
        require_within("harvest_rate", float(share.max(initial=0)), 0, 1, ends="[]")
        if not np.isfinite(states).all():
            raise DomainError("environment has a value that is not finite; give numbers only.")
        states, taken, share, _ = np.broadcast_arrays(states, taken, share, first[..., None])
        years = states.shape[-1]
        abundance = np.empty((*states.shape[:-1], years + 1))
        abundance[..., 0] = first
        for year in range(years):
            now = abundance[..., year]
            grown = now * self.growth_factor(self.growth_rate(now / capacity, states[..., year]))
            left = grown * (1 - share[..., year]) - taken[..., year]
            abundance[..., year + 1] = np.maximum(left, 0.0)
        return abundance


def _nonnegative(name: str, values: ArrayLike) -> Floats:
    array = np.asarray(values, dtype=float)
    for extreme in (array.min(initial=0), array.max(initial=0)):
        require_within(name, float(extreme), 0, ends="[)")
    return array
