"""Butterworth and Mori's model against the paper, long projections and known parameters."""

from dataclasses import replace

import numpy as np
import pytest

from aggregate_models.stock_recruit.fit import fit_stock_recruitment
from aggregate_models.stock_recruit.model import AGES, StockRecruitment

MINKE = StockRecruitment(resilience=1.28, gamma=1.53, capacities=(36639, 151455, 69089))
UNHARVESTED = 7000 * np.exp(-0.068 * (AGES - 1))


def test_constants_and_capacity():
    assert MINKE.animals_per_adult_female == pytest.approx(3.084, abs=5e-4)
    expected = [36639, 36639 + 114816 * 0.5**1.53, 151455, 110272, 69089]
    assert MINKE.capacity([1900, 1948, 1966, 1983, 2050]) == pytest.approx(expected)


def test_a_constant_catch_settles_where_the_yield_curve_says():
    level, catch = MINKE.equilibrium(0.02)
    path = MINKE.project(2 * UNHARVESTED, 2000, np.full(600, catch * 69089))
    assert path.adult_females[-1] / 69089 == pytest.approx(level)
    assert path.catch[-1] / path.abundance_1plus[-1] == pytest.approx(0.02)


def test_msy_is_the_largest_catch_that_lasts():
    msyr, _ = MINKE.maximum_yield()
    msy = MINKE.equilibrium(msyr)[1] * 69089
    ends = [
        MINKE.project(2 * UNHARVESTED, 2000, np.full(900, share * msy)).adult_females[-1]
        for share in (0.99, 1.01)
    ]
    assert ends[0] > 0.5 * 69089 and ends[1] == 0


def test_ages_are_rebuilt_exactly_for_an_unharvested_stock():
    years = np.arange(1920, 2031)
    path = MINKE.project(UNHARVESTED, 1920, np.zeros(len(years)))
    numbers = MINKE.numbers_at_age(years[:71], path.recruits[:71], path.adult_females[70])
    assert MINKE.project(numbers, 1990, np.zeros(41)).recruits == pytest.approx(path.recruits[70:])


@pytest.mark.parametrize("changes", [{}, {"resilience": 0.5, "gamma": 0.7, "mortality": 0.05}])
def test_recovers_known_parameters(changes):
    truth, years = replace(MINKE, **changes), np.arange(1925.0, 2005)
    path = truth.project(UNHARVESTED, 1925, np.zeros(81))
    fit = fit_stock_recruitment(
        years, path.adult_females[:-1], path.recruits[1:], mortality=truth.mortality
    )
    assert fit.estimates == pytest.approx([truth.resilience, truth.gamma, *truth.capacities], 1e-5)


def test_parameters_that_the_years_cannot_show_are_marked():
    path = MINKE.project(3 * UNHARVESTED, 1970, np.zeros(41))
    observed = path.recruits[1:] * np.random.default_rng(1).lognormal(0, 0.02, 40)
    fit = fit_stock_recruitment(np.arange(1970.0, 2010), path.adult_females[:-1], observed)
    assert np.isinf(fit.log_standard_errors).tolist() == [False, True, True, False, False]
