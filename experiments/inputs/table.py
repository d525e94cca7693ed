"""`read_table`: from a user's file or DataFrame to checked columns."""

import logging
import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from experiments.errors import InputError
from experiments.inputs.cells import Cell, as_season, is_blank, quote, tidy
from experiments.inputs.columns import Column, says_percent
from experiments.inputs.grid import MAX_BYTES, Grid, Row, check_size
from experiments.inputs.layout import Layout, find_layout
from experiments.inputs.matching import match_columns, refuse_several_rows_a_year, spare_columns
from experiments.inputs.options import chosen
from experiments.inputs.text_files import read_text
from experiments.inputs.values import read_values
from experiments.inputs.workbooks import SIGNATURES, read_workbook
from experiments.result import record_input

logger = logging.getLogger("whalesim")

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
"""The path of a table file, or a DataFrame."""


@dataclass(frozen=True, eq=False)
class InputTable:
    """A table that was read, with what is needed to point at a place in its file.

    Attributes:
        frame: The values under the names asked for. Its index, ``row``, is the row's number in
            the file as an editor shows it; a DataFrame's rows count from 1.
        name: What messages call the file.
        headers: For each column that the file has, its header as messages quote it.
    """

    frame: pd.DataFrame
    name: str
    headers: dict[str, str]

    def error(
        self, problem: str, *, row: int | None = None, column: str | None = None
    ) -> InputError:
        """An error to raise, which reads "FILE, row 7, column 'Nhat': PROBLEM".

        Args:
            problem: Sentences that give the cause and the remedy.
            row: A label of ``frame.index``.
            column: A column's name in ``frame``.
        """
        place = [self.name]
        if row is not None:
            place.append(f"row {row}")
        if column is not None:
            place.append(f"column {self.headers.get(column, repr(column))}")
        return InputError(f"{', '.join(place)}: {problem}")


def read_table(
    source: Source,
    columns: Sequence[Column],
    *,
    what: str = "table",
    strict: bool = False,
    unique: Sequence[str] = (),
    skip_blank: str | None = None,
    sort_by: Sequence[str] = (),
    min_rows: int = 1,
    choose: Mapping[str, str | None] | None = None,
) -> InputTable:
    """Read the wanted columns of a CSV, TSV or workbook file, or of a DataFrame.

    The log says which columns were used and which rows and columns were not. `reading` settles an
    ambiguous file. Where one year column and one number are all that is required, a file with
    just two columns may call them anything.

    Args:
        source: The file or DataFrame.
        columns: The columns wanted.
        what: One word for the table, such as "catches". Messages call a DataFrame by it, and a
            user can aim an option at it: ``--sheet catches:Sheet2``.
        strict: For settings files. An unknown column that looks like a misspelling of an absent
            one is refused, and any other is ignored with a warning.
        unique: Columns whose values must not repeat together, such as ("series", "year").
        skip_blank: Leave out, and log, the rows in which this column is blank: years without a
            survey. Their other cells are not checked.
        sort_by: Columns to order the rows by. Otherwise they keep the file's order.
        min_rows: The fewest usable rows.
        choose: For the one column that a command's ``--column`` option picks, its name and the
            user's choice of header, or None: ``{"value": column}``.

    Returns:
        The table. Use ``.frame`` for the values and ``.error(...)`` for checks of your own.

    Raises:
        InputError: Naming the file, the row, the column and the remedy.
    """
    scopes = [what]
    if not isinstance(source, pd.DataFrame):
        scopes.append(Path(source).name)
    mapped = {column.name: chosen("map", scopes, column.name) for column in columns}
    mapped |= {name: header for name, header in (choose or {}).items() if header is not None}
    layout, positions = _locate(
        _grids(source, columns, what, scopes),
        columns,
        {name: header for name, header in mapped.items() if header is not None},
        strict,
        dict.fromkeys(choose or {}, "--column HEADER"),
    )
    rows, gaps = layout.rows, []
    if skip_blank in positions:
        gaps = [row for row in rows if is_blank(row.at(positions[skip_blank]))]
        rows = [row for row in rows if not is_blank(row.at(positions[skip_blank]))]
    frame = _frame(layout, rows, columns, positions, chosen("decimal", scopes))
    labels = {name: layout.label(position) for name, position in positions.items()}
    table = InputTable(frame, layout.grid.name, labels)
    for key in [[column.name] for column in columns if column.unique] + [list(unique)]:
        _refuse_repeats(table, [name for name in key if name in positions], layout, positions)
    if len(frame) < min_rows:
        raise table.error(
            f"too few rows have a value: {len(frame)}, and at least {min_rows} are needed.",
            column=skip_blank,
        )
    _log_reading(layout, columns, positions, gaps, strict)
    headers = {name: layout.headers[place] or place + 1 for name, place in positions.items()}
    record_input({"table": what, "sheet": layout.grid.sheet, "columns": headers})
    order = [name for name in sort_by if name in frame]
    return InputTable(frame.sort_values(order, kind="stable"), table.name, labels)


def _grids(source: Source, columns: Sequence[Column], what: str, scopes: list[str]) -> list[Grid]:
    if isinstance(source, pd.DataFrame):
        return [_frame_grid(source, f"The {what} DataFrame")]
    name = os.fspath(source)
    name = name if name.isprintable() else repr(name)
    try:
        with Path(source).expanduser().open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"{name} cannot be read ({error.strerror}). Give the path of a CSV, TSV or xlsx file."
        ) from None
    if len(data) > MAX_BYTES:
        raise InputError(
            f"{name} is larger than the limit of {MAX_BYTES // 10**6} MB. Is it the right file?"
        )
    if data.startswith(SIGNATURES):
        return read_workbook(data, name, chosen("sheet", scopes))
    return [read_text(data, name, columns, chosen("encoding", scopes))]


