"""The model of a catalogue, written as its equations. Read this file to check the model.

The sampler never calls it. It calls the kernels of `priors` and `likelihood`, which are much faster
and also give the gradient. The tests require them to agree with `log_posterior` here.

Each whale is followed from its first sighting through a hidden Markov model. Its state changes from
year to year, while its own effect on the chance of being seen lasts for life.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import linalg, stats
from scipy.special import expit

from aggregate_models.basics import Floats
from aggregate_models.sightings.codes import (
    ALONE,
    IMMATURE,
    MISSED,
    MOTHER,
    NEVER_CALVES,
    REMOVED,
    RESTED,
    RESTING,
    SEEN,
    UNWATCHED,
    WAITING,
    WITH_CALF,
)
from aggregate_models.sightings.histories import Histories, Records
from aggregate_models.sightings.likelihood import DEVIATES, WEIGHTS
from aggregate_models.sightings.priors import HALFWAY_YEARS, LEAD_YEARS, PRIORS

MATURE = [MOTHER, RESTING, RESTED, WAITING]
LIVING = [*MATURE, IMMATURE, NEVER_CALVES]
DEAD = len(LIVING)
STATES = [*LIVING, DEAD]


@dataclass(frozen=True)
class Parameters:
    """What the sampler moves. Years are counted from 0, the first of the catalogue.

    Attributes:
        constants: Those of `PRIORS`, by name. Chances are logits, SDs are logarithms, and
            autocorrelations are inverse hyperbolic tangents.
        detection_effects: Each year's effect on the logit of the chance of being seen.
        survival_shocks: A standard normal shock for each year.
        calving_shocks: The same, from `LEAD_YEARS` before the first year to one after the last.
    """

    constants: Mapping[str, float]
    detection_effects: Floats
    survival_shocks: Floats
    calving_shocks: Floats

    @classmethod
    def from_point(cls, point: Floats, years: int) -> "Parameters":
        """Name the numbers of a point."""
        constants, detection, survival, calving = np.split(
            point, np.cumsum([len(PRIORS), years, years])
        )
        return cls(
            constants=dict(zip(PRIORS, constants, strict=True)),
            detection_effects=detection,
            survival_shocks=survival,
            calving_shocks=calving,
        )

    @property
    def years(self) -> int:
        """How many years the catalogue spans."""
        return len(self.detection_effects)


def log_posterior(parameters: Parameters, histories: Histories) -> float:
    """The log of the posterior's density, up to a constant."""
    return log_prior(parameters) + log_likelihood(parameters, histories)


def log_prior(parameters: Parameters) -> float:
    """The log of the prior's density, on the scales on which the parameters are sampled."""
    total = 0.0
    for name, (mean, sd) in PRIORS.items():
        value = parameters.constants[name]
        if np.isnan(mean):
            # A half-normal SD is sampled as its logarithm, which is then also the log Jacobian.
            total += stats.halfnorm.logpdf(np.exp(value), scale=sd) + value
        else:
            total += stats.norm.logpdf(value, mean, sd)
    detection_sd = np.exp(parameters.constants["detection_sd"])
    total += stats.norm.logpdf(parameters.detection_effects, 0, detection_sd).sum()
    total += stats.norm.logpdf(parameters.survival_shocks).sum()
    total += stats.norm.logpdf(parameters.calving_shocks).sum()
    return float(total)


def log_likelihood(parameters: Parameters, histories: Histories) -> float:
    """The log of the chance of every whale's records, given its first sighting."""
    years = range(parameters.years)
    newcomers = newcomer_states(parameters, histories.has_calves)
    transitions = [transition_matrix(parameters, year) for year in years]
    recording = [record_chances(parameters, year) for year in years]

    def chance(first_year: int, records: Records | list[int]) -> float:
        """The forward algorithm, averaged over the whale's own effect on being seen."""
        joint = newcomers[first_year] * recording[first_year][records[0]]
        for year, record in enumerate(records[1:], start=first_year + 1):
            joint = (joint @ transitions[year - 1]) * recording[year][record]
        return float(WEIGHTS @ joint.sum(axis=1))

    total = 0.0
    for records, first_year, whales in zip(
        histories.records, histories.first, histories.whales, strict=True
    ):
        # Only the first year's whales can be a fair sample of who had a calf. For any other
        # newcomer, the calf or its absence is taken as given.
        is_fair_sample = first_year == 0 and histories.opens_fairly
        given = SEEN if is_fair_sample else records[first_year]
        of_history = chance(first_year, records[first_year:])
        of_first_sighting = chance(first_year, [given])
        total += whales * np.log(of_history / of_first_sighting)
    return total


def autoregression(shocks: Floats, rho: float) -> Floats:
    """A stationary AR(1) series with SD 1."""
    series = [shocks[0]]
    for shock in shocks[1:]:
        series.append(rho * series[-1] + np.sqrt(1 - rho**2) * shock)
    return np.array(series)


