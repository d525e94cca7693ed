"""From a user's surveys and catches to the history that is fitted."""

import logging

import numpy as np
import pandas as pd

from aggregate_models.fit.paths import ABSOLUTE, FEWEST_WHALES, StockHistory
from experiments.errors import InputError
from experiments.field import checks
from experiments.inputs import YEAR, Column, InputTable, Source, read_catches, read_table
from experiments.inputs.columns import normalise
from experiments.inputs.options import ask
from experiments.inputs.topics import words

logger = logging.getLogger("whalesim")

MOST_ESTIMATES = 500
SMALLEST_CV = 1e-4
ESTIMATE_NAMES = ("nhat", "n", "abundance", "est", "value", "population", "number", "count", "pop")
ABSOLUTE_NAMES = (ABSOLUTE, "abs", "absoluteabundance", "absoluteestimate")


def read_surveys(source: Source) -> InputTable:
    """Read ``series``, ``year``, ``estimate`` and ``cv``, in order of year."""
    estimate = Column("estimate", aliases=ESTIMATE_NAMES, blanks=True, above=0, topic="abundance")
    series = Column("series", aliases=("series_name",), kind="text", required=False, blanks=True)
    table = read_table(
        source,
        [YEAR, estimate, checks.CV, checks.SE, *checks.limit_columns(0), series],
        what="abundance",
        skip_blank="estimate",
        sort_by=("year", "series", "estimate"),
        min_rows=2,
    )
    frame = table.frame
    checks.check_size(table, "estimate", most_rows=MOST_ESTIMATES)
    frame["cv"] = survey_cvs(table)

    if "series" not in frame:
        if {"index", "relative", "cpue"} & {*words(table.headers["estimate"])}:
            question = table.error(
                "this seems to be an index, but would be fitted as numbers of whales. Add a column "
                f"'series', with the index's name or {ABSOLUTE!r} in each row.",
                column="estimate",
            )
            ask(question)
        logger.info("%s has no column 'series', so every estimate is absolute.", table.name)
    names = frame.get("series", pd.Series(ABSOLUTE, index=frame.index))
    problem = f"the series is missing. Write {ABSOLUTE!r}, or the name of the index."
    checks.refuse_rows(table, names.isna(), "series", problem)
    frame["series"] = names.mask(names.map(normalise).isin(ABSOLUTE_NAMES), ABSOLUTE)
    if indices := sorted({*frame["series"]} - {ABSOLUTE}):
        logger.info("%s: taken as indices of unknown scale: %s.", table.name, str(indices)[1:-1])
    tiny = (frame["series"] == ABSOLUTE) & (frame["estimate"] < FEWEST_WHALES)
    checks.refuse_rows(table, tiny, "estimate", "an absolute estimate must be a number of whales.")
    twice = frame.sort_index().duplicated(["series", "year", "estimate"])
    checks.refuse_rows(table, twice, "year", "this estimate is in the table twice. Delete one.")
    return table


def survey_cvs(table: InputTable) -> pd.Series:
    """Each row's CV: as given, or else from its SE, or else from a lognormal 95% interval."""
    frame = table.frame
    present = [name for name in ("cv", "se", "lower") if name in frame]
    if not present:
        raise table.error(
            "there is no column of CVs, SEs or 95% limits, and the fit weighs each estimate by "
            "its precision. Add one, or name it with --map cv=HEADER."
        )
    checks.refuse_large_cvs(table)
    cvs = checks.numbers(table, "cv").fillna(checks.numbers(table, "se") / frame["estimate"])
    lower, upper = (checks.numbers(table, end).where(cvs.isna()) for end in ("lower", "upper"))
    outside = (lower <= 0) | (lower > frame["estimate"]) | (upper < frame["estimate"])
    problem = "the 95% limits must be above 0 and enclose the estimate. Correct them."
    checks.refuse_rows(table, outside, "lower", problem)
    cvs = cvs.fillna(np.sqrt(np.expm1((np.log(upper / lower) / (2 * checks.NORMAL_975)) ** 2)))
    problem = (
        f"the estimate needs a CV, SE or 95% limits that give a CV from {SMALLEST_CV:g} to "
        f"{checks.LARGEST_CV:g}. Fill it in or correct it."
    )
    checks.refuse_rows(table, ~cvs.between(SMALLEST_CV, checks.LARGEST_CV), present[0], problem)
    return cvs


def read_history(
    surveys: InputTable, catches: Source | None, start_year: int | None, additional_cv: float
) -> tuple[StockHistory, list[str]]:
    """Join the surveys to the catches, and say what had to be assumed."""
    frame = surveys.frame
    first, last = int(frame["year"].min()), int(frame["year"].max())
    if start_year is not None and start_year > first:
        raise InputError(f"--start-year {start_year} is after the first estimate, of {first}.")
    record = None if catches is None else read_catches(catches)
    if record is not None:
        first, last = min(first, int(record["year"].min())), max(last, int(record["year"].max()))
        if record["catch"].max() > checks.LARGEST_VALUE:
            raise InputError(f"--catches: a catch is above {checks.LARGEST_VALUE:g}. Correct it.")
    first = first if start_year is None else start_year
    if last - first >= checks.LONGEST_SPAN_YEARS:
        raise InputError(
            f"The history runs from {first} to {last}, beyond the limit of "
            f"{checks.LONGEST_SPAN_YEARS:,} years. Check the years of --catches and --start-year."
        )

    taken, warnings = np.zeros(last - first + 1), ["No catches were given, so none were removed."]
    if record is not None:
        taken, warnings = checks.catches_by_year(record, first, last)
        if earlier := int((record["year"] < first).sum()):
            logger.info("--start-year left out the catches of %d earlier years.", earlier)
    if len(repeated := frame.loc[frame.duplicated(["series", "year"]), "year"].unique()):
        warnings.append(
            f"A series has more than one estimate in {', '.join(map(str, repeated))}. All were "
            "used, as if independent."
        )
    history = StockHistory(
        first_year=first,
        catches=taken,
        survey_years=frame["year"].to_numpy(),
        estimates=frame["estimate"].to_numpy(),
        cvs=np.hypot(frame["cv"].to_numpy(), additional_cv),
        series=tuple(frame["series"]),
    )
    if len({normalise(name) for name in history.indices}) < len(history.indices):
        warnings.append(
            "Some index names differ only in case or punctuation, and were fitted as separate "
            f"indices: {', '.join(map(repr, history.indices))}."
        )
    for name, rows in history.indices.items():
        if len(rows) == 1:
            warnings.append(f"The index {name!r} has one value only, which tells the fit nothing.")
    return history, warnings
