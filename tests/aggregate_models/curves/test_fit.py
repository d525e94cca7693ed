import numpy as np
import pytest

from aggregate_models import Cooke2007, Cooke2009, DomainError, PellaTomlinson, fit_growth_curve

LEVELS = np.linspace(0.02, 1.1, 40)


@pytest.mark.parametrize(
    "truth",
    [Cooke2007(q=0.7, rmax=0.12), Cooke2009(q=0.6, z=3), PellaTomlinson(r0=0.08, z=0.6)],
)
def test_an_exact_curve_is_recovered(truth):
    fit = fit_growth_curve(truth.name, 5000 * LEVELS, truth.mean_growth_rate(LEVELS))
    assert fit.capacity == pytest.approx(5000, rel=1e-4)
    assert fit.reference_points() == pytest.approx(truth.reference_points(), rel=1e-3)
    assert fit.cv_at_capacity() == pytest.approx(0, abs=1e-4)
    assert fit.on_bound == ()


@pytest.mark.parametrize(
    "truth", [Cooke2007(q=0.7, z=2, sigma=0.2, rho=0.6), Cooke2009(q=0.5, sigma=0.4, rho=-0.3)]
)
def test_sigma_and_rho_are_recovered(truth):
    generator = np.random.default_rng(1)
    levels = np.tile(LEVELS, (500, 1))
    environment = truth.draw_environment(generator, years=40, replicates=500)
    rates = truth.growth_rate(levels, environment)
    fit = fit_growth_curve(truth.name, 800 * levels, rates, rmax=0.1, z=truth.z)
    assert fit.model.sigma == pytest.approx(truth.sigma, rel=0.05)
    assert fit.model.rho == pytest.approx(truth.rho, abs=0.04)
    assert fit.growth_rate_sd(80) == pytest.approx(truth.growth_rate_sd(0.1), rel=0.06)
    assert fit.cv_at_capacity() == pytest.approx(truth.abundance_cv(), rel=0.1)


def test_rho_never_spans_two_series_or_a_gap():
    truth = Cooke2007(q=0.7, sigma=0.4, rho=0.8)
    environment = truth.draw_environment(np.random.default_rng(1), years=2, replicates=3000)
    levels = np.repeat(np.linspace(0.05, 1, 3000)[:, None], 2, axis=1)
    rates = truth.growth_rate(levels, environment)
    gapped = [np.pad(a, [(0, 0), (0, 1)], constant_values=np.nan).ravel() for a in (levels, rates)]
    labels = np.arange(6000) // 2
    for fit in (
        fit_growth_curve("cooke2007", levels, rates, rmax=0.1),
        fit_growth_curve("cooke2007", levels.ravel(), rates.ravel(), rmax=0.1, series=labels),
        fit_growth_curve("cooke2007", *gapped, rmax=0.1),
    ):
        assert fit.model.rho == pytest.approx(0.8, abs=0.05)


def test_a_stock_that_only_declines_ends_on_a_bound():
    fit = fit_growth_curve("cooke2007", LEVELS, np.full(40, -0.01), rmax=0.1)
    assert "capacity" in fit.on_bound
    assert fit.reference_points().msyr < 1e-4


@pytest.mark.parametrize(
    "arguments",
    [
        ("logistic", LEVELS, LEVELS),
        ("cooke2007", LEVELS, LEVELS[1:]),
        ("cooke2007", -LEVELS, LEVELS),
        ("cooke2007", LEVELS, LEVELS * np.inf),
        ("cooke2007", [1, 1, 1, 1], [0, 0, 0, 0]),
    ],
)
def test_bad_data(arguments):
    with pytest.raises(DomainError):
        fit_growth_curve(*arguments)


def test_whitening_removes_the_bias_of_a_time_series():
    truth = Cooke2009(q=0.4, sigma=0.5, rho=0.5)
    environment = truth.draw_environment(np.random.default_rng(1), years=300, replicates=100)
    abundance = truth.project(0.02, environment)
    data = "cooke2009", abundance[:, :-1], np.diff(np.log(abundance))
    plain = fit_growth_curve(*data, rmax=0.1, z=2.39, whiten=False)
    assert plain.reference_points().r0 < 0.9 * truth.r0
    whitened = fit_growth_curve(*data, rmax=0.1, z=2.39)
    assert whitened.reference_points().r0 == pytest.approx(truth.r0, rel=0.05)
