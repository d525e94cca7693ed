"""What the two engines share: the calendar, the weather, the whalers' plans and snapshots."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from energetics import chance
from energetics.compiled import refuse_patches
from energetics.defaults import MOST_STEPS_PER_DAY
from energetics.engines.census import Census, deaths
from energetics.engines.plans import plan_years
from energetics.engines.prey_field import make_patches, yearly_levels
from energetics.engines.watch import Watch
from energetics.errors import SettingsError
from energetics.harvest import NO_HARVEST, NO_STRESSORS, Harvest, Stressors
from energetics.own_rules.failures import BadWhaleError, check_whales
from energetics.own_rules.rulebook import Rulebook
from energetics.snapshot import Snapshot, draws
from energetics.state import ALIVE


class Engine(ABC):
    """A population that can be run forward from a snapshot.

    Attributes:
        notes_leaving_condition: Whether to keep what `leaving_condition` gives.
    """

    notes_leaving_condition = False
    _leaving_condition = np.zeros(0, np.float32)

    def __init__(self, start: Snapshot, *, steps_per_day: int = 1, watched: int = 0) -> None:
        """Take up a snapshot.

        Args:
            start: Where to start. It is left unchanged.
            steps_per_day: Foraging steps in a day.
            watched: How many whales ``watch`` follows through each season.
        """
        refuse_patches()
        if steps_per_day not in range(1, MOST_STEPS_PER_DAY + 1):
            raise SettingsError(
                f"steps_per_day must be a whole number from 1 to {MOST_STEPS_PER_DAY}, "
                f"not {steps_per_day}"
            )
        # Everything but the whales, which each engine holds in its own way.
        self.setting = replace(start, whales=start.whales[:0].copy())
        self.seed = int(start.seed)
        self.year = start.year
        self.next_id = start.next_id
        self._anomaly = start.prey_anomaly
        self.steps_per_day = int(steps_per_day)
        self._watched = watched
        self._take_up_setting()

    @property
    def rulebook(self) -> Rulebook:
        """The rules by which the whales live."""
        return self.species.rulebook()

    def change_setting(self, **changes: Any) -> None:
        """Go on with another species, prey or ground area, on a grid of the same size."""
        self.setting = replace(self.setting, **changes)
        self._take_up_setting()

    def _take_up_setting(self) -> None:
        """Make all that follows from the species and the prey."""
        self.species, self.prey = self.setting.species, self.setting.prey
        self.patches = make_patches(self.prey, self.setting.ground_seed)
        self.new_log_sd = self.prey.patchiness * math.sqrt(1 - self.prey.lasting_share)
        watched = self._watched
        days = self.species.feeding_days if watched else 0
        self.watch = Watch(
            rows=np.zeros(watched, np.int64),
            patch=np.zeros((days, watched), np.uint16),
            balance_mj=np.zeros((days, watched), np.float32),
            stock_mj=np.zeros((days, len(self.patches.stock_mj)), np.float32),
            whales=self.rulebook.new_whales(watched),
        )

    @abstractmethod
    def whales(self, rows: slice = slice(None)) -> NDArray[np.void]:
        """Every whale of the last year, with its accounts: the living, and those that died."""

    @property
    @abstractmethod
    def abundance(self) -> int:
        """How many whales are alive."""

    @abstractmethod
    def _run(self, plans: NDArray[np.void], census: Census) -> None:
        """Live through the planned years, filling in their counts."""

    def living(self) -> NDArray[np.void]:
        """A copy of the living whales."""
        whales = self.whales()
        return whales[whales["fate"] == ALIVE]

    def leaving_condition(self) -> NDArray[np.float32]:
        """The condition of each of `whales` as the last feeding season ended."""
        return self._leaving_condition

    def snapshot(self) -> Snapshot:
        """The present state."""
        return replace(
            self.setting,
            whales=self.living(),
            year=self.year,
            next_id=self.next_id,
            prey_anomaly=self._anomaly,
        )

    def advance(
        self,
        years: int,
        harvest: Harvest = NO_HARVEST,
        stressors: Stressors = NO_STRESSORS,
        *,
        until_gone: bool = False,
    ) -> Census:
        """Run some years, and return their counts.

        With ``until_gone`` and a harvest rate, the run ends with the first year that has no whale.
        """
        if harvest.catches and years > 1:  # Each catch depends on who is alive by then.
            return np.concatenate([self.advance(1, harvest, stressors) for _ in range(years)])
        stressors.check_against(self.species)
        first_year = self.year
        levels, anomalies = yearly_levels(self.prey, self.seed, first_year, years, self._anomaly)
        with self.rulebook.explaining(lambda: f"in model year {first_year}"):
            plans, census = plan_years(self.setting, first_year, levels, harvest, stressors)
        if harvest.catches:
            plans["harvest_rate"] = self._rate_for_catch(harvest)
        if self.species.rules:
            self._run_checked(plans, census)
        else:
            self._run(plans, census)
        if until_gone:
            years = min(years, int(np.count_nonzero(census["abundance"])) + 1)
        self.year = first_year + years
        if years:
            self._anomaly = float(anomalies[years - 1])
        return census[:years]

    def _run_checked(self, plans: NDArray[np.void], census: Census) -> None:
        """Run under a user's rules, which may fail, or end a life where no count sees it."""

        def when() -> str:
            return f"in model year {census['year'][0] + self._years_before_failure(census)}"

        with self.rulebook.explaining(when):
            self._run(plans, census)
        left = census["abundance"] + census["births"] - deaths(census) - census["catch"]
        is_wrong = left != np.append(census["abundance"][1:], self.abundance)[: len(census)]
        with self.rulebook.explaining(lambda: f"in model year {census['year'][is_wrong][0]}"):
            if is_wrong.any():
                raise BadWhaleError(
                    "a rule may set the column fate only to DIED_OF_AGE, STARVED, ORPHANED, CAUGHT "
                    "or ENTANGLED, and not in grow_older. A whale went uncounted"
                )

    @abstractmethod
    def _years_before_failure(self, census: Census) -> int:
        """How many of these years were lived to their end, when `_run` has raised an error."""

    def _check_whales(self) -> None:
        """Raise if any number of any whale is not finite."""
        check_whales(self.whales(), tuple(self.rulebook.state))

    def _rate_for_catch(self, harvest: Harvest) -> float:
        """The rate at which exactly this year's catch of exposed whales draw a lower number."""
        catch = harvest.catches.get(self.year, 0)
        if catch == 0:
            return 0.0
        whales = self.living()
        exposed = whales["whale_id"][whales["mature"] | (harvest.on == "1+")]
        if catch >= len(exposed):
            return 1.0
        return float(
            np.partition(draws(self.seed, chance.HARVEST, exposed, self.year), catch)[catch]
        )
