"""`--where` and `--sum-over`: which rows of a table of many things are meant."""

import functools
import logging
import shlex
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from experiments.errors import InputError
from experiments.inputs.account import list_rows
from experiments.inputs.cells import Cell, as_number, as_text, quote
from experiments.inputs.columns import Column, normalise
from experiments.inputs.grid import Row
from experiments.inputs.layout import Layout
from experiments.inputs.matching.match import Match
from experiments.inputs.options import Choice, in_force
from experiments.inputs.species_names import species_of

logger = logging.getLogger("whalesim")


@dataclass(frozen=True)
class Selection:
    """The user's choice of rows for one table.

    Attributes:
        columns: The columns wanted.
        scopes: What an option may call the table, its role first.
        mapped: Headers that the user chose, by column name or under "ignore".
    """

    columns: Sequence[Column]
    scopes: Sequence[str]
    mapped: Mapping[str, Sequence[str]]

    @property
    def value(self) -> Column:
        """The column of a yearly table's values."""
        return next(column for column in self.columns if column.is_measurement)

    @property
    def has_events(self) -> bool:
        """Whether the rows are events, of which a year has many."""
        return any(column.dates for column in self.columns)

    def named(self, option: str, layout: Layout) -> dict[int, list[Choice]]:
        """The choices of an option that apply to a table, by the position of their column."""
        found: dict[int, list[Choice]] = {}
        if option == "where" or any(column.name == "year" for column in self.columns):
            for choice in in_force(option, self.scopes):
                if (position := self._position(choice.column, layout)) is not None:
                    found.setdefault(position, []).append(choice)
        return found

    def apply(self, layout: Layout) -> tuple[Layout, dict[str, Sequence[str]]]:
        """The table with only the rows asked for, and ``mapped`` with the summed columns aside."""
        rows = layout.rows
        for position, choices in self.named("where", layout).items():
            _check_values(layout, rows, position, choices)
            is_kept = _test_of(choices)
            rows = [row for row in rows if is_kept(row.at(position))]
            if not rows:
                raise InputError(
                    f"{layout.grid.name}, column {layout.label(position)}: no row is left by "
                    f"--where {choices[-1].typed!r}. Leave out that option."
                )
        kept = {row.number for row in rows}
        unselected = [row for row in layout.rows if row.number not in kept]
        summed = [layout.as_option(position) for position in self.named("sum-over", layout)]
        mapped = {**self.mapped, "ignore": [*self.mapped.get("ignore", ()), *summed]}
        return replace(layout, rows=rows, unselected=unselected), mapped

    def confirm(self, match: Match) -> None:
        """Note which choices the sheet that was taken has used."""
        for option in ("where", "sum-over"):
            for position, choices in self.named(option, match.layout).items():
                for choice in choices:
                    choice.used = True
                if option == "where":
                    _tell_what_was_left_out(match, position, choices)
                # After NAME!=VALUE, the rows that are left may still be of several kinds.
                is_one_kind = len({*map(plain_label, {*match.layout.cells(position)})}) == 1
                if position in match.spare and (option == "sum-over" or is_one_kind):
                    match.spare.remove(position)

    def advice(
        self,
        option: str,
        layout: Layout,
        position: int,
        value: Cell | None = None,
        *,
        operator: str = "=",
    ) -> str:
        """An option for a column, as it can be pasted into a shell."""
        name = layout.headers[position]
        is_plain = not {*name} & {*":=<>~^*$|+!"}
        if not is_plain or self._position(normalise(name), layout) != position:
            name = f"{self.scopes[0]}:{position + 1}"
        typed = name if value is None else f"{name}{operator}{as_text(value)}"
        return f"--{option} {shlex.quote(typed)}"

    def _position(self, name: str, layout: Layout) -> int | None:
        """A column by its header, by the name that the reader gives it, or by its number."""
        headers = [normalise(header) for header in layout.headers]
        names = [name, *map(normalise, self.mapped.get(name, ()))]
        names += [
            normalise(alias)
            for column in self.columns
            if normalise(column.name) == name
            for alias in column.known_as
        ]
        if header := next((each for each in names if each and each in headers), None):
            return headers.index(header)
        return int(name) - 1 if name in map(str, range(1, len(headers) + 1)) else None


def listed(cells: Sequence[Cell]) -> str:
    """The first few of a column's labels, for a message."""
    labels = list(dict.fromkeys(map(quote, cells)))
    return ", ".join(labels[:8]) + (", ..." if len(labels) > 8 else "")


def plain_label(cell: Cell) -> str:
    """A label without its case or spacing. Punctuation counts, since 1.2 is not 12."""
    number = as_number(cell, ".")
    text = unicodedata.normalize("NFKC", as_text(cell if number is None else number))
    return " ".join(text.casefold().split()).rstrip(".")


def _test_of(choices: Sequence[Choice]) -> Callable[[Cell], bool]:
    """Whether a cell passes all the --where options of its column."""
    wanted = {plain_label(choice.value) for choice in choices if not choice.is_negated}
    unwanted = {plain_label(choice.value) for choice in choices if choice.is_negated}

    @functools.cache
    def is_kept(cell: Cell) -> bool:
        label = plain_label(cell)
        return label not in unwanted and (label in wanted or not wanted)

    return is_kept


def _check_values(layout: Layout, rows: list[Row], position: int, choices: list[Choice]) -> None:
    """A value that no row has is probably mistyped."""
    cells = dict.fromkeys(row.at(position) for row in rows)
    present = {plain_label(cell): cell for cell in cells}
    place = f"{layout.grid.name}, column {layout.label(position)}"
    values = listed(list(present.values()))
    for choice in choices:
        if plain_label(choice.value) in present:
            continue
        if not choice.is_negated:
            raise InputError(
                f"{place}: no row is left by --where {choice.typed!r}. Give one of {values}."
            )
        layout.grid.warnings.append(
            f"{place}: --where {choice.typed!r} left out no row. The values are {values}."
        )
    wanted = [plain_label(choice.value) for choice in choices if not choice.is_negated]
    if wanted and "" in present and "" not in wanted:
        _question_blanks(layout, position)


def _tell_what_was_left_out(match: Match, position: int, choices: list[Choice]) -> None:
    layout = match.layout
    is_kept = _test_of(choices)
    cells = dict.fromkeys(row.at(position) for row in layout.unselected)
    others = [cell for cell in cells if not is_kept(cell)]
    if not others:
        return
    logger.info("%s: --where left out %s.", layout.grid.name, listed(others))
    species = {species_of(choice.value) for choice in choices if not choice.is_negated} - {None}
    if alike := [cell for cell in others if species and species_of(as_text(cell)) in species]:
        match.warnings.append(
            f"{layout.grid.name}: --where left out {listed(alike)}, which names the same species. "
            "To keep those rows too, repeat the option with that value."
        )


def _question_blanks(layout: Layout, position: int) -> None:
    """A label is often written once, at the top of the rows that it belongs to."""
    empty = list_rows(row.number for row in layout.rows if row.at(position) == "")
    place = f"{layout.grid.name}: column {layout.label(position)} is empty in {empty}"
    labels = [cell for cell in layout.cells(position) if cell != ""]
    if layout.rows[0].at(position) != "" and len(set(labels)) == len(labels):
        raise InputError(f"{place}, which may mean the label above. Fill it in.")
    layout.grid.warnings.append(f"{place}, which --where left out.")
