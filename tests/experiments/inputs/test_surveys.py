"""Survey tables as agencies keep them give the right limit, or advice that leads to it."""

import math

import numpy as np
import pandas as pd
import pytest

from experiments import InputError, catch_limit, fit_abundance, reading
from experiments.field.fit.inputs import read_history, read_surveys
from experiments.inputs import read_catches
from tests.experiments.inputs.advice import CASES, advised, refusal, table_of

pytestmark = pytest.mark.filterwarnings("ignore::experiments.StudyWarning")


def pbr_of(estimate, cv, rmax=0.04, recovery_factor=0.5):
    return estimate / math.exp(0.842 * math.log1p(cv**2) ** 0.5) * rmax / 2 * recovery_factor


@pytest.fixture
def file(tmp_path):
    """One of the cases by its name, or a file with these rows, which " / " separates."""

    def file(text, name="table.csv"):
        if " / " not in text:
            return CASES / text
        (tmp_path / name).write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return tmp_path / name

    return file


@pytest.fixture
def pbr(cli, file):
    return lambda text, *words: cli("catch-limit", file(text), "--rule", "pbr", "--csv", *words)


USUAL = pbr_of(1000, 0.2)


@pytest.mark.parametrize(
    ("text", "limit", "warning"),
    [
        ("own_fr.csv", 1.951, ""),
        ("cv_in_se.csv", 10.77, "this holds a CV"),
        ("limits_80.csv", 9.328, ""),
        ("thousands.csv", 190.9, "multiplied by 1,000"),
        ("two_summers.csv", 105.0, "2016 for 2015-2017"),
        ("period.csv", 105.0, "2017 for 2014-2019"),
        ("cv_rounded_to_0.csv", 91.94, ""),
        ("year,N ('000),se / 2020,1,0.2", USUAL, ""),
        ("year,abundance_thousands,se / 2020,1,200", USUAL, ""),
        ("year,q10,median,q90 / 2020,775.8,1000,1288.9", USUAL, ""),
        ("year,mean,sd,2.5%,50%,97.5% / 2020,1020,200,678,1000,1474", USUAL, ""),
        ("year,n,lower,upper,CI level / 2020,1000,722,1385,90", USUAL, ""),
        ("year,n,LCL80,UCL80,LCL95,UCL95 / 2020,1000,776,1289,678.3,1474.3", USUAL, "'LCL95'"),
        ("Population,Year,Abundance,CV / Bay,2020,1000,0.2", USUAL, ""),
        ("year,n,cv / 1991/92-2003/04,1000,0.2", USUAL, "1998 for 1992-2004"),
        ("year,n,cv,Nmin / 2020,1000,0.2,846", USUAL, ""),
        (
            "year,n,cv,Nmin / 2020,1000,0.2,950",
            9.5,
            "own Nmin of 950 was used, in place of the 846",
        ),
        ("year,n,cv,Nmin / 2020,1000,unk,1000", 10, "own Nmin"),
        ("year,n,cv,Fr / 2020,1000,0.2,0.05", USUAL / 10, "allow only 0.1 to 1"),
        ("year,n,cv / 2000,900,0.2 / 2020,1000,0.2 / 2021,-999,", USUAL, "code for a missing"),
        ("year,n,cv,se / 2020,1000,0.2,300", USUAL, "differ 1.5-fold"),
        ("year,n,cv / 2020,21.2,0.2", pbr_of(21.2, 0.2), "add '(thousands)'"),
        ("With 80% intervals / year,n,lower,upper / 2020,1000,775.8,1288.9", USUAL, ""),
        (
            "year,n,cv,Recovery factor Fr,Max. net productivity / 2020,1000,0.2,1,0.08",
            4 * USUAL,
            "",
        ),
        ("stock,year,n,cv / a,2020,1000,0.2 / b,2020,unk,unk", USUAL, "'b' has no value"),
    ],
)
def test_a_table_gives_its_limit(pbr, text, limit, warning):
    outcome = pbr(text)
    assert table_of(outcome)["limit"].tolist() == pytest.approx([limit], rel=5e-4)
    assert warning in outcome.stderr


