"""Records as field teams keep them give the same numbers as the same data kept plainly.

Each survival was confirmed by a separate likelihood.
"""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from aggregate_models.sightings.codes import WITH_CALF
from aggregate_models.sightings.histories import is_sighting, pool
from aggregate_models.sightings.peaks import fit_constant_rates
from experiments import InputError, catch_limit
from experiments.field.fit.inputs import read_surveys
from experiments.field.stock.energetic.checks.residuals import residual_checks
from experiments.field.stock.energetic.observed import Condition, Deaths
from experiments.field.stock.inputs import read_stock
from experiments.inputs import read_catches
from experiments.options.studies.stock import WithSurveys
from tests.experiments.inputs.advice import advised, catalogue_of, refusal, table_of

RECORDS = Path(__file__).with_name("records")
CRUISES = ",".join(str(year) for year in range(2005, 2011) for _ in range(3))
SESSIONS = "2005,2006,2009,2010,2013,2016,2017"


@pytest.fixture(autouse=True)
def among_the_records(monkeypatch):
    monkeypatch.chdir(RECORDS)


def histories(catalogue):
    return sorted(map(bytes, catalogue.records.repeat(catalogue.whales, axis=0)))


@pytest.mark.parametrize(
    ("command", "clean", "whales", "survival", "warning"),
    [
        ("names_with_spaces.csv", "", 60, 0.9713, ""),
        ("frequencies.csv", "", 49, None, ""),
        ("two_species.csv --where species=humpback", "", None, 0.9683, ""),
        (f"within_year.inp --occasion-years {CRUISES}", "", None, 0.8723, ""),
        (f"uneven.inp --occasion-years {SESSIONS}", "", None, 0.9328, "nobody looked"),
        ("live_dead.inp --live-dead", "", None, 0.8686, "only the live sightings"),
        ("covariate.inp --covariates 1", "", 66, 0.9125, ""),
        ("zeros.csv", "", 87, 0.9522, "leading zeros"),
        ("placeholder.csv", "", None, 0.7495, "no identified whale ('Unassigned')"),
        ("no_id.csv", "placeholder", None, 0.7495, "no identified whale"),
        ("winter.csv --season-start 10", "", 99, 0.8730, ""),
        ("winter_dates.csv --season-start 10", "winter", 99, 0.8730, ""),
        ("ch_column.txt", "", None, 0.9083, ""),
        ("labels.inp", "", None, 0.9135, "2 is 'Females'"),
        ("codes.csv --calf-code 2 --seen-code 1 --seen-code 3", "", None, 0.9480, ""),
        ("darwin_core.csv", "", None, 0.9198, ""),
    ],
)
def test_a_catalogue_gives_the_histories_of_its_clean_form(
    command, clean, whales, survival, warning
):
    name, *options = command.split()
    catalogue, said = catalogue_of(name, *options)
    expected, _ = catalogue_of(f"{clean or Path(name).stem}_clean.csv")
    assert histories(catalogue) == histories(expected)
    assert warning in said
    if whales:
        assert catalogue.whales.sum() == whales
    if survival:
        rates = fit_constant_rates(pool(catalogue.records, catalogue.whales))
        assert rates["survival"] == pytest.approx(survival, abs=6e-5)


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("two_species.csv", "--where species=humpback"),
        ("live_dead.inp", "--live-dead"),
        ("covariate.inp", "--covariates 1"),
        ("codes.csv", "--seen-code 2 --seen-code 3"),
    ],
)
def test_an_ambiguous_catalogue_is_refused_with_the_option_that_settles_it(name, advice):
    with pytest.raises(InputError, match=advice):
        catalogue_of(name)


@pytest.mark.parametrize("name", ["winter.csv", "winter_dates.csv"])
def test_a_winter_season_is_noticed(name):
    options = advised(catalogue_of(name)[1], "--season-start")
    clean, _ = catalogue_of("winter_clean.csv")
    assert histories(catalogue_of(name, *options)[0]) == histories(clean)


def test_a_code_for_a_calf_is_kept_among_other_codes():
    catalogue, _ = catalogue_of("codes.csv", "--calf-code", "2", "--seen-code", "3")
    assert (catalogue.whales @ (catalogue.records == WITH_CALF)).sum() == 95


@pytest.mark.parametrize("name", ["within_year.inp", "uneven.inp", "ch_column.txt"])
def test_occasions_that_are_taken_for_years_get_a_warning(name):
    assert "occasions were taken for" in catalogue_of(name)[1]


@pytest.mark.slow
def test_the_command_takes_the_years_of_the_occasions(cli):
    words = ["uneven.inp", "--occasion-years", SESSIONS, "--draws", 100, "--workers", 1]
    yearly = table_of(cli("sightings", *words, "--csv")).set_index("year")
    clean = pd.read_csv("uneven_clean.csv").groupby("year").size()
    assert list(yearly.index) == list(range(2005, 2018))
    assert yearly["seen"].dropna().loc[lambda seen: seen > 0].to_dict() == clean.to_dict()


def test_more_years_than_the_limit_are_named_as_such(tmp_path):
    rows = [f"{whale},{year}" for whale in "AB" for year in range(1820, 2020)]
    (file := tmp_path / "long.csv").write_text("\n".join(["id,year", *rows]))
    with pytest.raises(InputError, match="limit of 150 years") as refused:
        catalogue_of(file)
    catalogue, _ = catalogue_of(file, *advised(str(refused.value), "--first-year"))
    assert is_sighting(catalogue.records).sum(axis=1).tolist() == [150, 150]


