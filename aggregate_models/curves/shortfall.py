"""What Cooke's two models share: a lognormal shortfall from the maximum growth rate."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from aggregate_models.basics import Floats
from aggregate_models.curves.growth_model import GrowthModel
from aggregate_models.errors import require_within

LARGEST_LOG_SD = 10.0
"""Far beyond any real stock, and small enough for the variance of r to stay finite."""


@dataclass(frozen=True, kw_only=True)
class CookeModel(GrowthModel):
    """r = rmax (1 - shortfall(N/K) x lognormal noise of mean 1), stepped as N' = N exp(r).

    Attributes:
        q: Habitat quality, from 0 (the stock barely persists) to 1 (ideal).
        rmax: Growth rate with unlimited food, per year.
        z: The exponent of the curve.
        sigma: The environment's variability.
        rho: The environment's correlation between successive years.
    """

    q: float
    rmax: float = 0.1
    z: float
    sigma: float = 0.0
    rho: float = 0.0

    def __post_init__(self) -> None:
        require_within("rmax", self.rmax, 0, 1, ends="(]")
        require_within("q", self.q, 0, 1)
        require_within("z", self.z, 0, 100, ends="(]")
        largest_sigma = LARGEST_LOG_SD / self.sensitivity
        require_within("sigma", self.sigma, 0, largest_sigma, ends="[]")
        require_within("rho", self.rho, -1, 1)

    @abstractmethod
    def log_shortfall(self, depletion: ArrayLike) -> Floats:
        """ln(1 - mean r / rmax). In logs, the curve keeps its digits at q near 0 and 1."""

    @property
    @abstractmethod
    def sensitivity(self) -> float:
        """How many times sigma the SD of the log shortfall is."""

    @property
    def log_sd(self) -> float:
        """The SD of ln(rmax - r) at a fixed abundance."""
        return self.sensitivity * self.sigma

    @property
    def r0(self) -> float:
        """Mean growth rate of a very small population, per year."""
        return float(self.mean_growth_rate(0.0))

    def mean_growth_rate(self, depletion: ArrayLike) -> Floats:
        return -self.rmax * np.expm1(self.log_shortfall(depletion))

    def growth_rate(self, depletion: ArrayLike, environment: ArrayLike) -> Floats:
        noise = -self.log_sd * np.asarray(environment, dtype=float) - self.log_sd**2 / 2
        # Far above K the rate overflows to minus infinity, which is a crash to zero.
        with np.errstate(over="ignore"):
            return -self.rmax * np.expm1(self.log_shortfall(depletion) + noise)

    def growth_rate_sd(self, depletion: ArrayLike) -> Floats:
        spread = math.sqrt(math.expm1(self.log_sd**2))
        return self.rmax * np.exp(self.log_shortfall(depletion)) * spread

    def growth_factor(self, rate: ArrayLike) -> Floats:
        return np.exp(np.asarray(rate, dtype=float))

    def growth_rate_density(self, rate: ArrayLike, depletion: ArrayLike) -> Floats:
        """The probability density of a year's growth rate at N / K. It needs sigma above 0."""
        # scipy.stats takes most of a second to import, and only this method needs it.
        from scipy.stats import lognorm

        require_within("sigma", self.sigma, 0)
        gap = self.rmax - np.asarray(rate, dtype=float)
        median_gap = self.rmax * np.exp(self.log_shortfall(depletion) - self.log_sd**2 / 2)
        return np.asarray(lognorm.pdf(gap, self.log_sd, scale=median_gap))

    def growth_rate_quantile(self, probability: ArrayLike, depletion: ArrayLike) -> Floats:
        """The growth rate at N / K that this share of years falls below."""
        shares = np.asarray(probability, dtype=float)
        for extreme in (shares.min(), shares.max()):
            require_within("probability", float(extreme), 0, 1)
        return self.growth_rate(depletion, ndtri(shares))
