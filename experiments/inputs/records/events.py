"""Deaths and catches kept with a row for each whale, or for each day or cause.

Each reader here gives the yearly series, or None if the table is not of that form.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from experiments.errors import InputError
from experiments.inputs.account import list_rows
from experiments.inputs.cells import Cell, any_number, as_text, is_blank, is_numeric
from experiments.inputs.columns import Column
from experiments.inputs.dates import DATE_NAMES, are_dates, read_dates
from experiments.inputs.layout import is_total
from experiments.inputs.matching.match import Match
from experiments.inputs.options import ask
from experiments.inputs.records.causes import cause_of
from experiments.inputs.records.labels import (
    DISOWNED,
    marked_rows,
    refuse_several_stocks,
    unread_labels,
)
from experiments.inputs.rows.groups import check_groups, kind_of, name_stocks
from experiments.inputs.rows.selection import Selection, listed
from experiments.inputs.species_names import species_of
from experiments.inputs.table import InputTable, Source, find_table, read_table
from experiments.inputs.topics import counts_animals, topics_of, words

# A longer break between records is nearly always a mistyped year.
LONGEST_BREAK_YEARS = 30

# With nothing else to show it, this many rows a year mean that they are single whales.
_FEWEST_ROWS_A_YEAR = 1.5
# Counts seldom rise by one so many times.
_FEWEST_STEPS = 5

WHEN = Column("year", kind="year", fallbacks=("yyyy", *DATE_NAMES), last_resort="date", dates=True)
_HUMAN_NAMES = (
    *("human", "human_related", "anthropogenic", "anth_origin", "hi", "human_int*"),
    *("findings_of_human*", "signs_of_human*", "evidence_of_human*"),
)
_CAUSE_NAMES = ("cause", "causeofdeath", "deathcause", "cod", "mortalitycause", "probablecause")
_CAUSE = Column(
    "human_caused",
    aliases=_HUMAN_NAMES,
    fallbacks=_CAUSE_NAMES,
    last_resort="cause",
    kind="text",
    required=False,
    blanks=True,
)
# Headers, as words in lower case.
_IDENTIFIER = re.compile(
    r"(\w+ )?id|(wh|whale|field|record|case|serial|specimen|animal|carcass) ?(no|nr|num|number)"
)
_OF_ONE_WHALE = re.compile(
    r"(total |body |straight )?(length|len|age|weight|mass)( (m|cm|ft|feet|kg|t|in|years))?"
)
_OF_ONE_SEX = re.compile(r"sex|sx|gender")
_OF_A_TIME = re.compile(r"\b(date|day|dd|mon|month|mes|week)\b")
_NO_COUNT = {
    *("code", "sex", "species", "lat", "latitude", "lon", "long", "longitude", "time", "depth"),
    *("length", "len", "age", "weight", "mass", "area", "year", "season", "expedition", "cause"),
}
_NO_DEATH = (
    r"(a?live|released)( stranding| stranded| alive)?|refloated|disentangled|survived"
    rf"|(non )?serious injury|injur(y|ed)|{DISOWNED}"
)


def count_catches(source: Source, catch: Column, keys: Sequence[Column]) -> InputTable | None:
    """``year``, ``catch`` and any of ``keys``, from a row for each whale or each day's catch."""
    table = _read_events(source, catch, keys)
    return None if table is None else _add_up(table, ["catch"])


def count_deaths(source: Source, value: Column) -> InputTable | None:
    """``year``, ``value`` and perhaps ``human_caused``, from a row for each carcass or cause."""
    table = _read_events(source, value, [_CAUSE])
    if table is None:
        return None
    table = _add_up(table, ["value", "human_caused"])
    found = table.frame.reset_index().set_index("year")
    frame = found.reindex(range(found.index.min(), found.index.max() + 1), fill_value=0)
    frame["row"] = found["row"].reindex(frame.index, method="ffill")
    return replace(table, frame=frame.reset_index().set_index("row"))


