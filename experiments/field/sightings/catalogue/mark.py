"""Histories as program MARK keeps them: ``1101110 1 0;``, with comments between /* and */."""

import re
from collections.abc import Iterator
from dataclasses import replace
from statistics import mode
from typing import NamedTuple

import numpy as np

from aggregate_models.basics import Floats
from aggregate_models.sightings.codes import Integers
from experiments.errors import InputError
from experiments.field.sightings.catalogue.occasions import by_year, dated_by_user
from experiments.field.sightings.catalogue.records import (
    MOST_WHALES,
    Catalogue,
    Choices,
    check_whales,
)
from experiments.field.sightings.catalogue.strings import read_strings
from experiments.inputs.cells import as_number, quote
from experiments.inputs.grid import MAX_COLUMNS, check_size
from experiments.inputs.options import ask

_COMMENT = re.compile(r"/\*.*?(\*/|\Z)|(?:^#|//)[^\n]*", re.DOTALL | re.MULTILINE)
_LABEL = re.compile(r"glabel *\( *(\d{1,4}) *\) *=([^;\n]*);?", re.IGNORECASE)
_FIRST_RECORD = re.compile(
    r"\s*[\w.]{3,}(\s+-?[\d.]+)+\s*;[ \t]*(\n|$|[\w.]{3,}[ \t])|\s*[01.]{4,}[ \t]*\n"
    r"|\s*[01.]\w*[01.][\w.]*([ \t]+-?[\d.]+)+[ \t]*;|\s*[01.]{5,}([ \t]+-?\d+)+[ \t]*\n"
)
# With fewer records than this, the size of a column's numbers shows nothing.
_FEWEST_TO_COMPARE = 5


class _Record(NamedTuple):
    row: int
    history: str
    numbers: list[str]


def looks_like_mark(text: str) -> bool:
    """Whether a text starts, after any comments and labels, as MARK's histories do."""
    return bool(_FIRST_RECORD.match(_LABEL.sub(" ", _COMMENT.sub(" ", text[:100_000]))))


def read_mark(text: str, name: str, choices: Choices) -> Catalogue:
    """Read histories of live sightings, with a frequency for each group and any covariates."""
    for mark in ("\n", ";", "/*", "//"):
        check_size(name, text.count(mark) - 1, 1)
    text = _without_comments(text, name)
    labels = {}
    if "glabel" in text[:100_000].lower() or "glabel" in text[-100_000:].lower():
        labels = {int(number): label.strip() for number, label in _LABEL.findall(text)}
        text = _LABEL.sub(" ", text)
    entries = list(_records(text, name))
    if not entries:
        raise InputError(f"{name} holds no histories. Add a row for each, such as 1101 1;")
    rows = [entry.row for entry in entries]
    histories = [entry.history for entry in entries]
    warnings = list[str]()
    numbers = _numbers(entries, name)
    check_whales(name, int(np.count_nonzero(numbers[:, 0])))
    records = read_strings(name, histories, rows, choices, warnings)
    groups = _count_groups(name, histories, numbers, max(labels, default=None), choices)
    if numbers[:, groups:].any() and choices.covariates is None:
        warnings.append(
            f"{name}: all after the first {groups} of each row's numbers were taken for "
            "covariates, which are not used. If that is wrong, give --covariates NUMBER."
        )
    if choices.group is None and groups > 1:
        named = ", ".join(f"{number} is {quote(label)}" for number, label in sorted(labels.items()))
        warnings.append(
            f"{name}: its {groups} groups were pooled. To fit one of them, give --group NUMBER"
            f"{f' ({named})' if named else ''}. If some of its columns are covariates, give "
            "--covariates NUMBER."
        )
    frequencies = _frequencies(numbers[:, :groups], rows, name, choices.group)
    occasions = dated_by_user(name, records.shape[1], choices)
    catalogue = by_year(name, records, occasions, choices, rows=rows, frequencies=frequencies)
    return replace(catalogue, warnings=warnings + catalogue.warnings)


def _without_comments(text: str, name: str) -> str:
    def blank(comment: re.Match[str]) -> str:
        if comment[1] == "":
            row = text.count("\n", 0, comment.start()) + 1
            raise InputError(f"{name}, row {row}: this comment never ends. Close it with */.")
        return " " + "\n" * comment[0].count("\n")

    return _COMMENT.sub(blank, text) if "/" in text or "#" in text else text


