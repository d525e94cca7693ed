"""A bounded least-squares search for a noisy, costly model.

SciPy's optimisers take tiny difference steps, one at a time. Here the residuals are Monte Carlo
estimates, so the steps must be wide, and each round's trials must run side by side.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import lsq_linear

from aggregate_models.basics import Floats

_DAMPINGS = (1.0, 10.0, 100.0, 1000.0)
# Weight of the distance from the middle of the ranges. It settles what the targets leave open.
_PULL = 1.5


def search(
    residuals_at: Callable[[Sequence[Floats], str], list[Floats]],
    dimensions: int,
    rounds: int,
    stride: float = 0.08,
) -> tuple[Floats, list[float]]:
    """Levenberg-Marquardt steps in the unit cube, from its middle.

    Args:
        residuals_at: Gives the scaled residuals at each of some points. Takes a progress label.
        dimensions: The number of constants.
        rounds: How many steps to try.
        stride: Over which slopes are measured. The noisier the residuals, the wider it must be.

    Returns:
        The best point, and the sum of squares at the start and after each round.
    """

    def evaluate(points: Sequence[Floats], label: str) -> list[Floats]:
        found = residuals_at(points, label)
        return [
            np.concatenate([residuals, _PULL * (point - 0.5)])
            for residuals, point in zip(found, points, strict=True)
        ]

    point = np.full(dimensions, 0.5)
    residuals = evaluate([point], "Starting point")[0]
    losses = [float(residuals @ residuals)]
    for number in range(rounds):
        label = f"Round {number + 1} of {rounds}"
        # Alternate sides, so that a round that found nothing is not simply repeated.
        steps = np.full(dimensions, stride * (-1) ** number)
        steps[(point + steps < 0) | (point + steps > 1)] *= -1
        nearby = evaluate(list(point + np.diag(steps)), f"{label}: slopes")
        slopes = (np.array(nearby) - residuals).T / steps
        candidates = [point + _step(slopes, residuals, point, damping) for damping in _DAMPINGS]
        candidates = [np.clip(candidate, 0, 1) for candidate in candidates]
        tried = zip(candidates, evaluate(candidates, f"{label}: steps"), strict=True)
        point, residuals = min([(point, residuals), *tried], key=lambda pair: pair[1] @ pair[1])
        losses.append(float(residuals @ residuals))
    return point, losses


def _step(slopes: Floats, residuals: Floats, point: Floats, damping: float) -> Floats:
    matrix = np.vstack([slopes, np.sqrt(damping) * np.eye(len(point))])
    target = np.concatenate([-residuals, np.zeros(len(point))])
    return lsq_linear(matrix, target, bounds=(-point, 1 - point)).x