def _read_events(source: Source, value: Column, others: Sequence[Column]) -> InputTable | None:
    # Darwin Core counts a record's animals so.
    value = replace(value, fallbacks=("individualcount",), adds_up=True)
    found = look_at(source, value)
    if found is None:
        return None
    match, selection = found
    places = match.positions.get(value.name, [])
    if any(is_numeric(cell) for place in places for cell in match.layout.cells(place)):
        if not _are_counts_of_events(match, selection, value):
            return None
        if value.name not in selection.mapped:
            _question_counts(match, value)
        value = replace(value, blanks=False)
    elif _are_single_whales(match, value):
        value = replace(value, aliases=(), fallbacks=(), blanks=False, default=1.0)
    else:
        return None
    return read_table(source, [WHEN, value, *others], what=value.topic, settle=_settle)


def look_at(source: Source, value: Column) -> tuple[Match, Selection] | None:
    """A table's columns of years and of values. If that fails, the yearly reader will say why."""
    try:
        return find_table(source, [WHEN, replace(value, required=False)], what=value.topic)
    except InputError:
        return None


def rows_per_year(match: Match) -> float:
    """How many rows a table has for each of its years."""
    cells = match.layout.cells(match.positions["year"][0])
    days = read_dates(map(as_text, cells)) if has_dates(match) else {}
    years = len({day.year for day in days.values()}) or len({*cells})
    return len(cells) / years


def has_dates(match: Match) -> bool:
    """Whether the column that gives the years holds dates."""
    return are_dates(match.layout.cells(match.positions["year"][0]))


def has_times(match: Match) -> bool:
    """Whether its rows say when in the year they were."""
    return has_dates(match) or bool(_headed(match, _OF_A_TIME.search))


def _headed(match: Match, fits: Callable[[str], object]) -> list[int]:
    """The unread columns whose headers, as words in lower case, pass a test."""
    return [place for place in match.spare if fits(" ".join(words(match.layout.headers[place])))]


def _identifiers(match: Match) -> list[int]:
    return _headed(match, lambda header: _IDENTIFIER.fullmatch(header) and not kind_of(header))


def _causes(match: Match) -> list[int]:
    return _headed(
        match, lambda header: kind_of(header) == "cause" or _CAUSE.rank(header) is not None
    )


def _are_counts_of_events(match: Match, selection: Selection, value: Column) -> bool:
    """Whether a year's rows count different whales, and are not its alternative values."""
    layout = match.layout
    if has_dates(match):
        return True
    has_totals = any(
        is_total(label) for labels in unread_labels(match).values() for label in labels
    )
    if has_totals or selection.named("sum-over", layout) or rows_per_year(match) == 1:
        return False
    causes = [place for place in _causes(match) if not any(map(is_numeric, layout.cells(place)))]
    # The yearly reader adds up catches by cause, since it need not tell the causes apart.
    return has_times(match) or (value.topic == "deaths" and bool(causes or _identifiers(match)))


def _are_single_whales(match: Match, value: Column) -> bool:
    """Whether each row of a table without a column of counts is one whale."""
    layout = match.layout
    is_described = bool(_identifiers(match) or _headed(match, _OF_ONE_WHALE.fullmatch))
    is_of_events = has_times(match) or is_described
    doubtful = [place for place in match.spare if _may_count_whales(match, place, value)]
    if not has_dates(match):
        crowding = rows_per_year(match)
        if not is_of_events:
            has_fractions = any(_holds_fractions(layout.cells(place)) for place in match.spare)
            is_plain = bool(_causes(match)) or crowding >= _FEWEST_ROWS_A_YEAR
            return is_plain and not (doubtful or has_fractions)
        if crowding == 1 and (doubtful or not _causes(match)):
            return False
    if doubtful:
        # Males and females have a column each.
        parts = [i for i in doubtful if _says_it_counts(layout.headers[i], value)] or doubtful[:1]
        aim = f"--map {value.topic}:"
        counting = " ".join(f"{aim}{value.name}={layout.as_option(i)}" for i in parts)
        ignoring = " ".join(f"{aim}ignore={layout.as_option(i)}" for i in doubtful)
        raise InputError(
            f"{layout.grid.name} has no column of {value.topic}. If column "
            f"{' + '.join(map(layout.label, parts))} counts the whales of each row, give "
            f"{counting}. If each row is one whale, give {ignoring}."
        )
    return True


