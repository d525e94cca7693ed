import numpy as np
import pytest

from aggregate_models import DomainError, PellaTomlinson, fit_recoveries, z_from_msyl
from aggregate_models.msyr_trials.fit2009 import squares_at_msyr
from experiments.aggregate.scenarios import load_scenarios
from experiments.aggregate.truth import simulate_surveys
from validation.aggregate.brute_force import free_grid_squares, grid_squares

Z = z_from_msyl(0.6)
CATCHES = np.where(np.arange(60) < 30, 400.0, 0.0)
YEARS = np.arange(30, 61, 5)


def exact_surveys(start):
    truth = PellaTomlinson(r0=0.05 * (1 + Z) / Z, z=Z)
    return truth.project(start, np.zeros(60), capacity=10_000, catches=CATCHES)[YEARS]


def test_the_fitted_model_is_recovered_from_its_own_data():
    fits = fit_recoveries(CATCHES, YEARS, exact_surveys(10_000))
    assert [fits.at_k_msyr[0], fits.free_msyr[0]] == pytest.approx([0.05, 0.05], abs=1e-4)
    assert fits.at_k_capacity[0] == pytest.approx(10_000, rel=1e-3)
    assert not fits.rejected[0]
    assert squares_at_msyr(CATCHES, YEARS, exact_surveys(10_000), msyr=0.05) < 1e-9


@pytest.mark.parametrize("free_from", ["recovery", "catches"])
def test_a_start_below_k_is_found(free_from):
    surveys = exact_surveys(7000)
    fits = fit_recoveries(CATCHES, YEARS, surveys, assumed_cv=0.002, free_from=free_from)
    assert fits.rejected[0]
    assert fits.selected_msyr[0] == pytest.approx(0.05, abs=1e-4)
    assert fits.free_capacity[0] == pytest.approx(10_000, rel=2e-3)


@pytest.mark.parametrize("name", ["B1", "D3", "G1", "N2"])
def test_no_point_of_a_dense_grid_fits_better(name):
    scenario = load_scenarios(None, [name]).iloc[0].to_dict()
    catches, years, estimates = simulate_surveys(scenario, np.random.default_rng(1), replicates=4)
    fits = fit_recoveries(catches, years, estimates)
    strict = fit_recoveries(catches, years, estimates, free_from="catches")
    for row, counts in enumerate(estimates):
        assert (
            -2e-3 < fits.at_k_squares[row] - grid_squares(catches[row], years, counts, z=Z) < 1e-5
        )
        assert -2e-2 < fits.free_squares[row] - free_grid_squares(years - 50, counts, z=Z) < 1e-4
    for start in (0.3, 1.3):
        best = grid_squares(catches[0], years, estimates[0], z=Z, start=start)
        assert fits.free_squares[0] - 1e-4 < strict.free_squares[0] < best + 1e-4


def test_estimates_land_exactly_on_the_bounds():
    trends = [[500], [5]] * np.exp(np.outer([-0.02, 0.2], YEARS - 30))
    fits = fit_recoveries(CATCHES, YEARS, trends)
    assert fits.at_k_msyr == pytest.approx([0, 0.114], abs=1e-15)
    assert fits.free_capacity[1] == np.inf


def test_an_extinct_stock_is_a_failed_fit():
    fits = fit_recoveries(CATCHES, YEARS, [exact_surveys(10_000), np.zeros(7)])
    assert fits.failed.tolist() == [False, True]
    assert np.isnan(fits.selected_msyr).tolist() == [False, True]


@pytest.mark.parametrize(
    ("catches", "years", "message"),
    [
        (CATCHES, YEARS - 5, "before the catches end"),
        (-CATCHES, YEARS, "at least 0"),
        (CATCHES, YEARS[::-1], "rising order"),
        (CATCHES, YEARS[1:], "one estimate for each"),
    ],
)
def test_bad_data(catches, years, message):
    with pytest.raises(DomainError, match=message):
        fit_recoveries(catches, years, np.ones(7))
