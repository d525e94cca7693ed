import numpy as np
import pandas as pd
import pytest

from experiments.field.stock_recruit import stock_recruit
from experiments.reports.stock_recruit import report
from tests.experiments.field.helpers import DATA
from validation.field.misfit import recruit_table


def test_recruits_are_paired_with_the_year_before_and_projected():
    future = pd.DataFrame({"year": range(2004, 2030), "catch": 50_000})
    result = stock_recruit(DATA / "simulated_recruits.csv", project=future)
    truth = [1.28, 1.53, 36639, 151455, 69089]
    assert result["parameters"]["estimate"].tolist() == pytest.approx(truth, rel=0.05)
    assert result["projection"]["abundance_1plus"].iloc[-1] == 0
    assert "take the whole stock" in result.warnings[-1]


def test_years_of_failed_recruitment_cost_the_intervals_and_a_collapse_every_number():
    sound, failed = (recruit_table(np.random.default_rng(1), fall) for fall in (0, 0.4))
    assert stock_recruit(sound)["parameters"]["lower"].notna().all()
    result = stock_recruit(failed)
    assert "does not follow" in result.warnings[0] and result["parameters"]["lower"].isna().all()
    collapsed = sound.assign(recruits=sound["recruits"] * np.where(sound["year"] > 1990, 0.05, 1))
    result = stock_recruit(collapsed, project=pd.DataFrame({"year": [2010], "catch": 1}))
    assert result.main[["A", "msyr_1plus"]].isna().all(axis=None) and "projection" not in result
    assert "no estimates" in report(result).findings[0]