def _question_counts(match: Match, value: Column) -> None:
    """In a list of whales, "Catch no." and "Total (m)" do not count them."""
    layout = match.layout
    (place,) = match.positions[value.name]
    are_sizes = _holds_fractions(layout.cells(place)) and _headed(match, _OF_ONE_SEX.fullmatch)
    if _is_serial(match, place) or (are_sizes and max(_numbers(match, place)) > 1):
        header = layout.as_option(place)
        raise InputError(
            f"{layout.grid.name}: column {layout.label(place)} seems to number or measure the "
            f"whales, and not to count them. If each row is one whale, give --map "
            f"{value.topic}:ignore={header}. If it counts them, give --map "
            f"{value.topic}:{value.name}={header}."
        )


def _numbers(match: Match, place: int) -> list[float]:
    return [number for number in map(any_number, match.layout.cells(place)) if number is not None]


def _is_serial(match: Match, place: int) -> bool:
    """Whether a column numbers the rows, perhaps with gaps, and perhaps anew in each year."""
    numbers = _numbers(match, place)
    steps = [other - one for one, other in pairwise(numbers) if other != 1 or one == 1]
    counts_up = len(steps) >= _FEWEST_STEPS and steps.count(1) >= 0.9 * len(steps)
    is_shuffled = sorted(numbers) == list(range(1, len(numbers) + 1))
    return counts_up or (is_shuffled and len(numbers) > _FEWEST_STEPS)


def _says_it_counts(header: str, value: Column) -> bool:
    is_of_topic = value.topic in topics_of(header)
    return is_of_topic or species_of(header) is not None or counts_animals(header)


def _holds_fractions(cells: list[Cell]) -> bool:
    return any((any_number(cell) or 0) % 1 for cell in {*cells})


def _may_count_whales(match: Match, place: int, value: Column) -> bool:
    header = match.layout.headers[place]
    numbers = _numbers(match, place)
    if {*numbers} <= {1} or _is_serial(match, place) or place in _identifiers(match):
        return False
    if kind_of(header) == "stock":
        return False
    is_answer = {*numbers} <= {0, 1} and _CAUSE.rank(header) is not None
    if is_answer or _OF_A_TIME.search(" ".join(words(header))) or _NO_COUNT & {*words(header)}:
        return False
    if _says_it_counts(header, value):
        return True
    # A row that has its own number or length is one whale, whatever else is recorded of it.
    is_one_whale = _identifiers(match) or _headed(match, _OF_ONE_WHALE.fullmatch)
    return not (is_one_whale or min(numbers) < 0 or any(number % 1 for number in numbers))


def _settle(table: InputTable) -> None:
    """Check that the rows belong together, and say how they become a yearly series."""
    value = table.selection.value
    match = table.match
    name_stocks(table)
    labels = unread_labels(match)
    refuse_several_stocks(match, table.selection, labels)
    for rows, options in marked_rows(match, table.selection, labels, "(grand |sub)?totals?"):
        ask(table.error(f"{rows} would count the others twice. Give {options}."))
    if (table.frame[value.name] > 1).any() and _may_overlap(match):
        check_groups(table)
    years = f"{'calendar ' if has_dates(match) else ''}year"
    if value.name in match.positions:
        table.warn(f"the {len(table.frame):,} rows were added up by {years}.")
    else:
        table.warn(
            f"there is no column of {value.topic}, so each of the {len(table.frame):,} rows was "
            f"counted as one death, and they were added up by {years}."
        )
    warn_of_pooling(table, labels, lambda header: kind_of(header) == "area")
    marked = marked_rows(match, table.selection, labels, _NO_DEATH, opposite="dead|died")
    for rows, options in marked:
        table.warn(f"{rows} were counted. To leave them out, give {options}.")
    _warn_of_repeats(table)
    if value.topic == "deaths":
        _check_years_without_deaths(table)
        _count_human_caused(table)


def _may_overlap(match: Match) -> bool:
    """Whether two rows could count the same whales, being of one time and having no names."""
    places = [*match.positions["year"], *_headed(match, _OF_A_TIME.search)]
    times = list(zip(*map(match.layout.cells, places), strict=True))
    return len({*times}) < len(times) and not _identifiers(match)