def test_where_can_leave_rows_out(cli):
    words = ["catch-limit", "not_equal.csv", "--rule", "pbr", "--csv", "--where"]
    assert table_of(cli(*words, "status!=withdrawn"))["limit"][0] == pytest.approx(33.0, abs=0.05)
    for unknown in ("year>=2014", "year<2014", "status~=with", "status<>withdrawn", "status!==a"):
        assert "No other operator is understood" in refusal(cli(*words, unknown))


def test_a_total_of_several_species_is_not_one_stocks_catch(cli):
    words = ["fit", "humpback_surveys.csv", "--csv", "--catches"]
    message = refusal(cli(*words, "catch_by_species.csv"))
    assert "--map catch=3 for 'Megaptera novaeangliae'" in " ".join(message.split())
    fit = table_of(cli(*words, "catch_by_species.csv", "--map", "catch=3"))
    assert fit["K"][0] == pytest.approx(3988, abs=1)


def test_labels_that_only_number_the_surveys_get_a_warning(cli):
    outcome = cli("fit", "survey_names.csv", "--csv")
    assert "'Area'" in outcome.stderr and table_of(outcome)["r0"][0] > 0


def test_a_stratum_may_have_no_whales(cli):
    fit = table_of(cli("fit", "empty_stratum.csv", "--sum-over", "Region.Label", "--csv"))
    assert fit["r0"][0] == pytest.approx(0.042, abs=5e-4)


def test_carcasses_are_counted_by_year(caplog):
    deaths = Deaths.read("each_carcass.csv", math.inf)
    found = np.c_[deaths.years, deaths.values, deaths.human_caused]
    np.testing.assert_array_equal(found, pd.read_csv("each_carcass_clean.csv"))
    assert (deaths.values.sum(), deaths.human_caused.sum()) == (70, 24)
    assert "An undetermined cause was counted as not human-caused" in caplog.text


def test_single_whales_condition_is_averaged_by_year():
    condition = Condition.read("each_whale_condition.csv", "summer", math.inf)
    found = np.c_[condition.years, condition.values, condition.errors]
    np.testing.assert_allclose(found, pd.read_csv("each_whale_condition_clean.csv"), atol=6e-5)


def test_single_catches_are_counted_by_year():
    catches = read_catches("each_catch.csv")
    np.testing.assert_array_equal(catches, pd.read_csv("each_catch_clean.csv"))
    assert catches["catch"].sum() == 90


@pytest.mark.parametrize("count", [0, 5])
def test_a_steady_count_of_deaths_is_ordinary(count):
    frame = pd.read_csv("steady_deaths.csv").assign(deaths=count, human_caused=min(count, 2))
    data = read_stock("surveys.csv", None, WithSurveys(deaths=frame)).data
    assert data.series[-1].values.tolist() == [count] * 13


def test_the_limit_on_rows_is_for_each_stock():
    rows = [
        (f"S{stock}", year, 1000 + stock) for stock in range(500) for year in (2010, 2014, 2018)
    ]
    surveys = pd.DataFrame(rows, columns=["stock", "year", "estimate"]).assign(cv=0.2)
    limits = catch_limit(surveys, rule="pbr").main["limit"]
    np.testing.assert_allclose(limits, 0.008464 * np.arange(1000, 1500), rtol=1e-4)


@pytest.mark.parametrize(
    ("name", "text", "limit"),
    [
        ("many.inp", "1101 1;\n1011 1;\n" * 100_001, "200,000 rows"),
        ("one_line.inp", "1101 1; " * 200_002, "200,000 rows"),
        ("crowded.inp", "1101 60000;\n1011 60000;\n", "limit of 100,000"),
        ("long.inp", "10" * 501 + " 1;", "1,000 occasions"),
        ("long.txt", "ch\n" + ("10" * 400 + "\n") * 19_000, "15,000,000 codes"),
        ("years.inp", "110" * 60 + " 1;", "limit of 150"),
    ],
    ids=lambda value: value[:15],
)
def test_limits_hold_for_histories(name, text, limit, tmp_path):
    (file := tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=limit):
        catalogue_of(file)


def test_limits_hold_for_a_workbook_as_a_whole():
    with pytest.raises(InputError, match="for a whole workbook"):
        catalogue_of("many_sheets.ods")


@pytest.mark.parametrize(
    ("header", "labels"),
    [("Leader", ["Ann", "Ann", "Bo", "Ann"]), ("Stock", ["Bay", "", "", ""])],
)
def test_labels_that_may_be_harmless_get_a_warning(header, labels, caplog):
    surveys = pd.DataFrame({"year": [2000, 2003, 2006, 2009], "n": [900, 950, 1100, 1150]})
    assert len(read_surveys(surveys.assign(**{header: labels})).frame) == 4
    assert f"column {header!r} divides the rows" in caplog.text
    with pytest.raises(InputError, match="would be pooled"):
        read_surveys(surveys.assign(year=[2000, 2003, 2000, 2003], **{header: labels[::-1]}))


def test_years_without_a_carcass_show_no_pattern():
    rows = pd.DataFrame({"year": range(2008, 2021), "kind": "deaths_found", "series": "deaths"})
    rows = rows.assign(fitted=True, residual=1.1, log_sd=1.0, stated_log_sd=1.0, miss_of_draws=1.1)
    rows = rows.assign(expected=0.04, expected_lower=0.0, expected_upper=0.0)
    assert residual_checks(rows.assign(observed=0.0))["pattern"][0] == ""
    assert "in all 13" in residual_checks(rows.assign(observed=1.0))["pattern"][0]
