"""The two fits of Cooke's (2007) trial: yearly surveys of a recovery from a known depletion."""

import numpy as np

from aggregate_models.basics import Floats
from aggregate_models.curves.cooke2007 import Cooke2007
from aggregate_models.curves.pella_tomlinson import z_from_msyl
from aggregate_models.msyr_trials.fit2009 import MSYL_RANGE
from aggregate_models.msyr_trials.kernels2007 import Q_RANGE, fit_one

SMALLEST_SURVEY_CV = 0.1
"""Surveys better than this, short of exact, see between the filter's quadrature nodes."""

_MSYR_STEP = 0.0002
_MSYL_STEP = 0.01
_Q_STEP = 0.0005
_ROWS_AT_ONCE = 50


def fit_pella_tomlinson(log_estimates: Floats, *, start: float, max_msyr: float) -> Floats:
    """MSYR and MSYL (the columns) of the deterministic curve that fits each row best.

    K only shifts a log trajectory, so every row shares one dense grid of shapes, and the best of
    them is the global optimum to 0.0002 in MSYR and 0.01 in MSYL.
    """
    levels = np.arange(MSYL_RANGE[0], MSYL_RANGE[1] + _MSYL_STEP / 2, _MSYL_STEP).round(10)
    rates = np.linspace(0, max_msyr, round(max_msyr / _MSYR_STEP) + 1)
    msyr, msyl = (grid.ravel() for grid in np.meshgrid(rates, levels))
    z = np.repeat([z_from_msyl(level) for level in levels], len(rates))
    r0 = msyr * (1 + z) / z
    depletion = np.full((log_estimates.shape[1], len(z)), start)
    for year in range(1, len(depletion)):
        depletion[year] = depletion[year - 1] * (1 + r0 * (1 - depletion[year - 1] ** z))
    shapes = np.log(depletion)
    shapes -= shapes.mean(axis=0)
    half_squares = (shapes**2).sum(axis=0) / 2
    best = np.concatenate(
        [
            (log_estimates[first : first + _ROWS_AT_ONCE] @ shapes - half_squares).argmax(axis=1)
            for first in range(0, len(log_estimates), _ROWS_AT_ONCE)
        ]
    )
    # A stock that does not grow has no peak, so its MSYL is not estimated.
    return np.column_stack([msyr[best], np.where(msyr[best] > 0, msyl[best], np.nan)])


def fit_cooke(log_estimates: Floats, *, start: float, rmax: float, survey_cv: float) -> Floats:
    """MSYR, MSYL, q and sigma (the columns) of Cooke's own model, fitted to each row.

    rmax is known, as a constant of the species; q, sigma and K are estimated, and the yearly
    deviations, taken as independent, are integrated out. A failed fit is a row of NaN.
    """
    if survey_cv == 0:
        estimates = _fit_exact_counts(log_estimates, start, rmax)
    else:
        fixed = (float(survey_cv), float(start), float(rmax))
        estimates = np.array([fit_one((row.copy(), *fixed))[:2] for row in log_estimates])
    fits = np.full((len(estimates), 4), np.nan)
    for row in np.flatnonzero(np.isfinite(estimates).all(axis=1)):
        q, sigma = estimates[row]
        points = Cooke2007(q=q, rmax=rmax).reference_points()
        fits[row] = points.msyr, points.msyl, q, sigma
    return fits


def _fit_exact_counts(log_counts: Floats, start: float, rmax: float) -> Floats:
    """q and sigma where each deviation is seen, so that the likelihood has a closed form."""
    crowding = start * np.exp(log_counts[:, :-1] - log_counts[:, :1]) - 1
    with np.errstate(divide="ignore", invalid="ignore"):
        log_gap = np.log1p(-np.diff(log_counts) / rmax)
    q = np.arange(Q_RANGE[0], Q_RANGE[1] + _Q_STEP / 2, _Q_STEP)
    curvature = -np.log1p(-q)

    def average(values: Floats) -> Floats:
        return values.mean(axis=1, keepdims=True)

    # log_gap - curvature x crowding is normal with mean -sigma^2 / 2 and SD sigma.
    first = average(log_gap) - curvature * average(crowding)
    second = average(log_gap**2) - 2 * curvature * average(log_gap * crowding)
    second = np.maximum(second + curvature**2 * average(crowding**2), 1e-18)
    variance = 2 * second / (np.sqrt(1 + second) + 1)
    deviance = np.log(variance) + second / variance + first + variance / 4
    best = deviance.argmin(axis=1)
    sigma = np.sqrt(variance[np.arange(len(best)), best])
    return np.column_stack([q[best], sigma])
