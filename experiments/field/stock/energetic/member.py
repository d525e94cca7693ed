"""One possible stock, and the individual whales' course through its history."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from energetics.engines.array.engine import ArrayEngine
from energetics.engines.census import CENSUS, Census, deaths
from energetics.population.founders import founders
from energetics.prey import UNLIMITED_ABUNDANCE, Prey, load_prey
from energetics.snapshot import LARGEST_GROUND_KM2, Snapshot
from energetics.species import Species
from experiments.energetic.condition.runs import Floats
from experiments.energetic.recovery.study import STEP_DAYS

SAMPLE_WHALES = 800
# Where the rich patches lie moves r0 and K as the prey's level does. A new layout for each run
# would be noise that no round of the fit could remove, so all members feed on one ground.
GROUND_SEED = 0
# The SD of yearly growth from causes that the model lacks, such as disease or killer whales.
OTHER_CAUSES_SD = 0.01

# The early years of a lead-in only give the whales their ages, so they are run coarsely.
_EARLY_WHALES, _EARLY_BLOCK_YEARS, _LATE_YEARS = 300, 5, 5
_ALLOWED_DRIFT = 1.3
# A member that the catches would wipe out must still come closer to the data as it grows.
_LEAST_SHARE_LEFT = 0.4


@dataclass(frozen=True)
class Member:
    """A stock's constants and habitat.

    Attributes:
        species: The whales. Their steady prey is a share of the food of a median year.
        median_prey: Prey in a median year, in kg/km2.
        prey_log_sd: The SD of the logarithm of its variable part.
        prey_rho: That logarithm's autocorrelation.
        area_km2: The size of the feeding ground.
    """

    species: Species
    median_prey: float
    prey_log_sd: float
    prey_rho: float
    area_km2: float

    def prey(self, log_levels: Floats) -> Prey:
        """Its prey in years of these levels: logarithms of multiples of the median."""
        levels = np.exp(np.clip(log_levels, -12, 12))
        abundance = min(self.median_prey, UNLIMITED_ABUNDANCE)
        return load_prey(abundance=abundance, series=tuple(levels.tolist()))


@dataclass(frozen=True, eq=False)
class Course:
    """What a member meets, year by year.

    Attributes:
        member: The stock.
        log_prey: The prey of each year, as `Member.prey` takes it.
        guide: Its abundance as the first years start. It runs free from the last of them.
        catches: The whales removed in each year.
        luck: A standard normal value for each year: that year's chance among the real whales.
        seed: Of the sample's own chance.
        coarse_years: This many of the first years are run only to age the whales.
        step_days: Days in a foraging step of the other years.
    """

    member: Member
    log_prey: Floats
    guide: Floats
    catches: Floats
    luck: Floats
    seed: int
    coarse_years: int = 0
    step_days: int = 1


def settling_years(species: Species) -> int:
    """Years in which founders take on the ages of their habitat."""
    return round(min(max(0.7 * species.senescence_age_years, 30), 80))


def coarse_years(lead_in_years: int) -> int:
    """How much of a lead-in that is not reported may be run coarsely."""
    return max(lead_in_years - _LATE_YEARS, 0)


class _Sample:
    """Whales that stand for a stock of any size, since they live at its density."""

    def __init__(self, course: Course) -> None:
        self._course, self._prey = course, course.member.prey(course.log_prey)
        self._take_up(self._founders(0))

    def _take_up(self, sample: Snapshot) -> None:
        self.engine, self.present = ArrayEngine(sample), len(sample.whales)
        self.engine.ids_by_descent = True  # So that a member keeps its luck from round to round.

    def _founders(self, year: int) -> Snapshot:
        species, seed = self._course.member.species, self._course.seed
        start = founders(species, self._prey, whales=_EARLY_WHALES, ground_area_km2=1, seed=seed)
        return replace(start, year=year, ground_seed=GROUND_SEED)

    def _set_density(self, stock: float, whales: int) -> None:
        if not whales / _ALLOWED_DRIFT < self.present < whales * _ALLOWED_DRIFT:
            now = self.engine.snapshot() if self.present else self._founders(self.engine.year)
            self._take_up(now.resampled(whales, keep_density=False))
        area_km2 = min(self._course.member.area_km2 * self.present / stock, LARGEST_GROUND_KM2)
        self.engine.setting = replace(self.engine.setting, ground_area_km2=area_km2)

    def live(self, years: int, stock: float, whales: int, step_days: int) -> Census:
        """Run some years with about this many whales, as crowded as the stock is."""
        self._set_density(stock, whales)
        self.engine.step_days = step_days
        census = self.engine.advance(years)
        self.present = int(census["survivors"][-1])
        return census

    def at_density_of(self, stock: float) -> Snapshot:
        """The whales as they now are, as crowded as the stock is."""
        self._set_density(stock, SAMPLE_WHALES)
        return self.engine.snapshot()


def follow(course: Course) -> tuple[dict[str, Any], Snapshot]:
    """Take a sample of whales through a course.

    Catches fall on all whales aged 1+ alike, so they thin the stock and leave the sample as it is.
    The stock's growth is the sample's, plus the chance that a stock of its own size would have.

    Returns:
        Each year's ``abundance`` (and that after the last), ``births``, ``births_per_female``,
        ``deaths``, ``deaths_1plus`` and ``sample_births``; and the sample after the last year.
    """
    years, sample = len(course.log_prey), _Sample(course)
    abundance, census = np.zeros(years + 1), np.zeros(years, CENSUS)
    abundance[: len(course.guide)] = course.guide
    left, by_chance = np.zeros(years), np.zeros(years)
    for year in range(0, course.coarse_years, _EARLY_BLOCK_YEARS):
        span = min(_EARLY_BLOCK_YEARS, course.coarse_years - year)
        sample.live(span, float(course.guide[year]), _EARLY_WHALES, STEP_DAYS)
    for year in range(course.coarse_years, years):
        left[year] = max(
            abundance[year] - course.catches[year], _LEAST_SHARE_LEFT * abundance[year]
        )
        counts = census[year] = sample.live(1, left[year], SAMPLE_WHALES, course.step_days)[0]
        if year + 1 >= len(course.guide):
            size, survivors = int(counts["abundance"]), int(counts["survivors"])
            turnover = (2 * int(counts["births"]) + size - survivors) / size
            sd = math.sqrt(turnover / max(left[year], 10) + OTHER_CAUSES_SD**2)
            expected = left[year] * max(survivors / size, _LEAST_SHARE_LEFT)
            abundance[year + 1] = max(expected * math.exp(sd * course.luck[year]), 1e-3)
            by_chance[year] = expected - abundance[year + 1]
    scale = left / np.maximum(census["abundance"], 1)
    died = deaths(census)
    grown_died = died - (census["births"] - census["calves_surviving"])
    return {
        "abundance": abundance,
        "births": scale * census["births"],
        "births_per_female": census["births"] / np.maximum(census["mature_females"], 1),
        "deaths": np.maximum(scale * died + by_chance, 0),
        "deaths_1plus": np.maximum(scale * grown_died + by_chance, 0),
        "sample_births": census["births"],
    }, sample.at_density_of(abundance[-1])
