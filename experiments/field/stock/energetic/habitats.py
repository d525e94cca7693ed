"""The prior over a species' constants and habitat, and what pilot runs show of it."""

import math
from dataclasses import dataclass

import numpy as np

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

# A habitat's aim is the r0/rmax that it would give the species' own constants. Below 0 it is only
# a scale of ever scarcer prey.
_AIMS = np.linspace(-1.0, 0.995, 200)

_SETTING_RMAX = (
    "adult_hazard_per_year",
    "calf_hazard_per_year",
    "growth_rate_per_year",
    "conception_while_nursing",
)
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


@dataclass(frozen=True, eq=False)
class Traits:
    """Each member's aim, its standard normal doubts, and its prey's variability."""

    aims: Floats
    doubts: Floats
    log_sds: Floats
    rhos: Floats

    def terms(self, lowest_aim: float = -1.0) -> Floats:
        """The terms of the regressions that stand in for long runs."""
        aim, spread = (
            np.maximum(self.aims, lowest_aim),
            np.log(self.log_sds / weather.MEDIAN_LOG_SD),
        )
        doubts, want = np.clip(self.doubts, -4, 4), 1 - np.maximum(aim, 0)
        habitat = [aim**0, aim, aim**2, np.minimum(aim, 0), self.rhos * want]
        habitat += [spread * want, spread**2 * want, spread * want**2]
        # The hazards and the fastest breeding set rmax; the other constants act through want.
        always = np.isin(list(DOUBTS), _SETTING_RMAX)
        return np.column_stack([*habitat, doubts * np.where(always, 1, (0.3 + want)[:, None])])

    def members(self, prior: Prior, rough_whales: Floats) -> list[Member]:
        """The members, each on the ground that a first guess gives for this many whales."""
        members, spread = [], weather.MEDIAN_LOG_SD / largest_log_sd(prior.species)
        for number, aim in enumerate(self.aims):
            species = _species(prior.species, self.doubts[number])
            density = prior.density(max(float(aim), 0.0), spread) * math.exp(0.7 * min(aim, 0))
            prey = density * species.half_saturation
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
        pilot: The ``r0``, ``cv_r0``, ``rmax`` and ``K`` of members spread over the prior.
    """

    prior: Prior
    pilot: dict[str, Floats]
    _growth: Floats
    _crowding: Floats

    def traits(self, quality: Floats, doubts: Floats, log_sds: Floats, rhos: Floats) -> Traits:
        """Members whose r0 is about what their standard normal quality asks.

        Growth is then nearly a straight line in one parameter, which is what the smoother needs.
        """
        # The prior of r0/rmax has its median at 0.5, and its 90% limits at -0.6 and 0.95.
        wanted = self.prior.rmax * (1.25 - 0.75 * np.exp(-0.55 * quality))
        each = [Traits(np.full(len(quality), aim), doubts, log_sds, rhos) for aim in _AIMS]
        rising = np.maximum.accumulate([self.guess_r0(traits) for traits in each])
        aims = [np.interp(r0, curve, _AIMS) for r0, curve in zip(wanted, rising.T, strict=True)]
        return Traits(np.array(aims), doubts, log_sds, rhos)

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
    count = int(np.clip(members // 4, *_PILOT_MEMBERS_RANGE))
    doubts = generator.standard_normal((count, len(DOUBTS)))
    variability = weather.variability(np.zeros((count, 0)), generator.random((2, count)))
    traits = Traits(
        np.interp(np.linspace(0, 1, count), (0, 0.25, 1), (_AIMS[0], 0, _AIMS[-1])),
        doubts,
        *variability,
    )
    tasks = [
        LongRun(member, derived_seed(_PILOT_SEED, "habitat", number), 1.0, settling_years=150)
        for number, member in enumerate(traits.members(prior, np.ones(count)))
    ]
    pieces = runner.map(measure, tasks, label=f"Pilot habitats ({species.name})", cache=True)
    pilot = {name: np.array([piece[name] for piece in pieces]) for name in pieces[0]}
    growth = _ridge(traits.terms(), np.maximum(pilot["r0"], -0.15))
    lasts = (pilot["r0"] > _LOWEST_AIM_WITH_K / 2 * prior.rmax) & (pilot["K"] > 0)
    crowding = _ridge(traits.terms(_LOWEST_AIM_WITH_K)[lasts], np.log(pilot["K"][lasts]))
    return Habitats(prior, pilot, growth, crowding)


def _ridge(terms: Floats, values: Floats) -> Floats:
    """Least squares, with a slight pull that tames the terms that few members inform."""
    pull = 0.02 * np.diag([0, *np.ones(terms.shape[1] - 1)])
    return np.linalg.solve(terms.T @ terms + pull, terms.T @ values)
