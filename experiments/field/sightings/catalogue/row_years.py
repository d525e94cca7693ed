"""The year of each row of sightings: from a year, a date, a year and a month, or an occasion."""

from dataclasses import replace

import numpy as np
import pandas as pd

from aggregate_models.sightings.codes import Integers
from experiments.field.checks import refuse_rows
from experiments.field.sightings.catalogue.headers import FIRST_CALENDAR_YEAR
from experiments.field.sightings.catalogue.occasions import Occasions, dated_by_user
from experiments.field.sightings.catalogue.records import Choices
from experiments.field.sightings.catalogue.seasons import doubt_of_new_year, season_years
from experiments.inputs import YEAR, Column, InputTable
from experiments.inputs.cells import as_season, as_text
from experiments.inputs.dates import (
    DATE_NAMES,
    Date,
    as_month,
    doubts_of_dates,
    possible_months,
    read_dates,
)
from experiments.inputs.grid import MAX_COLUMNS
from experiments.inputs.records.events import refuse_stray_years

_TEXT = Column("", kind="text", required=False, blanks=True)
TIME_COLUMNS = (
    replace(YEAR, required=False, blanks=True, fallbacks=("yyyy", "encounteryear", "sightingyear")),
    replace(
        _TEXT,
        name="date",
        aliases=("sighting_date", "date_seen", "datetime", "event_date", "fecha", "datum"),
        fallbacks=DATE_NAMES,
    ),
    replace(
        _TEXT,
        name="month",
        fallbacks=("mon", "mm", "mes", "monat", "encountermonth", "sightingmonth"),
    ),
    replace(_TEXT, name="occasion", fallbacks=("occ", "session")),
)


def occasions_of_rows(table: InputTable, choices: Choices) -> Occasions:
    """The year that each row counts in."""
    frame = table.frame
    has_dates = "year" in frame or "date" in frame
    if "occasion" in frame and (choices.occasion_years is not None or not has_dates):
        return _numbered(table, "occasion", choices)
    if not has_dates:
        raise table.error(
            "there is no column 'year' or 'date'. Add one, or name it with --map year=HEADER or "
            "--map date=HEADER. A table with a column for each year needs the years as its "
            "headers, and one of histories needs the header 'ch'."
        )
    if choices.occasion_years is not None:
        if "year" in frame and frame["year"].max() < FIRST_CALENDAR_YEAR:
            return _numbered(table, "year", choices)
        raise table.error(
            "--occasion-years does not apply, since the rows have years. Leave it out."
        )
    texts = frame.get("date", pd.Series("", frame.index)).fillna("").astype(str)
    dates = read_dates(texts)
    stated = frame.get("year", pd.Series(np.nan, frame.index))
    calendar, doubts = _calendar_years(texts, dates, stated)
    months = _months(table, texts, dates)
    if choices.season_start is None:
        years = stated.fillna(calendar)
        _refuse_undated(table, years.isna())
        # A year that differs from its date's is a season that the team has named already.
        are_seasons = (years != calendar.fillna(years)).any() or _has_seasons(table).any()
        if not are_seasons and (doubt := doubt_of_new_year(months)):
            doubts.append(doubt)
    else:
        years = _seasons(table, calendar.fillna(stated), months, choices.season_start)
    years = years.astype(np.int64)
    refuse_stray_years(table, years)
    warnings = [f"{table.name}: {doubt}" for doubt in doubts]
    return Occasions(years.to_numpy(), is_dated=True, warnings=warnings)


