"""Ignored columns that divide a yearly series into kinds of rows, which must not be pooled."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

import pandas as pd

from experiments.errors import InputError
from experiments.inputs.cells import Cell, as_text, is_numeric, quote
from experiments.inputs.columns import Column, normalise
from experiments.inputs.grid import Row
from experiments.inputs.layout import Layout
from experiments.inputs.options import ask
from experiments.inputs.topics import words

_OTHER_WHALES = {"species", "stock", "population", "subpopulation"}
_OTHER_SERIES = {
    *("type", "kind", "series", "unit", "units", "measure", "metric", "variable", "quantity"),
    *("category", "area", "subarea", "region", "site", "location", "stratum", "sex"),
}
_OTHER_METHOD = {"method", "methods", "platform", "survey", "source"}
_SCALES = {"abs", "absolute", "rel", "relative", "index", "cpue"}
# No stock changes by this factor between two surveys, beyond this much growth a year.
_LARGEST_STEP, _FASTEST_GROWTH = 2.5, 0.12


def check_groups(
    layout: Layout,
    rows: Sequence[Row],
    frame: pd.DataFrame,
    columns: Sequence[Column],
    spare: Sequence[int],
    what: str,
) -> list[str]:
    """Refuse a column that plainly divides the rows, and give a warning for one that may.

    Args:
        layout: The file's table.
        rows: The rows that were read.
        frame: Their values.
        columns: The columns wanted.
        spare: The columns that were not read, other than those that the user said to ignore.
        what: The table's role, to aim an option at it.
    """
    value = next((column for column in columns if column.is_measurement), None)
    if value is None or "year" not in frame:
        return []
    series = list(frame.get("series", [""] * len(rows)))
    warnings = []
    for position in spare:
        cells = [row.at(position) for row in rows]
        labels = [normalise(as_text(cell)) for cell in cells]
        if not _divides(cells, labels, series):
            continue
        header = _heading(layout.headers[position])
        scales = {frozenset(_SCALES & {*words(as_text(cell))}) for cell in cells}
        if value.topic == "catches":  # They all count, whoever took them and where.
            is_plain, may = header in _OTHER_WHALES, False
        else:
            is_plain, may = header in _OTHER_WHALES | _OTHER_SERIES, header in _OTHER_METHOD
            if value.topic == "abundance":
                jumps = _jumps(frame["year"], frame[value.name], labels, series)
                is_plain = is_plain or len(scales) > 1 or jumps
        if is_plain or may:
            kinds = dict(zip(labels, cells, strict=True))
            problem, remedy = _describe(layout, position, kinds, columns, what)
            if is_plain:
                ask(InputError(f"{problem}, which would be pooled as one series. {remedy}"))
            else:
                warnings.append(f"{problem}, which were pooled as one series. {remedy}")
    return warnings


def _heading(header: str) -> str:
    """The word that says what a column is: "type" of "Survey type" and of "Type of estimate"."""
    found = [word for word in words(header) if word not in ("name", "id", "code", "no")] or [""]
    return found[found.index("of") - 1] if "of" in found else found[-1]


def _divides(cells: list[Cell], labels: list[str], series: list[str]) -> bool:
    """Whether a column has a few labels or codes, with more than one in some series."""
    are_codes = all(len(label) <= 2 for label in labels)
    if any(map(is_numeric, cells)) and all(map(is_numeric, filter(None, cells))) and not are_codes:
        return False
    pairs = set(zip(map(str, series), labels, strict=True))
    return len(set(map(str, series))) < len(pairs) and len(set(labels)) <= max(2, len(labels) / 2)


def _jumps(years: pd.Series, values: pd.Series, labels: list[str], series: list[str]) -> bool:
    """Whether the values leap every time that some label gives way to another, and only then."""
    leaps: dict[frozenset[str], list[bool]] = {}
    rows = sorted(zip(map(str, series), years, labels, values, strict=True))
    rows = [row for row in rows if row[-1] > 0]  # A survey may have seen no whales.
    for (name, year, label, value), (other, later, next_label, next_value) in pairwise(rows):
        if name == other:
            limit = math.log(_LARGEST_STEP) + _FASTEST_GROWTH * (later - year)
            leap = abs(math.log(next_value) - math.log(value)) > limit
            leaps.setdefault(frozenset({label, next_label}), []).append(leap)
    within = [leap for pair, found in leaps.items() if len(pair) == 1 for leap in found]
    between = [all(found) for pair, found in leaps.items() if len(pair) == 2]
    return any(between) and sum(within) <= len(within) / 5


def _describe(
    layout: Layout, position: int, kinds: Mapping[str, Cell], columns: Sequence[Column], what: str
) -> tuple[str, str]:
    shown = ", ".join(map(quote, list(kinds.values())[:5])) + (", ..." if len(kinds) > 5 else "")
    problem = (
        f"{layout.grid.name}: column {layout.label(position)} divides the rows into kinds ({shown})"
    )
    header = layout.as_option(position)
    apart = "keep the rows of one kind"
    if any(column.name == "series" for column in columns):
        apart = f"give --map series={header} (all but 'absolute' are then indices), or {apart}"
    return problem, f"If they differ, {apart}. If not, give --map {what}:ignore={header}."