def _records(text: str, name: str) -> Iterator[_Record]:
    """A record runs to its semicolon, or where that was forgotten, up to the next history."""
    record = None
    length = 0
    count = 0
    semicolons = text.count(";")
    for row, line in enumerate(text.split("\n"), start=1):
        *ended, rest = line.split(";")
        for index, part in enumerate([*ended, rest]):
            words = part.split(maxsplit=MAX_COLUMNS)
            if words and record and _continues(words[0], length):
                record.numbers.extend(words)
            elif words:
                if record:
                    yield record
                record = _Record(row, words[0], words[1:])
                length = length or len(words[0])
                count += 1
            if record:
                check_size(name, max(count, semicolons - 1), len(record.numbers) + 1)
            if record and index < len(ended):
                yield record
                record = None
    if record:
        yield record


def _continues(word: str, history_length: int) -> bool:
    """Whether a line that starts so holds more numbers of the last record."""
    is_history = len(word) >= history_length - 1 and re.fullmatch(r"[\d.]{3,}", word)
    is_decimal = re.fullmatch(r"\d*\.\d+", word) and word.strip("01.")
    return as_number(word, ".") is not None and bool(is_decimal or not is_history)


def _numbers(entries: list[_Record], name: str) -> Floats:
    """The numbers after each history. A history without any is one whale."""
    width = mode(len(entry.numbers) for entry in entries)
    values = {word: as_number(word, ".") for entry in entries for word in entry.numbers}
    unreadable = {word for word in values if values[word] is None}
    for entry in entries:
        if not unreadable.isdisjoint(entry.numbers):
            raise InputError(
                f"{name}, row {entry.row}: {quote(' '.join([entry.history, *entry.numbers]))} is "
                "not a history followed by numbers. Put anything else between /* and */."
            )
        if len(entry.numbers) != width:
            raise InputError(
                f"{name}, row {entry.row}: the history is followed by "
                f"{quote(' '.join(entry.numbers))}, where most have {width} numbers. Give each a "
                "frequency for every group, then a semicolon."
            )
    return np.array([[values[word] for word in entry.numbers] or [1.0] for entry in entries])


def _count_groups(
    name: str, histories: list[str], numbers: Floats, labelled: int | None, choices: Choices
) -> int:
    """How many of the columns of numbers are frequencies. The file does not have to say."""
    width = numbers.shape[1]
    if choices.covariates is not None:
        if choices.covariates >= width:
            raise InputError(
                f"--covariates is {choices.covariates}, but {name} has {width} numbers after each "
                f"history, and the first is a frequency. Give at most {width - 1}."
            )
        return width - choices.covariates
    if labelled and labelled <= width and (np.abs(numbers[:, :labelled]).sum(axis=1) > 0).all():
        return labelled
    # A file with covariates usually has a record for each whale.
    is_one_whale = (np.abs(numbers).cumsum(axis=1) == 1).all(axis=0)
    if is_one_whale.any():
        return int(is_one_whale.argmax()) + 1
    has_fractions = (numbers % 1 != 0).any(axis=0)
    whole = max(int(has_fractions.argmax()), 1) if has_fractions.any() else width
    for groups in range(1, whole):
        if choices.group is None and _may_be_covariate(histories, numbers[:, : groups + 1]):
            ask(
                InputError(
                    f"{name}: number {groups + 1} after each history could be a covariate, or the "
                    f"frequency of another group. If it is a covariate, give --covariates "
                    f"{width - groups}. If it counts whales, give --covariates {width - whole}."
                )
            )
    return whole


def _may_be_covariate(histories: list[str], numbers: Floats) -> bool:
    """Whether the last of these columns is unlike a group's frequencies.

    Groups either have a record for each history, or have only one group in each record.
    """
    earlier = np.abs(numbers[:, :-1]).sum(axis=1)
    last = numbers[:, -1]
    if not (earlier.all() and last.any()):
        return False
    released = [history for history, row in zip(histories, numbers, strict=True) if row[0] >= 0]
    is_large = len(last) >= _FEWEST_TO_COMPARE and last.all() and last.sum() > 3 * earlier.sum()
    is_signed = ((last < 0) & (numbers[:, 0] > 0)).any()
    return bool(len({*released}) < len(released) or is_large or is_signed)


def _frequencies(counts: Floats, rows: list[int], name: str, group: int | None) -> Integers:
    """The wanted groups' columns."""
    if (bad := ((counts % 1 != 0) | (np.abs(counts) > MOST_WHALES)).any(axis=1)).any():
        raise InputError(
            f"{name}, row {rows[bad.argmax()]}: a frequency must be a whole number of at most "
            f"{MOST_WHALES:,}. Correct it. If it is a covariate, give --covariates NUMBER."
        )
    if group is not None and group > counts.shape[1]:
        raise InputError(
            f"--group is {group}, but {name} has {counts.shape[1]}. Give one of those."
        )
    return (counts if group is None else counts[:, [group - 1]]).astype(np.int64)
