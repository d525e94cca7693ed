import pandas as pd
import pytest

from experiments import catch_limit
from validation.management import catch_limit as checks


def surveys(*rows, columns=("year", "estimate", "cv")):
    return pd.DataFrame(rows, columns=columns)


def test_every_limit_of_the_iwcs_programs_is_matched():
    table = checks.reference_limits()
    assert len(table) == 27 and (checks.share_of_tolerance(table) <= 1).all()


@pytest.mark.slow
def test_random_stocks_match_brute_force():
    table = checks.random_limits(range(2))
    assert (table["catch_limit"] > 1).any() and (checks.share_of_tolerance(table) <= 1).all()


@pytest.mark.parametrize(("year", "share"), [(1998, 1), (2000, 0.6), (2003, 0), (2050, 0)])
def test_an_old_survey_phases_the_limit_out(year, share):
    estimates, catches = checks.reference_stock("old_survey")
    row = catch_limit(estimates, catches=catches, year=year).main.iloc[0]
    assert row["limit_before_phase_out"] > 1
    assert row["limit"] == pytest.approx(share * row["limit_before_phase_out"])


def test_two_surveys_in_a_year_count_as_one_of_twice_the_precision():
    _, catches = checks.reference_stock("moderate_one_survey")
    two = catch_limit(surveys((1999, 4000, 0.2), (1999, 16000, 0.2)), catches=catches)
    one = catch_limit(surveys((1999, 8000, 0.2 / 2**0.5)), catches=catches)
    assert two.main["limit"][0] == pytest.approx(one.main["limit"][0])
    assert two.main["year"][0] == 2000 and "several estimates in 1999" in two.warnings[0]


def test_indices_zeros_before_the_hunt_and_later_catches_change_nothing():
    estimates, catches = checks.reference_stock("declining")
    index = surveys((1999, 3, 0.1), (2005, 1, 0.1)).assign(series="shore")
    estimates = pd.concat([estimates.assign(series="absolute"), index], ignore_index=True)
    catches = pd.concat([catches, pd.DataFrame({"year": [1900, 2000], "catch": [0, 5000]})])
    result = catch_limit(estimates, catches=catches, year=2000)
    assert result.main["limit"][0] == pytest.approx(68.928, rel=1e-3)
    assert "'shore'" in result.warnings[0] and "from 2000 on" in result.warnings[1]


def test_no_catches_are_the_limit_of_a_small_one():
    estimates = surveys((1995, 1e5, 0.2))
    none = catch_limit(estimates, year=2000)
    tiny = catch_limit(estimates, catches=pd.DataFrame({"year": [1999], "catch": [1e-3]}))
    assert none.main["limit"][0] == pytest.approx(tiny.main["limit"][0], rel=1e-3)
    assert "no earlier catch" in none.warnings[0]


def test_pbr_uses_the_latest_estimate():
    result = catch_limit(surveys((1990, 5000, 0.1), (1999, 1000, 0.2)), rule="pbr")
    assert result.main["limit"][0] == pytest.approx(8.464, abs=1e-3)


@pytest.mark.parametrize("rule", ["cla", "pbr"])
@pytest.mark.parametrize("estimate", [0, 900])
def test_the_report_is_written_even_if_no_whale_was_seen(cli, tmp_path, rule, estimate):
    (tmp_path / "n.csv").write_text(f"year,estimate,cv\n1999,{estimate},0.2\n")
    outcome = cli("catch-limit", tmp_path / "n.csv", "--rule", rule, "--out", tmp_path / "out")
    assert outcome.exit_code == 0
    assert (pd.read_csv(tmp_path / "out" / "limit.csv")["limit"][0] > 0) == (estimate > 0)
    assert "not an official" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("row", "options", "message"),
    [
        (
            "absolute,2001,900,0.2",
            "--year 2000",
            "row 3, column 'year': the survey is after --year",
        ),
        ("absolute,2001,0,", "", "one_sighting"),
        ("absolute,2001,-5,0.2", "", "row 3"),
        ("absolute,2001,900,", "", "needs a CV"),
        ("absolute,1999,800,0.2", "", "twice"),
        ("", "--quantile 40.2", "--quantile is 40.2"),
        ("", "--rule pbr --slope 3", "--slope is no part of --rule pbr"),
        ("", "--rule pbr --recovery-factor 2", "--recovery-factor is 2"),
        ("", "--year 99999", "--year"),
    ],
)
def test_bad_input_gets_one_message(cli, tmp_path, row, options, message):
    (tmp_path / "n.csv").write_text(f"series,year,estimate,cv\nabsolute,1999,800,0.2\n{row}\n")
    outcome = cli("catch-limit", tmp_path / "n.csv", *options.split())
    assert outcome.exit_code == 2 and message in outcome.stderr and not outcome.stdout
