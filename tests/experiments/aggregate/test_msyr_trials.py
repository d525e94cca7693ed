import numpy as np
import pandas as pd
import pytest

from aggregate_models import Cooke2009, fit_recoveries
from aggregate_models.fit.estimate import fit_abundance
from aggregate_models.fit.paths import CurveFamily, StockHistory
from experiments import published
from experiments.aggregate.msyr_trials.study import msyr_trials
from experiments.aggregate.scenarios import load_scenarios
from experiments.aggregate.truth import simulate_history, simulate_surveys
from experiments.reports.cooke_tables import differences


def test_table_2_rows_a():
    result = msyr_trials(only=["A1", "A2", "A3"])
    assert list(result.main)[:12] == list(published.load("cooke2009_table2"))
    for name in ("free_median", "at_k_median", "selected_median"):
        gaps = differences(result.main, result["published"], name)
        assert len(gaps) == 3
        assert gaps.abs().max() < 0.0005


def test_a_low_msyr_is_overestimated_and_more_so_with_a_free_start():
    row = msyr_trials(only=["B1"]).main.iloc[0]
    assert row["true_msyr"] < row["at_k_median"] < row["free_median"]
    assert row["at_k_median"] == pytest.approx(0.015, abs=0.008)
    assert (row["replicates"], row["failed"]) == (400, 0)


def test_the_catches_account_for_the_depletion():
    scenario = load_scenarios(None, ["A2"]).iloc[0].to_dict()
    history = simulate_history(scenario, np.random.default_rng(1), replicates=1, years_after=2)
    replayed = Cooke2009(q=0.4).project(1.0, np.zeros(50), catches=history.catches[0])
    assert [history.abundance[0, 0], replayed[-1]] == pytest.approx([0.25, 0.25])


def test_a_row_depends_on_the_seed_and_not_on_the_other_rows():
    alone = msyr_trials(only=["N1"], replicates=10).main
    together = msyr_trials(only=["B1", "N1"], replicates=10).main
    pd.testing.assert_frame_equal(alone, together.tail(1).reset_index(drop=True))
    assert not alone.equals(msyr_trials(only=["N1"], replicates=10, seed=2).main)


def test_only_cookes_own_scenarios_are_compared_with_his_results():
    trials = published.load("cooke2009_table1").head(2).assign(q=[0.1, 0.5])
    assert msyr_trials(trials)["published"]["scenario"].tolist() == ["A1"]


def test_failed_fits_are_counted():
    trials = pd.DataFrame({"q": [0.05], "sigma": 3, "rho": 0.99, "rmax": 1, "z": 1})
    result = msyr_trials(trials, replicates=60)
    assert result.main["failed"][0] == result["replicates"]["at_k_msyr"].isna().sum() > 0
    assert "failed" in result.warnings[0]


def test_a_free_start_that_keeps_the_catches_is_far_less_biased():
    ignored, kept = (
        msyr_trials(only=["B1"], replicates=100, free_from=start).main.iloc[0]
        for start in ("recovery", "catches")
    )
    assert kept["at_k_median"] == pytest.approx(ignored["at_k_median"])
    assert kept["free_median"] < (ignored["at_k_median"] + ignored["free_median"]) / 2


def test_that_free_start_is_the_estimator_of_fit():
    scenario = load_scenarios(None, ["B2"]).iloc[0].to_dict()
    catches, years, estimates = simulate_surveys(scenario, np.random.default_rng(1), replicates=3)
    trial = fit_recoveries(catches, years, estimates, free_from="catches")
    for taken, counts, msyr in zip(catches, estimates, trial.free_msyr, strict=True):
        history = StockHistory(
            first_year=0,
            catches=1e4 * np.pad(taken, (0, years[-1] + 1 - len(taken))),
            survey_years=years,
            estimates=1e4 * counts,
            cvs=np.full(len(years), 0.2),
            series=("absolute",) * len(years),
        )
        fit = fit_abundance(history, CurveFamily(), free_start=True)
        assert fit.reference_points.msyr == pytest.approx(msyr, abs=0.002)
