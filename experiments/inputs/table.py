"""`read_table`: from a user's file or DataFrame to checked columns."""

import numbers
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from experiments.errors import InputError
from experiments.inputs.account import give_account
from experiments.inputs.cells import (
    LONGEST_PERIOD_YEARS,
    Cell,
    as_period,
    is_blank,
    middle_year,
    quote,
    tidy,
)
from experiments.inputs.columns import Column
from experiments.inputs.grid import Grid, Row, check_size, read_within_limit
from experiments.inputs.layout import Layout, find_layout
from experiments.inputs.matching.match import Match
from experiments.inputs.matching.search import match_columns, refuse_several_rows_a_year
from experiments.inputs.options import all_chosen, chosen
from experiments.inputs.own_tables import refuse_other_results
from experiments.inputs.rows.groups import check_groups, name_stocks
from experiments.inputs.rows.selection import Selection
from experiments.inputs.rows.sums import add_up
from experiments.inputs.text_files import read_text
from experiments.inputs.values import blank_gap_codes, read_values
from experiments.inputs.workbooks import SIGNATURES, read_workbook
from experiments.inputs.workbooks.sheet_choice import choose_sheet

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
        match: The file's cells, and which column is which. It is empty for a built-in table.
        rows: The file's rows that ``frame`` was made from.
        selection: The columns that were wanted, and the user's choice of headers and rows.
    """

    frame: pd.DataFrame
    name: str
    headers: dict[str, str]
    match: Match = field(default_factory=lambda: Match(Layout(Grid("", []), [], [], []), {}, []))
    rows: Sequence[Row] = ()
    selection: Selection = field(default_factory=lambda: Selection((), (), {}))

    @property
    def mapped(self) -> Mapping[str, Sequence[str]]:
        """The headers that the user chose, by column name."""
        return self.selection.mapped

    def error(
        self, problem: str, *, row: int | None = None, column: str | None = None
    ) -> InputError:
        """An error to raise, which reads "FILE, row 7, column 'Nhat': PROBLEM".

        ``row`` is a label of ``frame.index``, and ``column`` a name in ``frame``.
        """
        return InputError(self._located(problem, row, column))

    def warn(self, doubt: str, *, row: int | None = None, column: str | None = None) -> None:
        """Add a warning to the account of the reading, from the ``settle`` of `read_table`."""
        self.match.warnings.append(self._located(doubt, row, column))

    def option(self, column: str) -> str:
        """A column's header as the user can type it in an option."""
        return self.match.layout.as_option(self.match.positions[column][0])

    def _located(self, problem: str, row: int | None, column: str | None) -> str:
        place = [self.name]
        if row is not None:
            place.append(f"row {row}")
        if column is not None:
            place.append(f"column {self.headers.get(column, repr(column))}")
        return f"{', '.join(place)}: {problem}"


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
    choose_option: str = "--column",
    settle: Callable[[InputTable], None] | None = None,
) -> InputTable:
    """Read the wanted columns of a CSV, TSV or workbook file, or of a DataFrame.

    The log and the running study's result say which rows and columns were used. `reading` settles
    an ambiguous file. Where one year column and one number are all that is required, a file with
    just two columns may call them anything but another quantity.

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
        choose_option: What the command calls that option. If that is ``--map``, give None as
            the user's choice.
        settle: Checks the rows as the file has them, before any are added up. It may change the
            frame, and give warnings.

    Returns:
        The table. Use ``.frame`` for the values and ``.error(...)`` for checks of your own.

    Raises:
        InputError: Naming the file, the row, the column and the remedy.
    """
    match, selection = find_table(
        source, columns, what=what, strict=strict, choose=choose, choose_option=choose_option
    )
    layout = match.layout
    positions = match.positions
    selection.confirm(match)
    refuse_other_results(match, what)
    for column in columns:
        if column.blanks and column.kind == "number" and column.name in positions and not strict:
            match.warnings += blank_gap_codes(layout, positions[column.name][0], column)
    rows = layout.rows
    gaps = []
    if skip_blank in positions:
        place = positions[skip_blank][0]
        gaps = [row for row in rows if is_blank(row.at(place))]
        rows = [row for row in rows if not is_blank(row.at(place))]
    frame = _frame(match, rows, columns, chosen("decimal", selection.scopes))
    headers = {name: match.label(name) for name in positions}
    table = InputTable(frame, layout.grid.name, headers, match, rows, selection)
    has_values = any(column.is_measurement for column in columns)
    is_yearly = "year" in frame and has_values and not selection.has_events
    if is_yearly:
        name_stocks(table)
        check_groups(table)
    if settle and rows:
        settle(table)
    if is_yearly:
        frame = add_up(table)
        table = replace(table, frame=frame)
    for key in [[column.name] for column in columns if column.unique] + [list(unique)]:
        _refuse_repeats(table, [name for name in key if name in frame and name in headers])
    if len(frame) < min_rows:
        raise table.error(
            f"too few rows have a value: {len(frame)}, and at least {min_rows} are needed.",
            column=skip_blank,
        )
    file = "" if isinstance(source, pd.DataFrame) else os.fspath(source)
    give_account(match, columns, gaps, what=what, file=file, strict=strict)
    order = [name for name in sort_by if name in frame]
    return replace(table, frame=frame.sort_values(order, kind="stable"))


