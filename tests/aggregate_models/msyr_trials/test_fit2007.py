import itertools

import numpy as np
import pytest
from scipy.stats import norm

from aggregate_models import Cooke2007, PellaTomlinson, z_from_msyl
from aggregate_models.msyr_trials.fit2007 import fit_cooke, fit_pella_tomlinson
from aggregate_models.msyr_trials.kernels2007 import fit_one, log_likelihood
from validation.aggregate.brute_force import particle_log_likelihood


def surveys(model, cv, replicates=1):
    generator = np.random.default_rng(1)
    environment = model.draw_environment(generator, years=30, replicates=replicates)
    return np.log(model.project(0.25, environment)) + generator.normal(0, cv, (replicates, 31))


def test_pella_tomlinson_recovers_itself():
    z = z_from_msyl(0.55)
    logs = 7 + surveys(PellaTomlinson(r0=0.04 * (1 + z) / z, z=z), 0)
    assert fit_pella_tomlinson(logs, start=0.25, max_msyr=0.114)[0] == pytest.approx([0.04, 0.55])


def test_without_deviations_the_likelihood_is_the_normal_one():
    model = Cooke2007(q=0.6)
    logs = surveys(model, 0.2)[0]
    expected = norm.logpdf(logs, surveys(model, 0)[0], 0.2).sum()
    assert log_likelihood(0.6, 0.0, 0.0, (logs, 0.2, 0.25, 0.1)) == pytest.approx(expected)


def test_the_filter_agrees_with_a_particle_filter():
    model = Cooke2007(q=0.632, sigma=0.5)
    for logs in surveys(model, 0.2, 3):
        exact = particle_log_likelihood(model, logs, start=0.25, survey_cv=0.2)
        ours = log_likelihood(0.632, 0.5, 0.0, (logs, 0.2, 0.25, 0.1))
        assert ours == pytest.approx(exact, abs=0.2)


def test_no_point_of_a_grid_beats_the_search():
    grid = np.linspace(0.01, 0.99, 15), np.linspace(0, 2, 11), np.linspace(-0.5, 0.5, 21)
    for logs in surveys(Cooke2007(q=0.25, sigma=1), 0.2, 5):
        data = (logs, 0.2, 0.25, 0.1)
        best = max(log_likelihood(*point, data) for point in itertools.product(*grid))
        assert fit_one(data)[3] > best - 1e-3


def test_exact_counts_maximise_the_density_of_the_growth_rates():
    logs = surveys(Cooke2007(q=0.632, sigma=1), 0)
    _, _, q, sigma = fit_cooke(logs + 5, start=0.25, rmax=0.1, survey_cv=0)[0]

    def height(q, sigma):
        model = Cooke2007(q=q, sigma=sigma)
        return np.log(model.growth_rate_density(np.diff(logs[0]), np.exp(logs[0, :-1]))).sum()

    for step_q, step_sigma in ((0.003, 0), (-0.003, 0), (0, 0.003), (0, -0.003)):
        assert height(q, sigma) > height(q + step_q, sigma + step_sigma)
