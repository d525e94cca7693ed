"""Unread columns that divide a yearly table into kinds of rows, which must not be pooled."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import pandas as pd

from experiments.errors import InputError
from experiments.inputs.cells import as_text, is_numeric
from experiments.inputs.columns import Column
from experiments.inputs.grid import Row
from experiments.inputs.layout import Layout, is_total
from experiments.inputs.options import ask
from experiments.inputs.rows.selection import listed, plain_label
from experiments.inputs.species_names import species_of
from experiments.inputs.topics import words
from experiments.storage.tables import unguard_text

if TYPE_CHECKING:
    from experiments.inputs.table import InputTable

# What a column's labels are, by the word that heads it. The most telling kinds come first.
_KINDS = {
    "stock": "species|stocks?|(sub)?populations?|taxon|common|scientific|latin|dps|mu"
    "|vernacular|spp?|especies?|espece|genus|epithet|aphia|tsn|(sp|spec|species)code",
    "area": "(sub)?(areas?|regions?)|oceans?|basins?",
    "part": "sites?|locations?|locality|strat(um|a)|blocks?|zones?|sectors?|divisions?",
    "cause": "causes?|gears?|fleets?|fisher(y|ies)|nations?|country|operations?|sex",
    "series": "type|kind|series|units?|measure|metric|variable|quantity|category|status|scenario"
    "|use|used|included?|excluded?|accepted|valid",
    "method": "methods?|platform|survey|sources?|model",
    "remark": "notes?|remarks?|comments?|ref(erence)?s?|citations?|authors?|url|doi|link|quality"
    "|observers?|vessels?|ships?|boats?|dates?|months?|seasons?|period|weather|papers?|publications?"
    "|study|cruise|analysts?|agency|description|details",
}
_COMPASS = re.compile(r"(north|south)?(east|west)?(ern)?|central|middle|(in|off)shore")
_SCALES = {"abs", "absolute", "rel", "relative", "index", "cpue"}
_WITHDRAWN = {"withdrawn", "superseded", "rejected", "retracted"}
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x")
# No stock changes by this factor between two surveys, beyond this much growth a year.
_LARGEST_STEP = 2.5
_FASTEST_GROWTH = 0.12


@dataclass(frozen=True, eq=False)
class Labels:
    """A column's cells as text, by row; the same without case or spacing; and one of `_KINDS`."""

    position: int
    cells: pd.Series[str]
    keys: pd.Series[str]
    kind: str

    def vary(self, groups: pd.DataFrame) -> pd.Series[bool]:
        """For each row, whether another with the same ``groups`` has a different label."""
        by = [groups[name] for name in groups] or [pd.Series(0, groups.index)]
        return self.keys.groupby(by, dropna=False).transform("nunique") > 1

    def splits(self, frame: pd.DataFrame) -> pd.Series[bool]:
        """For each row, whether another of its year has a different label."""
        return self.vary(frame[[*group_keys(frame), "year"]])


def group_keys(frame: pd.DataFrame) -> list[str]:
    """The columns by which a table's rows are kept apart already."""
    return [name for name in ("stock", "series", "part") if name in frame]


def kind_of(header: str) -> str:
    """Which of `_KINDS` a header says that its labels are, if any."""
    if words(header) == ["code"]:
        return "series"
    found = [word for word in words(header) if word not in ("name", "id", "code", "no", "key")]
    # "Survey type" and "Type of estimate" are both a type.
    heading = (found[found.index("of") - 1] if "of" in found else found[-1]) if found else ""
    return next((kind for kind, names in _KINDS.items() if re.fullmatch(names, heading)), "")


def read_labels(layout: Layout, rows: Sequence[Row], position: int) -> Labels:
    """A column as labels."""
    texts = [unguard_text(as_text(row.at(position))) for row in rows]
    cells = pd.Series(texts, index=[row.number for row in rows], dtype=object)
    kind = kind_of(layout.headers[position])
    distinct = set(texts[:1000])
    if kind not in ("stock", "remark") and len({*map(species_of, distinct)} - {None}) > 1:
        kind = "stock"
    elif kind in ("", "method") and all(any(map(_COMPASS.fullmatch, words(x))) for x in distinct):
        kind = "part"
    return Labels(position, cells, cells.map(plain_label), kind)


