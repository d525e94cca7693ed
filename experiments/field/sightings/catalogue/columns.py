"""A table with a row for each whale, and a column for each year or occasion."""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

import numpy as np

from aggregate_models.sightings.codes import MISSED
from aggregate_models.sightings.histories import Records
from experiments.errors import InputError
from experiments.field.sightings.catalogue.codes import ANY, code_of, meanings, unknown_codes
from experiments.field.sightings.catalogue.headers import FIRST_CALENDAR_YEAR, years_of
from experiments.field.sightings.catalogue.occasions import Occasions, by_year, dated_by_user
from experiments.field.sightings.catalogue.other_rows import without_notes
from experiments.field.sightings.catalogue.records import (
    MOST_YEARS,
    Catalogue,
    Choices,
    check_whales,
)
from experiments.field.sightings.catalogue.rows import COLUMNS, lists_sightings
from experiments.field.sightings.catalogue.seasons import doubt_of_new_year, season_years
from experiments.field.sightings.catalogue.whale_table import WhaleTable
from experiments.inputs import YEAR
from experiments.inputs.cells import Cell, as_text, as_year, is_blank, quote
from experiments.inputs.dates import possible_months, read_dates
from experiments.inputs.grid import Grid
from experiments.inputs.layout import ROWS_SEARCHED, Layout, names_in
from experiments.inputs.matching.search import find_mapped
from experiments.inputs.options import ask
from experiments.inputs.records.events import LONGEST_BREAK_YEARS
from experiments.inputs.rows.selection import Selection


def find_year_columns(grid: Grid) -> tuple[Layout, dict[int, int]] | None:
    """Every row under the first row of years, and the year of each of its columns."""
    for index, row in enumerate(grid.rows[:ROWS_SEARCHED]):
        if years := years_of(row.cells):
            headers = list(map(as_text, row.cells))
            layout = Layout(grid, headers, grid.rows[index + 1 :], grid.rows[:index])
            # A table of sightings may have numbered columns too, such as its photographs.
            is_numbered = min(years.values()) < FIRST_CALENDAR_YEAR
            return None if is_numbered and lists_sightings(layout) else (layout, years)
        if names_in(row, COLUMNS) > 1:  # This is the header of a row for each sighting.
            break
    return None


def read_columns(
    layout: Layout, years: dict[int, int], selection: Selection, file: str, choices: Choices
) -> Catalogue:
    """Read the table that `find_year_columns` found."""
    name = layout.grid.name
    widths = {len(row.cells) for row in layout.rows if len(row.filled) > 1}
    if layout.grid.delimiter and widths == {len(layout.headers) + 1}:
        layout = replace(layout, headers=["", *layout.headers])  # R's row names have no header.
        years = {place + 1: year for place, year in years.items()}
    ignored = [find_mapped(layout, "ignore", each) for each in selection.mapped.get("ignore", ())]
    years = {place: year for place, year in years.items() if place not in ignored}
    _refuse_turned(layout, years)
    layout = without_notes(layout, years, meanings(choices))
    if not (layout.rows and years):
        raise InputError(f"{name} has no histories below its header. Add a row for each whale.")
    table = WhaleTable.find(layout, selection, list(years))
    check_whales(name, len(table.rows))
    _refuse_lost_occasions(table, years)
    records = _records(table.match.layout, list(years), choices)
    occasions = _occasions(layout, years, records, choices)
    frequencies = table.frequencies(records)
    catalogue = by_year(name, records, occasions, choices, rows=table.rows, frequencies=frequencies)
    table.give_account({"the first year": [min(years)], "the last year": [max(years)]}, file)
    return catalogue


def _refuse_turned(layout: Layout, years: dict[int, int]) -> None:
    """Whales that are numbered from 1 look like occasions."""
    if (
        min(years.values(), default=0) >= FIRST_CALENDAR_YEAR
        or YEAR.rank(layout.headers[0]) is None
    ):
        return
    labels = [as_year(cell) for cell in layout.cells(0)]
    if None not in labels and len({*labels}) == len(labels) <= MOST_YEARS:
        raise InputError(
            f"{layout.grid.name} seems to have a row for each year and a column for each whale. "
            "Transpose it, so that each whale has a row."
        )


