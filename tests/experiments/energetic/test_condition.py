"""Direct conditioning, on the smallest design."""

import io

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.stattools import acf

from aggregate_models.calving_variability.series import exponential_trend
from energetics.prey import load_prey
from energetics.species import load_species
from experiments.energetic.condition.design import make_design, smooth
from experiments.energetic.condition.runs import (
    BIRTH_RATE,
    GROWTH,
    hold,
    run_twins,
    settled,
    yearly_rates,
)
from experiments.energetic.condition.stocks import stocks_to_condition
from experiments.energetic.condition.study import _warnings, condition
from experiments.energetic.condition.survey import Survey
from experiments.reports import condition as condition_report
from experiments.reports.page.images import draw
from experiments.runner import Runner

POINTS = 32
ESTIMATES = ["r0_over_rmax", "r0_over_rmax_lower", "r0_over_rmax_upper", "cv_r0", "r0"]


def test_statistics_are_the_ordinary_ones():
    values = np.random.default_rng(1).lognormal(0, 0.4, 20)
    sigma, rho = Survey(tuple(range(20)), 1000).statistics(values)
    assert sigma == pytest.approx(values.std(ddof=1) / values.mean())
    assert rho == pytest.approx(acf(values, nlags=1)[1])


def test_years_across_a_gap_are_not_a_pair():
    # Deviations are -1, -1, 1, 1, and the product across the gap would be -1.
    assert Survey((0, 1, 5, 6), 1000).statistics(np.array([1.0, 1, 3, 3]))[1] == pytest.approx(0.5)


@pytest.mark.parametrize("growth", [-0.2, 0.0, 0.1])
def test_detrending_is_that_of_a_real_series(growth):
    years = np.array([0, 1, 2, 5, 6, 7, 8, 20, 21, 30])
    values = np.exp(growth * years) * np.random.default_rng(2).lognormal(0, 0.5, len(years))
    fitted, _ = exponential_trend(years, values, np.ones(len(years)))
    found = Survey(tuple(years), 1000, detrend=True).statistics(values)
    assert found == pytest.approx(Survey(tuple(years), 1000).statistics(values / fitted))


def test_survey_error_and_counts_add_their_variation():
    steady, generator = np.array([[0.4], [0.0], [0.05]]) * np.ones(2000), np.random.default_rng(3)
    years = tuple(range(50))
    noisy = Survey(years, 1000, error_cv=0.2).observe(steady, generator)[0]
    assert noisy.mean() == pytest.approx(0.2, rel=0.05)
    trend = np.exp(0.05 * np.arange(50))
    counted = Survey(years, 1000, counts=True).observe(steady, generator)[0]
    assert counted == pytest.approx(trend.std(ddof=1) / trend.mean())


def test_smoothing_takes_out_the_luck_of_the_weather():
    generator = np.random.default_rng(4)
    points, weather = generator.random((200, 3)), generator.standard_normal((200, 10))
    truth = points[:, 0] - 0.2 * points[:, 1] * points[:, 2]
    lucky = truth + weather.mean(1) * points[:, 1] * (1 - points[:, 0])
    assert smooth(points, weather, lucky) == pytest.approx(truth, abs=1e-9)


@pytest.mark.parametrize("whales", [150, 4000])
def test_twins_stand_for_a_stock_of_another_size(whales):
    species = load_species()
    prey = load_prey(abundance=1.5 * species.half_saturation, cv=1.0)
    twins = run_twins(species, prey, years=500, whales=400, seed=5)
    census, _ = hold(settled(species, prey, 5), 508, whales)
    assert 1 / np.mean(1 / census["abundance"]) == pytest.approx(whales, rel=0.05)
    real, scaled = yearly_rates(census), twins.at_size(whales)
    for rate in (BIRTH_RATE, GROWTH):
        assert scaled[rate].std() == pytest.approx(real[rate].std(), rel=0.15)
    assert twins.rates[0, BIRTH_RATE].std() != pytest.approx(real[BIRTH_RATE].std(), rel=0.15)


@pytest.mark.slow
def test_the_prior_spans_the_stocks_that_can_grow():
    ratios = make_design(load_species(), POINTS, 1, Runner(1)).ratios
    assert ratios.min() > 0
    assert np.quantile(ratios, [0.1, 0.5, 0.9]) == pytest.approx([0.1, 0.5, 0.9], abs=0.12)


