"""The posterior of a catalogue's rates, in the form that a sampler asks for."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from aggregate_models.basics import Floats
from aggregate_models.environment import sd_and_autocorrelation
from aggregate_models.sightings import checks, likelihood, priors
from aggregate_models.sightings.codes import KIND_OF_STATE, Integers
from aggregate_models.sightings.histories import Histories
from aggregate_models.sightings.likelihood import DEVIATES, WEIGHTS, Rates

# One draw in this many is checked against a simulated catalogue.
_DRAWS_PER_CHECK = 2
_OF_ANY_CATALOGUE = ("mean_survival", "sigma_m", "rho_m", "whale_detection_sd")
_OF_CALVING = (
    "mean_calving_rate",
    "calving_interval_years",
    "sigma_f",
    "rho_f",
    "calving_with_survival_before",
    "calving_with_survival_after",
    "mother_odds_ratio",
)


@dataclass(frozen=True, eq=False)
class Posterior:
    """Yearly survival, calving and detection as random effects, given a catalogue."""

    histories: Histories

    @property
    def sampled(self) -> Integers:
        """Which numbers of a whole point (see `priors`) matter for this catalogue."""
        years = self.histories.years
        places = np.arange(priors.size(self.histories.years))
        if self.histories.has_calves:
            return places
        return np.r_[places[: priors.PLAIN_CONSTANTS], places[priors.CONSTANTS :][: 2 * years]]

    @property
    def summaries(self) -> list[str]:
        """The names of what `derive` gives as one number for a draw."""
        return [*(_OF_CALVING if self.histories.has_calves else ()), *_OF_ANY_CATALOGUE]

    def start(self, generator: np.random.Generator) -> Floats:
        """A point near ordinary rates. Different generators give points well apart."""
        point = generator.normal(0, 0.5, priors.size(self.histories.years))
        point[: priors.CONSTANTS] += [
            -1.0 if np.isnan(mean) else mean for mean, _ in priors.PRIORS.values()
        ]
        return point[self.sampled]

    def log_density(self) -> Callable[[Floats], tuple[float, Floats]]:
        """The function from a point to the log posterior and its gradient."""
        batches = self.histories.batches()
        has_calves = self.histories.has_calves
        room = likelihood.make_room(max(batches, key=lambda steps: len(steps.year)))
        sampled = self.sampled
        whole = np.zeros(priors.size(self.histories.years))

        def at(point: Floats) -> tuple[float, Floats]:
            whole[sampled] = point
            rates = priors.yearly_rates(whole, has_calves, DEVIATES)
            value, gradient = priors.log_prior(whole)
            for steps in batches:
                of_data, slopes = likelihood.log_likelihood(steps, rates, room)
                priors.add_slopes(whole, rates, slopes, DEVIATES, gradient)
                value += of_data
            return value, gradient[sampled]

        return at

    def derive(self, points: Floats, generator: np.random.Generator) -> dict[str, Any]:
        """For each point: the yearly values, their summaries, and statistics of the fit."""
        histories = self.histories
        steps = histories.steps()
        has_calves = histories.has_calves
        room = likelihood.make_room(steps)
        each_whale = histories.each_whale()
        wholes = np.zeros((len(points), priors.size(histories.years)))
        wholes[:, self.sampled] = points
        # No resighting shows the first year's detection, so that year is not relied on.
        watched = histories.watched & (np.arange(histories.years) > 0)
        survival = np.empty((len(points), histories.years))
        alive = np.empty_like(survival)
        catalogued = np.empty_like(survival)
        replicated = np.full((len(points), len(checks.STATISTICS)), np.nan)
        for draw, whole in enumerate(wholes):
            rates = priors.yearly_rates(whole, has_calves, DEVIATES)
            survival[draw] = rates.survival
            alive[draw] = likelihood.draw_alive(steps, rates, room, generator)
            catalogued[draw] = _share_catalogued(rates, watched)
            if draw % _DRAWS_PER_CHECK == 0:
                others = likelihood.draw_records(each_whale, rates, generator)
                replicated[draw] = checks.statistics(others)
        values = {"point": points, "abundance": alive, "survival": survival[:, :-1]}
        values |= {"share_catalogued": catalogued, "replicated": replicated}
        if has_calves:
            values["calving_rate"] = np.array([priors.calving_rates(whole) for whole in wholes])
        constants = dict(zip(priors.PRIORS, wholes.T, strict=False))
        return values | _summaries(values, constants)


def _share_catalogued(rates: Rates, watched: Any) -> Floats:
    """By year, the chance that a whale who has been there since the start has been seen."""
    by_state = rates.detection[:, list(KIND_OF_STATE)] * watched[:, None, None]
    missed = 1 - np.einsum("ys,ysn->yn", rates.entry, by_state)
    return np.asarray(1 - np.cumprod(missed, axis=0) @ WEIGHTS)


def _correlation(one: Floats, other: Floats) -> Floats:
    one, other = (each - each.mean(axis=1, keepdims=True) for each in (one, other))
    sizes = np.sqrt((one**2).sum(axis=1) * (other**2).sum(axis=1))
    return np.asarray((one * other).sum(axis=1) / sizes)


def _summaries(yearly: dict[str, Floats], constants: dict[str, Floats]) -> dict[str, Floats]:
    """The statistics of each draw's own years, as they are taken from any other series."""
    survival = yearly["survival"]
    sigma_m, rho_m = sd_and_autocorrelation(-np.log(survival))
    found = {"mean_survival": survival.mean(axis=1), "sigma_m": sigma_m, "rho_m": rho_m}
    if "calving_rate" in yearly:
        calving = yearly["calving_rate"]
        mean = calving.mean(axis=1)
        sd, rho_f = sd_and_autocorrelation(calving)
        found |= {
            "mean_calving_rate": mean,
            "calving_interval_years": 1 / mean,
            "sigma_f": sd / mean,
            "rho_f": rho_f,
            "calving_with_survival_after": _correlation(calving[:, :-1], survival),
            "calving_with_survival_before": _correlation(calving[:, 1:], survival),
            "mother_odds_ratio": np.exp(constants["mother_detection"]),
        }
    return found | {"whale_detection_sd": np.exp(constants["whale_sd"])}
