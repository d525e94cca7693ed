import io

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.stattools import acf

from energetics import load_prey, load_species
from energetics.engines.census import CENSUS
from energetics.population.ground import run_uncrowded
from experiments import Result, published, recovery, regress
from experiments.energetic.recovery.agreement import as_constant, constant_finding, rmse
from experiments.energetic.regress.sampling_link import link_finding, link_table, refit_tables
from experiments.energetic.scenarios import load_scenarios
from experiments.energetic.windows import summarise, window_statistics

TINY = ("--replicates", 6, "--burn-in", 60)


def random_windows(count, environmental_sd, seed=1):
    """400 females who calve by chance, at a rate that the environment varies."""
    generator = np.random.default_rng(seed)
    windows = np.zeros((count, 10), CENSUS)
    rate = 0.4 * (1 + environmental_sd * generator.standard_normal((count, 10)))
    windows["mature_females"], windows["half_mature_females"] = 400, 150
    windows["half_births"] = generator.binomial(150, rate)
    windows["births"] = windows["half_births"] + generator.binomial(250, rate)
    windows["deaths_age"], windows["deaths_starvation"] = generator.poisson(30, (2, count, 10))
    died = windows["deaths_age"] + windows["deaths_starvation"]
    windows["survivors"] = 1500 + (windows["births"] - died).cumsum(axis=1)
    windows["abundance"] = windows["survivors"] - windows["births"] + died
    return windows


def test_window_statistics_match_other_libraries():
    windows = random_windows(1, 0.1)
    row, years = window_statistics(windows).iloc[0], pd.DataFrame(windows[0])
    growth = np.log(years["survivors"] / years["abundance"])
    births = years["births"] / 400
    died = (years["deaths_age"] + years["deaths_starvation"]) / years["abundance"]
    expected = {
        "r0": growth.mean(),
        "cv_r0": growth.std(),
        "rho_N": acf(growth, nlags=1)[1],
        "sigma_f": births.std() / births.mean(),
        "rho_f": acf(births, nlags=1)[1],
        "sigma_d": died.std() / died.mean(),
        "rho_d": acf(died, nlags=1)[1],
        "rho_bd": births.corr(died),
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize("environmental_sd", [0, 0.03, 0.15])
def test_sigma_f_env_recovers_the_environments_part(environmental_sd):
    summary = summarise(window_statistics(random_windows(20_000, environmental_sd)))
    # The sample SD of ten values runs 2.7% low, and that of chance alone is sqrt(0.6 / 160).
    assert summary["sigma_f"] == pytest.approx(0.973 * np.hypot(environmental_sd, 0.0612), rel=0.02)
    assert summary["sigma_f_env"] == pytest.approx(0.973 * environmental_sd, abs=0.006)
    assert summary["rho_f"] == pytest.approx(-0.1, abs=0.01)  # The bias of ten independent values.


def test_a_stock_that_ends_as_it_began_has_an_r0_of_exactly_zero():
    windows = random_windows(200, 0.1)
    windows["survivors"][:, -1] = 1500
    assert (window_statistics(windows)["r0"] == 0).all()


@pytest.mark.slow
def test_one_seed_gives_the_same_bytes_on_one_worker_and_two(cli, tmp_path, contents):
    for workers in (1, 2):
        outcome = cli(
            "recovery",
            "--only",
            "9,24",
            *TINY,
            "--workers",
            workers,
            "--out",
            tmp_path / str(workers),
        )
        assert outcome.exit_code == 0
    assert contents(tmp_path / "1") == contents(tmp_path / "2")
    table = pd.read_csv(tmp_path / "1" / "scenarios.csv")
    expected = [*published.table1().columns, "rmax", "sigma_f_env", "replicates_lost"]
    assert list(table.columns[: len(expected)]) == expected
    assert len(pd.read_csv(tmp_path / "1" / "replicates.csv")) == 12

    alone = pd.read_csv(io.StringIO(cli("recovery", "--only", 24, *TINY, "--csv").stdout))
    pd.testing.assert_frame_equal(alone, table[1:].reset_index(drop=True))
    before = contents(tmp_path / "1")
    other = cli("recovery", "--only", "9,24", *TINY, "--seed", 2, "--out", tmp_path / "1")
    assert other.exit_code == 2
    assert contents(tmp_path / "1") == before


def test_the_protocol_reaches_k_depletes_to_one_per_cent_and_measures_r0():
    scenarios = pd.DataFrame({"prey_abundance": [2500], "prey_cv": [0.5], "capacity": [30_000]})
    row = recovery(scenarios, replicates=30, burn_in=300, step_days=1).main.iloc[0]
    assert row["K"] == pytest.approx(30_000, rel=0.15)
    assert row["start_whales"] == pytest.approx(row["K"] / 100, rel=0.15)
    uncrowded = run_uncrowded(load_species(), load_prey(abundance=2500), 300, seed=1).mean_growth()
    assert row["r0"] == pytest.approx(uncrowded, abs=0.01)

    # The same ground as an area, which must get daily steps unasked, and ten times the whales.
    by_area = scenarios.drop(columns="capacity").assign(ground_area=row["ground_area"])
    large = recovery(by_area, replicates=6, burn_in=300, window_whales=3000).main.iloc[0]
    assert large["K"] == row["K"]
    assert (large["start_whales"], large["K_is_input"]) == (3000, False)
    assert large["r0"] == pytest.approx(uncrowded, abs=0.01)
    assert large["sigma_f"] < 0.8 * row["sigma_f"]


def test_a_stock_that_dies_out_is_a_result(cli, tmp_path):
    path = tmp_path / "poor.csv"
    path.write_text("scenario,prey_abundance,prey_cv\n<b>none</b>,0,0\n=poor,1000,0.5\n")
    outcome = cli("recovery", path, *TINY, "--workers", 1, "--csv", "--out", tmp_path / "out")
    table = pd.read_csv(io.StringIO(outcome.stdout))
    assert outcome.exit_code == 0
    assert "died out" in outcome.stderr
    assert "nan" not in outcome.stdout.lower()
    assert table["K"].tolist() == [0, 0]
    assert table["replicates_lost"][0] == 6
    assert table["r0"][1] < 0
    assert "<b>none" not in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("prey_abundance,prey_cv\n-5,0.5", (), "row 2, column 'prey_abundance'"),
        ("prey_abundance,prey_cv,prey_rho\n5,0.5,1", (), "prey_rho"),
        ("prey_abundance,prey_cv,prey_roh\n5,0.5,0", (), "prey_roh"),
        ("prey_abundance,prey_cv,capacity\n3000,0.5,1e12", (), "memory"),
        ("prey_abundance,prey_cv,ground_area\n3000,0.5,1e15", (), "memory"),
        ("prey_abundance,prey_cv,capacity,ground_area\n3000,0.5,9,9", (), "not both"),
        ("prey_abundance,prey_cv\n3000,0.5", ("--species", "narwhal"), "unknown species"),
        ("prey_abundance,prey_cv\n3000,0.5", ("--only", "2"), "--only names '2'"),
        ("prey_abundance,prey_cv\n3000,0.5", ("--burn-in", "-1"), "--burn-in"),
        ("prey_abundance,prey_cv\n3000,0.5", ("--window-whales", 10**10), "memory"),
    ],
)
def test_bad_input_is_refused_before_any_work(cli, tmp_path, content, options, message):
    (tmp_path / "in.csv").write_text(content)
    outcome = cli("recovery", tmp_path / "in.csv", *options, "--out", tmp_path / "out")
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert message in outcome.stderr
    assert "rmax" not in outcome.stderr
    assert not (tmp_path / "out").exists()


