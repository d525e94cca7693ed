"""Unread columns in a table of single whales, which may show that its rows are not all alike."""

import re
from collections import Counter
from collections.abc import Iterator

from experiments.errors import InputError
from experiments.inputs.cells import as_text, is_blank, is_numeric
from experiments.inputs.matching.match import Match
from experiments.inputs.options import ask
from experiments.inputs.rows.groups import kind_of
from experiments.inputs.rows.selection import Selection, listed, plain_label
from experiments.inputs.species_names import is_other_animal, species_of
from experiments.inputs.topics import words

# A column with more labels than this holds names or remarks.
_MOST_KINDS = 50
YES = ("y", "yes", "true", "1")
NO = ("n", "no", "false", "0")
DISOWNED = "withdrawn|rejected|retracted|duplicate|invalid"
"""The labels of a record that its keepers no longer stand by."""


def unread_labels(match: Match) -> dict[int, Counter[str]]:
    """By position, the rows with each label, for the unread columns that have few labels."""
    found = {}
    for position in match.spare:
        cells = Counter(match.layout.cells(position))
        if len(cells) <= _MOST_KINDS or kind_of(match.layout.headers[position]) == "stock":
            labels = {as_text(cell): rows for cell, rows in cells.items() if not is_blank(cell)}
            found[position] = Counter(labels)
    return found


def refuse_several_stocks(
    match: Match, selection: Selection, labels: dict[int, Counter[str]]
) -> None:
    """Stop at a column that divides the whales into species or stocks."""
    layout = match.layout
    for position, counts in labels.items():
        if len({*map(plain_label, counts)}) < 2:
            continue
        species = {label: species_of(label) for label in counts}
        if any(species.values()):
            species |= {label: label for label in counts if is_other_animal(label)}
        named_rows = sum(counts[label] for label in counts if species[label])
        # Whales have nicknames such as Blue and Split Fin, so most rows must name a species.
        are_species = len({*species.values()} - {None}) > 1 and named_rows > 0.8 * counts.total()
        header = layout.headers[position]
        is_numbered = all(map(is_numeric, counts)) and "population" in words(header)
        # In German and the Nordic languages, a species is an "art".
        is_headed = kind_of(header) == "stock" or words(header) == ["art"]
        if not (are_species or (is_headed and not is_numbered)):
            continue
        problem = (
            f"{layout.grid.name}: column {layout.label(position)} divides the rows into kinds "
            f"({listed(list(counts))}), which"
        )
        where = selection.advice("where", layout, position, counts.most_common(1)[0][0])
        remedy = f"To keep one kind, give for example {where}."
        if len({*species.values()}) == 1 and named_rows:
            match.warnings.append(f"{problem} were pooled as names of one species. {remedy}")
        else:
            ignoring = f"--map {selection.scopes[0]}:ignore={layout.as_option(position)}"
            ask(InputError(f"{problem} would be pooled. {remedy} To pool them, give {ignoring}."))


def marked_rows(
    match: Match,
    selection: Selection,
    labels: dict[int, Counter[str]],
    pattern: str,
    *,
    opposite: str = "",
) -> Iterator[tuple[str, str]]:
    """For each column with such labels: where they are, and the options that leave them out."""
    layout = match.layout
    for position, counts in labels.items():
        header = layout.headers[position]
        # Under a header such as "dead", a yes or a no says the same as such a label.
        answers: tuple[str, ...] = YES if re.fullmatch(pattern, " ".join(words(header))) else ()
        if opposite and re.fullmatch(opposite, " ".join(words(header))):
            answers = NO
        marks = [
            label
            for label in counts
            if re.fullmatch(pattern, " ".join(words(label))) or label.casefold() in answers
        ]
        if marks:
            options = [
                selection.advice("where", layout, position, mark, operator="!=") for mark in marks
            ]
            yield f"rows with {listed(marks)} under {layout.label(position)}", " ".join(options)
