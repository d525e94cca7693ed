import numpy as np
import pytest

from aggregate_models import Cooke2009, PellaTomlinson
from aggregate_models.realised_msyr import realised_reference_points


def test_closed_form_without_variability():
    # (1 - h)(1 + r0 (1 - N)) = 1 gives N = 1 - h / (r0 (1 - h)); h N peaks at h below.
    rate = 1 - 1 / np.sqrt(1.1)
    msyr, msyl = realised_reference_points(PellaTomlinson(r0=0.1, z=1), np.zeros((1, 1100)))
    assert msyr[0] == pytest.approx(rate, abs=3e-5)
    assert msyl[0] == pytest.approx(1 - rate / (0.1 * (1 - rate)), abs=3e-4)


def test_the_spline_finds_the_peak_of_a_dense_search():
    model = Cooke2009(q=0.4, sigma=1, rho=0.9)
    environment = model.draw_environment(np.random.default_rng(1), years=3000)
    rates = np.linspace(0, 0.07, 351)
    means = model.project(1.0, environment, harvest_rate=rates[:, None])[:, 1001:].mean(axis=1)
    best = (rates * means).argmax()
    msyr, msyl = realised_reference_points(model, environment)
    assert msyr[0] == pytest.approx(rates[best], abs=2e-4)
    assert msyl[0] == pytest.approx(means[best] / means[0], abs=3e-3)


def test_a_stock_that_cannot_grow_has_no_yield():
    msyr, msyl = realised_reference_points(Cooke2009(q=0.1, sigma=1), np.full((1, 1100), -2.0))
    assert msyr[0] == 0
    assert np.isnan(msyl[0])
