from functools import partial

import numpy as np
import pandas as pd
import pytest

from experiments.field.fit.study import fit_abundance
from experiments.reports.fit import findings
from tests.experiments.field.helpers import SURVEYS, first_row, frame
from validation.field.misfit import fit_outcomes, sound_stock


def test_humpback(cli, field_data):
    files = field_data / "humpback_abundance.csv", "--catches", field_data / "humpback_catches.csv"
    row = first_row(cli("fit", *files, "--csv"))
    assert (round(row["r0"], 3), round(row["K"], -1), round(row["n_min"])) == (0.101, 26930, 310)


def test_precision_may_be_a_cv_an_se_or_an_interval():
    table, nothing = frame(SURVEYS), np.nan
    factor = np.exp(1.959964 * np.sqrt(np.log(1.01)))
    table = table.assign(cv=[0.1, nothing, nothing, 0.1], se=[nothing, 130, nothing, nothing])
    result = fit_abundance(table.assign(lcl=1700 / factor, ucl=1700 * factor))
    assert result["surveys"]["cv"].to_numpy() == pytest.approx(0.1)


def test_a_start_at_k_is_rejected_for_a_growing_stock():
    catches = pd.DataFrame({"year": range(1995, 2016), "catch": 10})
    kept, chosen = (
        fit_abundance(frame(SURVEYS), catches=catches, start=start) for start in ("at-k", "select")
    )
    assert (kept.main["start"][0], chosen.main["start"][0]) == ("at-k", "free")
    assert "is rejected" in kept.warnings[0]


def test_an_estimate_on_a_bound_is_warned_of():
    result = fit_abundance(frame(SURVEYS), max_r0=0.02)
    assert result.main["r0"][0] == pytest.approx(0.02)
    assert "r0 sits on its upper bound" in result.warnings[1]
    assert "K sits on the upper bound" in result.warnings[2]


def surveys(estimates, step=1, cv=0.05):
    years = 1990 + step * np.arange(len(estimates))
    return pd.DataFrame({"year": years, "estimate": estimates, "cv": cv})


FALLING = surveys([1500, 1420, 1300, 1260, 1130, 1080, 990], step=3)
CRASHING = surveys(400 * np.exp(np.append(0.09 * np.arange(16), 1.35 - 0.12 * np.arange(1, 7))))


@pytest.mark.parametrize("catch", [None, 2])
def test_a_decline_gives_its_trend_and_no_growth_rate(catch):
    catches = catch and pd.DataFrame({"year": range(1980, 2009), "catch": catch})
    result = fit_abundance(FALLING, catches=catches)
    row = result.main.iloc[0]
    assert row[["r0", "r0_upper", "msyr", "K"]].isna().all()
    assert row["trend"] == pytest.approx(np.polyfit(FALLING.year, np.log(FALLING.estimate), 1)[0])
    assert "in decline" in result.warnings[0] and "by 2.3% a year" in findings(result)[0]
    assert "--" not in " ".join(result.warnings)


def test_a_decline_that_the_catches_explain_is_no_misfit():
    path = [2000.0]
    for _ in range(30):
        path.append(path[-1] * (1 + 0.04 * (1 - (path[-1] / 2000) ** 2.39)) - 70)
    catches = pd.DataFrame({"year": range(1990, 2021), "catch": 70})
    row = fit_abundance(surveys(path[::3], step=3), catches=catches).main.iloc[0]
    assert row["misfit"] == "none" and row["trend_upper"] < 0
    assert row["r0"] == pytest.approx(0.04, abs=0.001)


@pytest.mark.parametrize(("rows", "further"), [(1, 0), (1, 0.17), (1, 1.0), (3, 0.3)])
def test_no_further_cv_hides_a_crash(rows, further):
    result = fit_abundance(CRASHING[::rows], additional_cv=further)
    assert "since 2005" in result.warnings[0] and "-11.3% a year" in result.warnings[0]
    assert result.main[["r0", "K", "n_last"]].isna().all(axis=None)
    assert "--additional-cv" not in " ".join(result.warnings)


def test_a_further_cv_is_advised_for_scatter_but_not_for_runs():
    years = np.arange(24)
    for wobble, advised in ((0.15 * (-1) ** years, True), (0.15 * np.sin(years / 1.5), False)):
        result = fit_abundance(surveys(500 * np.exp(0.07 * years + wobble)))
        assert ("--additional-cv" in " ".join(result.warnings)) == advised
        assert result.main["misfit"][0] == ("none" if advised else "pattern")


def test_a_flat_stock_has_a_size_but_no_growth_rate():
    result = fit_abundance(surveys([1000, 1040, 970, 1010, 980, 1020], step=3))
    row = result.main.iloc[0]
    assert row["misfit"] == "no growth seen" and row[["r0", "msyr"]].isna().all()
    assert row["n_last"] == pytest.approx(1000, rel=0.03)
    assert "no growth" in findings(result)[0]


@pytest.mark.slow
def test_stocks_that_follow_the_curve_are_seldom_warned_of():
    kinds = ("recovering", "free", "hunted")
    found = [fit_outcomes(partial(sound_stock, kind=kind), 4, seed=11) for kind in kinds]
    assert pd.concat(found)["misfit"].mean() <= 0.1


def test_cookes_rmax_is_biological_and_stated():
    result = fit_abundance(frame(SURVEYS), model="cooke2007")
    assert result.settings["rmax"] == 0.118
    assert any("rmax is taken as 0.118" in warning for warning in result.warnings)
