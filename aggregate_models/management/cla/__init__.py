"""The IWC's Catch Limit Algorithm, written from its equations. It is no official implementation.

Productivity mu, present depletion D and the surveys' bias have uniform priors. The limit is a
quantile of slope x mu x max(D - 0.54, 0) x abundance under the posterior.

Abundance follows P' = P - C + 1.4184 mu P (1 - (P/K)^2) from K in the year of the first catch. Log
estimates have an SD equal to their CV, and the likelihood is raised to the power 1/16.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from aggregate_models.basics import Floats
from aggregate_models.defaults import CLA_QUANTILE, CLA_SLOPE
from aggregate_models.management.cla.likelihood import Surveys
from aggregate_models.management.cla.paths import Paths

PROTECTION_LEVEL = 0.54
LARGEST_PRODUCTIVITY = 0.05
BLOCK_YEARS = 5
YEARS_BEFORE_PHASE_OUT = 8
_PHASE_OUT_YEARS = 5

# The margins of K that are searched: from a depletion of e^-25 to catches of e^-32 of K.
_LOG_LOWEST_DEPLETION = -25.0
_LARGEST_MARGIN = 32.0
_NEGLIGIBLE_LOG_WEIGHT = 14.0


class Grid(NamedTuple):
    """How many productivities there are, and how many values of K in each narrowing pass."""

    productivities: int
    capacities: tuple[int, ...]


FINE = Grid(64, (96, 64, 1536))
TRIAL = Grid(16, (40, 96))


@dataclass(frozen=True, eq=False)
class Posterior:
    """The algorithm's beliefs about several stocks, by stock, productivity and rising K.

    ``mass`` is the probability of a node's productivity together with a K up to the node's.
    """

    productivity: Floats
    capacity: Floats
    depletion: Floats
    mass: Floats

    def allowed(self, slope: float = CLA_SLOPE) -> Floats:
        """The catch that each node would allow. It is negative below the protection level."""
        rate = slope * self.productivity[:, None] * (self.depletion - PROTECTION_LEVEL)
        return rate * self.depletion * self.capacity

    def share_below(self, values: Floats, level: ArrayLike) -> Floats:
        """Each stock's chance that a quantity which rises with K is at most ``level``."""
        level = np.reshape(level, (-1, 1, 1))
        upper = np.count_nonzero(values <= level, axis=-1, keepdims=True)
        ends = np.clip(np.concatenate([upper - 1, upper], axis=-1), 0, values.shape[-1] - 1)
        (low, high), (before, after) = (
            np.split(np.take_along_axis(each, ends, axis=-1), 2, axis=-1)
            for each in (values, self.mass)
        )
        part = np.clip((level - low) / np.where(high > low, high - low, np.inf), 0, 1)
        return (before + part * (after - before)).sum(axis=(1, 2))

    def quantile(self, values: Floats, probability: float) -> Floats:
        """Each stock's quantile of such a quantity, with negative values counted as 0."""
        high = np.log(np.maximum(values.max(axis=(1, 2)), 1e-300))
        low = high - 80
        for _ in range(32):
            middle = (low + high) / 2
            short = self.share_below(values, np.exp(middle)) < probability
            low = np.where(short, middle, low)
            high = np.where(short, high, middle)
        return np.where(self.share_below(values, 0.0) < probability, np.exp(high), 0.0)

    def limit(self, quantile: float = CLA_QUANTILE, slope: float = CLA_SLOPE) -> Floats:
        """Each stock's catch limit, before any phase-out."""
        return self.quantile(self.allowed(slope), quantile)


def posterior(catches: Floats, surveys: Surveys, grid: Grid = FINE) -> Posterior:
    """Weigh the model's histories.

    ``catches`` has a row for each stock, with some catch in it, up to the year before the limit's.
    The surveys must hold at least one estimate.
    """
    nodes, weights = np.polynomial.legendre.leggauss(grid.productivities)
    productivity = LARGEST_PRODUCTIVITY * (1 + nodes) / 2
    paths = Paths(catches, productivity)
    low = _LOG_LOWEST_DEPLETION - np.log(paths.sensitivity)
    high = np.full_like(low, _LARGEST_MARGIN)
    for count in grid.capacities:
        margins = low + (high - low) * np.linspace(0, 1, count + 1)
        capacity, depletion, abundance = paths.follow(margins, surveys.all_years)
        at_nodes = surveys.log_weight(abundance)
        # The prior is uniform in D, so a step in K counts by its step in D.
        with np.errstate(divide="ignore"):
            cells = np.log(np.maximum(np.diff(depletion), 0))
        cells += np.logaddexp(at_nodes[..., 1:], at_nodes[..., :-1])
        matters = cells >= cells.max(axis=-1, keepdims=True) - _NEGLIGIBLE_LOG_WEIGHT
        first = matters.argmax(axis=-1, keepdims=True)
        last = count - matters[..., ::-1].argmax(axis=-1, keepdims=True)
        low, high = (np.take_along_axis(margins, end, axis=-1) for end in (first, last))
    cells = np.exp(cells - cells.max(axis=(1, 2), keepdims=True)) * weights[:, None]
    mass = np.concatenate([np.zeros_like(low), cells.cumsum(axis=-1)], axis=-1)
    return Posterior(productivity, capacity, depletion, mass / cells.sum((1, 2), keepdims=True))


def phase_out(years_since_survey: ArrayLike) -> Floats:
    """The share of a limit that is left: a fifth less for each year beyond the eighth."""
    overdue = np.asarray(years_since_survey) - YEARS_BEFORE_PHASE_OUT
    return np.clip((_PHASE_OUT_YEARS - overdue) / _PHASE_OUT_YEARS, 0, 1)
