"""A calendar of disturbance: the feeding days lost in each year, and the share that loses them.

Where resident whales' exposed share changes by year, a smaller group lies within a larger one.
"""

from dataclasses import replace

import pandas as pd

from energetics.species import Species
from experiments.field.project.scenario_file import LOST_DAYS, amount
from experiments.inputs import YEAR, Column, InputTable, Source, read_table

_COLUMNS = (
    replace(YEAR, unique=True),
    replace(LOST_DAYS, aliases=(*LOST_DAYS.aliases, "days", "days_lost"), required=True),
    Column(
        "exposed_share",
        aliases=("exposed", "share", "share_exposed", "resident_share"),
        required=False,
        blanks=True,
        minimum=0,
        maximum=1,
    ),
)


def read_calendar(source: Source, years: range, species: Species) -> InputTable:
    """A table of ``year``, ``lost_days`` and ``exposed_share``, which is NaN where not given."""
    table = read_table(source, _COLUMNS, what="calendar", strict=True, sort_by=["year"])
    days = {}
    for row, year, cell in table.frame[["year", "lost_days"]].itertuples():
        if year not in years:
            problem = (
                f"{year} is outside the projection, which runs from {years[0]} to {years[-1]}. "
                f"{'Give more --years' if year > years[-1] else 'Correct it'}, or leave it out."
            )
            raise table.error(problem, row=row, column="year")
        if pd.isna(cell) or cell == "":
            problem = "the cell is blank. Give the days, or 0 for none."
            raise table.error(problem, row=row, column="lost_days")
        days[row] = amount(table, row, "lost_days", cell)
        if days[row] > species.feeding_days:
            raise table.error(too_many_days(days[row], species), row=row, column="lost_days")
    frame = table.frame.reindex(columns=["year", "exposed_share"]).assign(lost_days=pd.Series(days))
    return replace(table, frame=frame)


def too_many_days(days: float, species: Species) -> str:
    """The problem with losing more days than the season has."""
    season = species.feeding_days
    return (
        f"{days:g} is more than the {season} days of the feeding season of {species.name!r}. "
        f"Give at most {season}."
    )
