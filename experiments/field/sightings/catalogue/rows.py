"""A table with a row for each sighting."""

import re
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from aggregate_models.sightings.codes import ALONE, MISSED, SEEN, UNWATCHED, WITH_CALF
from experiments.field.checks import refuse_rows
from experiments.field.sightings.catalogue.codes import advice_on_codes, meanings
from experiments.field.sightings.catalogue.occasions import BY_PRECEDENCE
from experiments.field.sightings.catalogue.records import WHAT, Catalogue, Choices, check_whales
from experiments.field.sightings.catalogue.row_years import TIME_COLUMNS, occasions_of_rows
from experiments.inputs import Column, InputTable, Source, read_table
from experiments.inputs.account import list_rows
from experiments.inputs.cells import as_number, as_text, is_blank, quote
from experiments.inputs.grid import Row
from experiments.inputs.layout import Layout, names_in
from experiments.inputs.options import ask
from experiments.inputs.records.identities import WHALE, identify, prefer_the_animals_column
from experiments.inputs.records.labels import (
    DISOWNED,
    marked_rows,
    refuse_several_stocks,
    unread_labels,
)
from experiments.inputs.topics import words


def _optional(name: str, *aliases: str) -> Column:
    return Column(name, aliases=aliases, kind="text", required=False, blanks=True)


CALF = _optional("calf", "with_calf", "calved", "has_calf", "calves", "calf_present", "calf_seen")
_SEEN = replace(
    _optional("seen", "sighted", "detected", "observed"), fallbacks=("occurrencestatus",)
)
COLUMNS = (replace(WHALE, blanks=True), *TIME_COLUMNS, CALF, _SEEN)
_ANSWERS = {
    **dict.fromkeys(("yes", "y", "true", "t", "present"), 1),
    **dict.fromkeys(("no", "n", "false", "f", "absent"), 0),
}
_COUNTS_SIGHTINGS = re.compile(
    r"^((n|no|num|number|total|times|days)( of)? )?"
    r"(sightings|seen|encounters|captures|detections|captured|present|presence|freq)$"
    r"|^(n|count|individual count)$"
)
_FEWEST_WHALES_OF_A_GRID = 5


def lists_sightings(layout: Layout) -> bool:
    """Whether a table has years or dates, and names a whale in several rows."""
    names = [
        layout.cells(i) for i, each in enumerate(layout.headers) if WHALE.rank(each) is not None
    ]
    is_dated = names_in(Row(0, [*layout.headers]), COLUMNS) > 1
    return is_dated and any(len({*cells}) < len(cells) for cells in names[:1])


def read_rows(source: Source, choices: Choices | None = None) -> Catalogue:
    """Read the whale, the year or date, and any calf. A whale's sightings in a year count once."""
    choices = choices or Choices()
    table = read_table(
        source, COLUMNS, what=WHAT, settle=partial(_mark_known_whales, choices=choices)
    )
    table = replace(table, frame=table.frame.dropna(subset="id"))
    if "seen" not in table.frame:
        choices.allow_only("a table with a row for each sighting", "season_start")
    occasions = occasions_of_rows(table, choices)
    kept = occasions.wanted(table.name, choices)
    table = replace(table, frame=table.frame[kept])
    frame = table.frame
    warnings = list[str]()
    record = _calf_records(table, warnings) if "calf" in frame else pd.Series(SEEN, frame.index)

    whale, names = pd.factorize(frame["id"])
    check_whales(table.name, len(names))
    years = occasions.years[kept]
    column = years - years.min()
    records = np.full((len(names), column.max() + 1), MISSED, dtype=np.int8)
    rows = np.zeros(records.shape, dtype=np.int64)
    for code in BY_PRECEDENCE:
        these = (record == code).to_numpy()
        records[whale[these], column[these]] = code
        rows[whale[these], column[these]] = frame.index[these]
    first_year = int(years.min())
    if not occasions.is_dated:  # --first-year names occasion 1, even if nobody was seen in it.
        padding = ((0, 0), (max(first_year - 1, 0), 0))
        records = np.pad(records, padding, constant_values=UNWATCHED)
        rows = np.pad(rows, padding)
        first_year = min(first_year, 1)
    return Catalogue(
        name=table.name,
        records=records,
        rows=rows,
        whales=np.ones(len(names), dtype=np.int64),
        first_year=first_year,
        is_dated=occasions.is_dated,
        warnings=warnings + occasions.warnings,
    )