def are_single_deaths(table: InputTable) -> bool:
    """Whether each row of a catch table is one whale, or the share of one that is thought dead."""
    return bool((table.frame[table.selection.value.name] <= 1).all())


def find_total(frame: pd.DataFrame, labels: Labels, value: str | None) -> int | None:
    """A row that is the total of the others of its year: by its label, or else by its value."""
    named = labels.cells.map(is_total) & labels.splits(frame)
    if named.any() or value is None:
        return int(named.idxmax()) if named.any() else None
    always = _equal_the_rest(frame, value).groupby(labels.keys).transform("all")
    return int(always.idxmax()) if always.any() else None


def _equal_the_rest(frame: pd.DataFrame, value: str) -> pd.Series[bool]:
    years = frame.groupby([*group_keys(frame), "year"], dropna=False)[value]
    halves = (2 * frame[value] / years.transform("sum") - 1).abs() < 0.002
    # Two whales are often the sum of two others, so small numbers prove nothing.
    return halves & (years.transform("size") > 2) & (frame[value] >= 20)


def name_stocks(table: InputTable) -> None:
    """Where several stocks are allowed, put each row's in ``stock``, from all that names it."""
    frame = table.frame
    match = table.match
    selection = table.selection
    if not any(column.name == "stock" for column in selection.columns):
        return
    for place in (*match.positions.get("stock", ()), *match.spare):
        each = read_labels(match.layout, match.layout.rows, place)
        lost = each.cells[~each.keys.isin(["", *each.keys[frame.index]])]
        if each.kind == "stock" and len(lost):
            table.warn(f"{listed(list(lost))} has no value in any row, and was left out.")
    spare = _label_columns(table, match.spare)
    if "stock" in frame:
        spare.insert(0, read_labels(match.layout, table.rows, match.positions["stock"][0]))
        del frame["stock"]
    for labels in spare:
        is_stock = labels.kind == "stock" or labels.position in match.used
        groups = frame[[name for name in ("stock",) if name in frame]]
        # One estimate for each area is a table of stocks. A series for each may be survey strata.
        is_listing = (
            labels.kind == "area"
            and "estimate" in frame
            and not groups.assign(label=labels.keys).duplicated().any()
            and (labels.splits(frame) == labels.vary(groups)).all()
            and find_total(frame, labels, "estimate") is None
        )
        if not ((is_stock or is_listing) and labels.vary(groups).any()):
            continue
        if (labels.cells == "").any():
            row = int((labels.cells == "").idxmax())
            problem = "the stock's name is missing. Fill it in."
            raise InputError(f"{match.layout.place(row, labels.position)}: {problem}")
        if not is_stock:
            table.warn(
                f"each row of column {match.layout.label(labels.position)} was taken for a stock "
                "of its own. If they are parts of one stock, give "
                f"{selection.advice('sum-over', match.layout, labels.position)}."
            )
        names = labels.cells.groupby(labels.keys).transform("first")
        frame["stock"] = frame["stock"] + ", " + names if "stock" in frame else names
        table.headers.setdefault("stock", match.layout.label(labels.position))
        match.spare = [position for position in match.spare if position != labels.position]
        if labels.position not in match.used:
            match.positions.setdefault("stock", []).append(labels.position)


def check_groups(table: InputTable) -> None:
    """Refuse a column that plainly divides the rows, and give a warning for one that may."""
    match = table.match
    layout = table.match.layout
    value = table.selection.value
    places = table.selection.named("sum-over", layout)
    summed = [read_labels(layout, table.rows, place) for place in places]
    parted = table.frame.assign(part=[*zip(*(each.keys for each in summed), strict=True)] or "")
    aside = set(range(len(layout.headers))) - match.used - set(places)
    for labels in _label_columns(table, sorted(aside)):
        frame = table.frame if labels.kind == "stock" else parted
        if not labels.vary(frame[group_keys(frame)]).any():
            continue
        are_strata = labels.kind in ("area", "part") and labels.splits(frame).mean() > 0.5
        if labels.position not in match.spare:
            # No option makes the average of a stock's parts an estimate of the whole.
            verdict = "refuse" if are_strata and value.topic == "abundance" else ""
        elif value.topic == "catches" or table.selection.has_events:
            # They all count, whoever took them and where.
            is_known = labels.kind in ("cause", "remark") or are_single_deaths(table)
            is_open = not is_known and labels.splits(frame).any()
            verdict = "refuse" if labels.kind == "stock" or is_open else ""
        else:
            verdict = _verdict(frame, labels, value)
        if verdict:
            problem = (
                f"column {layout.label(labels.position)} divides the rows into kinds "
                f"({listed(list(labels.cells))}), which"
            )
            remedy = _remedy(table, labels, may_pool=not are_strata)
            if verdict == "refuse":
                ask(table.error(f"{problem} would be pooled as one series. {remedy}"))
            else:
                table.warn(f"{problem} were pooled as one series. {remedy}")
    totals = _equal_the_rest(table.frame, value.name)
    if value.topic == "abundance" and not summed and totals.any():
        problem = (
            "this is the sum of the year's other estimates. If they are its parts, delete them."
        )
        ask(table.error(problem, row=int(totals.idxmax()), column=value.name))


