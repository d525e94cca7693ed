"""The reports and refusals of these commands."""

import runpy

import pandas as pd
import pytest

from tests.experiments.field.helpers import CALVES, DATA, FEMALES, RATES, SURVEYS

HOSTILE = "=1+1<script>$_$"


def test_example_data_are_what_the_script_makes():
    for name, table in runpy.run_path(DATA / "make_data.py")["tables"]().items():
        pd.testing.assert_frame_equal(
            pd.read_csv(DATA / name), table.reset_index(drop=True), check_dtype=False
        )


@pytest.mark.parametrize(
    ("command", "text", "options"),
    [
        ("calving-variability", CALVES.replace("calves", HOSTILE), []),
        ("calving-variability", (DATA / "simulated_sightings.csv").read_text(), ["--intervals"]),
        ("stock-recruit", (DATA / "simulated_recruits.csv").read_text(), []),
        ("meta-analysis", RATES.replace("A,", f"{HOSTILE},"), []),
        (
            "fit",
            SURVEYS.replace("\n2", "\nabsolute,2").replace("year", "series,year")
            + f"{HOSTILE},2001,5,0.2\n{HOSTILE},2011,9,0.2\n",
            [],
        ),
    ],
    ids=["calves", "intervals", "recruits", "rates", "fit"],
)
def test_reports_are_written_and_names_stay_text(cli, tmp_path, command, text, options):
    (tmp_path / "in.csv").write_text(text)
    assert cli(command, tmp_path / "in.csv", *options, "--out", tmp_path / "out").exit_code == 0
    page = (tmp_path / "out" / "report.html").read_text()
    assert "<img" in page and "<script>" not in page
    assert ("&lt;script&gt;" in page) == (HOSTILE in text)
    for table in (tmp_path / "out").glob("*.csv"):
        assert not pd.read_csv(table, dtype=str).stack().str.startswith("=", na=False).any()


ERROR = "calving-variability --observation-error"


@pytest.mark.parametrize(
    ("command", "text", "message"),
    [
        ("calving-variability", CALVES.replace(",7", ",few"), "in.csv, row 5, column 'calves'"),
        ("calving-variability", CALVES.replace(",7", ",-7"), "in.csv, row 5, column 'calves'"),
        ("calving-variability", CALVES.replace("2003", "2002"), "in.csv, row 5, column 'year'"),
        ("calving-variability", CALVES.replace("2003", "203"), "row 5, column 'year'"),
        ("calving-variability", CALVES[:33], "too few years: 3 in rows 2 to 4"),
        ("calving-variability --from 2003", CALVES, "Widen --from"),
        ("calving-variability --from 2003 --to 2000", CALVES, "Swap"),
        ("calving-variability --column females", FEMALES, "constant"),
        ("calving-variability", FEMALES.replace("7,9", "7,"), "row 5, column 'females'"),
        ("calving-variability --intervals", "id,year,calf\na,2000,2\n", "row 2, column 'calf'"),
        ("calving-variability --intervals", "id,year,calf\na,2000,1\n", "too few years"),
        (f"{ERROR} se", CALVES, "needs a column of SEs"),
        (f"{ERROR} normal", CALVES, "Give one of"),
        (f"{ERROR} binomial", CALVES, "needs a column of mature females"),
        (f"{ERROR} binomial", FEMALES.replace("7,9", "7,6"), "row 5, column 'calves'"),
        (f"{ERROR} poisson", CALVES.replace(",7", ",7.5"), "row 5, column 'calves'"),
        ("fit", SURVEYS.replace("1300,0.1", "1300,10"), "in.csv, row 3, column 'cv'"),
        ("fit", SURVEYS.replace("1300,0.1", "1300,"), "row 3, column 'cv'"),
        ("fit", SURVEYS.replace("1300", "0"), "row 3, column 'estimate'"),
        ("fit", SURVEYS + "2000,1000,0.1\n", "row 6, column 'year'"),
        ("fit", SURVEYS[:45], "too few estimates"),
        ("fit", "year,n\n2000,40\n2001,50\n2002,55\n", "Add a column 'cv'"),
        ("fit --start at-k", SURVEYS, "--catches"),
        ("fit --start-year 2003", SURVEYS, "--start-year"),
        ("fit --z 50", SURVEYS, "overshoots"),
        ("fit --model logistic", SURVEYS, "--model"),
        ("stock-recruit", FEMALES.replace("calves", "recruits").replace(",0", ",1"), "too few"),
        ("stock-recruit --change-years 1930,1966", CALVES, "--change-years"),
        ("meta-analysis", RATES.replace("0.05", "5"), "in.csv, row 2, column 'rate'"),
        ("meta-analysis", RATES.replace("0.02", "0.7"), "row 3, column 'se'"),
        ("meta-analysis", RATES.replace("0.02", ""), "row 3, column 'se'"),
        ("meta-analysis", RATES.replace("2010", "1990"), "row 3, column 'last_year'"),
        ("meta-analysis", RATES.replace("B", "A"), "row 3, column 'stock'"),
        ("meta-analysis --rmax 11.8", RATES, "--rmax"),
        ("meta-analysis --environment energetic --sigma 1", RATES, "--sigma"),
    ],
)
def test_bad_input(cli, tmp_path, command, text, message):
    (tmp_path / "in.csv").write_text(text)
    outcome = cli(*command.split(), tmp_path / "in.csv")
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert message in outcome.stderr