PARTS = "year,block,n,cv / 2020,A,600,0.2 / 2020,B,400,0.4 / "


@pytest.mark.parametrize(
    ("text", "given", "advice", "limits"),
    [
        ("strata.csv", "", "--sum-over area", [90.70]),
        ("strata.csv", "--map ignore=area", "--sum-over area", [90.70]),
        ("strata.csv", "", "--where area=", [pbr_of(6100, 0.28)]),
        ("strata.csv", "", "--map abundance:stock", [48.40, 26.70, 7.664]),
        ("parts_and_total.csv", "", "--where block=Total", [138.5]),
        ("parts_and_total.csv", "--sum-over block", "--where block=Total", [138.5]),
        ("status_rows.csv", "", "--where category=accepted", [pbr_of(4700, 0.17)]),
        ("two_codes.csv", "", "--where code", [pbr_of(1610, 150 / 1610)]),
        (PARTS + "2020,Bay,1000,0.2", "--sum-over block", "--where block=Bay", [USUAL]),
        (
            "Survey unit,year,n,cv / A,2020,500,0.2 / B,2020,500,0.2",
            "",
            "--sum",
            [pbr_of(1000, 0.02**0.5)],
        ),
        ("Nr,year,n,cv / 101,2020,600,0.2 / 102,2020,400,0.4", "", "--sum-over Nr", [USUAL]),
        ("year,n,cv,note / 2020,1000,0.2, / 2021,50,0.2,Withdrawn", "", "--where note", [USUAL]),
        ("Art,year,n,cv / a,2000,1000,0.2 / b,2020,900,0.2", "", "--where", [USUAL]),
        ("Art,year,n,cv / a,2000,900,0.2 / b,2020,1000,0.2", "", "--map abundance:ig", [USUAL]),
        ("use,year,n,cv / 1,2000,1000,0.2 / 0,2020,900,0.2", "", "--where use=1", [USUAL]),
        ("year,n,se / 2020,1000,0.2", "", "--map abundance:cv", [USUAL]),
        ("year,n,se / 2020,1000,0.2", "", "--map abundance:se", [pbr_of(1000, 0.0002)]),
        ("year,n,cv,se / 2020,1000,0.02,200", "", "--map abundance:ignore=cv", [USUAL]),
        ("year,n,cv,se / 2020,1000,0.2,20", "", "--map abundance:ignore=se", [USUAL]),
        ("year,n,Rel. error / 2020,1000,0.2", "", "--map cv", [USUAL]),
    ],
)
def test_a_refusal_has_advice_that_gives_the_limit(pbr, text, given, advice, limits):
    words = advised(refusal(pbr(text, *given.split())), advice)
    assert table_of(pbr(text, *words))["limit"].tolist() == pytest.approx(limits, rel=5e-4)


@pytest.mark.parametrize(
    ("text", "given", "message"),
    [
        ("formula_from_r.xlsx", "", "row 4, column 'estimate': the formula '=1200+800' has no"),
        ("surveys.csv", "--where catgory=a", "names a column that no table has"),
        ("surveys.csv", "--sum-over area", "names a column that no yearly table has"),
        ("strata.csv", "--where area=wets", "Give one of 'west', 'middle', 'east'"),
        ("strata.csv", "--where area", "write NAME=VALUE"),
        (PARTS + "2020,B,300,0.2", "--sum-over block", "row 4: 2020 has this part twice"),
        ("stock,year,n,cv / A,2010,900,0.2 / ,2020,1000,0.2 / B,2020,50,0.2", "", "row 3"),
        ("stock,year,n,cv / A,2010,900,0.2 / ,2020,1000,0.2", "--where stock=A", "label above"),
        ("species,year,n,cv,area / fin,2020,9,0.2,a / sei,2020,8,0.2,b", "--sum-over x", "'x'"),
        ("Whales, in thousands / year,n,cv / 2020,21,0.2", "", "row 1 speaks of thousands"),
        ("year,n,cv,lower,upper / 2020,100,0.2,678,1474", "", "enclose the estimate"),
        ("year,n,lower80,upper95 / 2020,1000,678,1474", "", "has another level"),
        ("year,n,cv,unit / 2020,212,0.2,thousands", "", "row 2 speaks of thousands"),
        ("year,n,cv / 2020,600,0.2 / 2020,400,0.4 / 2020,1000,0.2", "", "row 4, column 'n'"),
        ("year,n,variance / 2020,1000,40000", "", "Give a column 'cv' or 'se'"),
        ("year,log N,cv / 2020,7,0.2", "--map estimate=2", "logarithms"),
        ("year,n / 2020,1000", "", "repeat it in a column 'n_min'"),
        ("first_year,last_year,n,cv / 2020,2010,1000,0.2", "", "must end 0 to 15 years after"),
    ],
)
def test_a_doubtful_table_is_refused(pbr, text, given, message):
    assert message in refusal(pbr(text, *given.split()))


