"""The wide design, and the check of its lines against a constant and a flexible fit."""

import numpy as np
import pandas as pd
import pytest

from energetics import load_species
from energetics.population.ground import run_uncrowded
from experiments import Result, load_result, regress
from experiments.energetic import wide
from experiments.energetic.biologies import other_biology
from experiments.energetic.wide import WideProtocol, stock_windows, wide_result, wide_scenarios
from experiments.reports.regress import findings
from experiments.runner import Runner


def test_the_halves_add_up_to_one_stock_whose_growth_survives_thinning():
    generator = np.random.default_rng(1)
    rate = 0.4 * (1 + 0.05 * generator.standard_normal(5000))
    females = np.full((2, 5000), 300)
    halves = {"mature_females": females, "births": generator.binomial(females, rate)}
    halves |= {"abundance": 4 * females, "deaths_age": generator.poisson(40, females.shape)}
    halves["survivors"] = halves["abundance"] + halves["births"] - halves["deaths_age"]
    means = stock_windows(halves, 25).assign(variance=lambda t: t["sigma_f"] ** 2).mean()
    assert means["whales"] == 2400
    assert means["r0"] == pytest.approx(np.log(1 + 160 / 2400), rel=0.01)
    assert means["variance"] == pytest.approx(0.05**2 + 0.6 / (0.4 * 600), rel=0.06)


def test_a_scenario_grows_as_an_independent_run_in_its_prey_does():
    species, runner = load_species(), Runner(1)
    protocol = WideProtocol(design_points=8, replicates=8, compared=2, window_whales=600)
    table = wide_result(species, protocol, None, runner)[0].main
    scenarios = wide_scenarios(species, protocol, runner)[0]
    others = [run_uncrowded(species, each.prey, 200, seed=9, whales=500) for each in scenarios]
    misses = table["r0"] - [run.mean_growth() for run in others]
    assert misses.abs().median() < table["r0"].std() / 4
    assert table["window_whales"].median() == pytest.approx(600, rel=0.1)
    # A Sobol sample of eight has one point in each eighth of the aims.
    assert np.diff(np.sort(table["r0"] / table["rmax"]), prepend=0, append=1).max() < 0.35


@pytest.mark.slow
def test_a_wide_study_sets_the_biologies_side_by_side_and_feeds_regress(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(wide.PRESETS, "quick", WideProtocol(8, 3, 1, window_whales=600))
    options = "--design wide --biology field --burn-in 60 --workers 1 --csv"
    outcome = cli("study", *options.split(), "--out", tmp_path)
    assert outcome.exit_code == 0, outcome.stderr
    result = load_result(tmp_path)
    assert result.settings["biology"] == result.settings["comparison"]["biology"] == "field"
    assert (len(result["replicates"]), result["comparison"]["scenario"].nunique()) == (24, 1)
    figures = result["biologies"].set_index("figure")
    assert figures["field"]["share_missed"] < figures["paper"]["share_missed"]
    slope = result["coefficients"].query("fit == 'means'")["estimate"].iloc[0]
    assert figures["field"]["slope_log_r0_over_rmax"] == pytest.approx(slope)
    verdicts = result["biologies_findings"]
    assert verdicts["paper"].iloc[-2:].tolist() == ["holds", "not tested"]
    assert "The two biologies side by side" in (tmp_path / "report.html").read_text("utf-8")
    again = regress(tmp_path)
    pd.testing.assert_frame_equal(again.main, result.main, check_dtype=False)
    assert again.settings["biology"] == "field"


def test_only_the_built_in_humpback_has_another_biology():
    assert other_biology(load_species()) == load_species(biology="field")
    assert other_biology(load_species("gray")) is None
    assert other_biology(load_species().replace(half_saturation=900)) is None


def invented(ratio, count=100, windows=4, window_sd=0.0):
    generator = np.random.default_rng(2)
    sigma_f, rho_f = generator.uniform(0.02, 1, count), generator.uniform(-0.4, 0.7, count)
    means = pd.DataFrame({"scenario": range(count), "sigma_f": sigma_f, "rho_f": rho_f})
    means = means.assign(
        r0=0.1 * ratio(sigma_f, rho_f, generator), rmax=0.1, cv_r0=0.05 * sigma_f, rho_N=rho_f
    )
    replicates = means.loc[means.index.repeat(windows)].reset_index(drop=True)
    replicates["sigma_f"] *= generator.lognormal(0, window_sd, len(replicates))
    result = regress(Result({"scenarios": means, "replicates": replicates}))
    skill = result["regression_skill"].query("response == 'r0_over_rmax'").set_index("known_from")
    return result, skill, any("inadequate for r0/rmax" in text for text in result.warnings)


def test_true_lines_pass_and_one_noisy_window_tells_less():
    _, skill, warned = invented(lambda sigma, rho, _: np.exp(-2 * sigma), window_sd=0.5)
    assert skill["r2_lines"]["scenario means"] == pytest.approx(1)
    assert skill["r2_lines"]["one window"] < 0.8
    assert not warned


def test_a_bend_is_found_by_the_flexible_fit_which_is_silent_outside_the_scenarios():
    def truth(sigma, rho, _=None):
        return 0.2 + 2 * (rho - 0.15) ** 2

    result, skill, warned = invented(truth)
    assert skill["r2_flexible"].min() > 0.9 > 0.2 > skill["r2_lines"].max()
    assert warned
    stocks = result["regression_flexible"]
    inside = stocks[~stocks["extrapolated"]]
    assert 0 < len(inside) == stocks["r0_over_rmax"].count() < 13
    np.testing.assert_allclose(inside["r0_over_rmax"], truth(0, inside["rho_f"]), atol=0.05)


def test_no_fit_finds_skill_in_noise_though_a_scenarios_windows_are_all_alike():
    result, skill, warned = invented(lambda sigma, _, chance: chance.uniform(0.1, 1, len(sigma)))
    assert skill[["r2_lines", "r2_flexible"]].max(axis=None) < 0.05
    assert warned
    assert "the lines do not beat a constant" in " ".join(findings(result))


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("--design-points 8", "--design wide"),
        ("scenarios.csv --design wide", "scenario file"),
        ("--design wide --design-points 0", "--design-points"),
        ("--design wide --window-whales 20", "--window-whales"),
        ("--design wide --window-whales 99999999999999999999", "memory"),
    ],
)
def test_bad_options_are_refused_before_any_work(cli, tmp_path, arguments, named):
    outcome = cli("study", *arguments.split(), "--out", tmp_path / "out")
    assert outcome.exit_code == 2
    assert named in outcome.stderr
    assert "Measuring rmax" not in outcome.stderr
