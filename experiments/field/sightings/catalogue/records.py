"""What every form of catalogue is read into, and the options that say how."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from aggregate_models.sightings.codes import Integers
from aggregate_models.sightings.histories import Records
from experiments.errors import InputError
from experiments.inputs.grid import MAX_COLUMNS
from experiments.inputs.records.events import LONGEST_BREAK_YEARS

WHAT = "sightings"
MOST_YEARS = 150
MOST_WHALES = 100_000
_MOST_CODES = MOST_WHALES * MOST_YEARS


@dataclass(frozen=True, eq=False)
class Catalogue:
    """Sighting histories as a file has them.

    ``records`` and ``whales`` are as in `Histories`, and ``rows`` gives the file's row for each
    record. ``is_dated`` says that the years are known, and were not just numbered.
    """

    name: str
    records: Records
    rows: Integers
    whales: Integers
    first_year: int
    is_dated: bool = True
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Choices:
    """The options of `sightings` that bear on how a catalogue is read."""

    calf_code: str | None = None
    seen_code: Sequence[str] = ()
    group: int | None = None
    covariates: int | None = None
    live_dead: bool = False
    season_start: int | None = None
    occasion_years: Sequence[int] | None = None
    first_year: int | None = None
    last_year: int | None = None

    def __post_init__(self) -> None:
        if self.calf_code is not None and self.calf_code.strip() in ("", "0", "1", ".", ";"):
            problem = f"--calf-code is {self.calf_code!r}"
            raise InputError(f"{problem}. Give one letter, or a digit from 2 to 9.")
        for code in self.seen_code:
            if code.strip() in ("", "0", ".", ";", self.calf_code):
                raise InputError(
                    f"--seen-code is {code!r}, which has another meaning. Leave it out."
                )
        for earlier, later in pairwise(self.occasion_years or ()):
            if not 0 <= later - earlier <= LONGEST_BREAK_YEARS:
                raise InputError(
                    f"--occasion-years has {later} after {earlier}. Give the years in order, with "
                    f"no break of over {LONGEST_BREAK_YEARS}."
                )

    def allow_only(self, form: str, *names: str) -> None:
        """Refuse an option that means nothing for a form of catalogue."""
        for name, value in vars(self).items():
            is_given = value is not None and value is not False and value != ()
            if is_given and name not in (*names, "occasion_years", "first_year", "last_year"):
                flag = f"--{name.replace('_', '-')}"
                raise InputError(f"{flag} does not apply to {form}. Leave it out.")

    def wants(self, years: Integers) -> np.ndarray:
        """Which of these years lie from ``first_year`` to ``last_year``."""
        last = np.inf if self.last_year is None else self.last_year
        return (years >= (self.first_year or 0)) & (years <= last)


def check_whales(name: str, whales: float) -> None:
    """Refuse more whales than any real catalogue has."""
    if whales > MOST_WHALES:
        raise InputError(
            f"{name} has {whales:,.0f} whales, which is beyond the limit of {MOST_WHALES:,}. "
            "Fit a part of it."
        )


def check_occasions(name: str, histories: int, occasions: int) -> None:
    """Refuse longer histories, or more of their codes, than any real catalogue has."""
    if occasions > MAX_COLUMNS or histories * occasions > _MOST_CODES:
        raise InputError(
            f"{name} is beyond the limit of {MAX_COLUMNS:,} occasions, or of {_MOST_CODES:,} codes "
            "in all its histories. Pool the occasions of each year."
        )


def check_years(name: str, first: int, last: int) -> None:
    """Refuse more years than any real catalogue has."""
    if last - first >= MOST_YEARS:
        raise InputError(
            f"{name} runs from {first} to {last}, which is beyond the limit of {MOST_YEARS} years. "
            f"Fit a part of it, for example with --first-year {last - MOST_YEARS + 1}."
        )


def row_of_each_record(rows: Sequence[int], years: int) -> Integers:
    """`Catalogue.rows` for a file with a whole history in each row."""
    return np.broadcast_to(np.array(rows)[:, None], (len(rows), years))
