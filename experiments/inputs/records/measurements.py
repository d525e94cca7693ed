"""Yearly means and shares, from a table with a row for each measurement or sample of a whale."""

import re
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from experiments.errors import InputError
from experiments.inputs.account import list_rows
from experiments.inputs.cells import as_text, is_blank, is_numeric, quote
from experiments.inputs.columns import Column, normalise
from experiments.inputs.matching.match import Match
from experiments.inputs.records.events import (
    WHEN,
    has_dates,
    has_times,
    look_at,
    refuse_stray_years,
    rows_per_year,
    warn_of_pooling,
)
from experiments.inputs.records.identities import (
    SINGLE_WHALE,
    is_placeholder,
    join_spellings,
    prefer_the_animals_column,
)
from experiments.inputs.records.labels import NO, YES, refuse_several_stocks, unread_labels
from experiments.inputs.rows.groups import kind_of
from experiments.inputs.table import InputTable, Source, find_table, read_table
from experiments.inputs.topics import topics_of

# With no names or dates to show it, this many rows a year mean that they are single whales.
_FEWEST_ROWS_A_YEAR = 3
_SUMMARY = r"(?:yearly |annual )?(?:mean|average|median|total|all|sd|se|min|max|n)"
_MEANS = "each year's mean and its standard error were used"
CLASSES = re.compile(r"sex|class|stage|maturity|reproductive|status", re.IGNORECASE)


def average_whales(source: Source, value: Column) -> InputTable | None:
    """``year``, the mean ``value`` and its ``se``; or None if the rows are not single whales."""
    found = look_at(source, value)
    if found is None:
        return None
    match, selection = found
    if selection.named("sum-over", match.layout) or not _are_single_whales(match):
        return None
    table = read_table(
        source,
        [WHEN, value, replace(SINGLE_WHALE, required=False, blanks=True)],
        what=value.topic,
        skip_blank="value",
        choose={"value": None},
        choose_option="--map",
        settle=partial(_settle, outcome=_MEANS, once="with its mean"),
    )
    frame = table.frame.dropna(subset="id").reset_index()
    whales = frame.groupby(["year", "id"]).agg({"value": "mean", "row": "min"}).groupby("year")
    sizes = whales.size()
    variances = whales["value"].var()
    # A year with one whale has no spread of its own, so it is given that of the other years.
    freedom = sizes - 1
    pooled = (variances * freedom).sum() / freedom.sum() if freedom.any() else np.nan
    yearly = pd.DataFrame(
        {
            "row": whales["row"].min(),
            "value": whales["value"].mean(),
            "se": np.sqrt(variances.fillna(pooled) / sizes),
        }
    )
    return replace(table, frame=yearly.reset_index().set_index("row"))


def count_samples(source: Source, value: Column, sampled: Column) -> InputTable | None:
    """``year``, ``value`` and ``sampled``; or None if the rows are not single whales."""
    answer = replace(value, kind="text", topic="", minimum=None)
    try:
        match, _ = find_table(
            source, [WHEN, answer, replace(sampled, required=False)], what=value.topic
        )
    except InputError:
        return None
    cells = [cell for cell in match.layout.cells(match.positions["value"][0]) if not is_blank(cell)]
    answers = {cell: _answer(as_text(cell), value) for cell in cells}
    are_counts = any(is_numeric(cell) and answers[cell] is None for cell in answers)
    if sampled.name in match.positions or are_counts or rows_per_year(match) == 1:
        return None
    table = read_table(
        source,
        [WHEN, answer, replace(SINGLE_WHALE, required=False, blanks=True)],
        what=value.topic,
        skip_blank="value",
        settle=partial(_settle, outcome="counted by year", once="as a yes if any sample was"),
    )
    frame = table.frame.dropna(subset="id")
    frame = frame.assign(yes=frame["value"].map(partial(_answer, value=value)).astype(float))
    if (unknown := frame["yes"].isna()).any():
        row = int(unknown.idxmax())
        place = table.match.positions["value"][0]
        where = table.selection.advice(
            "where", match.layout, place, frame["value"][row], operator="!="
        )
        problem = (
            f"{quote(frame['value'][row])} is not yes or no. To leave such rows out, give {where}."
        )
        raise table.error(problem, row=row, column="value")
    whales = frame.reset_index().groupby(["year", "id"]).agg({"yes": "max", "row": "min"})
    yearly = whales.groupby("year").agg(
        row=("row", "min"), value=("yes", "sum"), sampled=("yes", "size")
    )
    return replace(table, frame=yearly.reset_index().set_index("row"))


def _answer(text: str, value: Column) -> bool | None:
    """What "yes", "0" or "not pregnant" says."""
    word = normalise(text.removesuffix(".0"))
    names = list(map(normalise, value.aliases))
    if word in (*YES, *names, "t", "pos"):
        return True
    is_denied = re.sub("^no[nt]", "", word) in names
    return False if is_denied or word in (*NO, "f", "negative", "neg") else None


def _are_single_whales(match: Match) -> bool:
    """Whether a year's rows are whales, and not the means of classes or areas."""
    layout = match.layout
    crowding = rows_per_year(match)
    headers = [layout.headers[place] for place in match.spare]
    are_means = any("uncertainty" in topics_of(each) or normalise(each) == "n" for each in headers)
    if crowding == 1:
        return has_dates(match) and not are_means
    names = [normalise(header) for header in headers if SINGLE_WHALE.rank(header) is not None]
    if {*names} - {"id", "name"}:
        return True
    if are_means:
        return bool(names) and has_times(match)
    if names or has_times(match):
        return True
    years = layout.cells(match.positions["year"][0])
    are_classes = any(
        len({*zip(years, layout.cells(place), strict=True)}) == len(years)
        for place, labels in unread_labels(match).items()
        if len(labels) < 2 * crowding
    )
    return crowding >= _FEWEST_ROWS_A_YEAR and not are_classes


def _settle(table: InputTable, *, outcome: str, once: str) -> None:
    frame = table.frame
    if "id" in frame:
        prefer_the_animals_column(table)
    labels = unread_labels(table.match)
    refuse_several_stocks(table.match, table.selection, labels)
    names = frame.get("id", pd.Series("", frame.index)).fillna("")
    # A whale that was not identified was measured all the same.
    is_nameless = names.map({name: is_placeholder(name) for name in names.unique()})
    own_names = " " + frame.index.astype(str)
    frame["id"] = join_spellings(table, "id", names).mask(is_nameless, own_names)
    if (is_summary := names.str.fullmatch(_SUMMARY, case=False).astype(bool)).any():
        frame["id"] = frame["id"].mask(is_summary)
        table.warn(f"summaries of the whales were left out ({list_rows(frame.index[is_summary])}).")
    refuse_stray_years(table, frame["year"])
    rows = int((~is_summary).sum())
    sizes = frame.groupby("year")["id"].nunique()
    repeats = f" A whale with several rows in a year counts once, {once}."
    table.warn(
        f"the {rows:,} rows were taken for single whales, and {outcome}. "
        f"A year has from {sizes.min()} to {sizes.max()} whales."
        f"{repeats if sizes.sum() < rows else ''}"
    )
    warn_of_pooling(
        table, labels, lambda header: kind_of(header) in ("area", "part") or CLASSES.search(header)
    )