def _numbered(table: InputTable, column: str, choices: Choices) -> Occasions:
    choices.allow_only("occasions that have no dates", "seen_code")
    digits = table.frame[column].map(as_text).str.extract(r"^\D*(\d{1,4})$")[0].astype(float)
    problem = f"number the occasions from 1, up to {MAX_COLUMNS:,}, or add a column 'year'."
    refuse_rows(table, ~(digits <= MAX_COLUMNS), column, problem)
    numbers = digits.to_numpy(np.int64)
    first = min(int(numbers.min()), 1)
    count = int(numbers.max()) - first + 1
    # Nobody may have been seen on the last occasions.
    count = max(count, len(choices.occasion_years or ()))
    occasions = dated_by_user(table.name, count, choices, first_number=first)
    return replace(occasions, years=occasions.years[numbers - first])


def _calendar_years(
    texts: "pd.Series[str]", dates: dict[str, Date], stated: "pd.Series[float]"
) -> tuple["pd.Series[float]", list[str]]:
    """The year of each row's date, and what had to be assumed where no year stands beside it."""
    written = texts.map({text: day.year for text, day in dates.items()}).astype(float)
    years = texts.map({text: day.full_year for text, day in dates.items()}).astype(float)
    nearest = stated + (written - stated + 50) % 100 - 50
    years = years.mask((written < 100) & stated.notna(), nearest)
    alone = {text: dates[text] for text in texts[stated.isna()].unique() if text in dates}
    if any(day.year >= 100 for day in alone.values()):
        # Among dates written in full, 03/04/02 has no others to show where its year is.
        unclear = [text for text, day in alone.items() if day.leading_year is not None]
        years = years.mask(texts.isin(unclear) & stated.isna())
    return years, list(doubts_of_dates(alone))


def _months(table: InputTable, texts: "pd.Series[str]", dates: dict[str, Date]) -> list[Integers]:
    """Each row's month, or 0, for each order of day and month that fits the dates."""
    names = table.frame.get("month", pd.Series("", texts.index)).fillna("").astype(str)
    stated = names.map({name: as_month(name) for name in names.unique()}).astype(float)
    readings = possible_months(dates) or [{}]
    return [
        stated.fillna(texts.map(each).astype(float)).fillna(0).to_numpy(np.int64)
        for each in readings
    ]


def _has_seasons(table: InputTable) -> "pd.Series[bool]":
    """Where the year is written as 2007/08, which already is the season."""
    index = table.frame.index
    if "year" not in table.frame:
        return pd.Series(False, index)
    place = table.match.positions["year"][0]
    cells = pd.Series({row.number: row.at(place) for row in table.rows}, dtype=object)[index]
    return cells.map({cell: as_season(cell) is not None for cell in cells.unique()})


def _seasons(
    table: InputTable, years: "pd.Series[float]", months: list[Integers], season_start: int
) -> "pd.Series[float]":
    frame = table.frame
    if "date" not in frame and "month" not in frame:
        raise table.error(
            "--season-start needs a column of dates or of months. Name it with --map date=HEADER "
            "or --map month=HEADER."
        )
    is_season = _has_seasons(table)
    if is_season.all():
        return frame["year"]
    _refuse_undated(table, years.isna())
    column = "month" if "month" in frame else "date"
    if season_start > 1:
        problem = (
            "the month cannot be found, or is not in the same place in every date. Write a date "
            "as 2004-03-21, or a month as 3."
        )
        refuse_rows(table, pd.Series(months[0] == 0, frame.index), column, problem)
    differs = frame.index[(months[0] >= season_start) != (months[-1] >= season_start)]
    place = f"{table.name}, row {[*differs, 0][0]}, column {table.headers[column]}"
    return pd.Series(
        season_years(place, years.to_numpy(np.int64), months, season_start), frame.index
    )


def _refuse_undated(table: InputTable, undated: "pd.Series[bool]") -> None:
    column = "year"
    if "date" in table.frame:
        column = "date"
        is_filled = table.frame["date"].fillna("") != ""
        problem = "this is not a date that shows its year. Write it as 2004-03-21."
        refuse_rows(table, undated & is_filled, column, problem)
    problem = f"the {column} is missing. Fill it in, or delete the row."
    refuse_rows(table, undated, column, problem)
