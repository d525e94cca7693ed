"""Where a message says to change the file, that change leads to what the clean file gives."""

import math
import re
from collections import Counter
from datetime import datetime

import pandas as pd
import pytest

from energetics import load_species
from experiments.field.project.disturbance_calendar import read_calendar
from experiments.field.stock.energetic.observed import Deaths
from experiments.field.stock.energetic.observed.pregnancy import Pregnancy
from experiments.field.stock.energetic.observed.survival import Survival
from experiments.inputs import read_catches
from experiments.options.studies.stock import WithSurveys
from tests.experiments.inputs.advice import catalogue_of, said_by, said_of, years_seen
from tests.experiments.inputs.made_up_records import Catalogue, Events, save

MADE = Catalogue(1)
EVENTS = Events(1)
PLAIN = MADE.rows("id,date", lambda whale, day: [whale, str(day)])
COLUMNS = MADE.columns()
COUNTED = [[*MADE.years, "freq"], *([*each, n] for each, n in MADE.frequencies.items())]
WHALE, DAY = PLAIN[1]
OTHER, OTHER_DAY = next(row for row in PLAIN[1:] if row[0] != WHALE)


def with_cell(rows, row, column, value):
    rows = [list(each) for each in rows]
    rows[row][column] = value
    return rows


def typed(wrong, right):
    """The edit that types one cell's value in place of another's."""
    return lambda rows: [[right if cell == wrong else cell for cell in row] for row in rows]


def deleting(cell):
    return lambda rows: [row for row in rows if cell not in row]


def dates_from(spelled, column=1):
    def edit(rows):
        for number, row in enumerate(rows[1:], 1):
            rows = with_cell(rows, number, column, datetime.strptime(row[column], spelled).date())
        return rows

    return edit


def with_signs(*columns):
    return lambda rows: [
        rows[0],
        *([f"{cell}%" if n in columns else cell for n, cell in enumerate(row)] for row in rows[1:]),
    ]


def transposed(rows):
    return [list(row) for row in zip(*rows, strict=True)]


def one_whale_a_row(rows):
    return [[whale, day] for whales, day in rows for whale in whales.split("; ")]


def filled_down(rows):
    table = pd.DataFrame(rows).replace("", None).ffill()
    return table.to_numpy().tolist()


def named_once():
    rows = sorted(PLAIN[1:])
    is_repeat = pd.Series([whale for whale, _ in rows]).duplicated()
    blanked = [
        ["" if gone else whale, day] for (whale, day), gone in zip(rows, is_repeat, strict=True)
    ]
    return [PLAIN[0], *blanked]


def renamed(old, new, rows=PLAIN):
    return typed(old, new)(rows)


SAME_YEAR = next(row for row in PLAIN[1:] if row[0] != WHALE and row[1][:4] == DAY[:4])
# Each has a table, the advice that it gets, and the edit which follows that advice.
CATALOGUES = {
    "several whales in a cell": (
        [*PLAIN, [f"{WHALE}; {SAME_YEAR[0]}", DAY]],
        "Give each a row of its own",
        one_whale_a_row,
    ),
    "names written once": (named_once(), "the whale above. Fill it in", filled_down),
    "no header": (
        [row[1:] for row in COLUMNS[1:]],
        "Add one, with the year above each column",
        lambda rows: [MADE.years, *rows],
    ),
    "a column for each whale": (
        with_cell(transposed(COLUMNS), 0, 0, "year"),
        "Transpose it",
        transposed,
    ),
    "an unknown code": (
        MADE.columns((0, "?!")),
        "Write 1 for seen",
        typed("?!", 1),
    ),
    "a header that is no year": (
        with_cell(COLUMNS, 0, 3, "2OO"),
        "its header is no year. Correct it",
        typed("2OO", MADE.years[2]),
    ),
    "a mistyped year": (
        with_cell(COLUMNS, 0, 3, MADE.years[2] - 100),
        "Correct the years",
        typed(MADE.years[2] - 100, MADE.years[2]),
    ),
    "a share as a frequency": (
        with_cell(COUNTED, 1, -1, 0.5),
        "must be a whole number of at most .*Correct it",
        typed(0.5, COUNTED[1][-1]),
    ),
    "a missing year": ([*PLAIN, [WHALE, ""]], "Fill it in, or delete the row", deleting("")),
    "a date with no year": (
        with_cell(PLAIN, 1, 1, "21 July"),
        "Write it as 2004-03-21",
        typed("21 July", DAY),
    ),
    "years of two digits": (
        MADE.rows("id,date", lambda whale, day: [whale, f"{day:%d.%m.%y}"]),
        "write the dates as 2004-03-21",
        dates_from("%d.%m.%y"),
    ),
    "no column of years": (
        with_cell(PLAIN, 0, 1, "x"),
        "there is no column 'year' or 'date'. Add one",
        typed("x", "date"),
    ),
    "a name spelled in two ways": (
        [*renamed(WHALE, "Big Tail"), ["BIG-TAIL", DAY]],
        "spell them alike",
        typed("BIG-TAIL", "Big Tail"),
    ),
    "two whales that differ in zeros": (
        renamed(OTHER, "0912", renamed(WHALE, "912")),
        "put a letter in their names",
        typed("0912", "B0912"),
    ),
    "temporary names": (
        [*PLAIN, *([f"temp {year}", f"{year}-07-01"] for year in MADE.years)],
        "delete those rows",
        lambda rows: [row for row in rows if not row[0].startswith("temp")],
    ),
    "a whale called unknown": (
        renamed(WHALE, "unknown", COLUMNS),
        "If it is one whale, give it a name",
        typed("unknown", "Notch"),
    ),
}


