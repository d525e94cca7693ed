import pandas as pd
import pytest

from experiments.field.stock_recruit import stock_recruit
from tests.experiments.field.helpers import DATA


def test_recruits_are_paired_with_the_year_before_and_projected():
    future = pd.DataFrame({"year": range(2004, 2030), "catch": 50_000})
    result = stock_recruit(DATA / "simulated_recruits.csv", project=future)
    truth = [1.28, 1.53, 36639, 151455, 69089]
    assert result["parameters"]["estimate"].tolist() == pytest.approx(truth, rel=0.05)
    assert result["projection"]["abundance_1plus"].iloc[-1] == 0
    assert "take the whole stock" in result.warnings[-1]
