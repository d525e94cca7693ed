"""From a user's surveys and catches to what a catch rule may use."""

import logging
from dataclasses import replace

import pandas as pd

from aggregate_models.fit.paths import ABSOLUTE, FEWEST_WHALES
from experiments.errors import InputError
from experiments.field import checks
from experiments.field.fit.inputs import ABSOLUTE_NAMES, ESTIMATE_NAMES, MOST_ESTIMATES, survey_cvs
from experiments.inputs import YEAR, Column, InputTable, Source, read_catches, read_table
from experiments.inputs.columns import normalise
from experiments.inputs.topics import words

logger = logging.getLogger("whalesim")

_COLUMNS = (
    YEAR,
    Column("estimate", aliases=ESTIMATE_NAMES, blanks=True, minimum=0, topic="abundance"),
    checks.CV,
    checks.SE,
    *checks.limit_columns(0),
    Column("series", aliases=("series_name",), kind="text", required=False, blanks=True),
    checks.optional("one_sighting", "z", "poisson_multiplier"),
)


def read_estimates(source: Source) -> tuple[InputTable, list[str]]:
    """The absolute estimates, in order of year. Unlike `fit`, a rule can use just one, or a zero.

    Returns:
        ``year``, ``estimate``, ``cv`` (NaN for a zero) and ``one_sighting``; and warnings.
    """
    table = read_table(
        source, _COLUMNS, what="abundance", skip_blank="estimate", sort_by=("year", "estimate")
    )
    checks.check_size(table, "estimate", most_rows=MOST_ESTIMATES)
    table, warnings = _absolute(table)
    frame = table.frame
    seen = frame["estimate"] > 0
    problem = "an absolute estimate must be a number of whales."
    checks.refuse_rows(table, seen & (frame["estimate"] < FEWEST_WHALES), "estimate", problem)
    frame["cv"] = survey_cvs(replace(table, frame=frame[seen])) if seen.any() else float("nan")
    frame["one_sighting"] = checks.numbers(table, "one_sighting").where(~seen)
    frame = frame[["year", "estimate", "cv", "one_sighting"]]
    twice = frame.sort_index().duplicated() & seen
    checks.refuse_rows(table, twice, "year", "this estimate is in the table twice. Delete one.")
    return replace(table, frame=frame.sort_values(list(frame))), warnings


def _absolute(table: InputTable) -> tuple[InputTable, list[str]]:
    """Leave out the indices, whose scale is unknown."""
    frame = table.frame
    if "series" not in frame:
        if {"index", "relative", "cpue"} & {*words(table.headers["estimate"])}:
            raise table.error(
                "this seems to be an index, and a limit needs numbers of whales. If it is not, add "
                f"a column 'series' with {ABSOLUTE!r} in each row.",
                column="estimate",
            )
        logger.info("%s has no column 'series', so every estimate is absolute.", table.name)
        return table, []
    problem = f"the series is missing. Write {ABSOLUTE!r}, or the name of the index."
    checks.refuse_rows(table, frame["series"].isna(), "series", problem)
    absolute = frame["series"].map(normalise).isin(ABSOLUTE_NAMES)
    if not absolute.any():
        raise table.error(
            "every series is an index, and a limit needs an estimate of the number of whales. "
            f"Add one, with {ABSOLUTE!r} as its series.",
            column="series",
        )
    indices = ", ".join(map(repr, sorted({*frame.loc[~absolute, "series"]})))
    warnings = [
        f"The rules use absolute estimates only, so these indices were left out: {indices}."
    ]
    return replace(table, frame=frame[absolute].copy()), warnings if indices else []


def read_record(source: Source | None) -> pd.DataFrame:
    """``year`` and ``catch``, with no rows if no catches were given."""
    if source is None:
        return pd.DataFrame({"year": pd.Series(dtype=int), "catch": pd.Series(dtype=float)})
    record = read_catches(source)
    if record["catch"].max() > checks.LARGEST_VALUE:
        raise InputError(f"--catches: a catch is above {checks.LARGEST_VALUE:g}. Correct it.")
    return record


def catch_history(record: pd.DataFrame, year: int) -> tuple[pd.DataFrame, list[str]]:
    """Each year's catch from the first to the year before the limit's, and what was assumed."""
    caught, warnings = record.loc[record["catch"] > 0, "year"], []
    if (caught >= year).any():
        warnings.append(f"Catches from {year} on were left out, since the limit is for {year}.")
    if not (caught < year).any():
        warnings.append(
            "There is no earlier catch, so the stock is taken to be at K. The algorithm needs one, "
            f"and like the IWC's program it assumes one whale in {year - 1}. If this stock was "
            "ever hunted the limit may be far too high: give --catches."
        )
        return pd.DataFrame({"year": [year - 1], "catch": [1.0]}), warnings
    first = int(caught.min())
    if year - first >= checks.LONGEST_SPAN_YEARS:
        raise InputError(
            f"The history runs from {first} to {year}, beyond the limit of "
            f"{checks.LONGEST_SPAN_YEARS:,} years. Check the years of --catches and --year."
        )
    taken, gaps = checks.catches_by_year(record, first, year)
    return pd.DataFrame({"year": range(first, year), "catch": taken[:-1]}), warnings + gaps
