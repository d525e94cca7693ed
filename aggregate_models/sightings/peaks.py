"""Two fits that are found at a peak of the same likelihood, without sampling."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from aggregate_models.basics import Floats
from aggregate_models.sightings import likelihood, priors
from aggregate_models.sightings.codes import KINDS, NEVER_CALVES, STATES
from aggregate_models.sightings.histories import Histories
from aggregate_models.sightings.likelihood import NODES, Rates
from aggregate_models.sightings.posterior import Posterior

# Effects on the logit of calving with this SD, and no memory, are as good as free.
_FREE_CALVING = {
    "calving_sd": np.log(2),
    "calving_rho": 0,
    "link_same_year": 0,
    "link_next_year": 0,
}
# At a joint peak, an SD of random effects would collapse to 0. These stay at their medians.
_HELD = ("survival_sd", "survival_rho", "detection_sd")
_STEP = 1e-5


def _slopes(function: Callable[[Floats], Floats], point: Floats) -> Floats:
    """Central differences, with a row for each number of the point."""
    shifts = _STEP * np.eye(len(point))
    return np.array([function(point + by) - function(point - by) for by in shifts]) / (2 * _STEP)


def _peak(log_density: Callable[[Floats], tuple[float, Floats]], start: Floats) -> Floats:
    def cost(point: Floats) -> tuple[float, Floats]:
        value, gradient = log_density(point)
        return -value, -gradient

    options = {"ftol": 1e-13, "maxcor": 40, "maxiter": 2000}
    limits = [(-25, 25)] * len(start)
    return minimize(cost, start, jac=True, method="L-BFGS-B", bounds=limits, options=options).x


def fit_constant_rates(histories: Histories) -> dict[str, float]:
    """The Cormack-Jolly-Seber fit with one survival and one detection for all years and whales."""
    steps = histories.without_calves().steps()
    years = histories.years
    room = likelihood.make_room(steps)
    entry = np.eye(STATES)[[NEVER_CALVES] * years]

    def log_likelihood(logits: Floats) -> tuple[float, Floats]:
        survival, detection = expit(logits)
        seen = np.full((years, KINDS, NODES), detection)
        rates = Rates(
            survival=np.full(years, survival),
            moving=np.zeros_like(entry),
            detection=seen,
            entry=entry,
        )
        value, slopes = likelihood.log_likelihood(steps, rates, room)
        in_survival = slopes.survival.sum() * survival * (1 - survival)
        return value, np.array([in_survival, slopes.detection.sum()])

    best = _peak(log_likelihood, np.zeros(2))
    found = (*expit(best).tolist(), -2 * log_likelihood(best)[0])
    return dict(zip(("survival", "detection", "minus_2_log_likelihood"), found, strict=True))


def unshrunk_calving(posterior: Posterior, middle: Floats) -> tuple[Floats, Floats] | None:
    """Each year's calving rate from the sightings alone, and the covariance of their logarithms.

    Random effects pull each year towards the mean and towards its neighbours. Another model that
    took them for data would apply its own prior on top of that, and find too little variation.

    The catalogue must have calves. The peak is sought from ``middle``, the posterior's medians, and
    the errors are Laplace's approximation. The result is None if there is no clear peak.
    """
    log_density = posterior.log_density()
    names = list(priors.PRIORS)
    whole = middle.copy()
    whole[[names.index(name) for name in _FREE_CALVING]] = list(_FREE_CALVING.values())
    whole[priors.CONSTANTS + 2 * posterior.histories.years :] = 0.0
    free = np.delete(
        np.arange(len(whole)), [names.index(name) for name in (*_FREE_CALVING, *_HELD)]
    )

    def filled(point: Floats) -> Floats:
        whole[free] = point
        return whole

    def of_free(point: Floats) -> tuple[float, Floats]:
        value, gradient = log_density(filled(point))
        return value, gradient[free]

    best = _peak(of_free, whole[free])
    curvature = -_slopes(lambda point: of_free(point)[1], best)
    sizes, directions = np.linalg.eigh((curvature + curvature.T) / 2)
    # The second test is of how far the peak still is, in standard errors.
    if sizes[0] <= 0 or np.sum((of_free(best)[1] @ directions) ** 2 / sizes) > 0.01:
        return None
    slopes = _slopes(lambda point: np.log(priors.calving_rates(filled(point))), best)
    spread = slopes.T @ directions / np.sqrt(sizes)
    return priors.calving_rates(filled(best)), spread @ spread.T
