"""The residual tests against the t test, and on noise."""

import numpy as np
import pytest
from scipy import stats

from aggregate_models.residuals import LEVEL, check_residuals

YEARS = np.delete(np.arange(1990, 2016), [3, 11])
NOISE = np.random.default_rng(1).standard_normal((100, len(YEARS)))


def test_the_trend_is_that_of_the_t_test():
    for noise in NOISE[:5]:
        line, check = stats.linregress(YEARS, noise), check_residuals(YEARS, noise)
        assert check.trend_p == pytest.approx(line.pvalue, abs=0.05)
        assert check.trend_share == pytest.approx(line.rvalue**2)


def test_noise_seldom_fails():
    assert np.mean([check_residuals(YEARS, noise).p_value < LEVEL for noise in NOISE]) <= 0.1


def test_a_step_is_dated_whatever_the_order_or_the_size_of_the_errors():
    values = NOISE[0] + 4 * (YEARS > 2005)
    check = check_residuals(YEARS, values)
    assert check.shift_p < LEVEL and check.shift_year == pytest.approx(2005, abs=1)
    assert check_residuals(YEARS[::-1], values[::-1], sds=100).describe() == check.describe()
    assert not check_residuals(YEARS, values, series=YEARS > 2005).describe()


def test_waves_are_runs_unless_the_model_expects_them():
    waves = np.sin(YEARS / 1.5)
    assert "runs" in check_residuals(YEARS, waves).describe()
    assert not check_residuals(YEARS, waves, correlated=True).describe()


@pytest.mark.parametrize(("years", "values"), [([1, 2, 3], [1, 5, 2]), (range(9), 0.3)])
def test_too_few_or_constant_residuals_are_not_tested(years, values):
    assert np.isnan(check_residuals(years, values).p_value)


@pytest.mark.parametrize("years", [[1] * 6, [1, 1, 1, 2, 2, 2], [1, 2, 3, 4], [1, 2, 3, 4, 5]])
def test_few_distinct_years_give_a_p_value(years):
    assert 0 < check_residuals(years, NOISE[0, : len(years)]).p_value <= 1