def _label_columns(table: InputTable, places: Sequence[int]) -> list[Labels]:
    """Those of the columns that hold names or codes, and not measurements or dates."""
    found = []
    layout = table.match.layout
    rows = table.rows
    for labels in (read_labels(layout, rows, place) for place in places if rows):
        filled = labels.cells[labels.cells != ""]
        header = layout.headers[labels.position]
        if filled.map(is_numeric).all():
            is_named = labels.kind in ("stock", "part") or "code" in words(header)
            is_short = filled.str.len().le(2).all() and (labels.kind == "area" or _recur(labels))
            is_crossed = _recur(labels) and labels.splits(table.frame).mean() > 0.5
            is_label = filled.str.isdigit().all() and (is_named or is_short or is_crossed)
            # A stock's names are never as many as its years, but its sizes are.
            is_label &= _recur(labels) or "population" not in words(header)
        else:
            is_label = labels.kind != "" or not filled.str.match(r"\d+[-/. ]\w+[-/. ]\d").all()
        if is_label and not layout.holds_row_names(labels.position):
            found.append(labels)
    return sorted(found, key=lambda labels: list(_KINDS).index(labels.kind or "series"))


def _recur(labels: Labels) -> bool:
    return labels.keys.nunique() <= max(2, len(labels.keys) / 2)


def _verdict(frame: pd.DataFrame, labels: Labels, value: Column) -> str:
    """Whether to "refuse" a column whose labels vary, to "warn" of it, or neither."""
    if any(_WITHDRAWN & {*words(cell)} for cell in labels.cells):
        return "refuse"
    # People often name the stock in the first row alone.
    is_written_once = labels.cells.iloc[0] != "" and (labels.cells.iloc[1:] == "").all()
    names_whales = labels.kind in ("stock", "area", "part")
    if is_written_once and names_whales and not labels.splits(frame).any():
        return "warn"
    if labels.kind == "stock":
        return "refuse"
    if value.topic == "abundance":
        return _verdict_in_surveys(frame, labels, value.name)
    return _verdict_in_other_series(frame, labels)


def _verdict_in_surveys(frame: pd.DataFrame, labels: Labels, value: str) -> str:
    """Labels may only name the surveys, so here the estimates themselves are evidence too."""
    kind = labels.kind
    recur = _recur(labels)
    splits = labels.splits(frame)
    scales = {frozenset(_SCALES & {*words(cell)}) for cell in labels.cells}
    are_unknown_words = kind == "" and not labels.cells.map(is_numeric).any()
    are_names = kind in ("area", "part", "series") and _number_surveys(frame, labels)
    # Two rows cannot show what a leap is.
    may_be_names = are_unknown_words and len(frame) > 2 and not (splits.any() or any(scales))
    if are_names or may_be_names:
        # Labels that keep coming back may be areas that were surveyed in turn, years apart.
        differ = recur and _differ_in_level(frame, labels, value)
        return "refuse" if differ or _jumps(frame, labels, value) else "warn"
    if kind in ("area", "part", "cause", "series") or are_unknown_words:
        return "refuse"
    if (recur or kind != "remark") and splits.mean() > 0.5:
        return "refuse"
    if recur and (len(scales) > 1 or _jumps(frame, labels, value)):
        return "refuse"
    return "warn" if kind == "method" and (recur or splits.any()) else ""


