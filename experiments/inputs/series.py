"""Readers of the tables that several commands share: yearly series and catches."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from experiments.inputs.cells import is_numeric
from experiments.inputs.columns import Column
from experiments.inputs.matching.match import MissingColumnError
from experiments.inputs.records.events import count_catches
from experiments.inputs.table import InputTable, Source, read_table
from experiments.inputs.topics import topics_of, words

YEAR = Column("year", kind="year")
STOCK = Column("stock", kind="text", required=False)
"""Among a yearly table's columns, it lets the table hold several stocks, however it names them."""

VALUE_NAMES = (
    *("estimate", "n", "nhat", "est", "count", "counts", "number", "abundance", "total"),
    *("calves", "calf_count", "calf_estimate", "calf_production", "index", "proportion"),
    *("calf", "calvings", "births", "newborns", "neonates", "population", "pop"),
)


def read_yearly_series(
    source: Source,
    column: str | None = None,
    *,
    names: Sequence[str] = VALUE_NAMES,
    extra: Sequence[Column] = (),
    what: str = "series",
    option: str = "--column",
    minimum: float | None = 0.0,
    min_years: int = 1,
    must_vary: bool = False,
    repeated_years: bool = False,
    settle: Callable[[InputTable], None] | None = None,
    from_events: Callable[[Source, Column], InputTable | None] | None = None,
) -> InputTable:
    """Read a year and a value, in order of year, without the years whose value is blank.

    Args:
        source: The file or DataFrame.
        column: The header of the values (``--column``). Without it they are the column called
            "value" or one of ``names``, or the only column beside the year.
        names: Usual headers of the values, as in `Column.aliases`.
        extra: More columns to read, such as an optional SE.
        what: As in `read_table`. It is the values' `Column.topic` too.
        option: What the command calls the option that gives ``column``.
        minimum: The smallest value allowed.
        min_years: The fewest years with a value.
        must_vary: Refuse a constant series.
        repeated_years: Allow a year to have two values, as when two methods were used in it.
        settle: As in `read_table`.
        from_events: Makes the series if the table has a row for each event, as `count_deaths`
            does.

    Returns:
        A table with ``year``, ``value`` and those of ``extra`` that the file has.
    """
    value = Column("value", aliases=tuple(names), blanks=True, minimum=minimum, topic=what)
    table = from_events(source, value) if from_events else None
    table = table or read_table(
        source,
        [replace(YEAR, unique=not repeated_years), value, *extra],
        what=what,
        skip_blank="value",
        sort_by=("year", "value"),
        choose={"value": column},
        choose_option=option,
        settle=settle,
    )
    frame = table.frame
    option = f"--map {what}:value=HEADER" if option == "--map" else option
    span = f"rows {frame.index.min()} to {frame.index.max()}"
    if (years := frame["year"].nunique()) < min_years:
        raise table.error(
            f"too few years: {span} give {years}, and at least {min_years} are needed.",
            column="value",
        )
    if must_vary and frame["value"].nunique() == 1:
        raise table.error(
            f"the series is constant: {span} all hold {frame['value'].iloc[0]:g}. "
            f"Check that this is the right column ({option}).",
            column="value",
        )
    return table


def read_catches(source: Source, *, by_stock: bool = False) -> pd.DataFrame:
    """Read a catch history.

    The catch is the column called catch or total, the only column beside the year, or else the
    sum of the columns for males, females and animals of unknown sex. Several columns that are
    mapped to ``catch`` are summed too, and so are a year's records of single whales or days.

    Args:
        source: The file or DataFrame.
        by_stock: Allow several stocks, and give their names as ``stock`` if the file has any.

    Returns:
        ``year`` and ``catch``, in order of year. Years that the file lacks are not added.
    """
    names = ("catches", "total", "total_catch", "removals", "kills", "landings", "harvest", "take")
    keys = [STOCK, YEAR] if by_stock else [YEAR]
    read = partial(read_table, source, what="catches", sort_by=["year"], unique=["stock", "year"])
    catch = Column("catch", aliases=names, minimum=0, topic="catches", adds_up=True)
    male = Column("male", aliases=("males", "male_catch"), minimum=0, topic="catches")
    female = Column("female", aliases=("females", "female_catch"), minimum=0)
    unsexed = Column("unknown", aliases=("unknown_sex", "unsexed"), required=False, minimum=0)
    # Asking for the sexes keeps a lone "female" column from being taken for the whole catch.
    sexes = [replace(sex, required=False, blanks=True) for sex in (male, female)]
    if events := count_catches(source, catch, [STOCK] if by_stock else []):
        return events.frame.filter(["stock", "year", "catch"]).reset_index(drop=True)
    try:
        table = read([*keys, catch, *sexes], settle=_warn_of_other_deaths)
        frame = table.frame
        by_sex = frame.filter(["male", "female"]).sum(axis="columns")
        # The slack is for catches that were shared out between the sexes and then rounded.
        if len(short := frame.index[by_sex > 1.001 * frame["catch"] + 1]):
            raise table.error(
                f"the catch is less than its males and females, {by_sex[short[0]]:g}. Correct it.",
                row=short[0],
                column="catch",
            )
    except MissingColumnError as no_total:
        try:
            frame = read([*keys, replace(male, adds_up=True), female, unsexed]).frame
            frame["catch"] = frame.filter(["male", "female", "unknown"]).sum(axis="columns")
        except MissingColumnError:
            raise no_total from None
    return frame.filter(["stock", "year", "catch"]).reset_index(drop=True)


def _warn_of_other_deaths(table: InputTable) -> None:
    layout = table.match.layout
    if "catch" in table.mapped or "total" in words(table.headers["catch"]):
        return
    for place in table.match.spare:
        is_about = {"catches", "deaths"} & {*topics_of(layout.headers[place])}
        if is_about and any(map(is_numeric, layout.cells(place))):
            table.warn(
                f"column {layout.label(place)} was not counted. To add it to the catch, give --map "
                f"catch={table.option('catch')} --map catch={layout.as_option(place)}."
            )
