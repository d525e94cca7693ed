"""The harvest rate that gives the highest long-run yield in a varying environment."""

import numpy as np
from scipy.interpolate import CubicSpline

from aggregate_models.basics import Floats
from aggregate_models.curves.growth_model import GrowthModel
from aggregate_models.errors import require_count

_RATES_RUN = 17
_RATES_INTERPOLATED = 4001


def realised_reference_points(
    model: GrowthModel, environment: Floats, *, burn_in: int = 1000
) -> tuple[Floats, Floats]:
    """The realised MSYR and MSYL of each row of ``environment`` (Cooke 2009).

    Each year a fraction h of the abundance N is taken and the rest grow: N' = N (1 - h) exp(r(N)).
    MSYR is the h with the highest mean of h N after ``burn_in`` years. MSYL is the mean of N then,
    over the mean with no harvest. Every h meets the same environment, so yield is smooth in h and
    a spline finds the peak.

    Returns:
        MSYR and MSYL. A stock that dies out unharvested has an MSYR of 0 and an MSYL of NaN.
    """
    replicates, years = environment.shape
    require_count("burn_in", burn_in, 0, years - 1)
    with np.errstate(divide="ignore"):
        low_density = np.log(model.growth_factor(model.growth_rate(0.0, environment[:, burn_in:])))
    # No harvest beyond the mean growth of a small population can last.
    highest = np.maximum(-np.expm1(-low_density.mean(axis=1)), 0.0)
    shares = np.linspace(0, 1, _RATES_RUN)
    escaping = 1 - shares[:, None] * highest
    depletion = np.ones((_RATES_RUN, replicates))
    total = np.zeros_like(depletion)
    for year, state in enumerate(np.ascontiguousarray(environment.T)):
        depletion *= model.growth_factor(model.growth_rate(depletion, state)) * escaping
        if year >= burn_in:
            total += depletion
    fine = np.linspace(0, 1, _RATES_INTERPOLATED)
    abundance = CubicSpline(shares, total)(fine)
    rate = fine[:, None] * highest
    peak = (abundance * rate).argmax(axis=0), np.arange(replicates)
    persists = (highest > 0) & (depletion[0] > 0)
    msyl = abundance[peak] / np.where(persists, total[0], np.nan)
    return np.where(persists, rate[peak], 0.0), msyl