def _verdict_in_other_series(frame: pd.DataFrame, labels: Labels) -> str:
    kind = labels.kind
    recur = _recur(labels)
    if kind in ("area", "part") or (kind in ("cause", "series") and recur):
        return "refuse"
    are_words = not labels.cells.map(is_numeric).any()
    if kind in ("cause", "series", "") and are_words and labels.splits(frame).any():
        return "refuse"
    return "warn" if kind == "method" and recur else ""


def _number_surveys(frame: pd.DataFrame, labels: Labels) -> bool:
    """Whether the labels count up with the years, as "Circuit 1" and "Circuit 2" do."""
    for _, rows in frame.assign(whole="").groupby([*group_keys(frame), "whole"], dropna=False):
        keys = labels.keys[rows.sort_values("year").index]
        if rows["year"].duplicated().any() or keys.duplicated().any():
            return False
        stems, numbers = zip(*map(_stem_and_number, keys), strict=True)
        count_up = len({*stems}) == 1 and all(one < other for one, other in pairwise(numbers))
        if not count_up:
            return False
    return True


def _stem_and_number(label: str) -> tuple[str, int]:
    """Of "cp ii" or "cp2", "cp" and 2. The first of a programme often has no number."""
    if digits := re.search(r"\d{1,9}", label):
        return re.sub(r"[\W\d_]|(?<=\d)(st|nd|rd|th)", "", label), int(digits[0])
    letters = re.sub(r"[\W_]", "", label)
    for numeral in sorted(_ROMAN, key=len, reverse=True):
        if letters.endswith(numeral):
            return letters.removesuffix(numeral), _ROMAN.index(numeral) + 1
    return letters, 1


def _differ_in_level(frame: pd.DataFrame, labels: Labels, value: str) -> bool:
    """Whether one label's usual value is a leap above another's."""
    medians = frame[value].groupby(labels.keys).median()
    return bool(medians.max() > _LARGEST_STEP * medians.min())


def _jumps(frame: pd.DataFrame, labels: Labels, value: str) -> bool:
    """Whether the values leap every time that some label gives way to another, and only then."""
    leaps: dict[frozenset[str], list[bool]] = {}
    groups = map(str, frame[group_keys(frame)].to_numpy().tolist())
    rows = sorted(zip(groups, frame["year"], labels.keys, frame[value], strict=True))
    rows = [row for row in rows if row[-1] > 0]  # A survey may have seen no whales.
    for (name, year, label, size), (other, later, next_label, next_size) in pairwise(rows):
        if name == other:
            limit = math.log(_LARGEST_STEP) + _FASTEST_GROWTH * (later - year)
            leap = abs(math.log(next_size) - math.log(size)) > limit
            leaps.setdefault(frozenset({label, next_label}), []).append(leap)
    within = [leap for pair, found in leaps.items() if len(pair) == 1 for leap in found]
    between = [all(found) for pair, found in leaps.items() if len(pair) == 2]
    return any(between) and sum(within) <= len(within) / 5


def _remedy(table: InputTable, labels: Labels, *, may_pool: bool) -> str:
    layout = table.match.layout
    position = labels.position
    frame = table.frame
    selection = table.selection
    if (total := find_total(frame, labels, None)) is not None:
        where = selection.advice("where", layout, position, labels.cells[total])
        return f"Row {total} is a total. To use the totals alone, give {where}."
    usable = [cell for cell in labels.cells if not _WITHDRAWN & {*words(cell)}]
    where = selection.advice("where", layout, position, [*usable, ""][0])
    remedies = [f"To keep one kind, give for example {where}."]
    if len(usable) < len(labels.cells):
        may_pool = not labels.splits(frame).any()
    elif labels.splits(frame).any():
        summing = selection.advice("sum-over", layout, position)
        remedies.append(f"If they are parts of one stock, add them up with {summing}.")
    header = layout.as_option(position)
    wanted = {column.name for column in selection.columns}
    if "stock" in wanted and len(usable) == len(labels.cells):
        remedies.append(f"If each is a stock, give --map {selection.scopes[0]}:stock={header}.")
    if "series" in wanted and any(_SCALES & {*words(cell)} for cell in usable):
        remedies.append(f"If all but 'absolute' are indices, give --map series={header}.")
    if may_pool and not (labels.splits(frame).any() and selection.value.topic != "abundance"):
        ignoring = f"--map {selection.scopes[0]}:ignore={header}"
        remedies.append(f"If every row is of the same whole stock, give {ignoring}.")
    return " ".join(remedies)