@pytest.fixture(scope="module")
def result():
    stocks = pd.DataFrame(
        {
            "stock": ["steady", "<b>variable</b> $x$", "wild", "still", "steady again"],
            # So few design points can only tell apart stocks that differ much.
            "sigma_f": [0.03, 0.25, 2.0, 0.001, 0.03],
            "rho_f": [-0.3, 0.0, 0.0, -0.3, -0.3],
            "whales": [None, None, 200, 200, None],
        }
    )
    return condition(stocks=stocks, years=25, whales=5000, design_points=POINTS)


def test_a_steady_stock_is_in_better_habitat(result):
    steady, variable = result.main.iloc[0], result.main.iloc[1]
    assert steady["reachable"] and variable["reachable"]
    assert steady["r0_over_rmax"] > variable["r0_over_rmax"]
    assert not result["conditioning_checks"].loc[0, "near_limit"]
    assert steady["cv_r0"] < variable["cv_r0"]
    assert result.main.iloc[4].drop("stock").equals(steady.drop("stock"))


def test_an_unreachable_stock_gets_the_nearest_values_and_no_estimate(result):
    rows = result.main.iloc[2:4]
    assert not rows["reachable"].any()
    assert rows[ESTIMATES].isna().all(axis=None)
    assert rows["achieved_sigma_f"].between(0.005, 1).all()
    outcomes = result["conditioning_checks"]["outcome"][2:4]
    assert list(outcomes) == ["sigma_f too high", "sigma_f too low"]
    assert any("'wild', 'still'" in warning for warning in result.warnings)


def test_a_warning_tells_apart_two_stocks_of_one_name(result):
    checks = result["conditioning_checks"].assign(
        stock=["a", "b", "Pacific", "Norway", "Pacific"],
        species=["blue", "blue", "fin", "fin", "blue"],
    )
    assert next(_warnings(checks)).startswith("For 'Pacific' (fin), 'Norway', no prey")


def test_the_report_says_what_cannot_be_reached(result):
    found = condition_report.findings(result)
    assert "3 of the 5" in found[0]
    assert "1 with sigma_f too high and 1 with sigma_f too low" in found[-1]
    blocks = condition_report.sections(result)[0].blocks
    assert len([draw(block.figure) for block in blocks if hasattr(block, "figure")]) == 3


def test_the_command_gives_the_same_row_as_a_table_of_stocks(cli, result):
    words = ("--sigma-f", 0.03, "--rho-f", -0.3, "--years", 25, "--whales", 5000)
    outcome = cli("condition", *words, "--design-points", POINTS, "--workers", 1, "--csv")
    row = pd.read_csv(io.StringIO(outcome.stdout)).loc[0, ESTIMATES]
    assert list(row) == pytest.approx(list(result.main.loc[0, ESTIMATES]))


def test_published_stocks_take_their_own_species_and_stated_assumptions():
    stocks, species, warnings = stocks_to_condition(None, load_species(), None, None)
    assert set(species) == {"blue", "fin", "humpback", "bowhead", "southern-right"}
    assert list(stocks["years"]) == [18, 18, 18, 25, 25, 25, 25, 25, 25, 8, 25, 38, 25]
    assert sum("assumed" in warning for warning in warnings) == 3


@pytest.mark.parametrize(
    ("words", "table", "message"),
    [
        (["--sigma-f", 0.1], None, "go together"),
        (["--sigma-f", 0, "--rho-f", 0], None, "--sigma-f is 0"),
        (["--sigma-f", 0.1, "--rho-f", 1], None, "--rho-f is 1"),
        (["--years", 3], None, "--years is 3"),
        (["--whales", 10], None, "--whales is 10"),
        (["--design-points", 5], None, "--design-points is 5"),
        (["--sigma-f", 0.1, "--rho-f", 0], "sigma_f,rho_f\n0.1,0\n", "not both"),
        ([], "species,sigma_f,rho_f\ngray,0.1,0\nsei,0.1,0\n", "row 3, column 'species'"),
        ([], "sigma_f,rho_f,years\n0.1,0,2\n", "row 2, column 'years'"),
    ],
)
def test_bad_input_is_refused(cli, tmp_path, words, table, message):
    if table:
        (tmp_path / "stocks.csv").write_text(table)
        words = [*words, "--stocks", tmp_path / "stocks.csv"]
    outcome = cli("condition", *words)
    assert outcome.exit_code == 2
    assert message in outcome.stderr