def test_the_share_of_the_link_is_a_ratio_of_slopes():
    shortfall = np.linspace(0.1, 0.9, 6)
    protocol = pd.DataFrame({"rmax": 0.1, "r0": 0.1 * (1 - shortfall), "sigma_f": 0.2 * shortfall})
    equal = protocol.assign(sigma_f=0.01 + 0.05 * shortfall, sigma_f_env=0.02 * shortfall)
    assert link_table(protocol, equal)["share_of_link"].tolist() == pytest.approx([1, 0.25, 0.1])
    assert link_table(protocol[:2], equal[:2]).empty


def test_half_the_sigma_f_in_the_same_habitats_doubles_the_slope_and_squares_the_ratios():
    sigma_f, rho_f = np.linspace(0.02, 0.2, 6), [-0.3, -0.1, -0.4, -0.2, -0.3, -0.2]
    own = pd.DataFrame({"scenario": range(6), "sigma_f": sigma_f, "rho_f": rho_f, "rmax": 0.1})
    own = own.assign(r0=0.1 * np.exp(-8 * sigma_f), cv_r0=0.2 * sigma_f, rho_N=0.1)
    equal = own.assign(sigma_f=sigma_f / 2, sigma_f_env=sigma_f / 2)
    tables = refit_tables(regress(own), Result({"scenarios": equal}), None)
    slopes, stocks = tables["link_slopes"].query("term == 'sigma_f'"), tables["link_stocks"]
    assert slopes["estimate"].tolist() == pytest.approx([-8, -16])
    np.testing.assert_allclose(stocks["equal_r0_over_rmax"], stocks["r0_over_rmax"] ** 2)
    finding = link_finding(tables | {"link": link_table(own, equal)}, 2000)
    assert "steeper: -16.0" in finding
    assert "lowers r0/rmax for 13 of 13" in finding


def test_a_total_row_is_not_a_scenario(tmp_path):
    path = tmp_path / "scenarios.csv"
    path.write_text("scenario;prey_abundance;prey_cv\na;2500;0,5\nb;1800,5;0,9\nTotal;4300,5;1,4\n")
    assert [scenario.label for scenario in load_scenarios(path)] == ["a", "b"]


def test_a_constant_is_set_beside_us_and_we_say_where_it_wins():
    his = np.array([1.0, 2, 3, 4, 5])  # Their mean misses them by the root of 2.
    both = pd.DataFrame({"r0": his + 1, "r0_published": his, "rho_f": his + 2})
    both = both.assign(rho_f_published=his)
    assert rmse(as_constant(both, "r0"), "r0") == pytest.approx(2**0.5)
    finding = constant_finding(both, ["r0", "rho_f"])
    assert "We beat it on r0 (1 against 1.4). We do not beat it on rho_f (2 against 1.4)" in finding