def find_table(
    source: Source,
    columns: Sequence[Column],
    *,
    what: str,
    strict: bool = False,
    choose: Mapping[str, str | None] | None = None,
    choose_option: str = "--column",
) -> tuple[Match, Selection]:
    """The first step of `read_table`: the sheet, its rows and its columns, with no values read."""
    selection = selection_for(source, columns, what, choose or {})
    remedies = dict.fromkeys(choose or {}, choose_option)

    def find(grid: Grid) -> Match:
        layout, headers = selection.apply(find_layout(grid, columns))
        return match_columns(layout, columns, headers, what=what, strict=strict, remedies=remedies)

    topic = next((column.topic for column in columns if column.topic), "")
    grids, hidden = read_grids(source, columns, what, selection.scopes)
    return choose_sheet(grids, hidden, find, topic), selection


def selection_for(
    source: Source, columns: Sequence[Column], what: str, choose: Mapping[str, str | None]
) -> Selection:
    """The user's choices of rows and columns that apply to a table."""
    scopes = [what] if isinstance(source, pd.DataFrame) else [what, Path(source).name]
    return Selection(columns, scopes, _mapped(columns, scopes, choose))


def files_named_in(path: Path, columns: Sequence[Column], what: str) -> list[Path]:
    """The files beside a table whose names stand in its cells."""
    grids = read_grids(path, columns, what, [what, path.name])[0]
    names = {cell for grid in grids for row in grid.rows for cell in row.cells}
    found = [
        path.parent / name for name in names if isinstance(name, str) and Path(name).name == name
    ]
    return sorted(file for file in found if file != path and os.path.isfile(file))


def _mapped(
    columns: Sequence[Column], scopes: list[str], choose: Mapping[str, str | None]
) -> dict[str, list[str]]:
    """The headers that the user chose, by column name or under "ignore"."""
    mapped = {"ignore": all_chosen("map", scopes, "ignore")}
    for column in columns:
        if (header := choose.get(column.name)) is not None:
            mapped[column.name] = [header]
        elif column.adds_up:
            mapped[column.name] = all_chosen("map", scopes, column.name)
        elif header := chosen("map", scopes, column.name):
            mapped[column.name] = [header]
    return {name: headers for name, headers in mapped.items() if headers}


def read_grids(
    source: Source, columns: Sequence[Column], what: str, scopes: Sequence[str]
) -> tuple[list[Grid], list[str]]:
    """The grids that may hold the table, and the titles of any hidden sheets."""
    if isinstance(source, pd.DataFrame):
        return [_frame_grid(source, f"The {what} DataFrame")], []
    name = os.fspath(source)
    name = name if name.isprintable() else repr(name)
    try:
        data = read_within_limit(source)
    except OSError as error:
        raise InputError(
            f"{name} cannot be read ({error.strerror}). Give the path of a CSV, TSV or xlsx file."
        ) from None
    if data.startswith(SIGNATURES):
        return read_workbook(data, name, chosen("sheet", scopes))
    return [read_text(data, name, columns, chosen("encoding", scopes))], []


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


def _frame(
    match: Match, rows: list[Row], columns: Sequence[Column], decimal: str | None
) -> pd.DataFrame:
    frame = pd.DataFrame(index=pd.Index([row.number for row in rows], name="row", dtype="int64"))
    is_yearly = "year" in match.positions
    for column in columns:
        if column.name in match.positions:
            parts = [
                read_values(match.layout, rows, position, column, decimal, is_yearly=is_yearly)
                for position in match.positions[column.name]
            ]
            values: list[Any] = parts[0]
            if column.periods:
                values = _middle_years(match, rows, parts)
            elif column.kind == "mixed" and column.adds_up:
                values = list(zip(*parts, strict=True))
            elif parts[1:]:
                values = list(pd.DataFrame(parts).sum(skipna=False))
        elif column.default is not None:
            values = [column.default] * len(rows)
        else:
            continue
        whole = column.kind != "number" and (column.default is not None or not column.blanks)
        dtype = object if column.kind in ("text", "mixed") else "int64" if whole else "float64"
        frame[column.name] = pd.Series(values, index=frame.index, dtype=dtype)
    return frame


def _middle_years(match: Match, rows: list[Row], parts: list[list[Any]]) -> list[int]:
    """The year of each row, from one column or two, with a warning if any stands for a period."""
    years = []
    shown = []
    for row, first, last in zip(rows, parts[0], parts[-1], strict=True):
        if not 0 <= last - first <= LONGEST_PERIOD_YEARS:
            raise InputError(
                f"{match.layout.grid.name}, row {row.number}, column {match.label('year')}: a "
                f"survey must end 0 to {LONGEST_PERIOD_YEARS} years after it starts. Correct it."
            )
        years.append(middle_year(first, last))
        start, end = as_period(row.at(match.positions["year"][0])) or (first, last)
        shown += [f"{years[-1]} for {start}-{end}"] if end > start else []
    if shown:
        match.warnings.append(
            f"{match.layout.grid.name}: the middle year stands for a survey that took several "
            f"({', '.join(list(dict.fromkeys(shown))[-6:])}). For another, add a column 'year'."
        )
    return years


def _refuse_repeats(table: InputTable, key: list[str]) -> None:
    values = table.frame[key].dropna(how="all")
    if not key or not values.duplicated().any():
        return
    if key == ["year"]:
        refuse_several_rows_a_year(table.match.layout, table.match.positions["year"][0])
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
