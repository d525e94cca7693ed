import numpy as np
import pandas as pd
import pytest

from experiments import published
from experiments.aggregate.calving_projection.study import calving_projection
from experiments.errors import InputError


def test_a_workshop_stock_is_tuned_to_its_marginal_cv():
    stocks = published.load("workshop_table3").query("stock == 'Eastern gray'")
    row = calving_projection(stocks=stocks, tune=True, replicates=5).main.iloc[0]
    assert row["reachable"]
    assert row["calving_cv"] == pytest.approx(0.484 / np.sqrt(1 - 0.362**2), abs=0.002)


def test_a_stock_file_is_checked():
    stocks = pd.DataFrame({"stock": ["a", "b"], "survival": 0.96, "maturity": 5, "r0": [0.05, 0.3]})
    with pytest.raises(InputError, match="no column rho_f"):
        calving_projection(stocks=stocks)
    with pytest.raises(InputError, match=r"row 2: growth is 0\.3"):
        calving_projection(stocks=stocks, sigma_f=0.3, rho_f=0)
    with pytest.raises(InputError, match="--survival is set here too"):
        calving_projection(stocks=stocks, survival=0.9)
