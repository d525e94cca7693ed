"""From a record for each occasion to one for each year."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aggregate_models.sightings.codes import (
    ALONE,
    MISSED,
    REMOVED,
    SEEN,
    UNWATCHED,
    WITH_CALF,
    Integers,
)
from aggregate_models.sightings.histories import Records, is_sighting
from experiments.errors import Caution, InputError
from experiments.field.sightings.catalogue.records import (
    MOST_YEARS,
    Catalogue,
    Choices,
    check_whales,
    check_years,
    row_of_each_record,
)

# Of a whale's records in one year, the later in this list says more, and replaces the earlier.
BY_PRECEDENCE = (MISSED, SEEN, ALONE, WITH_CALF)


@dataclass(frozen=True, eq=False)
class Occasions:
    """When each of a file's occasions was.

    Attributes:
        years: The year of each.
        is_dated: Whether those are known, and not just numbered.
        warnings: What had to be assumed.
    """

    years: Integers
    is_dated: bool
    warnings: list[str]

    def wanted(self, name: str, choices: Choices) -> np.ndarray:
        """Which occasions are kept: all, unless they are beyond the limit of years."""
        years = self.years
        if not self.is_dated and choices.first_year is not None:
            years = years - years.min() + choices.first_year
        kept = choices.wants(years)
        if not self.is_dated and np.ptp(years[kept] if kept.any() else 0) >= MOST_YEARS:
            raise InputError(
                f"{name} has {len(years):,} occasions, which as years are beyond the limit of "
                f"{MOST_YEARS}. Give the year of each with --occasion-years."
            )
        if np.ptp(years) < MOST_YEARS or not kept.any():
            kept = np.ones(len(years), bool)
        check_years(name, years[kept].min(), years[kept].max())
        return kept


def dated_by_user(name: str, count: int, choices: Choices, *, first_number: int = 1) -> Occasions:
    """Occasions that a file only numbers: as ``--occasion-years`` says, or else one a year."""
    if choices.occasion_years is None:
        warning = Caution(
            f"{name} gives no years, so its {count} occasions were taken for {count} years in a "
            "row. If a year had several occasions, or none, survival is wrong: give the year of "
            "each, as in --occasion-years 2001,2001,2003.",
            kind="occasions",
        )
        return Occasions(first_number + np.arange(count), is_dated=False, warnings=[warning])
    if len(choices.occasion_years) != count:
        raise InputError(
            f"--occasion-years has {len(choices.occasion_years)} years, but {name} has {count} "
            "occasions. Give one for each, and repeat a year that had several."
        )
    return Occasions(np.array(choices.occasion_years), is_dated=True, warnings=[])


def by_year(
    name: str,
    records: Records,
    occasions: Occasions,
    choices: Choices,
    *,
    rows: Sequence[int],
    frequencies: Integers,
) -> Catalogue:
    """Pool each year's occasions. In a year without any, nobody looked.

    ``records`` has a column for each occasion, and ``frequencies`` one for each group. A negative
    frequency counts whales that were removed at their last sighting.
    """
    check_whales(name, np.abs(frequencies).sum())
    kept = occasions.wanted(name, choices)
    years = occasions.years[kept]
    first = int(years.min())
    released = frequencies.clip(min=0).sum(axis=1)
    removed = -frequencies.clip(max=0).sum(axis=1)
    sources = np.r_[np.flatnonzero(released), np.flatnonzero(removed)]
    if not len(sources):
        raise InputError(f"{name} has no whales, since every frequency is 0. Correct them.")
    records = records[sources][:, kept]
    yearly = np.full((len(records), years.max() - first + 1), UNWATCHED, dtype=np.int8)
    for code in BY_PRECEDENCE:
        for occasion, year in enumerate(years):
            yearly[records[:, occasion] == code, year - first] = code
    lost = yearly[np.count_nonzero(released) :]
    is_seen_later = np.logical_or.accumulate(is_sighting(lost)[:, ::-1], axis=1)[:, ::-1]
    lost[~is_seen_later] = REMOVED
    return Catalogue(
        name=name,
        records=yearly,
        rows=row_of_each_record([rows[source] for source in sources], yearly.shape[1]),
        whales=np.r_[released[released > 0], removed[removed > 0]],
        first_year=first,
        is_dated=occasions.is_dated,
        warnings=[*occasions.warnings],
    )
