from itertools import product

import numpy as np
import pandas as pd
import pytest

from energetics import load_prey, load_species
from energetics.population.ground import measure_capacity
from energetics.state import CAUGHT
from experiments import Result, Runner, management_trials
from experiments.aggregate.management_trials import summary
from experiments.aggregate.management_trials.whales import SampledStocks
from experiments.reports.management_trials import STATISTICS, answer
from validation.management.management_trials import pbr_differences


def test_a_depleted_stock_recovers_as_published():
    # Four standard errors of 50 replicates. With no catch at all the stock would end at 0.67.
    row = management_trials(only="T1-R1", replicates=50).main.iloc[0]
    assert row["final_median"] == pytest.approx(0.616, abs=0.025)
    assert row["catch_median"] == pytest.approx(0.095, abs=0.03)
    assert row["lowest_p05"] == pytest.approx(0.3)


def test_pbrs_base_case_agrees_with_a_separate_program():
    gaps = pbr_differences("base", 400)
    assert len(gaps) == 4 and (gaps < 0.02).all()


def test_cookes_stock_is_its_own_twin_but_for_the_catch(cli, tmp_path):
    options = "--rule pbr --recovery-factor 1e-9 --truth cooke2009 --only T1-R4 --replicates 50"
    assert (
        cli("management-trials", *options.split(), "--workers", 1, "--out", tmp_path).exit_code == 0
    )
    row = pd.read_csv(tmp_path / "trials.csv").iloc[0]
    assert row["start_ratio_median"] == pytest.approx(0.3, abs=0.03)
    assert row["final_ratio_p05"] == pytest.approx(1, abs=0.001) and row["final_p05"] < 0.8
    assert pd.read_csv(tmp_path / "habitats.csv")["msyr"][0] == pytest.approx(0.04)
    assert "age-structured stock" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_workers_do_not_change_the_result():
    options = {"rule": "pbr", "truth": "cooke2009", "only": "T1-S1", "replicates": 30}
    with Runner(2) as runner:
        shared = management_trials(**options, runner=runner)
    pd.testing.assert_frame_equal(shared["replicates"], management_trials(**options)["replicates"])


def test_a_sample_gives_up_a_catch_of_less_than_a_whale_a_year():
    start = measure_capacity(load_species(), load_prey(cv=0), seed=1, years=150, whales=300).run.end
    stocks = SampledStocks([start], len(start.whales))
    caught = 0
    for _ in range(10):
        stocks.advance(np.array([0.3 / start.ground_area_km2]))
        caught += np.count_nonzero(stocks._engines[0].whales()["fate"] == CAUGHT)
    assert caught == 3


@pytest.mark.slow
def test_energetic_whales_get_the_trials_msyr_and_depletion():
    result = management_trials(
        rule="pbr", truth="energetic", only="T1-R4", replicates=6, sample_whales=400
    )
    row = result.main.iloc[0]
    assert result.settings["biology"] == "field"
    assert result["habitats"]["msyr"][0] == pytest.approx(0.04, rel=0.2)
    assert row["start_ratio_median"] == pytest.approx(0.3, abs=0.08)
    assert 0.6 < row["final_ratio_median"] < 1 and row["catch_median"] > 0.3


def test_chance_alone_is_not_held_against_the_rule_and_an_error_in_msyr_widens_the_limits():
    ones = np.ones((400, 3))
    luck = np.random.default_rng(1).lognormal(0, 0.1, (3, 400, 3))
    steady = {"mature": 0.7 * ones, "catch": ones, "unharvested": ones}
    whales = steady | {"mature": 0.7 * luck[0], "unharvested": luck[1], "second_twin": luck[2]}
    blurred = summary.with_chance(steady, whales)
    unfair, fair = (summary.comparison(whales, each, each, 1).iloc[1] for each in (steady, blurred))
    assert unfair["upper"] < -0.1 and abs(fair["difference"]) < 0.04
    below, above = (steady | {"mature": size * ones} for size in (0.65, 0.75))
    row = summary.comparison(steady, below, above, 1).iloc[0]
    assert (row["lower"], row["upper"]) == pytest.approx((-0.098, 0.098), abs=0.02)


def test_the_terminal_gives_both_verdicts_of_every_trial():
    limits = {"less well": (-0.2, -0.1), "better": (0.1, 0.2), "about as well": (-0.1, 0.1)}
    trials = {f"T{number}": pair for number, pair in enumerate(product(limits, repeat=2))}
    rows = [
        (trial, statistic, *limits[how])
        for trial, pair in trials.items()
        for statistic, how in zip(("final_ratio_median", "final_ratio_p05"), pair, strict=True)
    ]
    main = pd.DataFrame(0.5, range(9), [*STATISTICS, "unharvested_final_p05"])
    tables = {
        "trials": main.assign(trial=list(trials)),
        "comparison": pd.DataFrame(rows, columns=["trial", "statistic", "lower", "upper"]),
    }
    settings = {"replicates": 100, "truth": "cooke2009", "rule": "cla"}
    typical, worst, _ = answer(Result(tables, settings)).notes
    assert "less well in T0, T1 and T2; better in T3, T4 and T5; about as well in T6," in typical
    assert "less well in T0, T3 and T6; better in T1, T4 and T7; about as well in T2," in worst


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--only T1-X1", "'T1-X1', which is no trial"),
        ("--only base", "need --rule pbr"),
        ("--rule pbr --only base --truth cooke2009", "no trial of this truth"),
        ("--recovery-factor 0.5", "--rule pbr"),
        ("--rule pbr --recovery-factor -1", "--recovery-factor is -1"),
        ("--species gray", "--species needs --truth energetic"),
        ("--truth cooke2009 --rho 1", "--rho is 1"),
        ("--truth energetic --prey-cv -1", "--prey-cv is -1"),
    ],
)
def test_bad_input_gets_one_message(cli, options, message):
    outcome = cli("management-trials", *options.split(), "--workers", 1)
    assert outcome.exit_code == 2 and message in outcome.stderr and not outcome.stdout
