"""The prior over a species' constants and habitat, and what pilot runs show of it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from energetics.chance import derived_seed
from energetics.population.ground import rough_area_km2
from energetics.prey import load_prey
from energetics.species import Species
from experiments.energetic.condition.prior import Prior, largest_log_sd, make_prior
from experiments.energetic.condition.runs import Floats
from experiments.field.stock.energetic import weather
from experiments.field.stock.energetic.long_run import LongRun, measure
from experiments.field.stock.energetic.member import Member
from experiments.runner import Runner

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
# The r0/rmax that the species' own constants would give, in a sea of the median variability.
AIM_RANGE = (-0.1, 0.99)

_PILOT_SEED, _PILOT_MEMBERS_RANGE = 0, (40, 256)
_LOWEST_AIM_WITH_K = 0.15


def _species(base: Species, doubts: Floats) -> Species:
    values = {}
    for (name, log_sd), doubt in zip(DOUBTS.items(), np.clip(doubts, -4, 4), strict=True):
        limits = Species.model_fields[name].metadata
        value = getattr(base, name) * math.exp(log_sd * doubt)
        lower = max(getattr(each, "ge", 0) for each in limits)
        values[name] = min(max(value, lower), *(getattr(each, "le", math.inf) for each in limits))
    return base.replace(**values, source="fitted to a stock")


def _aim(quality: Floats) -> Floats:
    return np.interp(ndtr(quality), (0, 1), AIM_RANGE)


@dataclass(frozen=True, eq=False)
class Traits:
    """Each member's standard normal habitat quality and doubts, and its prey's variability."""

    quality: Floats
    doubts: Floats
    log_sds: Floats
    rhos: Floats

    def terms(self, lowest_aim: float = -1.0) -> Floats:
        """The terms of the regressions that stand in for long runs."""
        aim, spread = np.maximum(_aim(self.quality), lowest_aim), np.log(self.log_sds)
        habitat = [aim**0, aim, aim**2, aim**3, spread, spread**2, aim * spread, self.rhos]
        return np.column_stack([*habitat, np.clip(self.doubts, -4, 4)])

    def members(self, prior: Prior, rough_whales: Floats) -> list[Member]:
        """The members, each on the ground that a first guess gives for this many whales."""
        members, spread = [], weather.MEDIAN_LOG_SD / largest_log_sd(prior.species)
        for number, aim in enumerate(_aim(self.quality)):
            species = _species(prior.species, self.doubts[number])
            # The lower tail goes on to habitats in which a stock falls fast.
            famine = math.exp(0.3 * min(max(self.quality[number], -6) + 1.5, 0))
            prey = prior.density(float(aim), spread) * species.half_saturation * famine
            area_km2 = rough_area_km2(species, load_prey(abundance=prey), rough_whales[number])
            variability = float(self.log_sds[number]), float(self.rhos[number])
            members.append(Member(species, prey, *variability, float(area_km2)))
        return members


@dataclass(frozen=True, eq=False)
class Habitats:
    """A species' prior, with regressions that guess a member's r0 and K without running it.

    The guesses only make the parameters easier to fit. What is reported is measured.

    Attributes:
        prior: Turns an aim into prey.
        pilot: The ``r0``, ``cv_r0``, ``rmax`` and ``K`` of members drawn from the prior.
    """

    prior: Prior
    pilot: dict[str, Floats]
    _growth: Floats
    _crowding: Floats

    def guess_r0(self, traits: Traits) -> Floats:
        """About each member's r0."""
        return traits.terms() @ self._growth

    def members(self, traits: Traits, capacities: Floats) -> list[Member]:
        """The members, on grounds that carry about this many whales if they can grow at all."""
        carried = np.exp(traits.terms(_LOWEST_AIM_WITH_K) @ self._crowding)
        return traits.members(self.prior, capacities / carried)


def make_habitats(species: Species, members: int, runner: Runner) -> Habitats:
    """Run the pilot, or take it from the cache. It follows the species and not the user's seed."""
    prior = make_prior(species, runner)
    generator = np.random.default_rng(_PILOT_SEED)
    count = int(np.clip(members // 2, *_PILOT_MEMBERS_RANGE))
    normal = generator.standard_normal((count, 1 + len(DOUBTS)))
    variability = weather.variability(np.zeros((count, 0)), generator.random(count))
    traits = Traits(normal[:, 0], normal[:, 1:], *variability)
    tasks = [
        LongRun(member, derived_seed(_PILOT_SEED, "habitat", number), 1.0, settling_years=150)
        for number, member in enumerate(traits.members(prior, np.ones(count)))
    ]
    pieces = runner.map(measure, tasks, label=f"Pilot habitats ({species.name})", cache=True)
    pilot = {name: np.array([piece[name] for piece in pieces]) for name in pieces[0]}
    growth = _ridge(traits.terms(), np.maximum(pilot["r0"], -0.4 * prior.rmax))
    lasts = (pilot["r0"] > _LOWEST_AIM_WITH_K / 2 * prior.rmax) & (pilot["K"] > 0)
    crowding = _ridge(traits.terms(_LOWEST_AIM_WITH_K)[lasts], np.log(pilot["K"][lasts]))
    return Habitats(prior, pilot, growth, crowding)


def _ridge(terms: Floats, values: Floats) -> Floats:
    """Least squares, with a slight pull that tames the cubic beyond the pilot's members."""
    pull = 0.02 * np.diag([0, *np.ones(terms.shape[1] - 1)])
    return np.linalg.solve(terms.T @ terms + pull, terms.T @ values)