@pytest.mark.parametrize("case", CATALOGUES)
def test_an_edit_of_a_table_of_sightings(case, tmp_path):
    rows, advice, edit = CATALOGUES[case]
    file = save(rows, tmp_path / "whales.csv")
    assert re.search(advice, said_of(file))
    catalogue, said = catalogue_of(save(edit(rows), file))
    assert years_seen(catalogue) == MADE.truth and not re.search(advice, said)


def test_a_name_in_full_width_letters_is_the_same_whale(tmp_path):
    rows = [*renamed(WHALE, "KB12"), ["\uff2b\uff22\uff11\uff12", DAY]]
    assert years_seen(catalogue_of(save(rows, tmp_path / "whales.csv"))[0]) == MADE.truth


FIRST = next(each for each in MADE.strings if each.startswith("0"))
MARK = "".join(f"{history} 1;\n" for history in MADE.strings)
MARK_FILES = {
    "a note": (
        f"{FIRST} 1;",
        f"{FIRST} 1 photo;",
        "between /\\* and \\*/",
        f"{FIRST} 1 /* photo */;",
    ),
    "no frequency": (f"{FIRST} 1;", f"{FIRST} ;", "a frequency|followed by numbers", f"{FIRST} 1;"),
    "half a whale": (f"{FIRST} 1;", f"{FIRST} 0.5;", "whole number .*Correct it", f"{FIRST} 1;"),
    "a lost zero": (f"{FIRST} 1;", f"{FIRST[1:]} 1;", "any zeros at its start", f"{FIRST} 1;"),
}


@pytest.mark.parametrize("case", MARK_FILES)
def test_an_edit_of_marks_histories(case, tmp_path):
    clean, wrong, advice, edited = MARK_FILES[case]
    file = tmp_path / "whales.inp"
    file.write_text(MARK.replace(clean, wrong, 1))
    assert re.search(advice, said_of(file, *MADE.dated))
    file.write_text(file.read_text().replace(wrong, edited, 1))
    assert years_seen(catalogue_of(file, *MADE.dated)[0]) == MADE.truth


def catches(file):
    return dict(read_catches(file).to_numpy())


def carcasses(file):
    deaths = Deaths.read(file, math.inf)
    return deaths.values.sum(), deaths.has_causes and deaths.human_caused.sum()


def survivals(file):
    found = Survival.read(file, WithSurveys())
    columns = found.first_years, found.years, found.values.round(9), found.errors.round(9)
    return [list(row) for row in zip(*columns, strict=True)]


def pregnancies(file):
    return Pregnancy.read(file, WithSurveys()).values.tolist()


def lost_days(file):
    calendar = read_calendar(file, range(2025, 2060), load_species("gray"))
    return dict(calendar.frame[["year", "lost_days"]].to_numpy())


