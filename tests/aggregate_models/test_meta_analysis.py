"""The meta-analysis against simulation from Cooke's models and from its own priors."""

import numpy as np
import pytest
from scipy import stats

from aggregate_models import Cooke2007, Cooke2009
from aggregate_models.meta_analysis import EDGES, GrowthVariation, analyse_rates, quantiles
from validation.field.meta_analysis import coverage

CONSTANT = GrowthVariation(sd_per_shortfall=0, rho=0)


@pytest.mark.parametrize(
    "model", [Cooke2009(q=0.3, sigma=0.7, rho=0.8), Cooke2007(q=0.5, z=2, sigma=0.2, rho=-0.5)]
)
def test_spread_of_trends_is_that_of_simulated_regressions(model):
    weather = model.draw_environment(np.random.default_rng(1), years=12, replicates=40_000)
    logs = np.pad(model.growth_rate(0, weather).cumsum(axis=1), ((0, 0), (1, 0)))
    slopes = np.polyfit(np.arange(13), logs.T, 1)[0]
    shortfalls = (model.rmax - slopes) / (model.rmax - model.r0)
    variation = GrowthVariation.from_cooke(model)
    assert shortfalls.std() == pytest.approx(variation.trend_sd(12), rel=0.02)
    weights, means, sds = variation.shortfall_mixture(12)
    for level in (0.05, 0.5, 0.95):
        below = weights @ stats.norm.cdf(np.quantile(shortfalls, level), means, sds)
        assert below == pytest.approx(level, abs=0.015)


@pytest.mark.parametrize("shape", [(6, 3), (2, 9)])
def test_many_exact_stocks_give_back_their_distribution(shape):
    truth = stats.beta(*shape)
    ratios = truth.ppf((np.arange(300) + 0.5) / 300)
    ones = np.ones(300)
    found = analyse_rates(0.1 * ratios, 1e-4 * ones, 20 * ones, 0.1 * ones, CONSTANT)
    levels = [0.05, 0.5, 0.95]
    assert quantiles(found.unknown, levels) == pytest.approx(truth.ppf(levels), abs=0.01)
    assert found.stocks.sum(axis=1) == pytest.approx(1)


def test_worthless_data_leave_the_prior():
    found = analyse_rates(np.array([0.05]), np.array([1e3]), [10], np.array([0.1]), CONSTANT)
    assert found.unknown == pytest.approx(found.prior)
    assert quantiles(found.prior, 0.5) == pytest.approx(0.5)


def test_quantiles_of_a_mixture_of_rmax():
    uniform = np.diff(EDGES)
    assert quantiles(uniform, [0.375, 0.875], rmax=[0.1, 0.2]) == pytest.approx([0.05, 0.15])


def test_intervals_cover_when_the_truth_is_drawn_from_the_priors():
    assert 0.85 <= coverage(stocks=8, sigma=0.5, rho=0.5, replicates=250)["unknown"] <= 0.95