def test_a_year_that_lacks_a_part_is_not_summed(pbr):
    text = PARTS + "2010,A,500,0.2 / 2010,B,300,0.2 / 2010,C,200,0.2"
    message = refusal(pbr(text, "--sum-over", "block"))
    assert "2020 has no value for 'C'" in message
    words = [*advised(message, "--where block=A"), *advised(message, "--where block=B")]
    assert table_of(pbr(text, "--sum-over", "block", *words))["limit"][0] == pytest.approx(USUAL)


@pytest.mark.parametrize(
    ("text", "limits"),
    [
        ("stock_table.csv", {"north porpoise": 93.72, "bay seal": 423.3, "shelf whale": 0.9753}),
        ("three_species.csv", {"blue": 3.124, "fin": 10.58, "minke": 70.29}),
        ("three_areas.csv", {"North": 10.58, "South": 7.029, "East": 3.124}),
        (
            "x,year,n,cv / B. physalus,2019,1000,.2 / Sei,2020,1000,.2",
            {"B. physalus": USUAL, "Sei": USUAL},
        ),
        (
            "species,stock,year,n,cv / fin,N,2020,1000,.2 / sei,N,2020,500,.2 / sei,S,2020,100,.2",
            {"N, fin": USUAL, "N, sei": USUAL / 2, "S, sei": USUAL / 10},
        ),
    ],
)
def test_each_stock_has_a_limit_and_no_fit_pools_them(pbr, file, text, limits):
    table = table_of(pbr(text))
    assert dict(zip(table["stock"], table["limit"], strict=True)) == pytest.approx(limits, rel=5e-4)
    with pytest.raises(InputError, match="divides the rows"):
        read_surveys(file(text))


def test_an_option_fills_the_gaps_among_the_stocks_constants_or_else_replaces_them():
    table = pd.DataFrame(
        {"stock": ["a", "b"], "year": 2020, "n": 1000, "cv": 0.2, "Fr": [0.1, None]}
    )
    result = catch_limit(table, rule="pbr", recovery_factor=1)
    assert result.main["limit"].tolist() == pytest.approx([USUAL / 5, 2 * USUAL])
    assert "no recovery factor for 'b', which got 1" in result.warnings[0]
    result = catch_limit(table[:1], rule="pbr", recovery_factor=1)
    assert result.main["limit"].tolist() == pytest.approx([2 * USUAL])
    assert "replaced the table's own '0.1'" in result.warnings[0]


@pytest.mark.slow
def test_each_stock_has_its_own_catches_and_a_report(cli, file, tmp_path):
    surveys = file("stock,year,n,cv / <b>,2020,1000,0.2 / =1+1,2019,4000,0.2")
    catches = file("Stock,year,catch / <b>,2018,300 / <b>,2019,90 / =1+1,2019,250", "catches.csv")
    words = ["catch-limit", surveys, "--catches", catches, "--csv"]
    both = table_of(cli(*words, "--out", tmp_path / "out"))
    assert both["limit"][1] == table_of(cli(*words, "--where", "stock==1+1"))["limit"][0] > 0
    assert "<b>" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    message = refusal(cli("catch-limit", surveys, "--catches", CASES / "falling_catches.csv"))
    assert "no rows for '<b>'" in message


