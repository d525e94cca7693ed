"""The sensitivity analysis, against functions and constants whose effects are known."""

import numpy as np
import pandas as pd
import pytest

from energetics import load_prey, load_species
from energetics.population.vital_rates import measure_rmax
from energetics.species import species_names
from experiments.energetic.scenarios import Scenario
from experiments.energetic.sensitivity import effects as morris
from experiments.energetic.sensitivity.point import Point, measure_point, slope
from experiments.energetic.sensitivity.ranges import PREY_CONSTANTS, choose_ranges, source_class
from experiments.energetic.sensitivity.study import sensitivity
from experiments.reports.page.images import draw
from experiments.reports.sensitivity import findings, report

SIGMA_F = np.array([0.04, 0.08, 0.12, 0.16, 0.22])


def test_effects_of_a_linear_function_are_its_changes_over_each_range():
    places = morris.design(["a", "b", "c"], 5, seed=1)
    output = places @ np.array([3, -7, 0.1, 0.1, 0.2, 0.3])
    output[0, 2] = np.nan
    table = morris.effects(["a", "b", "c"], places, output, seed=1).set_index("constant")
    assert table.loc[["a", "b", "c"], "mu"].tolist() == pytest.approx([3, -7, 0.1])
    assert table.index[table["above_noise"]].tolist() == ["b", "a"]
    assert table["noise"].tolist() == pytest.approx([0.2] * 6)
    assert set(table["trajectories"]) == {4}


def test_the_slope_is_that_of_the_log_line_and_passes_smoothly_through_no_growth():
    r0 = 0.1 * np.exp(-6.1 * SIGMA_F)
    assert slope(r0, SIGMA_F, 0.1) == pytest.approx(-6.1, abs=1e-4)
    above, below, far = (slope(np.r_[r0[:-1], last], SIGMA_F, 0.1) for last in (1e-5, -1e-5, -0.03))
    assert far < below < above < below + 0.01


def test_the_slope_is_undefined_where_nothing_grows():
    assert np.isnan(slope(np.full(5, -0.01), SIGMA_F, 0.1))
    assert np.isnan(slope(np.full(5, -0.02), SIGMA_F, -0.01))


@pytest.mark.parametrize("name", species_names())
@pytest.mark.parametrize("spread", [0.1, 0.5])
def test_every_mix_of_the_ends_is_a_valid_model(name, spread):
    species, chance = load_species(name), np.random.default_rng(1)
    ranges = choose_ranges(species, None, spread)
    assert all(each.lower <= each.value <= each.upper for each in ranges)
    for _ in range(30):
        values = {each.constant: each.at(chance.integers(2)) for each in ranges}
        if spread > 0.1:  # Wide ranges of fat can undo the order of the lean masses.
            del values["typical_condition"], values["birth_condition"]
        load_prey(**{field: values.pop(constant) for constant, field in PREY_CONSTANTS.items()})
        species.replace(**values)


def test_constants_are_chosen_by_name_or_by_source():
    sources = ["assumed", "Assumed, as the humpback", "calibrated", "Lockyer 1976"]
    assert list(map(source_class, sources)) == ["assumed", "assumed", "calibrated", "sourced"]
    ranges = choose_ranges(load_species(), {"calibrated": None, "patchiness": (0.5, 2)}, 0.1)
    assert {each.source for each in ranges[:-1]} == {"calibrated"}
    assert (ranges[-1].constant, ranges[-1].lower, ranges[-1].upper) == ("patchiness", 0.5, 2)


def test_a_hazard_lowers_r0_by_its_own_size_and_an_idle_constant_does_nothing():
    # With no starvation hazard, the scale on which that hazard falls with fat cannot matter.
    species = load_species().replace(starvation_hazard_per_year=0, senescence_age_years=500)
    constants = {
        "adult_hazard_per_year": (0.01, 0.06),
        "starvation_condition_scale": None,
        "starvation_hazard_per_year": None,
    }
    result = sensitivity(constants=constants, species=species, only=[8], trajectories=2, windows=8)
    r0 = result["effects"].query("output == 'r0'").set_index("constant")
    # The same extra hazard at every age comes straight off r, but for the calves that it orphans.
    assert r0.loc["adult_hazard_per_year", "mu"] == pytest.approx(-0.05, abs=0.008)
    assert r0.loc["starvation_condition_scale", "mu_star"] == 0
    assert (r0.loc[list(morris.DUMMIES), "mu_star"] > 0).any()
    assert result.main.iloc[0][["constant", "r0_rank"]].tolist() == ["adult_hazard_per_year", 1]
    assert "Not varied" in result.warnings[0]
    assert "starvation_hazard_per_year" in result.warnings[0]
    assert "moved most by adult_hazard_per_year" in findings(result)[0]
    rmax = measure_rmax(species, seed=1, years=100)
    assert result["baseline"]["rmax"].iloc[0] == pytest.approx(rmax, abs=0.004)


def test_a_stock_that_keeps_crashing_is_still_measured():
    famine = Scenario("famine", load_prey(series=[1.0] * 25 + [0.0] * 4 + [1.0] * 21))
    measured = measure_point(Point(load_species(), (famine,), 1, 0, (200,), windows=10))
    assert measured["lost"] == 2  # Years 75 to 78, and 125 to 128.
    assert measured["r0"][0] > 0


def test_stocks_that_die_out_are_reported_and_not_ranked():
    result = sensitivity(
        constants={"intake_ceiling": (1e-4, 2e-4)}, only=[24], trajectories=2, windows=1
    )
    assert result.main["r0_effect"].isna().all()
    assert "At 10 of 10 points, the stock died out" in result.warnings[0]
    assert "r0 is undefined at some point of 2 of the 2" in result.warnings[1]
    assert "no ranking" in findings(result)[0]
    assert draw(report(result).sections[0].blocks[0].figure)


def test_the_command_writes_what_the_function_gives(cli, tmp_path):
    options = "--constants feeding_days,patchiness=0.5:1.5 --only 23,24 --trajectories 2"
    outcome = cli(
        "sensitivity", *options.split(), "--windows", 2, "--workers", 1, "--out", tmp_path
    )
    assert outcome.exit_code == 0
    constants = {"feeding_days": None, "patchiness": (0.5, 1.5)}
    points = sensitivity(constants=constants, only=[23, 24], trajectories=2, windows=2)["points"]
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "points.csv"), points)
    assert set(points["feeding_days"]) <= {108, 116, 124, 132}
    assert "patchiness" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--constants patchyness", "Did you mean patchiness?"),
        ("--constants patchiness,patchiness", "twice"),
        ("--constants patchiness=1", "NAME=LOWER:UPPER"),
        ("--constants patchiness=2:1", "the lower first"),
        ("--constants patchiness=nan:1", "the lower first"),
        ("--constants prey_rho=0:1", "within its limits"),
        ("--constants feeding_days=99.5:120", "whole days"),
        ("--constants assumed=0:1", "use --spread"),
        ("--constants adult_mass_kg=100:200", "impossible whale"),
        ("--spread 10", "--spread is 10"),
        ("--trajectories 1", "--trajectories is 1"),
        ("--whales 5", "--whales is 5"),
        ("--only 30", "not a scenario"),
    ],
)
def test_bad_options_are_refused(cli, options, message):
    outcome = cli("sensitivity", *options.split(), "--workers", 1)
    assert outcome.exit_code == 2
    assert message in outcome.stderr
