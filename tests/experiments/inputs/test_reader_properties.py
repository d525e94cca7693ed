"""Whatever a file looks like, the reader gives the right table or a clear error."""

import csv
import io
import re
from decimal import Decimal

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from experiments.errors import InputError
from experiments.inputs import read_yearly_series, reading

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)

HEADERS = [("Year", "Nhat"), (" YEAR", "n "), ("season", "Estimate"), ("Når", "Kälber født")]
YEARS = [str, lambda y: f"{y - 1}/{y % 100:02}", lambda y: f"{y - 1}_{y}", lambda y: f"{y}.0"]
MARKS = [(".", ""), (".", ","), (".", " "), (".", "'"), (",", ""), (",", "."), (",", "\u00a0")]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "series.csv"


@st.composite
def files(draw, spoil=False):
    """The bytes of a file, its true table, its decimal mark and the number of its spoilt row."""
    years = draw(st.lists(st.integers(1900, 2030), min_size=4, max_size=9, unique=True))
    places = draw(st.integers(0, 4))
    sizes = st.integers(0, draw(st.sampled_from([9, 1400, 10**7])) * 10**places)
    values = [Decimal(draw(sizes)).scaleb(-places) for _ in years]
    mark, grouping = draw(st.sampled_from(MARKS))
    delimiter = draw(st.sampled_from(",;\t|"))
    # The one stated convention: between commas, a bare 1.234 has a decimal point.
    assume((delimiter, grouping, places) != (",", ".", 0))
    spell_year = draw(st.sampled_from(YEARS))
    marks = str.maketrans({".": mark, ",": grouping})
    # One file has one decimal mark, in its years too.
    rows = [
        [spell_year(year).replace(".", mark), f"{value:,f}".translate(marks)]
        for year, value in zip(years, values, strict=True)
    ]
    spoilt = draw(st.sampled_from(rows))
    if spoil:
        spoilt[1] = draw(st.sampled_from(["many", "12 whales", "-3", "<5", "1O", "1..2", "inf"]))
    if draw(st.booleans()):
        blank = draw(st.sampled_from(["", "NA", "n/a", "NaN", "-", "#N/A"]))
        rows.insert(draw(st.integers(0, len(rows))), [spell_year(1899).replace(".", mark), blank])
    header = list(draw(st.sampled_from(HEADERS)))
    flip, row_names, remarks = (draw(st.booleans()) for _ in range(3))
    for number, row in enumerate([header, *rows]):
        if flip:
            row.reverse()
        if remarks:
            row.append("calm; clear, dry" if number else "Weather")
        if row_names:
            row.insert(0, str(number or ""))
    rows.insert(draw(st.integers(0, len(rows))), [])
    titles = draw(st.sampled_from([[], [["Calves by year; 1900, 2030"], []], [["# from R"]]]))
    rows = [*titles, header, *rows]
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=delimiter,
        lineterminator=draw(st.sampled_from(["\n", "\r\n", "\r"])),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    ).writerows(rows)
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
    truth = sorted([year, float(value)] for year, value in zip(years, values, strict=True))
    return text.getvalue().encode(encoding), truth, mark, rows.index(spoilt) + 1


@seeded
@given(files())
def test_a_sound_file_is_read_rightly_or_called_ambiguous(path, file):
    content, truth, mark, _ = file
    path.write_bytes(content)
    with reading(decimal=mark):
        assert read_yearly_series(path).frame.to_numpy().tolist() == truth
    try:
        found = read_yearly_series(path).frame.to_numpy().tolist()
    except InputError as error:
        assert re.search(r"row \d+, column .* could be .*--decimal", str(error))
        return
    assert found == truth


@seeded
@given(files(spoil=True))
def test_a_spoilt_cell_is_found_in_its_row(path, file):
    content, _, mark, row = file
    path.write_bytes(content)
    with pytest.raises(InputError, match=f"series.csv, row {row}, column '"), reading(decimal=mark):
        read_yearly_series(path)


@seeded
@given(
    st.binary(max_size=200)
    | st.lists(st.sampled_from([*',;\t\n\r" #.-%0159é', "year", "n", "1994", "NA", "Total"]))
    .map("".join)
    .map(str.encode)
)
def test_any_bytes_give_a_table_or_an_error_that_names_the_file(path, content):
    path.write_bytes(content)
    try:
        frame = read_yearly_series(path).frame
    except InputError as error:
        assert "series.csv" in str(error)
    else:
        assert frame["year"].is_unique
        assert (frame["value"] >= 0).all()