def test_a_limit_for_a_falling_stock_comes_with_the_warning_of_fit():
    files = {"abundance": CASES / "falling.csv", "catches": CASES / "falling_catches.csv"}
    result = catch_limit(**files)
    assert result.main["limit"][0] == pytest.approx(13, abs=0.05) and result.main["declining"][0]
    assert result.warnings[0].startswith("The stock is in decline: since 2000")
    assert "-5.6% a year" in result.warnings[0]
    assert not catch_limit(CASES / "surveys.csv", rule="pbr").main["declining"][0]


def test_counts_with_no_cv_get_one_from_their_scatter():
    result = fit_abundance(CASES / "counts_no_cv.csv", catches=CASES / "counts_no_cv_catches.csv")
    row = result.main.iloc[0]
    assert row["trend"] == pytest.approx(0.058, abs=0.002) and row["start"] == "free"
    assert row["r0_lower"] < 0.07 < row["r0_upper"] and "gives them 0.058" in result.warnings[0]
    years = np.arange(400)
    counts = 500 * np.exp(0.001 * years + np.random.default_rng(1).normal(0, 0.2, 400))
    surveys = read_surveys(pd.DataFrame({"year": years, "count": counts}))
    assert surveys.frame["cv"].isna().all()
    assert read_history(surveys, None, None, 0)[0].cvs == pytest.approx(0.2, rel=0.1)


def test_ordinary_survey_files_are_read():
    assert read_surveys(CASES / "minus_one.csv").frame["estimate"].tolist() == [
        800,
        870,
        930,
        990,
        1020,
    ]
    first = read_surveys(CASES / "posterior_summary.csv").frame.iloc[0]
    assert (first["estimate"], first["cv"]) == pytest.approx((204, 0.03857), rel=1e-3)
    assert len(read_surveys(CASES / "workbook2.xlsx").frame) == 2


@pytest.mark.parametrize(
    ("text", "catches"),
    [
        ("death_records.csv", [2.75, 1.75, 2]),
        ("year,cause / 2005,net / 2005,ship / 2008,net", [2, 1]),
        ("year,fleet,catch / 2005,a,30 / 2005,b,12 / 2008,a,7", [42, 7]),
        ("year,gear,male,female / 2005,a,30,1 / 2005,b,12,2", [45]),
        ("year,catch (thousands) / 2005,1.5 / 2006,0.25", [1500, 250]),
    ],
)
def test_records_of_deaths_are_added_up(file, text, catches):
    assert read_catches(file(text))["catch"].tolist() == catches


@pytest.mark.parametrize(
    ("text", "advice", "catches"),
    [
        ("year,area,catch / 2005,a,30 / 2005,b,12 / 2008,a,7", "--sum-over", [42, 7]),
        ("year,version,catch / 2005,low,30 / 2005,high,42", "--where", [30]),
        ("year,fleet,catch / 2005,a,30 / 2005,b,12 / 2005,All,42", "--where", [42]),
        ("year,species,catch / 2005,fin,1 / 2005,sei,1 / 2005,fin,1", "--where", [2]),
    ],
)
def test_other_catches_are_not_added_up_unasked(file, text, advice, catches):
    with pytest.raises(InputError) as error:
        read_catches(file(text))
    flag, value = advised(str(error.value), advice)
    with reading(**{flag[2:].replace("-", "_"): value}):
        assert read_catches(file(text))["catch"].tolist() == catches


def test_a_column_of_other_deaths_is_not_passed_over_in_silence(file, caplog):
    path = file("year,catch,bycatch / 2005,10,4 / 2006,3,2")
    assert read_catches(path)["catch"].tolist() == [10, 3]
    with reading(columns=[advised(caplog.text, f"--map catch={start}")[1] for start in "cb"]):
        assert read_catches(path)["catch"].tolist() == [14, 5]