def _frame_grid(frame: pd.DataFrame, name: str) -> Grid:
    check_size(name, *frame.shape)
    if any(level not in (None, "row", *frame.columns) for level in frame.index.names):
        frame = frame.reset_index()
    rows = [Row(0, [tidy(str(header)) for header in frame.columns])]
    for number, values in enumerate(frame.itertuples(index=False, name=None), start=1):
        row = Row(number, [_frame_cell(value) for value in values])
        if row.filled:
            rows.append(row)
    return Grid(name, rows, from_frame=True)


def _frame_cell(value: object) -> Cell:
    if pd.isna(value) is True:
        return ""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return float(value)
    return tidy(str(value))


def _locate(
    grids: list[Grid],
    columns: Sequence[Column],
    mapped: Mapping[str, str],
    strict: bool,
    remedies: Mapping[str, str],
) -> tuple[Layout, dict[str, int]]:
    """The one sheet that has the columns, and where they are in it."""
    fits, failures = [], []
    for grid in grids:
        try:
            layout = find_layout(grid, columns)
            found = match_columns(layout, columns, mapped, strict=strict, remedies=remedies)
            fits.append((layout, found))
        except InputError as failure:
            failures.append(failure)
    if len(fits) == 1:
        return fits[0]
    if len(grids) == 1:
        raise failures[0]
    if fits:
        sheets = ", ".join(quote(layout.grid.sheet) for layout, _ in fits[1:])
        raise InputError(
            f"{fits[0][0].grid.name} has the columns needed, but so has {sheets}. "
            "Choose one with --sheet NAME."
        )
    sheets = ", ".join(quote(grid.sheet) for grid in grids[1:])
    raise type(failures[0])(f"{failures[0]} No other sheet fits either ({sheets}); see --sheet.")


def _frame(
    layout: Layout,
    rows: list[Row],
    columns: Sequence[Column],
    positions: Mapping[str, int],
    decimal: str | None,
) -> pd.DataFrame:
    frame = pd.DataFrame(index=pd.Index([row.number for row in rows], name="row", dtype="int64"))
    for column in columns:
        if column.name in positions:
            values = read_values(layout, rows, positions[column.name], column, decimal)
        elif column.default is not None:
            values = [column.default] * len(rows)
        else:
            continue
        whole = column.kind != "number" and (column.default is not None or not column.blanks)
        dtype = object if column.kind == "text" else "int64" if whole else "float64"
        frame[column.name] = pd.Series(values, index=frame.index, dtype=dtype)
    return frame


def _refuse_repeats(
    table: InputTable, key: list[str], layout: Layout, positions: Mapping[str, int]
) -> None:
    values = table.frame[key].dropna(how="all")
    if not key or not values.duplicated().any():
        return
    if key == ["year"]:
        refuse_several_rows_a_year(layout, positions["year"])
    first_rows: dict[tuple[str, ...], int] = {}
    for row, *cells in values.itertuples(name=None):
        first = first_rows.setdefault(tuple(map(quote, cells)), row)
        if first != row and values.loc[first].equals(values.loc[row]):
            raise table.error(
                f"{' with '.join(map(quote, cells))} is repeated from row {first}. "
                "Correct one of the two rows, or combine them.",
                row=row,
                column=key[-1],
            )


def list_rows(numbers: Iterable[int]) -> str:
    """Row numbers in short: "rows 2-5, 9"."""
    runs: list[list[int]] = []
    for number in sorted(numbers):
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    text = ", ".join(str(low) if low == high else f"{low}-{high}" for low, high in runs[:20])
    return f"{'row' if text.isdigit() else 'rows'} {text}{', ...' if len(runs) > 20 else ''}"


def _log_reading(
    layout: Layout,
    columns: Sequence[Column],
    positions: Mapping[str, int],
    gaps: list[Row],
    strict: bool,
) -> None:
    name = layout.grid.name
    used = []
    for column in columns:
        if (position := positions.get(column.name)) is None:
            continue
        header, remark = layout.headers[position], ""
        if column.kind == "year" and any(map(as_season, layout.cells(position))):
            remark = " (a season counts as the year in which it ends)"
        elif column.kind == "number" and says_percent(header) and not says_percent(column.name):
            remark = " (in per cent)"
        origin = "" if header == column.name else f" from column {layout.label(position)}"
        used.append(f"{column.name}{origin}{remark}")
    logger.info("%s: read %s; %d rows.", name, ", ".join(used), len(layout.rows) - len(gaps))
    if spare := spare_columns(layout, positions):
        logger.log(
            logging.WARNING if strict else logging.INFO,
            "%s: ignored %s %s%s.",
            *(name, "column" if len(spare) == 1 else "columns"),
            *(", ".join(map(layout.label, spare[:25])), ", ..." if len(spare) > 25 else ""),
        )
    if layout.skipped:
        rows = list_rows(row.number for row in layout.skipped)
        logger.info("%s: skipped %s (titles, notes or totals).", name, rows)
    width = max(positions.values(), default=-1) + 1
    short = {row.number for row in layout.rows if len(row.cells) < width}
    if short := short - {row.number for row in gaps}:
        logger.warning(
            "%s: too few cells in %s; the last ones were taken as blank.", name, list_rows(short)
        )
    if gaps:
        logger.info("%s: left out %s (no value).", name, list_rows(row.number for row in gaps))