def _codes(cells: Collection[Cell], choices: Choices, grid: Grid) -> dict[Cell, str]:
    """Each distinct cell's code. In a table without a 0, something else must mean not seen."""
    meaning = meanings(choices)
    codes = {cell: code_of(cell, meaning) for cell in cells}
    letters = {as_text(cell).casefold() for cell in cells}
    if "y" not in letters and "0" in letters:  # Then N is no "no", but perhaps North.
        codes |= {cell: cell for cell in ("n", "N") if cell in codes and cell not in meaning}
    if letters - {"", "na"} == {"t", "f"} and not letters & {*meaning}:
        codes |= {cell: "1" for cell in ("t", "T") if cell in codes}
        codes |= {cell: "0" for cell in ("f", "F") if cell in codes}
    if {"", "0"} & {*codes.values()}:
        return codes
    signs = {code for code in codes.values() if is_blank(code)}
    unknown = {code for code in codes.values() if code not in meaning}
    candidates = signs - {"."} or signs or (unknown if choices.seen_code else set())
    if len(candidates) != 1 or (ANY in choices.seen_code and not signs):
        return codes
    absent = [cell for cell in codes if codes[cell] in candidates]
    grid.warnings.append(f"{grid.name} has no 0, so {quote(absent[0])} was taken for not seen.")
    return codes | dict.fromkeys(absent, "0")


def _records(layout: Layout, places: list[int], choices: Choices) -> Records:
    name = layout.grid.name
    cells = [[row.at(place) for place in places] for row in layout.rows]
    distinct = dict.fromkeys(cell for row in cells for cell in row)
    codes = _codes(distinct, choices, layout.grid)
    meaning = meanings(choices, codes.values())
    # Some people fill in only the sightings.
    has_zeros = "0" in codes.values()
    for row in layout.rows:
        is_short = has_zeros and layout.grid.delimiter and len(row.cells) <= max(places)
        if is_short or any(cell != "" for cell in row.cells[len(layout.headers) :]):
            raise InputError(
                f"{name}, row {row.number}: this history has {len(row.cells)} cells under "
                f"{len(layout.headers)} headers. Give every whale one cell for each year."
            )

    def place_of(cell: Cell) -> str:
        index = next(index for index, row in enumerate(cells) if cell in row)
        return layout.place(layout.rows[index].number, places[cells[index].index(cell)])

    if unknown := [cell for cell, code in codes.items() if code and code not in meaning]:
        others = list(dict.fromkeys(codes[cell] for cell in unknown))
        raise unknown_codes(place_of(unknown[0]), others, choices)
    if has_zeros and "" in codes:
        raise InputError(
            f"{place_of('')}: the cell is empty. Write 0 for not seen, or NA for not looked for."
        )
    records = {cell: meaning.get(code, MISSED) for cell, code in codes.items()}
    return np.array([[records[cell] for cell in row] for row in cells], dtype=np.int8)


def _refuse_lost_occasions(table: WhaleTable, years: dict[int, int]) -> None:
    """A column of sightings among the others must not be lost for a slip in its header."""
    layout = table.match.layout
    for place in table.match.spare:
        codes = {code_of(cell, "") for cell in {*layout.cells(place)}}
        words = re.findall(r"[^\W\d_]{3,}", layout.headers[place])
        if min(years) < place < max(years) and {"1"} <= codes <= {"", "0", "1", "."} and not words:
            question = InputError(
                f"{layout.grid.name}: column {layout.label(place)} holds sightings, but its header "
                f"is no year. Correct it, or give --map ignore={layout.as_option(place)}."
            )
            ask(question)


def _occasions(
    layout: Layout, years: dict[int, int], records: Records, choices: Choices
) -> Occasions:
    name = layout.grid.name
    first = min(years.values())
    if choices.occasion_years is not None or first < FIRST_CALENDAR_YEAR:
        choices.allow_only("occasions that have no dates", "calf_code", "seen_code")
        return dated_by_user(name, len(years), choices, first_number=first)
    headers = [layout.headers[place] for place in years]
    if twice := [header for index, header in enumerate(headers) if header in headers[:index]]:
        listed = ",".join(map(str, years.values()))
        raise InputError(
            f"{name}: in the header, {twice[0]} is there twice. Correct the years. If a year had "
            f"several occasions, give --occasion-years {listed}."
        )
    for earlier, later in pairwise(sorted(years.values())):
        if later - earlier > LONGEST_BREAK_YEARS:
            raise InputError(
                f"{name}: in the header, {later} is the next after {earlier}. Correct the years."
            )
    found = np.array(list(years.values()))
    warnings = []
    texts = [header.removeprefix("X") for header in headers]
    readings = possible_months(read_dates(texts))
    months = [np.array([each.get(text, 0) for text in texts]) for each in readings]
    months = [each for each in months if each.all() and len({*found}) < len(found)]
    if choices.season_start is not None:
        if not months:
            choices.allow_only("a table with a column for each year", "calf_code", "seen_code")
        found = season_years(name, found, months, choices.season_start)
    elif doubt := doubt_of_new_year(months):
        warnings.append(f"{name}: {doubt}")
    if len({*found}) < len(found):
        warnings.append(
            f"{name}: its {len(found)} columns were taken for occasions in {len({*found})} years, "
            "and those of each year were pooled."
        )
    return Occasions(found, is_dated=True, warnings=warnings)
