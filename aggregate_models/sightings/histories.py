"""Sighting histories, and their form for the likelihood, in which nothing is worked out twice."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from aggregate_models.sightings.codes import (
    ALONE,
    KNOWN_END,
    MISSED,
    MOTHER,
    NEVER_CALVES,
    OPEN_END,
    SEEN,
    UNWATCHED,
    WITH_CALF,
    Integers,
    Steps,
)

Records = NDArray[np.int8]

# With fewer whales than this seen alone in the first year, the catalogue began with mothers.
_FEWEST_ALONE_SHARE = 0.1
_HISTORIES_PER_BATCH = 400


def is_sighting(records: Records) -> NDArray[np.bool_]:
    """Where a whale was seen."""
    return (records >= ALONE) & (records <= SEEN)


@dataclass(frozen=True, eq=False)
class Histories:
    """The distinct histories of a catalogue, and the whales with each. Make them with `pool`.

    ``records`` has a row for each history and a column for each year, as `codes` has them.
    """

    records: Records
    whales: Integers

    @property
    def years(self) -> int:
        """How many years they span."""
        return int(self.records.shape[1])

    @property
    def first(self) -> Integers:
        """The column of each history's first sighting."""
        return np.asarray(is_sighting(self.records).argmax(axis=1))

    @property
    def has_calves(self) -> bool:
        """Whether any calf is recorded."""
        return bool((self.records == WITH_CALF).any())

    @property
    def watched(self) -> NDArray[np.bool_]:
        """The years in which any whale was seen."""
        return np.asarray(is_sighting(self.records).any(axis=0))

    @property
    def opens_fairly(self) -> bool:
        """Whether the first year's whales show what share were mothers. Later newcomers do not."""
        alone, mothers = self.whales @ (self.records[:, :1] == [ALONE, WITH_CALF])
        return bool(alone > _FEWEST_ALONE_SHARE * (alone + mothers))

    def each_whale(self) -> Records:
        """The records with a row for each whale."""
        return np.repeat(self.records, self.whales, axis=0)

    def without_calves(self) -> "Histories":
        """The same sightings, with nothing said of calves."""
        return pool(np.where(is_sighting(self.records), SEEN, self.records), self.whales)

    def batches(self) -> list[Steps]:
        """`steps` in parts that each fit in a processor's cache. Their log likelihoods add up."""
        count = max(round(len(self.whales) / _HISTORIES_PER_BATCH), 1) if self.has_calves else 1
        return [self.steps(rows) for rows in np.array_split(np.arange(len(self.whales)), count)]

    def steps(self, rows: Integers | slice = slice(None)) -> Steps:
        """Cut the histories wherever the state is known, and share all that the pieces can.

        The likelihood is conditional on first sightings, so each of those is also a history of
        its own, with a negative number of whales.
        """
        cut, known_state = (WITH_CALF, MOTHER) if self.has_calves else (SEEN, NEVER_CALVES)
        opens_fairly = self.opens_fairly
        counted: list[tuple[int, list[int], int]] = []
        entries: Counter[tuple[int, int]] = Counter()
        for row, first, whales in zip(
            *(each[rows].tolist() for each in (self.records, self.first, self.whales)), strict=True
        ):
            counted.append((first, row[first:], whales))
            entries[first, SEEN if first == 0 and opens_fairly else row[first]] += whales
        counted += [(first, [record], -whales) for (first, record), whales in entries.items()]

        # A step is its year, its record and the following step.
        steps = {(0, UNWATCHED, -1): OPEN_END, (0, UNWATCHED, -2): KNOWN_END}
        may_be_dead = [True, False]
        pieces: dict[tuple[int, bool], int] = {}
        order = list[int]()
        bounds = [0]
        for first, records, _ in counted:
            following = OPEN_END
            own = []
            for year, record in reversed(list(enumerate(records, start=first))):
                step = steps.setdefault((year, record, following), len(steps))
                if step == len(may_be_dead):
                    is_unseen = record == MISSED or record >= UNWATCHED
                    may_be_dead.append(is_unseen and may_be_dead[following])
                following = step
                if record == cut or year == first:
                    own.append(pieces.setdefault((step, year == first), len(pieces)))
                    following = KNOWN_END
            order += reversed(own)
            bounds.append(len(order))
        year_of, record_of, following_of = np.array(list(steps), dtype=np.int64).T.copy()
        piece_step, piece_enters = np.array(list(pieces), dtype=np.int64).T.copy()
        return Steps(
            year=year_of,
            record=record_of,
            following=following_of,
            may_be_dead=np.array(may_be_dead, dtype=float),
            piece_step=piece_step,
            piece_enters=piece_enters.astype(bool),
            pieces=np.array(order, dtype=np.int64),
            bounds=np.array(bounds, dtype=np.int64),
            whales=np.array([whales for *_, whales in counted], dtype=np.int64),
            known_state=known_state,
        )


def pool(records: NDArray[np.integer], whales: Integers | None = None) -> Histories:
    """Pool identical rows. Each must hold a sighting, and stands for one whale unless told."""
    distinct, which = np.unique(records.astype(np.int8), axis=0, return_inverse=True)
    return Histories(distinct, np.bincount(which.ravel(), whales).astype(np.int64))
