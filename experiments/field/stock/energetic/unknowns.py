"""What the fit estimates, as one row of numbers for each member, and the course that each gives."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from aggregate_models.calving_variability.series import Floats, Years
from aggregate_models.curves.pella_tomlinson import CONVENTIONAL_Z
from energetics.chance import derived_seed
from experiments.field.stock.energetic import weather
from experiments.field.stock.energetic.data import StockData
from experiments.field.stock.energetic.habitats import DOUBTS, Habitats
from experiments.field.stock.energetic.member import Course, coarse_years, settling_years

# The seasons before the first observation that are estimated, since its calves depend on them.
LEAD_SEASONS = 3
# The change in log prey for one SD of the index. It may be of either sign.
LINK_MEAN, LINK_SD = 0.15, 0.4

_QUALITY, _CAPACITY, _START, _LINK = range(4)
_DOUBTS = slice(4, 4 + len(DOUBTS))
_START_LOG_SD, _START_LOG_SD_PER_YEAR = 0.4, 0.02
# How far K may lie from the curve's, given the weather of the whaling years and the curve's shape.
_CURVE_LOG_SD = 0.12
_SLOWEST_GROWTH = 0.002


@dataclass(frozen=True, eq=False)
class Drawn:
    """The members that rows of numbers stand for.

    Attributes:
        courses: What each member meets, from ``first_year`` to the last year of the data.
        first_year: The calendar year in which they start.
        growth: About each one's r0.
        capacities: About each one's K.
        links: The change in each one's log prey for one SD of the index.
    """

    courses: list[Course]
    first_year: int
    growth: Floats
    capacities: Floats
    links: Floats


class Unknowns:
    """A row holds habitat quality, K, the start, the link, the doubts, the prey and the luck."""

    def __init__(self, data: StockData, habitats: Habitats, members: int, seed: int) -> None:
        self._data, self._habitats, self._members, self._seed = data, habitats, members, seed
        self._settling = settling_years(habitats.prior.species)
        # A season shows only in the next year's counts, so the last fitted one is not estimated.
        seasons = data.last_fitted_year - data.first_year + LEAD_SEASONS
        self._prey = slice(_DOUBTS.stop, _DOUBTS.stop + seasons)
        self._luck = slice(self._prey.stop, self._prey.stop + seasons - LEAD_SEASONS)

    def prior(self) -> Floats:
        """A draw of every member's row."""
        generator = self._generator("prior")
        rows = generator.standard_normal((self._members, self._luck.stop))
        rows -= rows.mean(0)
        log_sds, rhos = weather.variability(rows[:, :0], generator.random((2, self._members)))
        before = log_sds * generator.standard_normal(self._members)
        rows[:, self._prey] = weather.go_on(before, log_sds, rhos, rows[:, self._prey])
        return rows

    def _generator(self, *labels: object) -> np.random.Generator:
        return np.random.default_rng(derived_seed(self._seed, "history", *labels))

    def draw(self, rows: Floats, *, whole: bool = False, step_days: int = 1) -> Drawn:
        """The members' courses.

        Each meets the same chance in every round, so that the fit can make up for that chance too.
        Unless ``whole``, they cover only the years that bear on the fitted observations.
        """
        data, generator = self._data, self._generator("chance")
        first = (data.history_year if whole else data.first_year) - self._settling
        years = np.arange(first, (data.last_year if whole else data.last_fitted_year) + 1)
        links = LINK_MEAN + LINK_SD * rows[:, _LINK]
        log_prey, log_sds, rhos = self._log_prey(rows, links, years, generator)
        traits = self._habitats.traits(rows[:, _QUALITY], rows[:, _DOUBTS], log_sds, rhos)
        growth = self._habitats.guess_r0(traits)
        capacities, guides = self._sizes(rows, growth, first)
        luck = generator.standard_normal(log_prey.shape)
        fitted_luck = np.clip(rows[:, self._luck], -5, 5)
        luck[:, data.first_year - first :][:, : fitted_luck.shape[1]] = fitted_luck
        catches = data.catches_in(years) * (years >= data.history_year)
        courses = [
            Course(
                member,
                log_prey[number],
                guides[number],
                catches,
                luck[number],
                derived_seed(self._seed, "whales", number),
                coarse_years(self._settling),
                step_days,
            )
            for number, member in enumerate(self._habitats.members(traits, capacities))
        ]
        return Drawn(courses, first, growth, capacities, links)

    def _log_prey(
        self, rows: Floats, links: Floats, years: Years, generator: np.random.Generator
    ) -> tuple[Floats, Floats, Floats]:
        """Every year's prey, and its variability. Years not estimated follow on by chance."""
        data, estimated = self._data, rows[:, self._prey]
        before = int(data.first_year - LEAD_SEASONS - years[0])
        after = len(years) - before - estimated.shape[1]
        # Each member keeps its place in the posterior of the variability from round to round.
        draws = self._generator("variability").random((2, self._members))
        own = weather.variability(estimated, draws)
        earlier, later = (
            weather.go_on(estimated[:, end], *own, _even_shocks(generator, len(rows), count))
            for end, count in ((0, before), (-1, after))
        )
        log_prey = np.hstack([earlier[:, ::-1], estimated, later])
        if data.index is None:
            return log_prey, *own
        log_prey += links[:, None] * weather.smooth_index(data.index, years)
        return log_prey, *weather.variability(log_prey[:, before:], draws)

    def _sizes(self, rows: Floats, growth: Floats, first_year: int) -> tuple[Floats, Floats]:
        """About each member's K, and its abundance from a year up to the first observation."""
        data = self._data
        gap_years = data.reference_year - data.first_year
        capacity, start = (np.clip(rows[:, column], -5, 5) for column in (_CAPACITY, _START))
        if data.starts_at_k:
            years = np.arange(data.history_year, data.reference_year)
            reached = data.reference_abundance * np.exp(_START_LOG_SD * start)
            path = whaled_path(growth, data.catches_in(years), reached)
            wanted = np.maximum(np.arange(first_year, data.first_year + 1) - data.history_year, 0)
            return path[:, 0] * np.exp(_CURVE_LOG_SD * capacity), path[:, wanted]
        # A stock may be far below K but not far above it, so the prior has a long upper tail.
        capacities = data.usual_abundance * np.exp(
            1.7 * np.exp(0.48 * np.minimum(capacity, 3)) - 1.3
        )
        whales = np.full(len(rows), data.reference_abundance)
        for catch in data.catches_in(np.arange(data.first_year, data.reference_year))[::-1]:
            room = np.maximum(1 - (whales / capacities) ** CONVENTIONAL_Z, 0)
            whales = whales * np.exp(-growth * room) + catch
        whales *= np.exp(np.hypot(_START_LOG_SD, _START_LOG_SD_PER_YEAR * gap_years) * start)
        return capacities, np.tile(whales[:, None], data.first_year - first_year + 1)