def calving_effects(parameters: Parameters) -> dict[int, float]:
    """How good each year was for calving, in SDs. The catalogue's own years average 0."""
    rho = np.tanh(parameters.constants["calving_rho"])
    years = range(-LEAD_YEARS, parameters.years + 1)
    effects = dict(zip(years, autoregression(parameters.calving_shocks, rho), strict=True))
    mean = np.mean([effects[year] for year in range(parameters.years)])
    return {year: effect - mean for year, effect in effects.items()}


def survival(parameters: Parameters, year: int) -> float:
    """The chance of surviving from this year to the next."""
    constants = parameters.constants
    own = autoregression(parameters.survival_shocks, np.tanh(constants["survival_rho"]))
    own -= own[:-1].mean()  # The catalogue does not show survival beyond its last year.
    calving = calving_effects(parameters)
    return expit(
        constants["survival"]
        + np.exp(constants["survival_sd"]) * own[year]
        + constants["link_same_year"] * calving[year]
        + constants["link_next_year"] * calving[year + 1]
    )


def breeding_cycle(parameters: Parameters, effect: float) -> Floats:
    """How surviving mature females move from a state (row) to another, into a year's effect."""
    constants = parameters.constants
    shift = np.exp(constants["calving_sd"]) * effect
    after_1 = expit(constants["calving_after_1"] + shift)
    after_2 = expit(constants["calving_after_2"] + shift)
    after_3 = expit(constants["calving_after_3"] + shift)
    later = expit(constants["calving_later"] + shift)
    return np.array(
        [
            # To: mother, resting, rested, waiting.
            [after_1, 1 - after_1, 0, 0],
            [after_2, 0, 1 - after_2, 0],
            [after_3, 0, 0, 1 - after_3],
            [later, 0, 0, 1 - later],
        ]
    )


def transition_matrix(parameters: Parameters, year: int) -> Floats:
    """The chance that a whale in a state this year (row) is in a state next year (column)."""
    maturing = expit(parameters.constants["maturing"])
    next_effect = calving_effects(parameters)[year + 1]
    moves = np.zeros((len(STATES), len(STATES)))
    moves[np.ix_(MATURE, MATURE)] = breeding_cycle(parameters, next_effect)
    moves[IMMATURE, WAITING] = maturing
    moves[IMMATURE, IMMATURE] = 1 - maturing
    moves[NEVER_CALVES, NEVER_CALVES] = 1

    survives = survival(parameters, year)
    transitions = survives * moves
    transitions[LIVING, DEAD] = 1 - survives
    transitions[DEAD, DEAD] = 1
    return transitions


def mature_states(parameters: Parameters) -> Floats:
    """By year, the shares of mature females in each state. That of mothers is the calving rate.

    Before the lead years, the females are in the steady mix of an average year.
    """
    average_year = breeding_cycle(parameters, effect=0.0)
    steady = linalg.null_space(average_year.T - np.eye(len(MATURE))).ravel()
    shares = steady / steady.sum()
    by_year = {}
    for year, effect in calving_effects(parameters).items():
        shares = shares @ breeding_cycle(parameters, effect)
        by_year[year] = shares
    return np.array([by_year[year] for year in range(parameters.years)])


def newcomer_states(parameters: Parameters, has_calves: bool) -> Floats:
    """By year, the shares of the states among whales that are not yet in the catalogue."""
    constants = parameters.constants
    never_calves = expit(constants["never_calves"]) if has_calves else 1.0
    # As the older whales are catalogued, the mix of ages among newcomers shifts to a later one.
    years = np.arange(parameters.years)
    late = years / (years + HALFWAY_YEARS)
    immature = expit(
        (1 - late) * constants["immature_at_first"] + late * constants["immature_later"]
    )
    mature = (1 - never_calves) * (1 - immature)
    shares = np.zeros((parameters.years, len(STATES)))
    shares[:, MATURE] = mature[:, np.newaxis] * mature_states(parameters)
    shares[:, IMMATURE] = (1 - never_calves) * immature
    shares[:, NEVER_CALVES] = never_calves
    return shares


def record_chances(parameters: Parameters, year: int) -> dict[int, Floats]:
    """The chance of each record, by the whale's own effect (row) and its state (column)."""
    constants = parameters.constants
    of_year = parameters.detection_effects[year] - parameters.detection_effects.mean()
    of_whale = np.exp(constants["whale_sd"]) * DEVIATES
    of_state = np.zeros(len(STATES))
    of_state[MOTHER] = constants["mother_detection"]
    of_state[[IMMATURE, NEVER_CALVES]] = constants["nonbreeder_detection"]
    seen = expit(constants["detection"] + of_year + of_whale[:, np.newaxis] + of_state)
    seen[:, DEAD] = 0

    is_mother = np.equal(STATES, MOTHER)
    return {
        MISSED: 1 - seen,
        ALONE: np.where(is_mother, 0, seen),
        WITH_CALF: np.where(is_mother, seen, 0),
        SEEN: seen,
        UNWATCHED: np.ones_like(seen),
        REMOVED: np.ones_like(seen),
    }
