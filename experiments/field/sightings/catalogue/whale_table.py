"""What tables with a row for each whale share: its name, a frequency, and columns of labels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from aggregate_models.sightings.codes import Integers
from aggregate_models.sightings.histories import Records, is_sighting
from experiments.errors import InputError
from experiments.field.sightings.catalogue.records import MOST_WHALES, WHAT
from experiments.inputs import Column
from experiments.inputs.account import give_account, list_rows
from experiments.inputs.cells import Cell, any_number, as_text, quote
from experiments.inputs.columns import normalise
from experiments.inputs.layout import Layout
from experiments.inputs.matching.match import Match
from experiments.inputs.matching.search import find_mapped
from experiments.inputs.options import ask
from experiments.inputs.records.identities import WHALE, doubts_of_names, is_placeholder
from experiments.inputs.records.labels import refuse_several_stocks, unread_labels
from experiments.inputs.rows.selection import Selection, listed
from experiments.inputs.topics import counts_animals

FREQUENCY = Column("freq", aliases=("frequency", "frequencies"), required=False, adds_up=True)


@dataclass(frozen=True, eq=False)
class WhaleTable:
    """The rows that are used of such a table, and which of its columns is which."""

    match: Match
    selection: Selection

    @classmethod
    def find(cls, layout: Layout, selection: Selection, histories: Sequence[int]) -> "WhaleTable":
        """``histories`` are the positions of the columns that hold the sightings."""
        layout, mapped = selection.apply(layout)
        chosen = {
            name: [find_mapped(layout, name, header) for header in mapped.get(name, ())]
            for name in (WHALE.name, FREQUENCY.name, "ignore")
        }
        taken = {*histories, *(place for places in chosen.values() for place in places)}
        spare = [place for place in range(len(layout.headers)) if place not in taken]
        positions = {}
        for column in (WHALE, FREQUENCY):
            ranks = {place: column.rank(layout.headers[place]) for place in spare}
            fits = sorted((rank, place) for place, rank in ranks.items() if rank is not None)
            if places := chosen[column.name] or [place for _, place in fits[:1]]:
                positions[column.name] = places
                spare = [place for place in spare if place not in places]
        spare = [place for place in spare if not layout.holds_row_names(place)]
        spare = [place for place in spare if any(cell != "" for cell in layout.cells(place))]
        match = Match(layout, positions, spare)
        selection.confirm(match)
        if WHALE.name in positions:
            _check_names(match, positions[WHALE.name][0])
        refuse_several_stocks(match, selection, unread_labels(match))
        return cls(match, selection)

    @property
    def rows(self) -> list[int]:
        """The number of each row in the file."""
        return [row.number for row in self.match.layout.rows]

    def frequencies(self, records: Records) -> Integers:
        """The whales that each row stands for, in a column for each group."""
        match = self.match
        sightings = is_sighting(records).sum(axis=1)
        places = match.positions.get(FREQUENCY.name, [])
        if not places:
            self._doubt_counts(match.spare, sightings)
            return np.ones((len(records), 1), dtype=np.int64)
        counts = np.array([_whole_numbers(match.layout, place) for place in places]).T
        is_named = WHALE.name in match.positions and np.abs(counts).max() > 1
        are_sightings = (counts[:, 0] == sightings).all() and counts.max() > 1
        if FREQUENCY.name in self.selection.mapped or not (is_named or are_sightings):
            return counts
        match.spare += match.positions.pop(FREQUENCY.name)
        self._doubt_counts(places, sightings)
        return np.ones((len(records), 1), dtype=np.int64)

    def _doubt_counts(self, places: Sequence[int], sightings: Integers) -> None:
        """Stop at unread columns that are headed as counts, and warn of others that may be."""
        layout = self.match.layout
        is_named = WHALE.name in self.match.positions
        headed = {}
        for place in places:
            cells = layout.cells(place)
            counts = np.array([any_number(cell or 0.0) for cell in cells], dtype=float)
            is_serial = sorted(counts) == list(range(1, len(counts) + 1))
            if (counts % 1 != 0).any() or is_serial or (counts == sightings).all():
                continue
            header = layout.headers[place]
            # A whale is seen at least as often as the years in which it is seen.
            may_be_sightings = is_named and (counts >= sightings).all()
            if counts_animals(header) or FREQUENCY.rank(header) is not None:
                if not may_be_sightings:
                    headed[place] = counts
            elif not is_named and counts.min() >= 1 and counts.max() > 1:
                self.match.warnings.append(self._question([place]))
        if headed and np.abs([*headed.values()]).sum(axis=0).max() > 1:
            ask(InputError(self._question(list(headed))))

    def _question(self, places: list[int]) -> str:
        layout = self.match.layout
        headers = list(map(layout.as_option, places))
        return (
            f"{layout.grid.name}: column {' + '.join(map(layout.label, places))} may count the "
            "whales that have each history. If so, give "
            f"{' '.join(f'--map freq={header}' for header in headers)}. If each row is one whale, "
            f"give {' '.join(f'--map ignore={header}' for header in headers)}."
        )

    def give_account(self, histories: dict[str, list[int]], file: str) -> None:
        """Say what was read. ``histories`` names the columns of sightings that are worth naming."""
        match = replace(self.match, positions=self.match.positions | histories)
        columns = [WHALE, FREQUENCY, *map(Column, histories)]
        give_account(match, columns, [], what=WHAT, file=file, strict=True)


def _whole_numbers(layout: Layout, place: int) -> list[int]:
    counts = []
    for row in layout.rows:
        count = any_number(row.at(place))
        if count is None or count % 1 or abs(count) > MOST_WHALES:
            raise InputError(
                f"{layout.place(row.number, place)}: a frequency must be a whole number of at most "
                f"{MOST_WHALES:,}. Correct it, or give --map ignore={layout.as_option(place)}."
            )
        counts.append(int(count))
    return counts


def _check_names(match: Match, position: int) -> None:
    """Leave out a row of unidentified whales, such as a pivot table makes, and refuse repeats."""
    layout = match.layout
    name = layout.grid.name
    names = {row.number: as_text(row.at(position)) for row in layout.rows}
    nameless = {row: whale for row, whale in names.items() if is_placeholder(whale)}
    # A row with no name at all, or one of several without, is a whale whose name nobody typed.
    pooled = {row: whale for row, whale in nameless.items() if whale}
    if len({*map(normalise, pooled.values())}) < len(pooled):
        pooled = {}
    if pooled and len(pooled) < len(names):
        match.layout = replace(
            layout, rows=[row for row in layout.rows if row.number not in pooled]
        )
        match.warnings.append(
            f"{name}, {list_rows(pooled)}: {listed(list(pooled.values()))} names no identified "
            "whale, and was left out. If it is one whale, give it a name."
        )
    elif nameless and len(nameless) < len(names):
        match.warnings.append(
            f"{name}, {list_rows(nameless)}: each row without a name was taken for one whale."
        )
    first_rows: dict[Cell, int] = {}
    for row, whale in names.items():
        if row not in nameless and first_rows.setdefault(whale, row) != row:
            raise InputError(
                f"{name}, row {row}: whale {quote(whale)} is in row {first_rows[whale]} too. "
                "Combine the two rows, or correct one name."
            )
    match.warnings += [f"{name}: {doubt}" for doubt in doubts_of_names(map(as_text, first_rows))]
