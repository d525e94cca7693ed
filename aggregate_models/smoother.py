"""The ensemble smoother with multiple data assimilation (ES-MDA; Emerick and Reynolds 2013).

An ensemble of parameter vectors is drawn from the prior and moved toward the data in several
rounds. Each round takes the data with an inflated error, and the inflations' inverses sum to 1. For
a linear model with normal errors, a large ensemble ends as a sample of the posterior.
"""

import numpy as np

from aggregate_models.curves.growth_model import Floats

_FAR_OUT, _LEAST_KEPT = 1.25, 0.8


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

    Members that miss far more than the rest lie where the model is far from linear. They would
    spoil the gain, so they are left out, and replaced by draws from the spread of the others.

    Args:
        parameters: By member and parameter.
        misses: Observed less predicted, over the error's SD, by member and observation.
        inflation: This round's, from `inflations`.
        generator: For the errors that are added to each member's copy of the data.
    """
    sizes = np.sqrt(np.mean(misses**2, axis=1))
    # With few data the misses differ more by chance.
    limit = np.median(sizes) * max(_FAR_OUT, 1 + 3 / np.sqrt(2 * misses.shape[1]))
    usual = sizes <= max(limit, np.quantile(sizes, _LEAST_KEPT))
    moved = _moved(parameters[usual], misses[usual], inflation, generator)
    mixtures = generator.standard_normal((len(sizes) - len(moved), len(moved)))
    drawn = moved.mean(0) + mixtures @ (moved - moved.mean(0)) / np.sqrt(len(moved) - 1)
    rows = np.empty_like(parameters)
    rows[usual], rows[~usual] = moved, drawn
    return rows


def _moved(
    parameters: Floats, misses: Floats, inflation: float, generator: np.random.Generator
) -> Floats:
    members = len(parameters)
    noise = generator.standard_normal(misses.shape)
    wanted = misses + np.sqrt(inflation) * (noise - noise.mean(0))
    spread, predicted = parameters - parameters.mean(0), misses.mean(0) - misses
    # The gain is a ridge regression of the parameters on the predictions.
    ridge = inflation * (members - 1) * np.eye(misses.shape[1])
    weights = np.linalg.solve(predicted.T @ predicted + ridge, predicted.T)
    gain = weights @ spread
    # What leaving each member out of that regression takes off its own step.
    leverage = np.einsum("ij,ji->i", predicted, weights) + 1 / members
    own_share = np.einsum("ij,ji->i", wanted, weights) / (1 - leverage)
    return parameters + wanted @ gain - own_share[:, None] * (spread - predicted @ gain)
