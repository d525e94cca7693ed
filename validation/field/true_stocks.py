"""Stocks whose every whale is simulated, with their true r0, K, MSYR and depletion.

They share nothing with the fit but the engine. They have their real size, real catches, a ground
with its own patches, the ordinary prey settings, and perhaps constants that the fit is not told.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq

from energetics import Harvest, Species, WhaleModel, load_prey, load_species
from energetics.chance import derived_seed
from energetics.population.ground import measure_capacity, run_sample, run_uncrowded
from experiments.field.stock import yields

YEARS, YEARS_AHEAD, SURVEY_CV = 30, 12, 0.15
COURSES = (
    "far below K",
    "near K",
    "levelling off",
    "falling",
    "levelling off",
    "overhunted",
    "far below K",
)
SIZES = (300, 1500, 6000)

_FITTED_AS = ("humpback", "gray")
_CALF_CV = 0.1
# Constants that the fit does not vary at all, each with the log SD by which a stock's own differ.
_UNKNOWN_TO_THE_FIT = {
    "intake_ceiling": 0.15,
    "fasting_metabolism": 0.08,
    "weaning_mass_kg": 0.1,
    "growth_half_condition": 0.1,
    "starvation_condition_scale": 0.15,
    "senescence_age_years": 0.15,
    "adult_hazard_per_year": 0.3,  # It does vary this one.
}


@dataclass(frozen=True)
class Plan:
    """One simulated stock."""

    number: int
    seed: int

    @property
    def course(self) -> str:
        """What it is doing while it is watched."""
        return COURSES[self.number % len(COURSES)]

    @property
    def size(self) -> int:
        """About how many whales it has."""
        return SIZES[self.number % len(SIZES)]

    @property
    def species(self) -> Species:
        """What it is fitted as."""
        return load_species(_FITTED_AS[self.number % 2], biology="field")

    @property
    def has_own_constants(self) -> bool:
        """Whether its constants differ from those."""
        return self.number // 6 % 2 == 1

    @property
    def has_calves(self) -> bool:
        """Whether its calves are counted."""
        return self.number % 5 < 3


def simulate(plan: Plan) -> dict[str, Any]:
    """What is seen of a stock in each year, and the truth."""
    seed = derived_seed(plan.seed, "stock", plan.number)
    generator, species = np.random.default_rng(seed), plan.species
    if plan.has_own_constants:
        species = species.replace(
            **{
                name: getattr(species, name) * generator.lognormal(0, log_sd)
                for name, log_sd in _UNKNOWN_TO_THE_FIT.items()
            }
        )
    sea = load_prey(cv=generator.uniform(0.2, 0.9), rho=generator.uniform(0, 0.7))

    def growth(log_abundance: float, years: int = 100) -> float:
        prey = sea.replace(abundance=math.exp(log_abundance))
        return max(run_uncrowded(species, prey, years, seed=seed, whales=300).mean_growth(), -0.3)

    aim = generator.uniform(0.3, 0.95) * growth(20)
    aim = generator.uniform(-0.03, -0.005) if plan.course == "falling" else aim
    log_abundance = (
        brentq(lambda value: growth(value) - aim, 6, 12.5, xtol=0.1) if growth(12.5) > aim else 12.5
    )
    prey, r0 = sea.replace(abundance=math.exp(log_abundance)), growth(log_abundance, 1500)
    sample = min(plan.size, 1000)
    habitat = measure_capacity(species, prey, seed=seed, years=900, whales=sample)
    rise = math.exp(max(r0, 0) * YEARS)
    depletion = {
        "far below K": generator.uniform(0.04, 0.16) / rise,
        "levelling off": generator.uniform(1.0, 3.0) / max(rise, 4),
        "overhunted": 0.7,
    }.get(plan.course, 1.0)
    is_rising = plan.course in ("far below K", "levelling off")
    whales = max(round(plan.size / rise**0.5), 80) if is_rising else plan.size
    area_km2 = habitat.area_km2(whales / depletion)
    model = WhaleModel(
        species=species, prey=prey, whales=whales, ground_area_km2=area_km2, seed=seed
    )
    # Sixty years at that density give the whales the ages and fat of their habitat.
    settled = run_sample(model.snapshot(), 60, whales=whales, fixed_density=True).end
    start = settled.resampled(whales, keep_density=False)
    rate = (r0 + 0.03) * (plan.course == "overhunted")
    model = WhaleModel(start=start, harvest=Harvest(rate=rate, on="1+"), seed=seed + 1)
    series = model.run(YEARS + YEARS_AHEAD * (plan.course == "far below K"))
    watched, later = series[:YEARS], series["abundance"].iloc[-1]
    errors = generator.lognormal(0, math.sqrt(math.log1p(SURVEY_CV**2)), YEARS)
    seen = generator.binomial(watched["births"], generator.uniform(0.5, 1))
    capacity = habitat.whales_per_km2 * area_km2 or math.nan if r0 > 0 else math.nan
    msyr = 0.0
    if r0 > 0:
        task = yields.YieldTask(species, prey, yields.run_years(r0), seed)
        msyr = -math.expm1(-r0 * yields.msyr_over_r0(task)["share"])
    return {
        "surveys": watched["abundance"].to_numpy() * errors,
        "calves": (seen * generator.lognormal(0, _CALF_CV, YEARS)).round(),
        "catches": watched["catch"].to_numpy(),
        "r0": r0,
        "K": capacity,
        "msyr_1plus": msyr,
        "depletion": watched["abundance"].iloc[-1] / capacity,
        "later": later,
    }
