"""The energetic model fitted to a stock's history, with a small ensemble."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.arima_process import arma_generate_sample

from energetics import WhaleModel, load_species
from energetics.population.founders import founders
from energetics.population.ground import run_sample
from experiments import InputError, load_result, stock
from experiments.field.stock.energetic import verdict, weather
from experiments.field.stock.energetic.data import read_prey_index
from experiments.field.stock.energetic.ensemble import read_ensemble
from experiments.field.stock.energetic.forecast import forecast_scores
from experiments.field.stock.energetic.member import Course, Member, follow
from experiments.field.stock.energetic.unknowns import whaled_path
from validation.tools import ROOT

DATA = ROOT / "examples" / "data" / "one_stock"
MEMBERS = 64
GRAY = Member(load_species("gray"), 5000.0, 0.5, 0.5, 1e6)
HISTORY_COLUMNS = (
    "year abundance abundance_lower abundance_upper calves calves_lower calves_upper death_rate "
    "prey prey_lower prey_upper fitted"
)


def course(whales, log_prey, *, catch=0.0, luck=0.0, member=GRAY):
    years = 45 + len(log_prey)
    free = np.arange(years) >= 45
    prey = np.append(np.zeros(45), log_prey)
    return Course(member, prey, np.full(46, whales), catch * free, luck * free, 3, 40)


def test_the_sample_follows_a_stock_whose_every_whale_is_simulated():
    log_prey = np.tile([0.3, 0, -1.2, -1.0, 0.2, 0.4], 4)
    sampled = follow(course(3000.0, log_prey))[0]
    prey = GRAY.prey(np.append(np.zeros(45), log_prey))
    start = founders(GRAY.species, prey, whales=3000, ground_area_km2=GRAY.area_km2, seed=9)
    settled = run_sample(start, 45, whales=3000, fixed_density=True).end
    whole = WhaleModel(start=settled.resampled(3000, keep_density=False)).run(len(log_prey))
    assert whole["abundance"].iloc[-1] > 1.3 * 3000
    assert sampled["abundance"][45:-1] == pytest.approx(whole["abundance"], rel=0.15)
    assert np.corrcoef(sampled["births"][45:], whole["births"])[0, 1] > 0.9


def test_whales_are_conserved_and_a_small_stock_has_its_own_chance():
    def growth(whales, luck):
        member = replace(GRAY, area_km2=1e3 * whales)
        run = follow(course(whales, np.zeros(1), catch=0.02 * whales, luck=luck, member=member))[0]
        change = run["births"][45] - run["deaths"][45] - 0.02 * whales
        assert run["abundance"][46] == pytest.approx(whales + change)
        return np.log(run["abundance"][46] / whales), (run["births"] + run["deaths"])[45] / whales

    for whales in (300.0, 1e6):
        (usual, turnover), (unlucky, _) = growth(whales, 0), growth(whales, -1)
        assert usual - unlucky == pytest.approx(np.sqrt(turnover / whales + 0.01**2), rel=0.03)


def test_k_is_solved_backward_through_the_catches():
    catches, whales = np.array([900.0] * 12 + [0.0] * 30), 10_000.0
    for catch in catches:
        whales = (whales - catch) * np.exp(0.07 * (1 - ((whales - catch) / 10_000) ** 2.39))
    path = whaled_path(np.array([0.07]), catches, np.array([whales]))[0]
    assert path[0] == pytest.approx(10_000) and path.min() < 0.4 * 10_000


def test_the_preys_variability_is_learnt_from_its_years():
    generator = np.random.default_rng(1)
    series = arma_generate_sample(
        [1, -0.7], [1], (50, 400), axis=1, burnin=50, distrvs=generator.standard_normal
    )
    log_sds, rhos = weather.variability(
        0.2 * np.sqrt(1 - 0.7**2) * series, generator.random((2, 50))
    )
    assert (log_sds.mean(), rhos.mean()) == pytest.approx((0.2, 0.7), rel=0.06)


def test_a_noisy_index_value_counts_for_little():
    values = np.exp(np.sin(np.arange(20) / 2))
    table = pd.DataFrame({"year": 2000 + np.arange(20), "index": values, "cv": 0.05})
    table.loc[3, ["index", "cv"]] = 0.01, 3.0
    smooth = weather.smooth_index(read_prey_index(table), np.array([2002, 2003, 2004, 2300]))
    assert smooth[1] == pytest.approx(smooth[[0, 2]].mean(), abs=0.2) and abs(smooth[3]) < 1e-6


def observations(residuals):
    columns = {"kind": "abundance", "series": "absolute", "fitted": True, "log_sd": 0.1}
    table = pd.DataFrame({"year": range(len(residuals)), "residual": residuals, **columns})
    return table.assign(observed=residuals, expected_lower=-1.645, expected_upper=1.645)


def test_a_gross_pattern_voids_the_fit_and_is_not_blamed_on_the_cvs():
    checks = verdict.residual_checks(observations(np.linspace(-5, 5, 20)))
    judged = verdict.judge(None, None, checks, None)
    assert judged.is_void and "--additional-cv" not in judged.warnings[0]
    sound = verdict.residual_checks(observations(np.random.default_rng(1).normal(size=20)))
    assert min(sound["size_p"][0], sound["pattern_p"][0]) > 0.05


def test_forecasts_are_scored_on_the_later_years_alone():
    table = observations(np.array([1.0, 3, 2, 6])).assign(
        fitted=[True, True, False, False], expected=[9, 9, 1, 5]
    )
    errors = forecast_scores(table, None).set_index("forecast")["rmse"]
    assert list(errors) == pytest.approx([1, np.sqrt(16 / 2), np.sqrt(17 / 2)])


@pytest.fixture(scope="module")
def folder(cli, tmp_path_factory):
    out = tmp_path_factory.mktemp("stock") / "out"
    outcome = cli(
        *("stock", DATA / "calves.csv", "--abundance", DATA / "surveys.csv", "--fit-to", 2016),
        *("--catches", DATA / "catches.csv", "--prey-index", DATA / "prey_index.csv"),
        *("--members", MEMBERS, "--design-points", 32, "--workers", 1, "--out", out),
    )
    assert outcome.exit_code == 0, outcome.stderr
    return out


@pytest.mark.slow
def test_the_fit_recovers_the_example_stock(folder):
    result, truth = load_result(folder), pd.read_csv(DATA / "truth.csv", index_col="year")
    rows, history = result.main.set_index("method"), result["history"]
    assert list(rows.index) == ["regression", "conditioning", "abundance fit", "energetic fit"]
    assert list(history)[:12] == HISTORY_COLUMNS.split()
    assert list(history["fitted"]) == list(history["year"] <= 2016)
    assert (history["year"].iloc[0], history["year"].iloc[-1]) == (1930, 2024)
    watched, truth = history.set_index("year").loc[1985:2015], truth.loc[1985:2015]
    assert watched["abundance"].to_numpy() == pytest.approx(truth["abundance"], rel=0.25)
    assert np.log(watched["prey"]).corr(np.log(truth["prey"])) > 0.5
    found = result["posterior"].set_index("quantity")
    assert found.loc["calves_seen", "lower"] < 0.6 < found.loc["calves_seen", "upper"]
    assert found.loc["prey_link", "lower"] > 0
    assert found.loc["r0", "share_of_prior_width"] < 0.75
    assert rows.loc["energetic fit", "K_lower"] < 6000 < rows.loc["energetic fit", "K_upper"]
    assert (rows["msyr_1plus"] / rows["r0"]).dropna().between(0.25, 0.9).all()
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert page.index("<img") < page.index("When depleted") < page.index("<h2>Cross-checks")
    assert "Biology: field" in page and "regression on the index" in page
    assert "in 2024 the stock is forecast to be at" in page


@pytest.mark.slow
def test_the_folder_gives_back_each_members_whales(folder):
    result = load_result(folder)
    stocks = read_ensemble(result, "out")
    assert len(stocks) == len(result["ensemble"]) > MEMBERS / 2
    first = stocks[0]
    assert (
        first.member.species.adult_hazard_per_year == result["ensemble"]["adult_hazard_per_year"][0]
    )
    whales = first.whales(seed=1)
    density = first.abundance[-1] / first.member.area_km2
    assert len(whales.whales) / whales.ground_area_km2 == pytest.approx(density)
    with pytest.raises(InputError, match="Upgrade"):
        read_ensemble(replace(result, settings={"ensemble_format": 2}), "out")


@pytest.mark.slow
def test_a_falling_stock_gets_no_yield_and_later_data_do_not_touch_the_fit():
    years = np.arange(1990, 2020, 2)
    surveys = pd.DataFrame({"year": years, "estimate": 5000 * 0.97 ** (years - 1990), "cv": 0.08})
    changed = surveys.assign(estimate=surveys["estimate"].mask(years > 2014, 9000))
    first, second = (
        stock(abundance=each, fit_to=2014, members=MEMBERS) for each in (surveys, changed)
    )
    row = first.main.iloc[-1]
    assert row["r0_lower"] < 0 and row[["K", "msyr_1plus"]].isna().all()
    assert "fell by" in first.warnings[0]
    pd.testing.assert_frame_equal(first.main, second.main)
    assert not first["forecast"].equals(second["forecast"])


def test_no_data_is_refused(cli):
    outcome = cli("stock")
    assert outcome.exit_code == 2 and "--abundance" in outcome.stderr