def _warn_of_repeats(table: InputTable) -> None:
    """A drifting carcass is often reported twice. Of several identifiers, one may be a ship's."""
    repeats = []
    for place in _identifiers(table.match):
        names = pd.Series([as_text(row.at(place)) for row in table.rows], table.frame.index)
        named = table.frame.assign(name=names)[~names.map(is_blank)]
        if len(named) > len(names) / 2:
            repeats.append((place, named.index[named.duplicated(["year", "name"])]))
    for place, rows in sorted(repeats, key=lambda repeat: len(repeat[1]))[:1]:
        if len(rows):
            table.warn(
                f"column {table.match.layout.label(place)} repeats an earlier row of the same year "
                f"in {list_rows(rows)}. If that is the same whale, delete it: it was counted again."
            )


def warn_of_pooling(
    table: InputTable, labels: dict[int, Counter[str]], matters: Callable[[str], object]
) -> None:
    """Name the unread columns of some kind whose labels differ."""
    layout = table.match.layout
    for place, counts in labels.items():
        if len(counts) > 1 and matters(layout.headers[place]):
            where = table.selection.advice("where", layout, place, counts.most_common(1)[0][0])
            table.warn(
                f"all kinds in column {layout.label(place)} were pooled ({listed(list(counts))}). "
                f"To keep one, give for example {where}."
            )


def _check_years_without_deaths(table: InputTable) -> None:
    refuse_stray_years(table, table.frame["year"])
    years = {*table.frame["year"]}
    if absent := [str(year) for year in range(min(years), max(years)) if year not in years]:
        table.warn(
            f"there is no row for {', '.join(absent)}, which was taken to mean that no death was "
            "found. If nobody looked, give a table of yearly counts without those years."
        )


def refuse_stray_years(table: InputTable, years: "pd.Series[int]") -> None:
    """Refuse a record that lies long before or after all the others."""
    if np.diff(np.unique(years)).max(initial=0) > LONGEST_BREAK_YEARS:
        row = (years - years.median()).abs().idxmax()
        raise table.error(
            f"{years[row]} is too far from the other years. Correct it, or delete the row.",
            row=int(row),
            column="year" if "year" in table.headers else "date",
        )


def _count_human_caused(table: InputTable) -> None:
    """Turn each row's cause into its number of human-caused deaths."""
    frame = table.frame
    if _CAUSE.name not in frame:
        if table.match.spare:
            table.warn(
                f"no causes were read. If a column has them, give --map {_CAUSE.name}=HEADER."
            )
        return
    labels = frame[_CAUSE.name].fillna("")
    # Under "cause", a number is a code whose meaning we cannot know.
    is_answer = kind_of(table.headers[_CAUSE.name]) != "cause"
    if is_answer and "value" in table.headers and all(map(is_numeric, {*labels} - {""})):
        frame[_CAUSE.name] = labels.map(any_number).astype(float).fillna(0)
        return
    causes = {label: cause_of(label, answers_yes_or_no=is_answer) for label in labels.unique()}
    if {*causes.values()} == {"undetermined"}:
        del frame[_CAUSE.name]
        table.warn(
            f"no cause was understood ({listed(list(causes))}), so none was used. Add a column "
            f"{_CAUSE.name!r} with yes or no for each.",
            column=_CAUSE.name,
        )
        return
    kinds = labels.map(causes)
    frame[_CAUSE.name] = frame["value"].where(kinds == "human-caused", 0)
    counted = [
        f"{deaths:g} {kind} ({listed([label for label in causes if causes[label] == kind])})"
        for kind, deaths in frame["value"].groupby(kinds).sum().items()
    ]
    rule = " An undetermined cause was counted as not human-caused."
    table.warn(
        f"the deaths were taken as {'; '.join(counted)}."
        f"{rule if 'undetermined' in causes.values() else ''}",
        column=_CAUSE.name,
    )


def _add_up(table: InputTable, names: list[str]) -> InputTable:
    """Each year's sum keeps the number of its first row."""
    frame = table.frame.reset_index()
    keys = [key for key in ("year", "stock") if key in frame]
    sums = {name: "sum" for name in names if name in frame}
    yearly = frame.groupby(keys).agg({"row": "min", **sums})
    return replace(table, frame=yearly.reset_index().set_index("row"))