def _shaped(random):
    """One stock's surveys in a shape drawn by chance, with the options that the shape needs."""

    def pick(*choices):
        return choices[random.integers(len(choices))]

    table = pd.DataFrame(
        {"year": [2004, 2011, 2018], "n": [9000, 10400, 12000], "cv": [0.3, 0.25, 0.2]}
    )
    label, options = pick("area", "Stratum", "code", "Survey unit", "Gebiet", "stock"), {}
    if (mixture := pick("alone", "parts", "parts and total", "two stocks")) == "two stocks":
        other = table.assign(n=table["n"] * pick(0.1, 0.8, 3), year=table["year"] + pick(0, 1))
        table = pd.concat([table.assign(**{label: "K1"}), other.assign(**{label: "K2"})])
        options = {"where": f"{label}=k1"}
    elif mixture != "alone":
        parts = [
            table.assign(n=table["n"] * share, cv=table["cv"] / share / 2**0.5, **{label: name})
            for name, share in (("P", 0.6), ("Q", 0.4))
        ]
        whole = [] if mixture == "parts" else [table.assign(**{label: pick("Total", "All", "PQ")})]
        table = pd.concat([*parts, *whole])
        options = pick(
            {"sum_over": label}, {"where": f"{label}={table[label].iloc[-1]}"} if whole else {}
        )
    unit, cvs = pick(1, 1, 1000), table.pop("cv")
    table["n"] /= unit
    for form in pick(
        ["cv"], ["%"], ["se"], ["limits"], ["cv as se"], ["cv as se", "limits"], ["0", "limits"]
    ):
        if form == "limits":
            level, reach = pick(
                ("", 1.959964), ("95", 1.959964), (" (80%)", 1.281552), ("_90", 1.644854)
            )
            factor = np.exp(reach * np.log1p(cvs**2) ** 0.5)
            table[f"lower{level}"], table[f"upper{level}"] = (
                table["n"] / factor,
                table["n"] * factor,
            )
        else:
            forms = {"cv": cvs, "%": 100 * cvs, "se": cvs * table["n"], "cv as se": cvs, "0": 0}
            table[{"%": "CV (%)", "cv as se": "SE", "0": "cv"}.get(form, form)] = forms[form]
    table["year"] = [
        pick(year, f"{year - 1}/{year % 100:02}", f"{year - 2}-{year + 2}")
        for year in table["year"]
    ]
    name = pick("Estimate", "Nhat", "Median", "Abundance") + pick(" (thousands)", " x1000") * (
        unit > 1
    )
    table = table.rename(columns={"n": name}).sample(frac=1, random_state=random)
    table = table[random.permutation(table.columns)].rename(columns=pick(str, str.upper))
    separator, mark = pick((",", "."), (";", ","), ("\t", "."))
    text = table.to_csv(index=False, sep=separator, decimal=mark, float_format="%.8g")
    return pick("", "Surveys of the bay\n\n") + text, pick(options, options, {}), mixture


@pytest.mark.parametrize("shapes", [20, pytest.param(400, marks=pytest.mark.slow)])
def test_every_shape_of_one_table_gives_the_same_limit_or_a_refusal(tmp_path, shapes):
    random, answered = np.random.default_rng(25), 0
    for _ in range(shapes):
        text, options, mixture = _shaped(random)
        (path := tmp_path / "surveys.csv").write_text(text)
        try:
            with reading(**options):
                table = catch_limit(path, rule="pbr").main
        except InputError:
            continue
        if "stock" in table:  # The table calls its parts stocks, so each has a limit.
            table = table[table["stock"].isin(["K1", "Total", "All", "PQ"])]
        expected = [] if table.empty and mixture == "parts" else [pbr_of(12000, 0.2)]
        assert table["limit"].tolist() == pytest.approx(expected, rel=1e-5), (text, options)
        answered += 1
    assert answered > shapes / 3  # A reader that refused everything would pass otherwise.
