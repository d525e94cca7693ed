"""Where the table lies among a file's rows: titles above, the header, the data, notes below."""

import itertools
import math
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field

from experiments.errors import InputError
from experiments.inputs.cells import (
    Cell,
    as_number,
    as_text,
    as_year,
    is_blank,
    is_broken,
    is_numeric,
    quote,
)
from experiments.inputs.columns import Column, normalise
from experiments.inputs.dates import is_whole_date
from experiments.inputs.grid import Grid, Row

_CALENDAR_YEARS = range(1500, 2201)
ROWS_SEARCHED = 100
"""The header must be among this many rows that are not empty."""

_NOTE = re.compile(r"[#*†]|```|(notes?|sources?)\b", re.IGNORECASE)
_TOTAL_NAMES = ("total", "totals", "sum", "grandtotal")
_TOTAL = re.compile(r"\b((sub)?totals?|sum|combined|overall|pooled)\b|^(all|both)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """A table found in a grid.

    Attributes:
        grid: Where it was found.
        headers: One for each column; empty for a column without one.
        rows: The data.
        skipped: Titles, comments, notes and totals.
        unselected: The rows that ``--where`` left out.
    """

    grid: Grid
    headers: list[str]
    rows: list[Row]
    skipped: list[Row]
    unselected: list[Row] = field(default_factory=list)

    def cells(self, position: int) -> list[Cell]:
        """A column of the data."""
        return [row.at(position) for row in self.rows]

    def label(self, position: int) -> str:
        """A column as messages name it: by its header, or else by its number."""
        header = self.headers[position]
        return quote(header) if header else str(position + 1)

    def place(self, row: int, position: int) -> str:
        """A cell as messages name it."""
        return f"{self.grid.name}, row {row}, column {self.label(position)}"

    def as_option(self, position: int) -> str:
        """A column as the user can type it in an option."""
        header = self.headers[position]
        is_safe = header and shlex.quote(header) == header and self.headers.count(header) == 1
        return header if is_safe else str(position + 1)

    @property
    def numeric_width(self) -> int:
        """How many columns there are up to the last that is mostly numbers."""
        for width in range(len(self.headers), 0, -1):
            if sum(map(is_numeric, self.cells(width - 1))) > len(self.rows) / 2:
                return width
        return 0

    def holds_row_names(self, position: int) -> bool:
        """Whether a column is the row names that R or pandas wrote."""
        unnamed = normalise(self.headers[position]) in ("", "unnamed0", "x", "1", "index")
        names = [as_text(cell) for cell in self.cells(position)]
        return position == 0 and unnamed and _are_row_names(names)

    def holds_calendar_years(self, position: int) -> bool:
        """Most cells, not all, so that a mistyped year is reported in its row."""
        cells = [cell for cell in self.cells(position) if not is_blank(cell)]
        return sum((as_year(cell) or 0) in _CALENDAR_YEARS for cell in cells) > 0.6 * len(cells)


def is_total(label: Cell) -> bool:
    """Whether a label says that its row is the total of others."""
    return bool(_TOTAL.search(as_text(label).replace("_", " ")))


def names_in(row: Row, columns: Sequence[Column]) -> int:
    """How many of the wanted columns a row names."""
    texts = [cell for cell in row.filled if isinstance(cell, str) and not is_numeric(cell)]
    return sum(any(column.rank(text) is not None for text in texts) for column in columns)


def find_layout(grid: Grid, columns: Sequence[Column]) -> Layout:
    """Tell the header and the data from everything else."""
    if not grid.rows:
        raise InputError(f"{grid.name} is empty. It needs a header row and rows of data.")
    if grid.from_frame:
        return _checked(Layout(grid, list(map(as_text, grid.rows[0].cells)), grid.rows[1:], []))
    index = _header_index(grid.rows[:ROWS_SEARCHED], columns)
    if index is None:
        headers = []
        start = next((i for i, row in enumerate(grid.rows) if any(map(is_numeric, row.cells))), 0)
    else:
        headers = [as_text(cell) for cell in grid.rows[index].cells]
        for position, way in sorted(grid.rows[index].merged.items()):
            if way == "left":
                headers[position] = headers[position - 1]
        start = index + 1
    titles = grid.rows[: start if index is None else index]
    for row in titles:
        if _is_all_numbers(row):
            raise InputError(
                f"{grid.name}, row {row.number}: these numbers stand above the header, in row "
                f"{grid.rows[start - 1].number}. Move them below it, or delete them."
            )
    named = _places(headers, columns, "text", "mixed")
    dated = _places(headers, columns, "year")
    rows, notes = _split_notes(grid.rows[start:], named)
    if index is not None:
        # Files that were joined end to end repeat their header.
        notes += [row for row in rows if row.cells == grid.rows[index].cells]
        rows = [row for row in rows if row.cells != grid.rows[index].cells]
    # A scenario may be called Total, and a year's total may be the very row that is wanted.
    is_free = any(column.kind == "mixed" for column in columns)
    if not is_free and _ends_in_total(rows, dated):
        notes.append(rows.pop())
        grid.warnings.append(
            f"{grid.name}, row {notes[-1].number}: this was taken for the total of the rows above, "
            "and left out. If it is a row like the others, give it another name."
        )
    elif not dated and len(rows) > 2 and normalise(as_text(rows[-1].filled[0])) in _TOTAL_NAMES:
        grid.warnings.append(
            f"{grid.name}, row {rows[-1].number}: this was read as a row like the others. If it is "
            "only their total, delete it."
        )
    if grid.delimiter and headers and _lacks_row_name_header(headers, rows):
        headers.insert(0, "")
    width = max((len(row.cells) for row in rows), default=0)
    if grid.delimiter and headers:
        _refuse_long_rows(grid, headers, rows)
    if grid.delimiter == " " and 0 < width < len(headers):
        raise InputError(
            f"{grid.name}: spaces divide the header into {len(headers)} words, but no row has more "
            f"than {width} cells. Put quotation marks round any header that holds a space."
        )
    headers += [""] * (width - len(headers))
    return _checked(Layout(grid, headers, rows, titles + notes))


def _places(headers: list[str], columns: Sequence[Column], *kinds: str) -> set[int]:
    wanted = [column for column in columns if column.kind in kinds]
    return {i for i, header in enumerate(headers) if names_in(Row(0, [header]), wanted)}


def _checked(layout: Layout) -> Layout:
    if not layout.rows:
        raise InputError(f"{layout.grid.name} has no rows of data below a header. Add them.")
    return layout


def _is_all_numbers(row: Row) -> bool:
    cells = [cell for cell in row.cells if not is_blank(cell)]
    return len(cells) > 1 and all(map(is_numeric, cells))


def _header_index(rows: list[Row], columns: Sequence[Column]) -> int | None:
    """The row that names most columns, or else the last row of words above the numbers."""
    # A record with a date may hold no number, and words such as "female" that also name columns.
    dated = [any(map(is_whole_date, row.cells)) for row in rows]
    wordy = [
        len(row.filled) > 1 and not (is_dated or any(map(is_numeric, row.cells)))
        for row, is_dated in zip(rows, dated, strict=True)
    ]
    first_data = next((i for i, row in enumerate(rows) if _is_all_numbers(row)), len(rows))
    scores = [
        names_in(row, columns) if len(row.filled) > 1 and not (is_dated and any(wordy[:i])) else 0
        for i, (row, is_dated) in enumerate(zip(rows, dated, strict=True))
    ]
    best = max(range(len(rows)), key=lambda i: (scores[i], wordy[i]))
    above = [i for i in range(first_data) if wordy[i]]
    if scores[best] > 1:
        return best
    # One known word may belong to a title ("Calves, by year") or to a note below the data.
    if above and first_data < len(rows):
        return max(reversed(above), key=lambda i: len(rows[i].filled))
    if scores[best] and best < first_data and (wordy[best] or not above):
        return best
    if above:
        return above[0]
    return next((i for i in range(first_data) if names_in(rows[i], columns)), None)


def _split_notes(rows: list[Row], named: set[int]) -> tuple[list[Row], list[Row]]:
    """Set aside comments anywhere, and notes and totals at the foot.

    The columns at the positions ``named`` hold names, which may look like any of those.
    """
    end = len(rows)
    while end > 1 and _is_footer(rows, end - 1, named):
        end -= 1
    kept: list[Row] = []
    comments: list[Row] = []
    for row in rows[:end]:
        (comments if _is_comment(row, 0 in named) else kept).append(row)
    return kept, comments + rows[end:]


def _is_comment(row: Row, starts_with_name: bool) -> bool:
    if len(row.filled) > 1 and all(map(is_blank, row.cells)):
        return True  # A rule of dashes, or R's row of NAs.
    first = as_text(row.cells[0])
    if starts_with_name and len(row.filled) > 1 and re.match(r"#(\w| \d+$)", first):
        return False
    is_marked = first.startswith("#") and not (is_blank(first) or is_broken(first))
    return is_marked and not any(map(is_numeric, row.cells))


def _is_footer(rows: list[Row], index: int, named: set[int]) -> bool:
    row = rows[index]
    first_row = rows[0]
    position, text = next((i, as_text(cell)) for i, cell in enumerate(row.cells) if cell != "")
    under_numbers = is_numeric(first_row.at(position))
    if position in named and len(row.filled) > 1 and not _is_comment(row, True):
        under_numbers = False
    if normalise(text) in _TOTAL_NAMES:
        return under_numbers
    is_record = any(
        is_whole_date(cell) and is_whole_date(first_row.at(place))
        for place, cell in enumerate(row.cells)
    )
    if is_record or is_broken(row.at(position)):
        return False
    if any(map(is_numeric, row.cells)):
        return under_numbers and normalise(text).startswith(("note", "source"))
    if _NOTE.match(text):
        return under_numbers or len(row.filled) == 1
    return under_numbers and text[0].isalpha()


def _ends_in_total(rows: list[Row], dated: set[int]) -> bool:
    """In a column of names, "Total" could be a name, unless its row has empty cells or adds up."""
    if len(rows) < 2 or normalise(as_text(rows[-1].filled[0])) not in _TOTAL_NAMES:
        return False
    *above, last = rows
    if any(last.at(place) == row.at(place) != "" for place in dated for row in above):
        return False
    for position, mark in itertools.product(range(len(last.cells)), ".,"):
        *parts, total = (as_number(row.at(position), mark) or 0.0 for row in rows)
        if sum(map(bool, parts)) > 1 and math.isclose(sum(parts), total, rel_tol=1e-6):
            return True
    return len(last.filled) < len(above[0].filled)


def _are_row_names(names: list[str]) -> bool:
    # Years are distinct whole numbers too, but do not start so low.
    whole = all(name.isascii() and name.isdigit() and len(name) < 9 for name in names)
    return whole and len(set(names)) == len(names) and min(map(int, names), default=0) < 1000


def _lacks_row_name_header(headers: list[str], rows: list[Row]) -> bool:
    """R's write.table gives its row names no header, so the header is one cell short."""
    return (
        all(len(row.cells) == len(headers) + 1 for row in rows)
        and any(row.cells[-1] != "" for row in rows)
        and _are_row_names([as_text(row.cells[0]) for row in rows])
    )


def _refuse_long_rows(grid: Grid, headers: list[str], rows: list[Row]) -> None:
    """An unquoted 1,027 makes two cells, and moves every later one to the wrong column."""
    usual = min((len(row.cells) for row in rows), default=0)
    for row in rows:
        spills = any(cell != "" for cell in row.cells[len(headers) :])
        # The cell pushed off the end may be an empty one.
        longer = grid.delimiter == "," and len(row.cells) > usual == len(headers)
        if spills or (longer and _has_split_number(row)):
            raise InputError(
                f"{grid.name}, row {row.number}: {len(row.cells)} cells stand under "
                f"{len(headers)} headers. Put quotation marks round any value that holds "
                f"{grid.delimiter!r}, or give every column a header."
            )


def _has_split_number(row: Row) -> bool:
    return bool(re.search(r",\d{1,3},\d+[,.]", ",".join(map(as_text, ["", *row.cells]))))
