"""The smoother against the exact posterior of a linear model."""

import numpy as np
import pytest

from aggregate_models import smoother


def fitted(generator, matrix, data, members):
    rows = generator.standard_normal((members, matrix.shape[1]))
    for inflation in smoother.inflations(6):
        rows = smoother.update(rows, data - rows @ matrix.T, inflation, generator)
    return rows


def exact(matrix, data):
    covariance = np.linalg.inv(np.eye(matrix.shape[1]) + matrix.T @ matrix)
    return covariance @ matrix.T @ data, covariance


def test_a_large_ensemble_is_the_posterior():
    generator = np.random.default_rng(1)
    matrix, data = generator.normal(size=(4, 3)), np.array([3.0, -1, 2, 0])
    rows, (mean, covariance) = fitted(generator, matrix, data, 40_000), exact(matrix, data)
    assert rows.mean(0) == pytest.approx(mean, abs=0.02)
    assert np.cov(rows.T) == pytest.approx(covariance, abs=0.02)


def test_a_small_ensemble_is_as_unsure_as_it_is_wrong():
    generator, scores = np.random.default_rng(2), []
    for _ in range(8):
        matrix, truth = 0.3 * generator.normal(size=(60, 100)), generator.normal(size=100)
        rows = fitted(generator, matrix, matrix @ truth + generator.normal(size=60), 192)
        scores.append((rows.mean(0) - truth) / rows.std(0))
        assert rows.std(0).mean() < 0.9
    # With the usual gain this is over 2.
    assert np.mean(np.square(scores)) == pytest.approx(1, abs=0.15)
