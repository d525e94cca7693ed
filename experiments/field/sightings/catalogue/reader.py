"""Tells which form a catalogue has, reads it, and checks that it can be fitted."""

import logging
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from aggregate_models.sightings.codes import MISSED, REMOVED, UNWATCHED
from aggregate_models.sightings.histories import is_sighting
from experiments.errors import InputError
from experiments.field.sightings.catalogue.columns import find_year_columns, read_columns
from experiments.field.sightings.catalogue.mark import looks_like_mark, read_mark
from experiments.field.sightings.catalogue.records import WHAT, Catalogue, Choices, check_occasions
from experiments.field.sightings.catalogue.rmark import (
    HISTORY,
    agree,
    find_history_column,
    read_history_column,
)
from experiments.field.sightings.catalogue.rows import COLUMNS, read_rows
from experiments.field.sightings.catalogue.whale_table import FREQUENCY
from experiments.inputs import Source
from experiments.inputs.account import list_rows
from experiments.inputs.cells import as_text
from experiments.inputs.grid import MAX_BYTES, Grid
from experiments.inputs.options import chosen
from experiments.inputs.records.identities import WHALE
from experiments.inputs.table import read_grids, selection_for
from experiments.inputs.text_files import decode, with_plain_line_ends
from experiments.inputs.workbooks import SIGNATURES

logger = logging.getLogger("whalesim")

FEWEST_YEARS = 4


def read_catalogue(source: Source, **options: Any) -> Catalogue:
    """Read a catalogue of any form. The options are those of `Choices`."""
    choices = Choices(**options)
    codes = ("calf_code", "seen_code")
    file = "" if isinstance(source, pd.DataFrame) else os.fspath(source)
    selection = selection_for(source, [WHALE, FREQUENCY, HISTORY], WHAT, {})
    if (text := _mark_text(file, selection.scopes)) is not None:
        choices.allow_only("MARK's histories", *codes, "group", "covariates", "live_dead")
        return read_mark(text, file if file.isprintable() else repr(file), choices)
    grids = read_grids(source, [*COLUMNS, FREQUENCY, HISTORY], WHAT, selection.scopes)[0]
    by_year = [found for grid in grids if (found := find_year_columns(grid))]
    strings = [table for grid in grids if (table := find_history_column(grid, selection))]
    if by_year and strings:
        is_one_table = len(by_year + strings) == 2 and by_year[0][0].grid is strings[0][0].grid
        if is_one_table and not agree(strings[0], by_year[0]):
            by_year = []
        else:
            strings = []
    if len(grids) == 1 and not (by_year or strings):
        _refuse_bare_histories(grids[0])
    del grids  # A table of sightings is read anew, and may be large.
    if len(by_year + strings) > 1:
        raise InputError(f"Several sheets of {file} hold histories. Choose with --sheet NAME.")
    if by_year:
        choices.allow_only("a table with a column for each year", *codes, "season_start")
        return read_columns(*by_year[0], selection, file, choices)
    if strings:
        choices.allow_only("a table of histories", *codes, "live_dead")
        return read_history_column(*strings[0], selection, file, choices)
    choices.allow_only("a table with a row for each sighting", "season_start", "seen_code")
    return read_rows(source, choices)


def _refuse_bare_histories(grid: Grid) -> None:
    rows = [" ".join(map(as_text, row.cells)) for row in grid.rows[:20]]
    if rows and all(re.search(r"(^| )([01]{5,}|[01]( [01]){3,})( |$)", row) for row in rows):
        raise InputError(
            f"{grid.name} seems to hold histories, but has no header. Add one, with the year above "
            "each column of 0s and 1s, or 'ch' above whole histories and 'freq' above their counts."
        )


def _mark_text(file: str, scopes: Sequence[str]) -> str | None:
    """A file's text if it holds MARK's histories. The table reader reports an unreadable file."""
    data = b""
    with suppress(OSError), Path(os.path.expanduser(file)).open("rb") as opened:
        data = opened.read(MAX_BYTES + 1)
    if not 0 < len(data) <= MAX_BYTES or data.startswith(SIGNATURES):
        return None
    text = with_plain_line_ends(decode(data, file, chosen("encoding", scopes))[0])
    _check_length(file, text)
    return text if file.lower().endswith(".inp") or looks_like_mark(text) else None


def _check_length(file: str, text: str) -> None:
    """Refuse far too many long histories by a count, since parsing them would take seconds."""
    if history := re.search(r"\b[01]{50,}\b", text[:100_000]):
        codes = text.count("0") + text.count("1")
        check_occasions(file, min(text.count("\n"), codes // len(history[0])), len(history[0]))


def prepare(
    catalogue: Catalogue, *, first_year: int | None, last_year: int | None, transients: bool
) -> Catalogue:
    """The part of a catalogue that is fitted: from the first sighting to the last."""
    name = catalogue.name
    records = catalogue.records.copy()
    warnings = [*catalogue.warnings]
    start = catalogue.first_year if catalogue.is_dated or first_year is None else first_year
    years = start + np.arange(records.shape[1])
    if (unseen := ~is_sighting(records).any(axis=1)).any():
        rows = list_rows(catalogue.rows[unseen, 0].tolist())
        warnings.append(f"{name}: histories without a sighting were left out ({rows}).")
    is_wanted = (years >= (first_year or 0)) & (
        years <= (years[-1] if last_year is None else last_year)
    )
    records[:, ~is_wanted] = UNWATCHED
    if 0 < is_sighting(records).sum(axis=1).max(initial=0) < 2 + transients:
        rows = list_rows(set(catalogue.rows[is_sighting(records)].tolist()))
        raise InputError(
            f"{name}, {rows}: no whale is seen in {'three' if transients else 'two'} years, so "
            "there are no resightings to estimate survival from. Check that each whale keeps "
            "one name, and that the file holds every year."
        )
    if transients:
        seen = is_sighting(records)
        records[seen & (np.cumsum(seen, axis=1) == 1)] = MISSED
    watched = np.asarray(is_sighting(records).any(axis=0))
    if watched.sum() < FEWEST_YEARS:
        remedy = "Add more years." if is_wanted.all() else "Widen --first-year and --last-year."
        raise InputError(
            f"{name} has sightings to use in {watched.sum()} years, and at least {FEWEST_YEARS} "
            f"are needed. {remedy}"
        )
    span = slice(watched.argmax(), len(watched) - watched[::-1].argmax())
    kept = is_sighting(records).any(axis=1)
    years = years[span]
    watched = watched[span]
    records = records[kept, span]
    rows_of = catalogue.rows[kept, span]
    if not watched.all():
        warnings.append(
            f"No whale was seen in {', '.join(map(str, years[~watched]))}, which was taken to mean "
            "that nobody looked. Values for such a year rest on the years around it."
        )
    has_entered = np.cumsum(is_sighting(records), axis=1) > 0
    if (skipped := (records == UNWATCHED) & has_entered & watched).any():
        warnings.append(
            f"{name}: some whales are marked as not looked for in years when others were seen "
            f"({list_rows(set(rows_of[skipped].tolist()))}). If that stands for dead or not seen, "
            "write 0, or survival will be too high."
        )
    records[~watched & (records != REMOVED)] = UNWATCHED
    records[~has_entered] = MISSED
    whales = catalogue.whales[kept]
    logger.info("%s: fitting %d whales, from %d to %d.", name, whales.sum(), years[0], years[-1])
    return replace(
        catalogue,
        records=records,
        rows=rows_of,
        whales=whales,
        first_year=int(years[0]),
        warnings=warnings,
    )
