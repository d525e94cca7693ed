"""Which sheet of a workbook holds the table."""

from collections.abc import Callable, Sequence

from experiments.errors import InputError
from experiments.inputs.cells import is_numeric
from experiments.inputs.grid import Grid
from experiments.inputs.matching.match import Match
from experiments.inputs.options import ask
from experiments.inputs.rows.selection import listed
from experiments.inputs.topics import other_topic, topics_of


def choose_sheet(
    grids: list[Grid], hidden: Sequence[str], match: Callable[[Grid], Match], topic: str
) -> Match:
    """The one sheet that has the columns, if nothing suggests that another is meant.

    Args:
        grids: The visible sheets, or the one grid of any other source.
        hidden: The titles of sheets that were passed over.
        match: Finds the columns in a grid, or raises an error.
        topic: What the table's values are, or nothing.
    """
    fits = []
    failures = []
    for grid in grids:
        try:
            fit = match(grid)
            if fit.objection and len(grids) > 1:
                raise fit.objection
            if fit.objection:
                ask(fit.objection)
            fits.append(fit)
        except InputError as failure:
            failures.append((grid, failure))
    if not fits:
        # A sheet of notes says least about what is wrong.
        grid, error = max(failures, key=lambda failed: _promise(failed[0], topic))
        message = str(error)
        if others := [other.sheet for other in grids if other is not grid]:
            message += f" No other sheet fits either ({listed(others)}); see --sheet."
        if hidden:
            message += f" A hidden sheet ({listed(hidden)}) is read only if --sheet names it."
        raise type(error)(message)
    grid = fits[0].layout.grid
    if len(fits) > 1:
        raise InputError(
            f"{grid.name} has the columns needed, but so has "
            f"{listed([fit.layout.grid.sheet for fit in fits[1:]])}. Choose one with --sheet NAME."
        )
    rivals = [
        other.sheet
        for other, _ in failures
        if _holds_numbers(other) and not other_topic(other.sheet, topic)
    ]
    is_named = topic in topics_of(grid.sheet) and not other_topic(grid.sheet, topic)
    if rivals and fits[0].vague and not is_named:
        question = InputError(
            f"{grid.name} would do, but nothing shows that its column {fits[0].vague} is the one "
            f"meant, and there are numbers in {listed(rivals)} too. Choose with --sheet NAME."
        )
        ask(question)
    return fits[0]


def _holds_numbers(grid: Grid) -> bool:
    return sum(sum(map(is_numeric, row.cells[:50])) > 1 for row in grid.rows[:200]) > 1


def _promise(grid: Grid, topic: str) -> tuple[bool, bool]:
    return _holds_numbers(grid), not other_topic(grid.sheet, topic)