def _even_shocks(generator: np.random.Generator, members: int, years: int) -> Floats:
    """Normal quantiles, dealt anew each year. A forecast's median then has less chance in it."""
    quantiles = ndtri((np.arange(members) + 0.5) / members)
    return generator.permuted(np.tile(quantiles[:, None], years), axis=0)


def whaled_path(growth: Floats, catches: Floats, reached: Floats) -> Floats:
    """Pella-Tomlinson paths from K, through the catches, to the abundance that each reached.

    After deep whaling, a hundredth more or less in K decides whether a stock dies out. Individual
    whales cannot be steered through that, so K is solved backward on the curve.
    """
    growth = np.maximum(growth, _SLOWEST_GROWTH)

    def path(capacities: Floats) -> Floats:
        sizes = [capacities]
        for catch in catches:
            left = np.maximum(sizes[-1] - catch, 1e-6)
            sizes.append(left * np.exp(growth * (1 - (left / capacities) ** CONVENTIONAL_Z)))
        return np.column_stack(sizes)

    lower, upper = reached, reached + catches.sum()
    for _ in range(45):
        middle = (lower + upper) / 2
        too_low = path(middle)[:, -1] < reached
        lower, upper = np.where(too_low, middle, lower), np.where(too_low, upper, middle)
    return np.maximum(path(upper), 2.0)
