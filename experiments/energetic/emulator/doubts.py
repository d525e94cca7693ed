"""The species' uncertain constants, each as a standard normal doubt."""

import math

import numpy as np

from aggregate_models.basics import Floats
from energetics.species import Species

# The log SD of each assumed or calibrated constant that matters to growth or to hard times.
DOUBTS = {
    "adult_hazard_per_year": 0.35,
    "calf_hazard_per_year": 0.4,
    "growth_rate_per_year": 0.15,
    "breeding_reserve_condition": 0.1,
    "breeding_width": 0.3,
    "steady_prey_share": 0.25,
    "conception_half_condition": 0.06,
    "conception_while_nursing": 0.25,
    "milk_floor_condition": 0.15,
    "satiation_days": 0.12,
    "quality_log_sd": 0.25,
    "starvation_hazard_per_year": 0.5,
    "catching_share": 0.15,
    "leaving_chance_per_day": 0.25,
}
# This one only says how much food a year has, so it acts on the emulator's drivers.
STEADY = list(DOUBTS).index("steady_prey_share")


def constants(base: Species, doubts: Floats) -> dict[str, Floats]:
    """The constants that doubts stand for. The last axis of the doubts is that of `DOUBTS`."""
    values = {}
    for place, (name, log_sd) in enumerate(DOUBTS.items()):
        limits = Species.model_fields[name].metadata
        lower = max(getattr(each, "ge", 0) for each in limits)
        upper = min(getattr(each, "le", math.inf) for each in limits)
        value = getattr(base, name) * np.exp(log_sd * doubts[..., place])
        values[name] = np.clip(value, lower, upper)
    return values


def doubted(base: Species, doubts: Floats) -> Species:
    """The species with one set of doubts."""
    values = {name: float(value) for name, value in constants(base, doubts).items()}
    return base.replace(**values, source="fitted to a stock")