def _mark_known_whales(table: InputTable, choices: Choices) -> None:
    """The ``settle`` of a table of sightings: blank the ``id`` where no known whale was seen."""
    frame = table.frame
    prefer_the_animals_column(table)
    labels = unread_labels(table.match)
    refuse_several_stocks(table.match, table.selection, labels)
    not_live = f"dead|carcass|{DISOWNED}"
    for rows, options in marked_rows(
        table.match, table.selection, labels, not_live, opposite="alive"
    ):
        table.warn(
            f"{rows} were taken for sightings of live whales. Leave them out with {options}."
        )
    if "seen" in frame:
        texts = frame["seen"].dropna().unique()
        known = meanings(choices, [text for text in texts if _answer(text, _ANSWERS) != 0])
        codes = {code.casefold(): 1 for code in known if known[code] == SEEN}
        if "seen" in table.mapped:  # The column may count each whale's sightings.
            codes |= {text: 1 for text in texts if (_answer(text, {}) or 0) > 1}
        seen = _answers(table, "seen", "the whale was seen", _ANSWERS | codes)
        refuse_rows(table, seen.isna(), "seen", "write 1 if the whale was seen, and 0 if not.")
        table = replace(table, frame=frame[seen == 1])
        if table.frame.empty:
            raise table.error("no whale is marked as seen. Write 1 for a sighting.", column="seen")
    else:
        _question_absences(table)
    frame["id"] = identify(table)


def _question_absences(table: InputTable) -> None:
    """A table may have a row for each whale in every year, and a 0 where it was not seen."""
    layout = table.match.layout
    frame = table.frame
    times = frame.filter(["year", "date", "occasion"])
    whales = frame["id"].nunique()
    is_grid = whales >= _FEWEST_WHALES_OF_A_GRID and len(times.columns) > 0
    is_grid = is_grid and len(frame) == whales * len(times.drop_duplicates())
    for place in table.match.spare:
        counts_sightings = _COUNTS_SIGHTINGS.search(" ".join(words(layout.headers[place])))
        if not (is_grid or counts_sightings):
            continue
        cells = pd.Series([as_text(row.at(place)) for row in table.rows], frame.index)
        answers = cells.map({cell: _answer(cell, _ANSWERS) for cell in cells.unique()})
        is_zero = answers == 0
        if answers.notna().all() and is_zero.groupby(frame["id"]).nunique().max() > 1:
            header = layout.as_option(place)
            problem = (
                f"column {layout.label(place)} seems to say whether the whale was seen. If so, "
                f"give --map seen={header}. If every row is a sighting, give --map ignore={header}."
            )
            ask(table.error(problem))


def _answer(text: str, codes: dict[str, int]) -> float | None:
    return codes.get(text.casefold(), as_number(text.replace(",", "."), "."))


def _answers(
    table: InputTable, column: str, fact: str, codes: dict[str, int]
) -> "pd.Series[float]":
    """1 for yes, 0 for no, and NaN for a blank."""
    texts = table.frame[column].fillna("").astype(str)
    meaning = {text: _answer(text, codes) for text in texts.unique()}
    if unknown := [text for text in meaning if meaning[text] not in (0, 1) and not is_blank(text)]:
        row = texts.index[texts == unknown[0]][0]
        problem = f"the code {quote(unknown[0])} is unknown. Write 1 if {fact}, and 0 if not."
        if column == "seen":
            problem += advice_on_codes(unknown)
        raise table.error(problem, row=row, column=column)
    return texts.map(meaning).astype(float)


def _calf_records(table: InputTable, warnings: list[str]) -> "pd.Series[int]":
    calves = _answers(table, "calf", "she had a calf", _ANSWERS)
    only_calves_marked = not (calves == 0).any()
    if calves.isna().any():
        taken = "to mean no calf" if only_calves_marked else "as sightings that leave the calf open"
        rows = list_rows(calves.index[calves.isna()])
        warnings.append(
            f"{table.name}: blanks under {table.headers['calf']} ({rows}) were taken {taken}."
        )
    if not (calves == 1).any():
        warnings.append(f"{table.name} records no calf, so only survival is estimated.")
    blank = ALONE if only_calves_marked else SEEN
    return calves.map({0: ALONE, 1: WITH_CALF}).fillna(blank).astype(int)
