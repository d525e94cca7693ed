"""Find the inputs of the calving projection that give an observed calving variability."""

import functools
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from aggregate_models.basics import Floats
from aggregate_models.calving_projection.model import (
    LARGEST_SIGMA_F,
    CalvingModel,
    calving_draws,
    project_births,
)
from aggregate_models.environment import sd_and_autocorrelation
from aggregate_models.errors import require_within

LARGEST_RHO_F = 0.99
CV_TOLERANCE = 0.02
"""How near the CV must come, as a share of the target."""
RHO_TOLERANCE = 0.01
MOST_TUNING_REPLICATES = 100

_STEP = 1e-5


class CalvingTuning(NamedTuple):
    """The outcome of a tuning.

    Attributes:
        model: The model with the tuned sigma_f and rho_f, or with the nearest that were found.
        reachable: Whether it gives the target, to 2% of the CV and 0.01 in autocorrelation.
        calving_cv: The CV of calves per mature female that it gives.
        calving_rho: Their lag-1 autocorrelation.
    """

    model: CalvingModel
    reachable: bool
    calving_cv: float
    calving_rho: float


def tune_calving(
    model: CalvingModel,
    *,
    calving_cv: float,
    calving_rho: float,
    replicates: int = MOST_TUNING_REPLICATES,
    seed: int = 1,
) -> CalvingTuning:
    """Choose sigma_f and rho_f so that calves per mature female vary as observed.

    The output differs from the input because the chance of calving cannot pass 1, and because a
    mother skips a year. The first of these also lowers mean growth; as in the workshop's model,
    f is not raised to make up for it.

    Args:
        model: The life history. Its own sigma_f and rho_f are not used.
        calving_cv: The target's SD over its mean: the marginal CV, not that of the innovations.
        calving_rho: The target's lag-1 autocorrelation.
        replicates: Projections behind each trial. More than 100 add nothing, and are not run.
        seed: As for `project_calving`, which then shows the same replicates.
    """
    require_within("The target CV of calving", calving_cv, 1e-4, 10, ends="[]")
    require_within("The target autocorrelation of calving", calving_rho, -1, 1)
    draws = calving_draws(min(replicates, MOST_TUNING_REPLICATES), seed)
    target = np.array([calving_cv, calving_rho])
    tolerance = np.array([CV_TOLERANCE * calving_cv, RHO_TOLERANCE])

    def misses(inputs: Floats, draws: Floats) -> Floats:
        calving = project_births(model, draws, inputs[:, :1], inputs[:, 1:])[1]
        sd, rho = sd_and_autocorrelation(calving)
        achieved = np.column_stack([sd.mean(axis=1) / calving.mean(axis=(1, 2)), rho.mean(axis=1)])
        return (achieved - target) / tolerance

    @functools.cache
    def miss_and_slopes(sigma_f: float, rho_f: float) -> tuple[Floats, Floats]:
        here = np.array([sigma_f, rho_f])
        values = misses(np.vstack([here, here + _STEP * np.eye(2)]), draws)
        return values[0], (values[1:] - values[0]).T / _STEP

    sigmas = np.minimum(calving_cv * np.array([0.2, 0.5, 1, 1.5, 2.5, 4]), LARGEST_SIGMA_F)
    grid = np.array([(s, rho) for s in sigmas for rho in (-0.8, -0.4, 0, 0.4, 0.7, 0.9, 0.97)])
    search = least_squares(
        lambda inputs: miss_and_slopes(*inputs)[0],
        grid[(misses(grid, draws[:4]) ** 2).sum(axis=1).argmin()],
        jac=lambda inputs: miss_and_slopes(*inputs)[1],
        bounds=([0, -LARGEST_RHO_F], [LARGEST_SIGMA_F, LARGEST_RHO_F]),
        xtol=1e-4,
        ftol=1e-4,
        max_nfev=40,
    )
    tuned = replace(model, sigma_f=float(search.x[0]), rho_f=float(search.x[1]))
    cv, rho = (target + search.fun * tolerance).tolist()
    return CalvingTuning(tuned, bool(np.abs(search.fun).max() <= 1), cv, rho)