DAYS = EVENTS.rows("date", lambda n, day: [str(day)])
CAUGHT = Counter(day.year for day in EVENTS.days)
FOUND = EVENTS.rows("field id,date,cause", lambda n, day: [f"C{n}", day, EVENTS.cause(n)])
DEAD = len(EVENTS.days), sum(EVENTS.by_people)
PERIODS = [["first_year", "last_year", "survival", "se"], [1990, 1999, 0.975, 0.004]]
PERIODS += [[2000, 2009, 0.95, 0.01]]
IN_PER_CENT = [PERIODS[0], [1990, 1999, 97.5, 0.4], [2000, 2009, 95, 1]]
BIOPSIES = [["year", "pregnant", "sampled"], [2001, 4, 10], [2002, 9, 20]]
CALENDAR = [["year", "lost_days"], [2026, 30], [2027, 0]]
# Each has a reader, a table, the advice that it gets, the edit, and the right value.
SERIES = {
    "a day that is no date": (
        catches,
        with_cell(DAYS, 1, 0, "early in the season"),
        "Write 2004, or 2004-03-21",
        typed("early in the season", DAYS[1][0]),
        CAUGHT,
    ),
    "a carcass listed twice": (
        carcasses,
        [*FOUND, FOUND[1]],
        "If that is the same whale, delete it",
        lambda rows: rows[:-1],
        DEAD,
    ),
    "causes in code": (
        carcasses,
        EVENTS.rows("date,cause", lambda n, day: [day, ("qq", "zz")[EVENTS.by_people[n]]]),
        "Add a column 'human_caused' with yes or no",
        lambda rows: [
            [*row, {"cause": "human_caused", "qq": "no", "zz": "yes"}[row[1]]] for row in rows
        ],
        DEAD,
    ),
    "survival in per cent": (
        survivals,
        IN_PER_CENT,
        "Write a percentage with its sign",
        with_signs(2, 3),
        PERIODS[1:],
    ),
    "a death rate": (
        survivals,
        with_cell(PERIODS, 2, 2, 0.05),
        "give 1 less it",
        typed(0.05, 1 - 0.05),
        PERIODS[1:],
    ),
    "an SE with no unit": (
        survivals,
        with_signs(2)(IN_PER_CENT),
        "Give both alike",
        with_signs(3),
        PERIODS[1:],
    ),
    "an SE in per cent": (
        survivals,
        typed(97.5, 0.975)(typed(95, 0.95)(IN_PER_CENT)),
        "too large for a share's error",
        with_signs(3),
        PERIODS[1:],
    ),
    "no SE": (
        survivals,
        with_cell(PERIODS, 2, 3, ""),
        "needs its standard error",
        typed("", 0.01),
        PERIODS[1:],
    ),
    "a survival that was not estimated": (
        survivals,
        [*PERIODS, [2010, 2010, 1, 0]],
        "delete the row",
        deleting(2010),
        PERIODS[1:],
    ),
    "periods that share a year": (
        survivals,
        with_cell(PERIODS, 1, 1, 2000),
        "has a first_year of 2000 and a last_year of 2009",
        lambda rows: with_cell(rows, 1, 1, rows[1][1] - 1),
        PERIODS[1:],
    ),
    "years the wrong way round": (
        survivals,
        with_cell(PERIODS, 2, 1, 1909),
        "before the first. Correct it",
        typed(1909, 2009),
        PERIODS[1:],
    ),
    "a period in words": (
        survivals,
        [["year", "survival", "se"], ["nineties", 0.975, 0.004], ["2000-2009", 0.95, 0.01]],
        "a span such as 2010-2019",
        typed("nineties", "1990-1999"),
        PERIODS[1:],
    ),
    "a share pregnant": (
        pregnancies,
        with_cell(BIOPSIES, 1, 1, 0.4),
        "must be a count of whales",
        typed(0.4, 4),
        [0.4, 0.45],
    ),
    "more pregnant than sampled": (
        pregnancies,
        with_cell(BIOPSIES, 1, 1, 40),
        "than were sampled. Correct it",
        typed(40, 4),
        [0.4, 0.45],
    ),
    "no days": (
        lost_days,
        with_cell(CALENDAR, 2, 1, ""),
        "or 0 for none",
        typed("", 0),
        dict(CALENDAR[1:]),
    ),
    "a year too early": (
        lost_days,
        [*CALENDAR, [2019, 5]],
        "or leave it out",
        deleting(2019),
        dict(CALENDAR[1:]),
    ),
}


@pytest.mark.parametrize("case", SERIES)
def test_an_edit_of_a_series(case, tmp_path, caplog):
    read, rows, advice, edit, right = SERIES[case]
    file = save(rows, tmp_path / "table.csv")
    assert re.search(advice, said_by(read, file, caplog))
    caplog.clear()
    assert read(save(edit(rows), file)) == right
    assert not re.search(advice, caplog.text)


@pytest.mark.parametrize("spelled", ["%d %B %Y", "%B %d, %Y", "%d-%b-%Y", "%d.%m.%Y"])
@pytest.mark.parametrize("header", ["date", "Catch date"])
def test_a_list_of_dates_alone_is_one_column(header, spelled, tmp_path):
    file = tmp_path / "catches.txt"
    file.write_text("\n".join([header, *(f"{day:{spelled}}" for day in EVENTS.days)]))
    assert catches(file) == CAUGHT
