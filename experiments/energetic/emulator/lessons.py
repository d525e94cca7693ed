"""Runs of the real whales, from which the emulator learns. No field data enter them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from aggregate_models.basics import Floats
from energetics.chance import derived_seed
from energetics.engines.census import Census
from energetics.species import Species
from experiments.energetic.emulator import habitat, network
from experiments.energetic.emulator.doubts import DOUBTS, doubted
from experiments.energetic.emulator.member import Course, follow, settling_years
from experiments.runner.keys import self_contained

# The lessons reach further than a fit's prior does, so that a fit seldom leaves them.
REACH = 1.15
_YEARS_BEYOND_SETTLING, _MOST_YEARS = 25, 75
_JUMP_CHANCE, _JUMP_LOG_SD = 0.06, 0.4
_WHALES = 1e4


def lesson_years(species: Species) -> int:
    """The rows of a lesson. A long-lived species remembers more years."""
    return min(settling_years(species) + _YEARS_BEYOND_SETTLING, _MOST_YEARS)


def random_course(
    base: Species, scales: habitat.Scales, rows: int, seed: int, *, is_lesson: bool
) -> tuple[Course, Floats]:
    """A stock from far below K to above it, with sudden losses and harvests; and its doubts.

    Its constants and habitat are drawn from a fit's prior. A lesson reaches further, and its ground
    may also shrink suddenly, which teaches hard times that would otherwise be rare.
    """
    generator, reach = np.random.default_rng(seed), REACH if is_lesson else 1.0
    doubts = reach * generator.standard_normal(len(DOUBTS))
    scarcity = reach * habitat.SCARCITY_SD * abs(generator.standard_normal())
    spread = reach * habitat.SPREAD_OF_LOG_SD * generator.standard_normal()
    log_sd, rho = habitat.MEDIAN_LOG_SD * np.exp(spread), generator.uniform(*habitat.RHO_RANGE)
    usual = max(1 - scarcity, 0.15) ** (1 / habitat.CROWDING_POWER)
    crowding = usual * 1.3 * generator.uniform(0.1, 1) ** 2
    member = scales.member(doubted(base, doubts), scarcity, _WHALES / crowding, log_sd, rho)
    # A ground that grows thins the stock just as a harvest does.
    jumps = (generator.random(rows) < _JUMP_CHANCE) * generator.normal(0, _JUMP_LOG_SD, rows)
    jumps = jumps if is_lesson else jumps.clip(0)
    first, last = np.sort(generator.integers(2, rows, 2))
    jumps[first:last] += generator.choice([0, 0.06]) * generator.random()
    jumps[:2] = 0
    log_prey = log_sd * habitat.weather(rho, generator.standard_normal(rows))
    log_prey[0] *= 0.5
    return Course(member, log_prey, np.full(2, _WHALES), seed, log_ground=jumps.cumsum()), doubts


def table_of(course: Course, scales: habitat.Scales) -> Floats:
    """A course as the network takes it."""
    species, (scarcity, room) = course.member.species, scales.habitat(course.member)
    met, food = habitat.log_food(
        course.log_prey, species.steady_prey_share, species.swarm_density_share
    )
    years = np.zeros((len(met) + 1, network.COLUMNS))
    years[:-1, network.SCARCITY] = np.log(scarcity) - met
    years[:-1, network.ROOM] = np.log(room) + food + course.log_ground
    years[:-1, network.CATCH] = course.catches
    years[: len(course.guide), network.WHALES] = np.log(course.guide)
    return years


@dataclass(frozen=True)
class Lessons:
    """Some numbered runs of a species."""

    species: Species
    scales: habitat.Scales
    numbers: range


@self_contained
def run_lessons(task: Lessons) -> dict[str, Any]:
    """By run: its ``doubts``, its table of ``years``, and the sample's ``rates``."""
    runs = []
    for number in task.numbers:
        seed, rows = derived_seed(0, "lesson", number), lesson_years(task.species)
        course, doubts = random_course(task.species, task.scales, rows, seed, is_lesson=True)
        followed, years = follow(course), table_of(course, task.scales)
        years[:, network.WHALES] = np.log(followed.abundance)
        runs.append((doubts, years[:, : network.CATCH], rates_of(followed.census)))
    names, parts = ("doubts", "years", "rates"), zip(*runs, strict=True)
    return {name: np.array(part, np.float32) for name, part in zip(names, parts, strict=True)}


def rates_of(census: Census) -> Floats:
    """A sample's rates by row, for each whale that starts the year.

    They are its births, condition (times 10), mature females, deaths among those aged 1+, calves
    that survive, and log growth.
    """
    whales, calves, survivors = census["abundance"], census["calves_surviving"], census["survivors"]
    counts = census["births"], census["condition_billionths"] / 1e8, census["mature_females"]
    shares = [each / whales for each in (*counts, whales - survivors + calves, calves)]
    return np.column_stack([*shares, np.log(np.maximum(survivors, 1) / whales)])
