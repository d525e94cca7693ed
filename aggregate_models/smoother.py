"""The ensemble smoother with multiple data assimilation (ES-MDA; Emerick and Reynolds 2013).

An ensemble of parameter vectors is drawn from the prior and moved toward the data in several
rounds. Each round takes the data with an inflated error, and the inflations' inverses sum to 1. For
a linear model with normal errors, a large ensemble ends as a sample of the posterior.
"""

import numpy as np
from scipy.optimize import brentq

from aggregate_models.curves.growth_model import Floats

_EFFECTIVE_SHARE = 0.8


def inflations(rounds: int, ratio: float = 1.7) -> Floats:
    """Each round's inflation of the error variance. Gentle first steps suit a nonlinear model."""
    weights = ratio ** np.arange(rounds)
    return weights.sum() / weights


def update(
    parameters: Floats, misses: Floats, inflation: float, generator: np.random.Generator
) -> Floats:
    """One round.

    The usual gain comes from the very members that it moves, which leaves a small ensemble far
    surer than it has reason to be. So each member is moved by the gain of the others alone.

    A small part of the round's weight goes on resampling the members by their likelihood. That
    removes those which lie where the model is far from linear, and which no gain brings back.

    Args:
        parameters: By member and parameter.
        misses: Observed less predicted, over the error's SD, by member and observation.
        inflation: This round's, from `inflations`.
        generator: For the errors that are added to each member's copy of the data.
    """
    members, squares = len(parameters), (misses**2).sum(1)
    power = _selecting_power(squares, 0.5 / inflation)
    shares, inflation = _shares(squares, power), 1 / (1 / inflation - power)
    places = (np.arange(members) + generator.random()) / members
    parents = np.minimum(np.searchsorted(np.cumsum(shares), places), members - 1)

    spread, predicted = parameters - shares @ parameters, shares @ misses - misses
    # The gain is a weighted ridge regression of the parameters on the predictions.
    weighted = predicted.T * shares
    hat = np.linalg.solve(weighted @ predicted + inflation * np.eye(misses.shape[1]), weighted)
    gain = hat @ spread
    noise = generator.standard_normal(misses.shape)
    wanted = misses[parents] + np.sqrt(inflation) * (noise - noise.mean(0))
    # What leaving each member out of that regression takes off its own step.
    leverage = np.einsum("ij,ji->i", predicted, hat) + shares
    own_share = np.einsum("ij,ji->i", wanted, hat[:, parents]) / (1 - leverage[parents])
    unexplained = (spread - predicted @ gain)[parents]
    return parameters[parents] + wanted @ gain - own_share[:, None] * unexplained


def _shares(squares: Floats, power: float) -> Floats:
    weights = np.exp(-power * (squares - squares.min()) / 2)
    return weights / weights.sum()


def _selecting_power(squares: Floats, most: float) -> float:
    """The power of the likelihood that leaves the ensemble worth `_EFFECTIVE_SHARE` of its size."""

    def excess(power: float) -> float:
        return float(1 / np.sum(_shares(squares, power) ** 2) - _EFFECTIVE_SHARE * len(squares))

    return most if excess(most) >= 0 else float(brentq(excess, 0, most))
