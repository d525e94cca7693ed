"""The codes of a whale's records and states, and histories as `likelihood` takes them.

This needs no compiler, so a catalogue can be read, or refused, without the wait for one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aggregate_models.basics import Floats

Integers = NDArray[np.int64]

# What a history holds for a year. SEEN leaves open whether there was a calf.
MISSED, ALONE, WITH_CALF, SEEN, UNWATCHED, REMOVED = range(6)
# RESTING is one year after a calf, RESTED two, and WAITING more, or mature without a calf so far.
# NEVER_CALVES is a male, or any whale of a catalogue that does not record calves.
MOTHER, RESTING, RESTED, WAITING, IMMATURE, NEVER_CALVES = range(6)
STATES = 6
# Where a survivor of each state goes if it moves on (calves or matures), and if it does not.
MOVED = (MOTHER, MOTHER, MOTHER, MOTHER, WAITING, NEVER_CALVES)
UNMOVED = (RESTING, RESTED, WAITING, WAITING, IMMATURE, NEVER_CALVES)
# Detection differs between mothers, other mature females, and all other whales.
KINDS = 3
KIND_OF_STATE = (0, 1, 1, 1, 2, 2)

# The two steps on which all others end: nothing more is known, or the state is known next year.
OPEN_END = 0
KNOWN_END = 1


class Steps(NamedTuple):
    """Histories, cut into pieces at each sighting that shows a whale's state.

    Attributes:
        year: Of each step.
        record: What was recorded in that year.
        following: The next year's step, which comes earlier in these arrays.
        may_be_dead: 1 if the whale is seen neither in this step's year nor later.
        piece_step: Each distinct piece's first step.
        piece_enters: Whether the piece starts with a whale's first sighting.
        pieces: The pieces of one history after another, each history's in order of time.
        bounds: Where each history starts in ``pieces``, and where the last one ends.
        whales: How many have each history. A negative number divides by its chance.
        known_state: The state that a cut shows.
    """

    year: Integers
    record: Integers
    following: Integers
    may_be_dead: Floats
    piece_step: Integers
    piece_enters: NDArray[np.bool_]
    pieces: Integers
    bounds: Integers
    whales: Integers
    known_state: int
