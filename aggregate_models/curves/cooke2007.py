"""Cooke (2007): growth saturates with food, which whales deplete and the environment varies."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from aggregate_models.basics import Floats
from aggregate_models.curves.shortfall import CookeModel
from aggregate_models.errors import require_within


@dataclass(frozen=True, kw_only=True)
class Cooke2007(CookeModel):
    """r = rmax (1 - (1 - q)^(1 - N/K) exp(-z sigma v - (z sigma)^2 / 2)), so r0 = q rmax.

    ``sigma`` is the SD of log food and ``z`` the curvature of growth against food. Only their
    product shows in the dynamics, and the mean curve depends on neither.
    """

    name: ClassVar[str] = "cooke2007"
    z: float = 1.0

    @classmethod
    def from_food(
        cls,
        *,
        production: float,
        impact: float,
        rmax: float = 0.1,
        z: float = 1.0,
        sigma: float = 0.0,
        rho: float = 0.0,
    ) -> tuple["Cooke2007", float]:
        """The model and its K, where food per whale is exp(production + sigma v - impact N).

        Both r0 and K rise with production: that is the paper's link between them.
        """
        require_within("impact", impact, 0)
        require_within("z", z, 0)
        break_even = z * sigma**2 / 2
        require_within("production", production, break_even)
        capacity = (production - break_even) / impact
        q = -math.expm1(-z * impact * capacity)
        return cls(q=q, rmax=rmax, z=z, sigma=sigma, rho=rho), capacity

    @property
    def sensitivity(self) -> float:
        return self.z

    @property
    def relative_capacity(self) -> float:
        """z b K: this habitat's K over the K of a habitat of medium quality (q = 1 - 1/e)."""
        return -math.log1p(-self.q)

    def log_shortfall(self, depletion: ArrayLike) -> Floats:
        return self.relative_capacity * (np.asarray(depletion, dtype=float) - 1)

    def feedback(self, depletion: ArrayLike) -> Floats:
        slope = -self.rmax * self.relative_capacity * np.exp(self.log_shortfall(depletion))
        return slope * np.asarray(depletion, dtype=float)

    def food(self, depletion: ArrayLike, environment: ArrayLike = 0.0) -> Floats:
        """Food per whale at N / K, in units of what just keeps a stock level."""
        median_log = -self.log_shortfall(depletion) / self.z + self.z * self.sigma**2 / 2
        return np.exp(median_log + self.sigma * np.asarray(environment, dtype=float))

    def growth_rate_on_food(self, food: ArrayLike) -> Floats:
        """The food curve, r = rmax (1 - food^(-z))."""
        return self.rmax * (1 - np.asarray(food, dtype=float) ** -self.z)
