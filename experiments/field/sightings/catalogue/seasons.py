"""Seasons that span the New Year.

Months come as a list of readings, one for each order of day and month that fits the dates.
"""

from collections.abc import Sequence

import numpy as np

from aggregate_models.sightings.codes import Integers
from experiments.errors import InputError

# A month with a smaller share of the sightings than this lies outside the season.
_QUIET_SHARE = 0.02
_SHORTEST_BREAK_MONTHS = 2


def season_years(
    place: str, years: Integers, months: Sequence[Integers], season_start: int
) -> Integers:
    """The year in which each date's season ends."""
    if season_start == 1:
        return years
    are_late = [each >= season_start for each in months]
    if any((each != are_late[0]).any() for each in are_late):
        raise InputError(
            f"{place}: the day and the month cannot be told apart. Write the dates as 2004-03-21."
        )
    return np.asarray(years + are_late[0])


def doubt_of_new_year(months: Sequence[Integers]) -> str | None:
    """A warning if the longest break between the sightings lies within the calendar year."""
    starts = [_season_start(each[each > 0]) for each in months]
    if not starts or None in starts:
        return None
    return (
        "the season seems to span the New Year, so each was split between two "
        f"years. To count a season once, give --season-start {starts[0]}. If calendar years are "
        "meant, give --season-start 1."
    )


def _season_start(months: Integers) -> int | None:
    """The month after the emptiest of the longest break, unless that break takes in New Year."""
    counts = np.bincount(months, minlength=13)[1:]
    is_quiet = counts < _QUIET_SHARE * len(months)
    breaks: list[list[int]] = [[]]
    for month in range(1, 13):
        if is_quiet[month - 1]:
            breaks[-1].append(month)
        else:
            breaks.append([])
    if len(breaks) < 3:
        return None
    over_new_year = len(breaks[0]) + len(breaks[-1])
    longest = max(breaks[1:-1], key=len)
    if len(longest) < _SHORTEST_BREAK_MONTHS or len(longest) <= 2 * over_new_year + 1:
        return None
    middle = (longest[0] + longest[-1]) / 2
    return min(longest, key=lambda month: (counts[month - 1], abs(month - middle))) + 1
