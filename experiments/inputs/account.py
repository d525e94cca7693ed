"""What the reader tells of a reading: in the log for a command, and in the result for Python."""

import logging
from collections.abc import Iterable, Sequence

from experiments.inputs.cells import any_number, as_season, has_percent_sign, quote
from experiments.inputs.columns import Column, power_of_ten, says_percent
from experiments.inputs.grid import Row
from experiments.inputs.matching.match import Match
from experiments.result import record_input, study_is_running

logger = logging.getLogger("whalesim")


def list_rows(numbers: Iterable[int]) -> str:
    """Row numbers in short: "rows 2-5, 9"."""
    runs: list[list[int]] = []
    for number in sorted(numbers):
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    text = ", ".join(str(low) if low == high else f"{low}-{high}" for low, high in runs[:20])
    return f"{'row' if text.isdigit() else 'rows'} {text}{', ...' if len(runs) > 20 else ''}"


def give_account(
    match: Match, columns: Sequence[Column], gaps: list[Row], *, what: str, file: str, strict: bool
) -> None:
    """Say which rows and columns were used, which were not, and what is doubtful."""
    layout = match.layout
    grid = match.layout.grid
    left_out = {row.number for row in gaps}
    rows = [row for row in layout.rows if row.number not in left_out]
    used = [_origin(match, column) for column in columns if column.name in match.positions]
    logger.info("%s: read %s; %d rows.", grid.name, ", ".join(used), len(rows))
    cautions = [*_cautions(match, rows), *_defaults_taken(match, columns, rows)]
    cautions += _fractions_in_per_cent(match, rows)
    warnings = [
        *grid.warnings,
        *match.warnings,
        *(f"{grid.name}: {caution}" for caution in cautions),
    ]
    if spare := match.spare:
        labels = ", ".join(map(layout.label, spare[:25])) + (", ..." if len(spare) > 25 else "")
        ignored = f"{grid.name}: ignored {'column' if len(spare) == 1 else 'columns'} {labels}."
        if strict:
            warnings.append(ignored)
        else:
            logger.info("%s", ignored)
    skipped = sorted(row.number for row in layout.skipped)
    if skipped:
        logger.info("%s: skipped %s (titles, notes or totals).", grid.name, list_rows(skipped))
    if gaps:
        logger.info("%s: left out %s (no value).", grid.name, list_rows(left_out))
    if merged := [row.number for row in rows if "above" in map(row.merged.get, match.used)]:
        logger.info("%s: merged cells were repeated in %s.", grid.name, list_rows(merged))
    # With no handler the log would print what the study is about to issue as Python warnings.
    for warning in warnings if logger.hasHandlers() or not study_is_running() else ():
        logger.warning("%s", warning)

    def header(position: int) -> str | int:
        return layout.headers[position] or position + 1

    headers = {name: list(map(header, places)) for name, places in match.positions.items()}
    record_input(
        {
            "table": what,
            "file": file or None,
            "sheet": grid.sheet or None,
            "encoding": grid.encoding or None,
            "delimiter": grid.delimiter or None,
            "columns": {name: each if each[1:] else each[0] for name, each in headers.items()},
            "ignored_columns": list(map(header, spare)),
            "rows": len(rows),
            "skipped_rows": skipped,
            "blank_rows": sorted(left_out),
            "warnings": warnings,
        }
    )


def _origin(match: Match, column: Column) -> str:
    layout = match.layout
    places = match.positions[column.name]
    header = layout.headers[places[0]]
    remark = ""
    if column.kind == "year" and any(map(as_season, layout.cells(places[0]))):
        remark = " (a season counts as the year in which it ends)"
    elif column.counts_whales and (power := power_of_ten(header)):
        remark = f" (multiplied by {10**power:,})"
    elif column.kind == "number" and says_percent(header) and not says_percent(column.name):
        remark = " (in per cent)"
    is_own = header == column.name and len(places) == 1
    return f"{column.name}{'' if is_own else f' from column {match.label(column.name)}'}{remark}"


def _cautions(match: Match, rows: list[Row]) -> Iterable[str]:
    layout = match.layout
    grid = match.layout.grid
    width = max(match.used, default=-1) + 1
    if grid.delimiter == " ":
        # Any cell may be the missing one, so a row with fewer numbers than usual is doubtful too.
        width = max(width, layout.numeric_width)
    if short := [row.number for row in rows if len(row.cells) < width]:
        yield f"too few cells in {list_rows(short)}; the last ones were taken as blank."
    if hidden := grid.hidden_rows & {row.number for row in rows}:
        yield (
            f"what is hidden or filtered out was read too ({list_rows(hidden)}). "
            "To leave a row out, delete it."
        )
    for position in sorted(grid.hidden_columns & match.used):
        yield f"column {layout.label(position)} is hidden, but was read."


def _defaults_taken(match: Match, columns: Sequence[Column], rows: list[Row]) -> Iterable[str]:
    """An empty cell often means "the same": a merged cell is saved so in CSV."""
    for column in columns:
        if column.default is None or column.name not in match.positions:
            continue
        (position,) = match.positions[column.name]
        filled = [row.number for row in rows if row.at(position) != ""]
        empty = {row.number for row in rows if filled and row.number > filled[0]} - set(filled)
        if empty:
            default = "none" if column.default == "" else quote(column.default)
            yield (
                f"column {match.label(column.name)} is empty in "
                f"{list_rows(empty)}, which means {default} and not the value above."
            )


def _fractions_in_per_cent(match: Match, rows: list[Row]) -> Iterable[str]:
    """Cells that have lost their per cent format hold fractions, under a header that says "%"."""
    layout = match.layout
    places = [place for place in sorted(match.used) if says_percent(layout.headers[place])]
    cells = [row.at(place) for row in rows for place in places]
    sizes = [abs(any_number(cell) or 0) for cell in cells]
    if 0 < max(sizes, default=0) < 1 and not all(map(has_percent_sign, filter(None, cells))):
        yield (
            f"every value under {', '.join(map(layout.label, places))} was "
            "read as less than one per cent. If they are fractions, take the % out of the header."
        )
