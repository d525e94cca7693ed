"""Stocks whose every whale is simulated, with their true r0, K, MSYR and depletion.

They share nothing with the fit but the engine. They have their real size, real catches, a ground
with its own patches, the ordinary prey settings, and perhaps constants that the fit is not told.
"""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from energetics import Harvest, Species, Stressors, WhaleModel, load_prey, load_species
from energetics.chance import derived_seed
from energetics.engines.array.engine import ArrayEngine
from energetics.engines.census import yearly_series
from energetics.population.ground import measure_capacity, run_sample, run_uncrowded
from experiments.energetic.emulator.habitat import weather
from experiments.field.stock import yields
from experiments.runner.files import checksum

YEARS = 30
YEARS_AHEAD = 12
SURVEY_CV = 0.15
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
HAZARD_MULTIPLES = (0.45, 2.0)
SURVIVAL_SE = 0.002
# The years of a famine as long as the gray whales' last, the multiple of the food in it, and the
# steady rate of killing.
FAMINE_YEARS = (24, 25, 26, 27)
FAMINE_FOOD = 0.35
STEADY_KILLING = 0.003
# In the stocks after these, all the food rises or falls by a factor with this log SD.
STEADY_STOCKS = 105
_SHIFT_LOG_SD = 0.6

# A further error that some stocks' surveys have. The fit supposes another autocorrelation.
LASTING_SD = 0.12
_LASTING_RHO = 0.7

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
    """One simulated stock. One in three has other turnover even if that is not asked for."""

    number: int
    seed: int
    has_other_turnover: bool = False
    # It enters the key of a saved fit, so that an edit of this file makes that stale.
    code: str = checksum(Path(__file__).read_bytes())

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
    def hazard_multiple(self) -> float:
        """Its adult hazard over the species', which the fit is not told."""
        if not (self.has_other_turnover or self.number // 12 % 3 == 2):
            return 1.0
        generator = np.random.default_rng(derived_seed(self.seed, "turnover", self.number))
        return math.exp(generator.uniform(*np.log(HAZARD_MULTIPLES)))

    @property
    def is_shifting(self) -> bool:
        """Whether its food changes for good while it is watched."""
        return self.number >= STEADY_STOCKS

    @property
    def has_lasting_error(self) -> bool:
        """Whether its surveys have a further error that lasts for years."""
        return self.number % 11 < 4

    @property
    def has_calves(self) -> bool:
        """Whether its calves are counted."""
        return self.number % 5 < 3


def begin(plan: Plan) -> tuple[WhaleModel, float, float, np.random.Generator]:
    """The stock as it is first watched, its r0 and K, and the chance that is left for the rest."""
    seed = derived_seed(plan.seed, "stock", plan.number)
    generator = np.random.default_rng(seed)
    species = plan.species
    if plan.has_own_constants:
        species = species.replace(
            **{
                name: getattr(species, name) * generator.lognormal(0, log_sd)
                for name, log_sd in _UNKNOWN_TO_THE_FIT.items()
            }
        )
    hazard = plan.species.adult_hazard_per_year * plan.hazard_multiple
    if plan.hazard_multiple != 1:
        species = species.replace(adult_hazard_per_year=hazard)
    sea = load_prey(cv=generator.uniform(0.2, 0.9), rho=generator.uniform(0, 0.7))

    def growth(log_abundance: float, years: int = 100) -> float:
        prey = sea.replace(abundance=math.exp(log_abundance))
        return max(run_uncrowded(species, prey, years, seed=seed, whales=300).mean_growth(), -0.3)

    aim = generator.uniform(0.3, 0.95) * growth(20)
    aim = generator.uniform(-0.03, -0.005) if plan.course == "falling" else aim
    log_abundance = (
        brentq(lambda value: growth(value) - aim, 6, 12.5, xtol=0.1) if growth(12.5) > aim else 12.5
    )
    prey = sea.replace(abundance=math.exp(log_abundance))
    r0 = growth(log_abundance, 1500)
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
    capacity = habitat.whales_per_km2 * area_km2 or math.nan if r0 > 0 else math.nan
    return model, r0, capacity, generator


def observe(plan: Plan, watched: pd.DataFrame, generator: np.random.Generator) -> dict[str, Any]:
    """The surveys, calf counts and catches of the watched years."""
    errors = generator.lognormal(0, math.sqrt(math.log1p(SURVEY_CV**2)), YEARS)
    lasting = LASTING_SD * weather(_LASTING_RHO, generator.standard_normal(YEARS))
    errors *= np.exp(lasting * plan.has_lasting_error)
    seen = generator.binomial(watched["births"], generator.uniform(0.5, 1))
    return {
        "surveys": watched["abundance"].to_numpy() * errors,
        "calves": (seen * generator.lognormal(0, _CALF_CV, YEARS)).round(),
        "catches": watched["catch"].to_numpy(),
    }


def _run_through_a_shift(model: WhaleModel, generator: np.random.Generator) -> pd.DataFrame:
    """The shift takes from 1 to 20 years. The truth is that of the food's mean logarithm."""
    first, last = generator.uniform(0, 10) + np.array([0, generator.uniform(1, 20)])
    logs = np.interp(range(YEARS), (first, last), (0, generator.normal(0, _SHIFT_LOG_SD)))
    for factor in np.exp(logs - logs.mean()):
        model.stressors = Stressors(prey_factor=factor)
        model.step()
    return model.series()


def simulate(plan: Plan) -> dict[str, Any]:
    """What is seen of a stock in each year, and the truth."""
    model, r0, capacity, generator = begin(plan)
    msyr = 0.0
    if plan.is_shifting:
        series = _run_through_a_shift(model, generator)
    else:
        series = model.run(YEARS + YEARS_AHEAD * (plan.course == "far below K"))
    if r0 > 0:
        seed = derived_seed(plan.seed, "stock", plan.number)
        task = yields.YieldTask(model.species, model.prey, yields.run_years(r0), seed)
        msyr = -math.expm1(-r0 * yields.msyr_over_r0(task)["share"])
    return observe(plan, series[:YEARS], generator) | {
        "r0": r0,
        "K": capacity,
        "msyr_1plus": msyr,
        "depletion": series["abundance"].iloc[YEARS - 1] / capacity,
        "births_per_whale": _births_per_whale(series[:YEARS]),
        "later": series["abundance"].iloc[-1],
    }


def _births_per_whale(series: pd.DataFrame) -> float:
    return float((series["births"] / (series["abundance"] - series["catch"]).clip(lower=1)).mean())


def simulate_with_survival(plan: Plan) -> dict[str, Any]:
    """What is seen of a stock, with one estimate of its adults' survival, and its true births."""
    model, _, _, generator = begin(plan)
    census = ArrayEngine(model.snapshot()).advance(YEARS, model.harvest)
    series = yearly_series(census)
    survival = np.mean(census["mature_surviving"] / census["mature"])
    return observe(plan, series, generator) | {
        "survival": min(generator.normal(survival, SURVIVAL_SE), 1),
        "births_per_whale": _births_per_whale(series),
    }


def simulate_famines(plan: Plan, marked_share: float) -> dict[str, Any]:
    """A stock that people kill at a steady rate. This share of its natural dead is marked too."""
    model, _, _, generator = begin(plan)
    model.harvest = Harvest(rate=STEADY_KILLING, on="1+")
    for year in range(YEARS):
        model.stressors = Stressors(prey_factor=FAMINE_FOOD if year in FAMINE_YEARS else 1.0)
        model.step()
    series = model.series()
    human, natural = (generator.binomial(series[name], 0.1) for name in ("catch", "deaths"))
    marked = human + generator.binomial(natural, marked_share)
    found = {"deaths": human + natural, "human_caused": marked}
    return observe(plan, series.assign(catch=0), generator) | found


def simulate_with_carcasses(plan: Plan, *, is_killed: bool) -> dict[str, Any]:
    """The same with no known catches, and perhaps with deaths by people that change each decade.

    Some of the dead are found, calves among them. The truth is the last decade's rate.
    """
    model, _, _, generator = begin(plan)
    usual = math.exp(generator.uniform(math.log(0.005), math.log(0.05))) * is_killed
    rates = usual * generator.lognormal(0, 0.4, YEARS // 10)
    decades = []
    for rate in rates:
        model.harvest = Harvest(rate=rate, on="1+")
        decades.append(model.run(10).tail(10))
    series = pd.concat(decades)
    share = generator.uniform(0.03, 0.25)
    human = generator.binomial(series["catch"], min(share * generator.lognormal(0, 0.7), 1))
    effort = np.minimum(share * generator.lognormal(0, 0.2, YEARS), 1)
    found = {"deaths": human + generator.binomial(series["deaths"], effort), "human_caused": human}
    return (
        observe(plan, series.assign(catch=0), generator) | found | {"human_death_rate": rates[-1]}
    )
