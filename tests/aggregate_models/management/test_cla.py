import numpy as np
import pytest
from scipy.integrate import quad

from aggregate_models.management import cla
from aggregate_models.management.cla.likelihood import Surveys
from aggregate_models.management.cla.paths import Paths


def test_paths_are_those_of_the_plain_model():
    catches = np.random.default_rng(1).uniform(0, 200, (2, 60))
    productivity, margins = np.array([0.001, 0.05]), np.tile([-6.0, 0.0, 3.0], (2, 2, 1))
    capacity, depletion, surveyed = Paths(catches, productivity).follow(margins, np.array([0, 41]))
    path = [capacity]
    for catch in catches.T[:, :, None, None]:
        growth = 1.4184 * productivity[:, None] * (1 - (path[-1] / capacity) ** 2)
        path.append(path[-1] * (1 + growth) - catch)
    np.testing.assert_allclose(depletion, path[-1] / capacity, rtol=1e-9)
    np.testing.assert_allclose(surveyed, np.stack([path[0], path[41]], axis=-1), rtol=1e-9)


def test_a_stock_nearly_wiped_out_centuries_ago_keeps_its_digits():
    # One catch leaves x = e^-55 of K, which 1 - catch / K could never show.
    catches = np.append(1000.0, np.zeros(800))[None]
    _, depletion, _ = Paths(catches, np.array([0.05])).follow(
        np.full((1, 1, 1), -55.0), np.zeros(0)
    )
    level = np.exp(-55.0)
    for _ in range(800):
        level *= 1 + 1.4184 * 0.05 * (1 - level**2)
    assert 0.1 < level < 0.9
    assert depletion.item() == pytest.approx(level, rel=1e-9)


def test_the_smallest_capacity_is_found_after_any_length_of_peace():
    hunt, productivity = np.full((1, 50), 500.0), np.linspace(0.001, 0.05, 30)
    long_ago = Paths(np.pad(hunt, ((0, 0), (0, 940))), productivity)
    recent = Paths(hunt, productivity)
    np.testing.assert_allclose(long_ago.smallest_capacity, recent.smallest_capacity, rtol=1e-11)
    growth = (1 + 1.4184 * productivity[:, None]) ** 940
    np.testing.assert_allclose(long_ago.sensitivity, recent.sensitivity * growth, rtol=1e-9)


@pytest.mark.parametrize("cv", [0.02, 0.3, 2.0])
def test_the_weight_with_a_zero_estimate_is_the_integral_over_bias(cv):
    surveys = Surveys(
        np.zeros(1), np.array([[500.0]]), np.array([[cv]]), 0, np.zeros(1), np.array([20.0])
    )
    sizes = np.array([280.0, 500.0, 5000.0, 1e5])

    def weight(size):
        def integrand(bias):
            return np.exp(-((np.log(500 / size / bias) / cv) ** 2 + 2 * bias * size / 20) / 32)

        return quad(integrand, 0, 1.6667, points=np.geomspace(1e-5, 1.6, 40), limit=200)[0]

    ours = surveys.log_weight(np.stack([sizes, sizes], axis=-1)[None, None]).ravel()
    np.testing.assert_allclose(ours, np.log([weight(size) for size in sizes]), atol=1e-3)


def test_the_trials_grid_agrees_with_the_fine_one_for_stocks_run_together():
    generator = np.random.default_rng(2)
    catches = generator.uniform(0, 1, (4, 90)) * [[1], [20], [40], [60]]
    years = np.arange(29, 90, 5)
    estimates, cvs = generator.lognormal(9, 0.4, (4, 13)), np.full((4, 13), 0.2)
    together = cla.posterior(catches, Surveys(years, estimates, cvs), cla.TRIAL).limit()
    alone = [
        cla.posterior(catches[[row]], Surveys(years, estimates[[row]], cvs[[row]])).limit()[0]
        for row in range(4)
    ]
    assert min(alone) > 10
    np.testing.assert_allclose(together, alone, rtol=0.01)
