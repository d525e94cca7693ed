import logging
import re

import openpyxl
import pandas as pd
import pytest

from experiments.errors import InputError
from experiments.inputs import Column, read_catches, read_table, read_yearly_series, reading
from experiments.inputs.grid import MAX_BYTES, MAX_COLUMNS, MAX_ROWS

CLEAN = [[1994, 1027.5], [1995, 656.0], [1997, 0.0]]
SE = Column("se", required=False, blanks=True)


@pytest.fixture
def write(tmp_path):
    def write(content, name="calves.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def workbook(tmp_path):
    def workbook(formats=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        for cell, number_format in (formats or {}).items():
            sheet[cell] = sheet[cell].value or 1
            sheet[cell].number_format = number_format
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return workbook


def series(source, *arguments, **options):
    return read_yearly_series(source, *arguments, **options).frame.to_numpy().tolist()


@pytest.mark.parametrize(
    "content",
    [
        "year,value\n1994,1027.5\n1995,656\n1997,0",
        "Year;Nhat\r\n1994;1.027,5\r\n1995;656\r\n1997;0\r\n",
        'YEAR , N \r1994,"1,027.5"\r1995, 656\r1997,0\r',
        "sep=;\nYr;Estimate (whales)\n1994;1\u202f027,5\n1995;656\n1997;0\n;\n;\n",
        "Jahr\tKälber\n1994\t1'027.5\n1995\t656\n1997\t0\n".encode("utf-16"),
        "x\ty\n1994\t1027.5\n1995\t656\n1997\t0\n".encode("utf-16-be"),
        "Año;Crías\n1994;1027,5\n1995;656\n1997;0\n".encode("cp1252"),
        "Год;Детёныши\n1994;1027,5\n1995;656\n1997;0\n".encode("cp1251"),
        "\ufeffcalves born,when\n0,1997\n1027.5,1994\n656,1995\n",
        "1994,1027.5\n1995,656\n1997,0\n",
        "Calves, by year\nUpdated,2023\n\na,b\n1994,1027.5\n\n1995,656\n1997,0\n\nSource: us\n",
        "Year,2020\nYear,Born\n1994,1027.5\n# a poor year\n1995,656\n1997,0\nTotal,1683.5\n",
        '"","a","b"\n"1",1994,1027.5\n"2",1995,656\n"3",1996,NA\n"4",1997,0\n',
        '"year" "n"\n"1" 1994 1027.5\n"2" 1995 656\n"3" 1997 0\n',
        'Season,Count,Notes\n1993/94,1.0275e3,\n1994_1995,656,"fog,\nwind"\n1996-7,0,ok\n',
        "year,x,remark\n1994,1027.5,good\n1995,656,\n1996,-,no survey\n1997,0,poor\n",
    ],
)
def test_each_form_gives_the_clean_table(write, content):
    assert series(write(content)) == CLEAN


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("year,N\n1994,5\n\n1995,many\n", "calves.csv, row 4, column 'N': 'many' is not a number"),
        ("year,N\n1994,5\n1995,-1\n", "row 3, column 'N': value cannot be negative"),
        ("year,N\n1994,5\n1995,inf\n", "row 3, column 'N'"),
        ("year,N\n1994,5\n1995,1e999\n", "row 3, column 'N'"),
        ("year,N\n1994,5\n1993/94,6\n", "row 3, column 'year': '1994' is repeated from row 2"),
        ("year,N\n1994,5\n1995/97,6\n", "row 3, column 'year': '1995/97' is not a year"),
        ("year,N\n1994,5\n,6\n", "row 3, column 'year': the year is missing"),
        ("a,b\n199x,5\n1995,6\n1996,7\n", "row 2, column 'a'"),
        ("1994,lots\n1995,6\n1996,7\n", "row 1, column 2"),
        ("year,N\n1994,5\n1995,NA\n", "column 'N': too few years"),
        ("year,N\n1994,5\n1995,5\n", "column 'N': the series is constant: rows 2 to 3"),
        ("year,N\n1994,656\n1995,1,027\n", "row 3: 3 cells stand under 2 headers"),
        ("year,N,se\n1994,656,9\n1995,1,027,\n", "row 3: 4 cells"),
        ("year,N\n1994,1,656\n1995,1,027\n", "row 2: 3 cells"),
        ("year;N\n1994;1,5\n1995;2,5\n1996;3.5\n", "row 4, column 'N': .* --decimal"),
        ("year;N\n1994;1.234\n1995;2.345\n", "row 2, .* 1.234 or 1234.* --decimal"),
        ('year,N\n1994,"1,234"\n1995,2\n', "row 2, .* 1234 or 1.234.* --decimal"),
        ("year,N\n1994,656\n1995,1.027\n", "row 3, .* --decimal"),
        ("year,N\n1994,5%\n1995,6\n", "row 3, column 'N': '6' has no per cent sign"),
        ("year,N,Estimate\n1994,5,6\n1995,6,7\n", "could each be the value.* --column"),
        ("year,a,b\n1994,5,6\n1995,6,7\n", "'a', 'b'.* --column"),
        ("year,N (SE),N (thousands)\n1994,5,6\n1995,6,7\n", "--column"),
        ('year,N,note\n1994,5,"fog\n1995,6,\n1996,7,\n', "row 2: a quotation mark"),
        ("1993,4\nyear,N\n1994,5\n1995,6\n", "row 1: these numbers stand above the header"),
        ("year,N\n", "no rows of data"),
        ("", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" * 9, "not a plain text table"),
        (b"PK\x03\x04 broken", "cannot be opened as a workbook"),
    ],
)
def test_bad_input_is_named(write, content, message):
    with pytest.raises(InputError, match=message):
        read_yearly_series(write(content), min_years=2, must_vary=True)


def test_the_log_accounts_for_every_row_and_column(write, caplog):
    caplog.set_level(logging.INFO, "whalesim")
    path = write("Title\nYear,Nhat,SE,Boat\n1994,5,1,a\n1995,NA,,b\n1996,7\nTotal,12\n")
    assert read_yearly_series(path, extra=[SE]).frame.index.tolist() == [3, 5]
    for part in ("value from column 'Nhat'", "ignored column 'Boat'", "skipped rows 1, 6"):
        assert part in caplog.text
    assert "left out row 4" in caplog.text
    assert "too few cells in row 5" in caplog.text


def test_thousands_among_hundreds_are_read_with_a_warning(write, caplog):
    assert series(write('year,N\n1994,"1,027"\n1995,656\n')) == [[1994, 1027], [1995, 656]]
    assert "--decimal comma" in caplog.text


def test_another_column_settles_the_decimal_mark(write):
    assert series(write("year;N;cv\n1994;1.027;0,1\n")) == [[1994, 1027]]
    assert series(write("year;N;cv\n1994;1.027;0.1\n")) == [[1994, 1.027]]


def test_counts_that_look_like_years(write):
    assert series(write("a,b\n1900,2001\n2150,2002\n1700,2003\n"))[0] == [2001, 1900]


def test_options_settle_a_file_and_can_be_aimed(write, caplog):
    path = write("t;a;b\n1;1.234;Łeba\n".encode("cp1250"))
    place = Column("place", kind="text")
    maps = ["year=t", "calves.csv:value=a", "other.csv:value=b", "place=3"]
    with reading(encoding="cp1250", decimal=["series:comma", "point"], columns=maps):
        assert series(path, extra=[place]) == [[1, 1234, "Łeba"]]
    assert "'other.csv:value=b' applied to no file" in caplog.text
    with pytest.raises(InputError, match="no column 'year'"):
        series(path)


@pytest.mark.parametrize(
    "option", [{"encoding": "hex"}, {"encoding": "x"}, {"decimal": "dot"}, {"columns": "year"}]
)
def test_bad_options_are_refused(option):
    with pytest.raises(InputError, match="--"), reading(**option):
        pass


def test_per_cent_is_scaled_once(write, workbook):
    sources = [
        write("rate\n0.034\n", "a.csv"),
        write("rate;x\n3,4 %;1\n", "b.csv"),
        write("Rate (%),x\n3.4,1\n", "c.csv"),
        write("rate_pct,x\n3.4%,1\n", "d.csv"),
        workbook({"A2": "0.0%"}, s=[["rate_pct", "x"], [0.034, 1]]),
    ]
    for source in sources:
        assert read_table(source, [Column("rate")]).frame["rate"].tolist() == [0.034]
    for source in sources[2:]:
        column = Column("rate_pct", aliases=("rate",))
        assert read_table(source, [column]).frame["rate_pct"].tolist() == [3.4]


def test_workbooks(workbook):
    rows = [["Calves"], [], [None, "Year", "N"], [None, 1994, "1,027.5"], [None, "1994/95", 656]]
    rows += [[None, 1996, "#N/A"], [None, 1997, 0]]
    table = read_yearly_series(workbook(notes=[["Read me"]], counts=rows))
    assert table.frame.to_numpy().tolist() == CLEAN
    assert table.frame.index.tolist() == [4, 5, 7]
    two = workbook(old=[["year", "n"], [1990, 1]], new=rows)
    with pytest.raises(InputError, match=r"'old'.*'new'.*--sheet"):
        series(two)
    for sheet in ("NEW", "2"):
        with reading(sheet=sheet):
            assert series(two) == CLEAN


@pytest.mark.parametrize("cell", ["#REF!", "=1+1", True])
def test_a_broken_workbook_cell_is_not_a_gap(workbook, cell):
    with pytest.raises(InputError, match="sheet 's', row 3, column 'n'"):
        series(workbook(s=[["year", "n"], [1990, 1], [1991, cell]]))


def test_dataframes():
    frame = pd.DataFrame({"Year": [1997, 1994, 1995, 1996], "N": [0, 1027.5, 656, None]})
    assert series(frame) == series(frame.set_index("Year")) == CLEAN
    with pytest.raises(InputError, match="series DataFrame, row 2, column 'N'"):
        series(frame.assign(N=[1, float("inf"), 2, 3]))


def test_strict_tables(write, caplog):
    columns = [Column("prey_cv"), Column("prey_rho", default=0, required=False, above=-1, below=1)]
    table = read_table(write("Prey CV,K\n0.5,9\n"), columns, strict=True)
    assert table.frame.to_dict("list") == {"prey_cv": [0.5], "prey_rho": [0]}
    assert "ignored column 'K'" in caplog.text
    assert str(table.error("No.", row=2, column="prey_cv")).endswith("row 2, column 'Prey CV': No.")
    with pytest.raises(InputError, match=r"'prey_roh' is unknown. If it means 'prey_rho'"):
        read_table(write("prey_cv,prey_roh\n0.5,0.1\n"), columns, strict=True)
    with pytest.raises(InputError, match="must be less than 1"):
        read_table(write("prey_cv,prey_rho\n0.5,1\n"), columns, strict=True)


def test_names_stay_text(write):
    path = write("stock,n\n007,1\nNA,2\n'=1+1,3\n#1,4\n")
    names = read_table(path, [Column("stock", kind="text"), Column("n")]).frame["stock"]
    assert names.tolist() == ["007", "NA", "=1+1", "#1"]


def test_catches(write):
    for text in ("year,male,female,total\n1900,1,2,4", "Year,Males,Females,Unknown\n1900,1,2,1"):
        assert read_catches(write(text)).to_dict("list") == {"year": [1900], "catch": [4]}
    for text, message in (
        ("year,female\n1900,2", "no column 'catch'"),
        ("year,male,female,total\n1900,5,5,4", "row 2, column 'total': the catch is less"),
        ("year,catch\n1900,", "row 2, column 'catch': the catch is missing"),
    ):
        with pytest.raises(InputError, match=message):
            read_catches(write(text))


def test_limits(write, workbook, tmp_path):
    (tmp_path / "big.csv").touch()
    with open(tmp_path / "big.csv", "r+b") as file:
        file.truncate(MAX_BYTES + 1)
    for source, message in (
        (tmp_path / "big.csv", "limit of 50 MB"),
        (write("year,n\n" + "1,1\n" * (MAX_ROWS + 2), "long.csv"), "limit of 200,000 rows"),
        (write("year,n" + ",x" * MAX_COLUMNS + "\n1,1", "wide.csv"), "limit of 1,000 columns"),
        (workbook({"XFD1048576": "0"}, s=[["year", "n"], [1, 1]]), "limit of 200,000 rows"),
        (tmp_path / "absent.csv", "cannot be read"),
        (tmp_path, "cannot be read"),
    ):
        with pytest.raises(InputError, match=re.escape(message)):
            series(source)
    assert series(write("year,n\n1990,1\n" + ",\n" * 1_000_000)) == [[1990, 1]]


@pytest.mark.parametrize(
    ("name", "year", "value", "column"),
    [
        ("gray_calves.csv", "Year", "Estimate", None),
        ("gray_strandings.csv", "Year", "Count", None),
        ("gray_catches.csv", "year", "total", None),
        ("gray_abundance_from_r.csv", "Year", "Nhat", None),
        ("humpback_abundance.csv", "year", "estimate", None),
        ("humpback_catches.csv", "year", "catch", None),
        ("gray_prey_ice.csv", "WhaleYear", "MeanBM_Chirikov", "MeanBM_Chirikov"),
        ("gray_prey_ice.xlsx", "WhaleYear", "MeanBM_Chirikov", "MeanBM_Chirikov"),
    ],
)
def test_field_series_agree_with_pandas(field_data, name, year, value, column):
    path = field_data / name
    theirs = pd.read_excel(path, engine="openpyxl") if "xlsx" in name else pd.read_csv(path)
    with reading(columns="humpback_abundance.csv:ignore=series"):
        ours = read_yearly_series(path, column, repeated_years="abundance" in name).frame
    expected = theirs[[year, value]].dropna().sort_values([year, value]).to_numpy()
    assert ours.to_numpy() == pytest.approx(expected, rel=1e-13)


def test_field_seasons_are_the_years_that_their_authors_use(field_data):
    from_r = field_data / "gray_abundance_from_r.csv"
    by_year = series(from_r, repeated_years=True)
    with reading(columns="year=Season"):
        assert series(from_r, repeated_years=True) == by_year
    seasons = series(field_data / "gray_abundance_seasons.csv")
    assert len(seasons) == 23
    assert all(row in by_year for row in seasons)


@pytest.mark.parametrize("column", [None, "C"])
def test_survey_flights_are_no_yearly_series(field_data, column):
    with pytest.raises(InputError, match="not a yearly series"):
        series(field_data / "right_whale_flights.csv", column)


@pytest.mark.parametrize(
    "text",
    [
        "Year;Nhat\n1993,00;\n1994,00;5,25\n1995,00;7,50\n",
        "Calves 1994, 1995\nYear\tNhat\n1994,0\t5,25\n1995,0\t7,50\n",
        "Year,Nhat,Boats\n1994,5.25,12;14;15\n1995,7.50,3;4;5\n",
    ],
)
def test_decimal_commas_in_every_column_are_not_taken_for_the_delimiter(tmp_path, text):
    (path := tmp_path / "series.csv").write_text(text)
    assert read_yearly_series(path).frame.to_numpy().tolist() == [[1994, 5.25], [1995, 7.5]]
