"""What a member's habitat gives in the long run: r0 and its variability, rmax, and K."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from energetics.population.founders import founders
from energetics.population.ground import run_sample
from energetics.population.vital_rates import measure_rmax
from energetics.prey import Prey
from experiments.energetic.condition.runs import hold, settled, typical_weather
from experiments.energetic.windows import WINDOW_YEARS
from experiments.field.stock.energetic.member import GROUND_SEED, SAMPLE_WHALES, Member

_YEARS, _WHALES = 200, 400
_CROWDED_YEARS = 150


@dataclass(frozen=True)
class LongRun:
    """A member to measure.

    Attributes:
        member: The stock.
        seed: Of its weather and its whales.
        rough_capacity: Where the run that finds K starts; 0 leaves that run out.
        settling_years: How long that run is given to get there.
    """

    member: Member
    seed: int
    rough_capacity: float
    settling_years: int = 50


def usual_prey(member: Member, years: int, seed: int) -> Prey:
    """The member's prey in a series of this length that is neither kind nor harsh."""
    return member.prey(member.prey_log_sd * typical_weather(member.prey_rho, years, seed))


def measure(task: LongRun) -> dict[str, Any]:
    """``r0``, ``cv_r0`` (the SD of growth within ten years), ``rmax`` and ``K``, or 0 for none."""
    member, seed = task.member, task.seed
    start = settled(member.species, usual_prey(member, _YEARS, seed), seed, GROUND_SEED)
    run = start and hold(start, _YEARS, _WHALES)
    r0, variability = -0.5, math.nan
    if run:
        census = run[0]
        growth = np.log(census["survivors"] / census["abundance"])
        turnover = 2 * census["births"] + census["abundance"] - census["survivors"]
        by_chance = np.mean(turnover / census["abundance"] ** 2)
        within = sliding_window_view(growth, WINDOW_YEARS).var(-1, ddof=1).mean()
        r0, variability = growth.mean(), math.sqrt(max(within - by_chance, 0))
    found = {
        "r0": r0,
        "cv_r0": variability,
        "rmax": measure_rmax(member.species, seed=seed, whales=_WHALES, years=80),
        "K": _capacity(task) if r0 > 0 and task.rough_capacity else 0.0,
    }
    return {name: np.array(value) for name, value in found.items()}


def _capacity(task: LongRun) -> float:
    member = task.member
    start = founders(
        member.species,
        usual_prey(member, _CROWDED_YEARS, task.seed),
        whales=SAMPLE_WHALES,
        ground_area_km2=member.area_km2 * SAMPLE_WHALES / task.rough_capacity,
        seed=task.seed,
    )
    start = replace(start, ground_seed=GROUND_SEED)
    run = run_sample(start, task.settling_years + _CROWDED_YEARS, whales=SAMPLE_WHALES)
    return 0.0 if run.died_out else run.density()[task.settling_years :].mean() * member.area_km2
