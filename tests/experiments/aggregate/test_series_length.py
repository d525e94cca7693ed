import numpy as np
import pytest

from aggregate_models import Cooke2009
from experiments.aggregate.series_length import series_length


def test_long_series_approach_the_models_own_variability():
    short, long = series_length(only=["B2"], years=[5, 1000], replicates=100).main.itertuples()
    expected = Cooke2009(q=0.4, sigma=0.5).growth_rate_sd(1.0)
    assert long.sd_r_env == pytest.approx(expected, rel=0.03)
    assert long.rho_r_env == pytest.approx(np.expm1(0.125) / np.expm1(0.25), abs=0.02)
    assert short.sd_r_at_k < 0.9 * long.sd_r_at_k
