"""Which sensitivity runs are made, and what a table of the user's own says."""

from dataclasses import replace

import pandas as pd
import pytest

from experiments import InputError, Runner, sampler, stock
from experiments.field.stock.energetic import fit
from experiments.field.stock.energetic.data import Prior
from experiments.field.stock.energetic.priors import with_priors
from experiments.field.stock.sensitivities.runs import Run, usual_runs
from experiments.field.stock.sensitivities.runs_file import read_runs
from experiments.field.stock.sensitivities.table import data_of
from experiments.reports.stock.energetic import findings
from tests.experiments.field.made_up_stock import untrained
from tests.experiments.field.test_stock_inputs import SURVEYS, every_series

SPECIES = untrained().species


def test_the_usual_runs_leave_out_each_series_and_keep_the_other_priors():
    read = every_series(1.0, "absolute")
    priors = Prior("calves_seen", 0.8, 1), Prior("prey_rho", 0, 0)
    read = replace(read, data=with_priors(read.data, priors, SPECIES))
    runs = {each.name: each for each in usual_runs(read, SPECIES)}
    left_out = [name for each in runs.values() for name in each.without]
    assert left_out == ["calves", "condition", "deaths", "prey index"]
    found = {name: data_of(run, read, read.data, SPECIES) for name, run in runs.items()}
    assert found["without the calves"].priors == priors[1:]
    assert len(found["without the calves"].series) == 4
    assert found["no drift"].priors == (*priors, Prior("drift_sd", 0, 0))
    assert found["share of calves seen estimated"].series[1].seen_range is None


def runs_in(tmp_path, text):
    (tmp_path / "runs.csv").write_text(text)
    return read_runs(tmp_path / "runs.csv", ["absolute", "prey index"], ["r0", "K", "drift_sd"])


def test_a_table_of_runs_has_options_priors_and_series_to_leave_out(tmp_path):
    (tmp_path / "high.csv").touch()
    text = (
        "Run,prior:drift_sd,prior:K,--additional-cv,catches,Without,start,from,notes\n"
        "base,,,,,,,,as typed\n"
        "calm,0,default,,,prey-index,,,\n"
        "more,0.2:0.4,,10%,high.csv,,Free,1990,\n"
    )
    options = {"additional_cv": 0.1, "catches": tmp_path / "high.csv", "start": "free"}
    assert runs_in(tmp_path, text) == [
        Run("calm", {}, ("prey index",), (Prior("drift_sd", 0, 0),), ("K",)),
        Run("more", options | {"first_year": 1990}, (), (Prior("drift_sd", 0.2, 0.4),)),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("run,prior:depletion\na,0.5", "no prior of this fit.*r0, K, drift_sd"),
        ("run,rules\na,mine.py", "'rules' is no option"),
        ("run,prior:K\na,big", "row 2.*90% limits"),
        ("run,without\na,calves", "row 2.*no 'calves' to leave out"),
        ("run,catches\na,gone.csv", "row 2.*no file"),
        ("run,start\na,late", "row 2.*one of"),
        ("run,start\nbase,free", "another name"),
    ],
)
def test_a_table_of_runs_that_cannot_be_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        runs_in(tmp_path, text)


@pytest.mark.long
def test_a_run_that_fails_costs_no_other_and_an_interrupted_table_resumes(monkeypatch, tmp_path):
    monkeypatch.setitem(
        fit.PRESETS, "quick", fit.Size(sampler.Effort(warmup=200, draws=400), 24, 4)
    )
    monkeypatch.setattr(sampler, "WANTED", sampler.NEEDED)
    runs = pd.DataFrame(
        {"run": ["at K", "slow", "calm"], "start": ["at-k", None, None]}
        | {"prior:r0": [None, "0.03:0.04", None], "prior:drift_sd": [None, None, "0"]}
    )
    labels = []

    def table(stop_at):
        def note(label, *_):
            labels.append(label)
            if label == stop_at:
                raise KeyboardInterrupt

        runner = Runner(1, pieces=tmp_path, progress=note)
        return stock(
            abundance=SURVEYS, species="gray", sensitivities=runs, fit_to=2016, runner=runner
        )

    with pytest.raises(KeyboardInterrupt):
        table("Sensitivity: calm")
    labels.clear()
    result = table(None)
    assert {label.partition(",")[0] for label in labels} == {"Sensitivity: calm"}
    rows = result["sensitivities"].set_index("run")
    assert list(rows["outcome"]) == ["fits", "failed", "fits", "fits"]
    assert "needs --catches" in rows.loc["at K", "note"] and "'at K' failed" in str(result.warnings)
    assert rows.loc["base", "r0"] == result.main["r0"].iloc[-1] > rows.loc["slow", "r0_upper"]
    *_, spread, forecast = findings(result)
    assert f"{rows.loc['slow', 'msyr_1plus']:.1%} (slow)" in spread
    assert forecast.startswith("The forecast of the surveys")


@pytest.mark.long
@pytest.mark.parametrize(("survival", "outcome"), [(0.98, "passed"), (0.8, "doubtful")])
def test_survival_that_contradicts_the_surveys_is_a_conflict(monkeypatch, survival, outcome):
    monkeypatch.setitem(
        fit.PRESETS, "quick", fit.Size(sampler.Effort(warmup=200, draws=200), 24, 4)
    )
    monkeypatch.setattr(sampler, "WANTED", sampler.NEEDED)
    told = pd.DataFrame({"from": [2000], "to": 2018, "survival": survival, "se": 0.005})
    result = stock(abundance=SURVEYS, species="gray", survival=told)
    assert result["checklist"].set_index("check").loc["conflict", "outcome"] == outcome
    assert ("The survival and the surveys conflict" in str(result.warnings)) == (survival < 0.9)


def test_a_run_that_is_called_total_is_kept_with_a_warning(tmp_path, caplog):
    runs = runs_in(tmp_path, "run,additional_cv\nlow,0.1\nhigh,0.2\nTotal,0.4\n")
    assert [run.name for run in runs] == ["low", "high", "Total"]
    assert "If it is only their total, delete it." in caplog.text
