"""The Mesa model: a whale population whose step is one year."""

import math
from pathlib import Path
from typing import Any, Literal

import mesa
import numpy as np
import pandas as pd
from mesa.discrete_space import OrthogonalVonNeumannGrid

from energetics.agents import Whale
from energetics.chance import checked_seed
from energetics.engines import inspection
from energetics.engines.agents import AgentEngine
from energetics.engines.array.engine import ArrayEngine
from energetics.engines.base import Engine
from energetics.engines.census import CENSUS, series_columns
from energetics.engines.memory import AGENT_BYTES_PER_WHALE, ARRAY_BYTES_PER_WHALE, require_memory
from energetics.errors import SettingsError
from energetics.harvest import NO_HARVEST, Harvest
from energetics.population.founders import founders
from energetics.population.ground import measure_capacity, sizing_sample
from energetics.prey import Prey, load_prey
from energetics.snapshot import Snapshot
from energetics.species import Species, load_species

DEFAULT_CAPACITY = 5000
SIZING_YEARS = 900


class WhaleModel(mesa.Model):
    """Whales on an energy budget, foraging on patchy and variable prey.

    Attributes:
        abundance: The whales now alive.
        has_capacity: False if sizing the ground showed that no stock lasts on this prey.
        harvest: What whalers take; it may be replaced between steps.
        datacollector: Mesa's collector of the yearly series, which ``series`` gives as a table.
        grid: With the agents engine, the patches as a Mesa grid.
    """

    def __init__(
        self,
        *,
        species: str | Path | Species | None = None,
        prey: Prey | None = None,
        capacity: float | None = None,
        ground_area_km2: float | None = None,
        whales: int | None = None,
        seed: int | None = None,
        start: Snapshot | None = None,
        harvest: Harvest = NO_HARVEST,
        engine: Literal["array", "agents"] = "array",
        whale_class: type[Whale] = Whale,
        steps_per_day: int = 1,
        watched: int = 0,
    ) -> None:
        """Found a population, or take one up from a snapshot.

        Args:
            species: A name, a file or a ``Species``; the humpback by default.
            prey: From ``load_prey``; its defaults if not given.
            capacity: Size the ground so that K is about this, 5000 by default.
            ground_area_km2: The ground's size, in place of a capacity.
            whales: How many there are at the start; a tenth of K by default.
            seed: 1 by default. With ``start``, a seed forks the snapshot, and none continues it.
            start: A snapshot, in place of the five settings before the seed.
            harvest: What whalers take.
            engine: ``"array"`` for speed, or ``"agents"`` for a Mesa agent per whale.
            whale_class: A subclass of ``Whale``, for the agents engine.
            steps_per_day: Foraging steps in a day.
            watched: How many whales to follow day by day, for ``tracks`` and ``prey_maps``.
        """
        if engine not in ("array", "agents"):
            raise SettingsError(f"engine must be 'array' or 'agents', not {engine!r}")
        if engine == "array" and whale_class is not Whale:
            raise SettingsError(
                "a whale_class needs engine='agents'; the array engine has no agents"
            )
        self.has_capacity = True
        if start is None:
            bytes_per_whale = ARRAY_BYTES_PER_WHALE if engine == "array" else AGENT_BYTES_PER_WHALE
            start, self.has_capacity = _found(
                load_species("humpback" if species is None else species),
                prey or load_prey(),
                capacity,
                ground_area_km2,
                whales,
                checked_seed(1 if seed is None else seed),
                bytes_per_whale,
            )
        elif any(given is not None for given in (species, prey, capacity, ground_area_km2, whales)):
            raise SettingsError("a snapshot already fixes the species, prey, ground and whales")
        elif seed is not None:
            start = start.fork(seed)

        super().__init__(rng=int(start.seed))
        self.species, self.prey, self.run_seed = start.species, start.prey, int(start.seed)
        self.ground_area_km2 = start.ground_area_km2
        self.harvest = harvest
        self._engine: Engine
        if engine == "agents":
            side = self.prey.patches_per_side
            self.grid = OrthogonalVonNeumannGrid((side, side), torus=True, random=self.random)
            self.cells = [self.grid[patch % side, patch // side] for patch in range(side * side)]
            self._engine = AgentEngine(
                start, self, whale_class, steps_per_day=steps_per_day, watched=watched
            )
        else:
            self._engine = ArrayEngine(start, steps_per_day=steps_per_day, watched=watched)
        self.abundance = len(start.whales)
        self._last_year: dict[str, Any] = dict.fromkeys(series_columns(np.zeros(0, CENSUS)), 0)
        self.datacollector = mesa.DataCollector(
            {name: lambda model, name=name: model._last_year[name] for name in self._last_year}
        )

    @property
    def year(self) -> int:
        """The coming model year; the first is 0."""
        return self._engine.year

    def step(self) -> None:
        """Live through one year."""
        census = self._engine.advance(1, self.harvest)
        self._last_year = {name: column.item() for name, column in series_columns(census).items()}
        self.datacollector.collect(self)
        # The year after the last whale dies is recorded too, so that the series ends on a zero.
        self.running = self.abundance > 0
        self.abundance = int(census["survivors"][0])

    def run(self, years: int) -> pd.DataFrame:
        """Step this many years, or until the stock has died out, and return the whole series."""
        for _ in range(years):
            if self.running:
                self.step()
        return self.series()

    def series(self) -> pd.DataFrame:
        """One row for each year so far. Animals are counted as the year starts."""
        return self.datacollector.get_model_vars_dataframe()

    def snapshot(self) -> Snapshot:
        """The present state, from which any number of models can start."""
        return self._engine.snapshot()

    def whale_table(self, rows: slice = slice(None)) -> pd.DataFrame:
        """Each whale of the last year with its fate and energy accounts, as that year left it.

        Args:
            rows: Which whales, in order of birth. A very large stock can be taken in parts.
        """
        return inspection.whale_table(self._engine.whales()[rows])

    def tracks(self) -> pd.DataFrame:
        """Where the watched whales were on each day of the last season, and their condition."""
        return inspection.tracks(self._engine)

    def prey_maps(self) -> Any:
        """Prey (kg/km2) by day, row and column in the last season; kept if any whale is watched."""
        return inspection.prey_maps(self._engine)


def _found(
    species: Species,
    prey: Prey,
    capacity: float | None,
    ground_area_km2: float | None,
    whales: int | None,
    seed: int,
    bytes_per_whale: int,
) -> tuple[Snapshot, bool]:
    has_capacity = True
    if capacity is not None and ground_area_km2 is not None:
        raise SettingsError("give a capacity or a ground area, not both")
    for name, size in (("capacity", capacity), ("ground_area_km2", ground_area_km2)):
        if size is not None and not 0 < size < math.inf:
            raise SettingsError(f"{name} must be a number above 0, not {size}")
    if ground_area_km2 is None:
        capacity = capacity or DEFAULT_CAPACITY
        require_memory(max(capacity, whales or 0), bytes_per_whale)
    if ground_area_km2 is None or whales is None:
        sample = sizing_sample(capacity)
        habitat = measure_capacity(species, prey, seed=seed, years=SIZING_YEARS, whales=sample)
        has_capacity = habitat.whales_per_km2 > 0
        if ground_area_km2 is None:
            ground_area_km2 = habitat.area_km2(capacity or DEFAULT_CAPACITY)
        capacity = ground_area_km2 / habitat.area_km2(1)
        require_memory(capacity, bytes_per_whale)
        if whales is None:
            whales = max(1, round(capacity / 10))
    start = founders(species, prey, whales=whales, ground_area_km2=ground_area_km2, seed=seed)
    return start, has_capacity
