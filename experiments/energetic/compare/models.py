"""What the aggregate models predict, once they are fitted to a scenario.

Cooke's rmax is held, and his sigma and rho come from the residuals that the twins share, which
include any misfit. His SD of growth at 1% of K is therefore a true prediction. Where the z of his
2009 curve ends on its bound, that curve has become his 2007 curve.
"""

import math

import numpy as np
from scipy.signal import lfilter

from aggregate_models import (
    CalvingModel,
    GrowthModel,
    PellaTomlinson,
    project_calving,
    tune_calving,
)
from aggregate_models.basics import Floats
from aggregate_models.environment import sd_and_autocorrelation
from experiments.energetic.compare.runs import Twins, as_correlation, shared_sd, shared_variance

_HARVEST_RATES = 21
_PROJECTIONS = 20
_PROJECTED_YEARS = 1000
_DISCARDED_YEARS = 400
_CALVING_REPLICATES = 4
# The projection's mothers always skip a year, so it cannot calve as often as a well-fed humpback.
_LARGEST_CALVING_CHANCE = 0.7
_SMALLEST_CALVING_CV = 1e-3


def predict_harvests(model: GrowthModel, seed: int) -> tuple[Floats, Floats, float]:
    """Harvest rates from 0, mean N / K at each, and CV(K), under N' = N (1 - rate) exp(r(N)).

    That is the energetic model's own measure of a rate: the catch over the stock as the year
    starts. Cooke's models are run in their varying environment.
    """
    r0 = float(model.mean_growth_rate(0.0))
    rates = np.linspace(0, -math.expm1(-r0), _HARVEST_RATES)
    if isinstance(model, PellaTomlinson):
        return rates, np.maximum(1 + np.log1p(-rates) / r0, 0) ** (1 / model.z), math.nan
    environment = model.draw_environment(
        np.random.default_rng(seed), years=_PROJECTED_YEARS, replicates=_PROJECTIONS
    )
    paths = model.project(1.0, environment, harvest_rate=rates[:, None, None])
    kept = paths[..., _DISCARDED_YEARS:]
    levels = kept.mean(axis=(1, 2))
    return rates, levels, float(kept[0].std() / levels[0]) if levels[0] else math.nan


def calving_variability(depleted: Twins) -> tuple[float, float]:
    """sigma_f and rho_f of the environment's part of the birth rate; NaN if there is none."""
    sd = shared_sd(depleted.calving)
    if not sd > 0:
        return sd, math.nan
    rho = shared_variance(depleted.calving, lag=1) / sd**2
    return sd / float(depleted.calving.mean()), as_correlation(rho)


def project_like(depleted: Twins, seed: int) -> dict[str, float]:
    """The calving projection with this stock's mean growth and survival, sigma_f and rho_f.

    Raises:
        DomainError: If no such projection exists.
    """
    r0 = float(depleted.growth.mean())
    survival = float(depleted.survival.mean())
    gain = math.exp(r0) / survival
    sigma_f, rho_f = calving_variability(depleted)
    # The age of maturity is the one that gives the stock's calving rate at this growth.
    most_calving = _LARGEST_CALVING_CHANCE / (1 + _LARGEST_CALVING_CHANCE / gain)
    calving = min(float(depleted.calving.mean()), most_calving)
    maturity = 1.0
    if gain > 1 and calving > 0:
        maturity = min(max(1 + math.log(calving / (2 * (gain - 1))) / math.log(gain), 1), 100)
    model = CalvingModel(survival=survival, maturity=maturity, growth=r0, sigma_f=0, rho_f=0)
    reachable = True
    if sigma_f >= _SMALLEST_CALVING_CV:
        model, reachable, *_ = tune_calving(
            model, calving_cv=sigma_f, calving_rho=rho_f, replicates=_CALVING_REPLICATES, seed=seed
        )
    series = project_calving(model, replicates=_CALVING_REPLICATES, seed=seed)
    growth = growth_of_all_ages(model, series.growth, series.calving)
    sd, rho = sd_and_autocorrelation(series.calving)
    return {
        "r0": float(growth.mean()),
        "sd_r": float(sd_and_autocorrelation(growth)[0].mean()),
        "sigma_f": float(sd.mean() / series.calving.mean()),
        "rho_f": float(rho.mean()),
        "reachable": reachable,
    }


def growth_of_all_ages(model: CalvingModel, female_growth: Floats, calving: Floats) -> Floats:
    """The projection's growth in animals aged 1+, from N' = survival x (N + calves)."""
    trend = female_growth.mean()  # Taken out and put back, so that nothing overflows.
    calves = calving * np.exp(np.cumsum(female_growth - trend, axis=-1))
    kept = model.survival * math.exp(-trend)
    abundance = lfilter([kept], [1, -kept], calves, axis=-1)
    return np.diff(np.log(abundance[..., _DISCARDED_YEARS:]), axis=-1) + trend
