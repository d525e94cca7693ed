"""The fast engine: whales as rows of one array, stepped by compiled kernels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from energetics.engines.array.season import make_foragers
from energetics.engines.array.year import run_years
from energetics.engines.base import Engine
from energetics.engines.census import Census
from energetics.engines.memory import require_memory
from energetics.snapshot import Snapshot
from energetics.species import Species
from energetics.state import ALIVE, REMOVED, WHALE

_CONSTANT_NAMES = [
    *Species.units(),
    *(name for name, member in vars(Species).items() if isinstance(member, property)),
]
_CONSTANT_NAMES.remove("biology")
_CONSTANTS = np.dtype([(name, np.float32) for name in _CONSTANT_NAMES])


class ArrayEngine(Engine):
    """Runs many years in one call, without returning to Python.

    Attributes:
        ids_by_descent: Give a calf an id that follows from its mother's and the year, in place of
            the next number. Chance goes by id, so two runs that differ by one birth then still
            give every other calf the same luck.
    """

    ids_by_descent = False

    def __init__(self, start: Snapshot, *, steps_per_day: int = 1, watched: int = 0) -> None:
        super().__init__(start, steps_per_day=steps_per_day, watched=watched)
        self._whales, self._rows = start.whales, len(start.whales)
        self._make_room()

    def _take_up_setting(self) -> None:
        super()._take_up_setting()
        values = tuple(getattr(self.species, name) for name in _CONSTANT_NAMES)
        self._constants = np.array([values], _CONSTANTS)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the spare rows and the working arrays, which are most of the bytes."""
        return vars(self) | {"_whales": self.whales(), "_mothers": None, "_foragers": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._make_room()

    def _make_room(self) -> None:
        """Move to arrays with rows to spare. Rows that are never touched take no memory."""
        require_memory(self._rows)
        room = 3 * self._rows + 1024
        whales = np.zeros(room, WHALE)
        whales[: self._rows] = self._whales[: self._rows]
        self._whales = whales
        self._mothers = np.zeros(room, np.int32)
        self._foragers = make_foragers(room)

    def whales(self) -> NDArray[np.void]:
        return self._whales[: self._rows]

    @property
    def abundance(self) -> int:
        return int(np.count_nonzero(self.whales()["fate"] == ALIVE))

    def remove_all(self) -> None:
        """Take every whale out of the stock."""
        fates = self.whales()["fate"]
        fates[fates == ALIVE] = REMOVED

    def _run(self, plans: NDArray[np.void], census: Census) -> None:
        plans["ids_by_descent"] = self.ids_by_descent
        done = 0
        while done < len(plans):
            if 2 * self._rows > len(self._whales):
                self._make_room()
            # Python can only notice Ctrl-C between calls, so keep each to about a second.
            last = done + max(1, 4_000_000 // (self._rows + 200))
            years, self._rows, self.next_id = run_years(
                self._whales,
                self._rows,
                self.next_id,
                self._mothers,
                self._foragers,
                self.patches,
                self._constants,
                plans[done:last],
                census[done:last],
                self.prey.patches_per_side,
                self.new_log_sd,
                self.steps_per_day,
                self.seed,
                self.watch,
            )
            done += years
