"""The yearly prey as an AR(1) series in its logarithm, and what a prey index says of it."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import multivariate_normal

from aggregate_models.calving_variability.series import Floats, Years

MEDIAN_LOG_SD, RHO_RANGE = 0.5, (-0.1, 0.8)

_GRID = (64, 36)
# The prior of the log SD is lognormal, and that of the autocorrelation uniform.
_LOG_SDS, _RHOS = (
    grid.ravel()
    for grid in np.meshgrid(
        np.geomspace(0.1, 1.6, _GRID[0]), np.linspace(*RHO_RANGE, _GRID[1]), indexing="ij"
    )
)
_LOG_PRIOR = -0.5 * (np.log(_LOG_SDS / MEDIAN_LOG_SD) / 0.5) ** 2


def variability(series: Floats, draws: Floats) -> tuple[Floats, Floats]:
    """A log SD and an autocorrelation for each series, drawn from their posterior given it.

    A smoother moves parameters along straight lines, so it cannot learn a variance. It fits the
    years' values, and this then learns from those.

    Args:
        series: By member and year. With no years, the draws are from the prior.
        draws: Two rows of uniform numbers, with a column for each member.
    """
    log_weights = np.tile(_LOG_PRIOR, (len(series), 1))
    if years := series.shape[1]:
        now, before = series[:, 1:], series[:, :-1]
        sums = [(a * b).sum(1)[:, None] for a, b in ((now, now), (now, before), (before, before))]
        shocks = (sums[0] - 2 * _RHOS * sums[1] + _RHOS**2 * sums[2]) / (1 - _RHOS**2)
        log_weights -= (series[:, :1] ** 2 + shocks) / (2 * _LOG_SDS**2)
        log_weights -= years * np.log(_LOG_SDS) + (years - 1) / 2 * np.log1p(-(_RHOS**2))
    weights = np.exp(log_weights - log_weights.max(1, keepdims=True)).reshape(len(series), *_GRID)
    # One at a time, so that a small change in a series makes a small change in both.
    row = _pick(weights.sum(2), draws[0])
    chosen = row * _GRID[1] + _pick(weights[np.arange(len(series)), row], draws[1])
    return _LOG_SDS[chosen], _RHOS[chosen]


def _pick(weights: Floats, draws: Floats) -> Any:
    totals = np.cumsum(weights, axis=1)
    return (totals < draws[:, None] * totals[:, -1:]).sum(1)


def go_on(last: Floats, log_sds: Floats, rhos: Floats, shocks: Floats) -> Floats:
    """Continue each member's series from its last value, for as many years as it has shocks."""
    series = np.empty_like(shocks)
    for year in range(shocks.shape[1]):
        last = series[:, year] = rhos * last + log_sds * np.sqrt(1 - rhos**2) * shocks[:, year]
    return series


def smooth_index(index: pd.DataFrame, wanted: Years) -> Floats:
    """An index without its noise and gaps, in its own SDs from its mean.

    It is the expected value in each wanted year of the AR(1) series that best explains the
    observations. So a noisy value counts for little, and a long gap falls back on the mean.
    """
    years, values, errors = index[["year", "value", "error"]].to_numpy().T
    centred = values - np.average(values, weights=1 / (errors**2 + values.var()))
    lags, noise = np.abs(years[:, None] - years), np.diag(errors**2 + 1e-4 * values.var())
    sd, rho = max(
        (
            (sd, rho)
            for sd in values.std() * np.geomspace(0.25, 1.5, 12)
            for rho in np.linspace(0, 0.9, 10)
        ),
        key=lambda pair: multivariate_normal.logpdf(
            centred, cov=pair[0] ** 2 * pair[1] ** lags + noise
        ),
    )
    weights = np.linalg.solve(sd**2 * rho**lags + noise, centred)
    return sd * rho ** np.abs(wanted[:, None] - years) @ weights
