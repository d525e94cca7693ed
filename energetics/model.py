"""The Mesa model: a whale population whose step is one year."""

import warnings
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

import mesa
import numpy as np
import pandas as pd
from mesa.discrete_space import OrthogonalVonNeumannGrid

from energetics.agents import Whale
from energetics.chance import checked_seed
from energetics.compiled import refuse_patches
from energetics.engines import inspection
from energetics.engines.agents import AgentEngine
from energetics.engines.array.engine import ArrayEngine
from energetics.engines.base import Engine
from energetics.engines.census import CENSUS, series_columns
from energetics.engines.repeats import warn_of_repeats
from energetics.errors import SettingsError
from energetics.harvest import NO_HARVEST, NO_STRESSORS, Harvest, Stressors
from energetics.population.start import check_engine, found
from energetics.prey import Prey, load_prey
from energetics.snapshot import Snapshot
from energetics.species import Species, load_species
from energetics.state import ALIVE

_YEARS_AT_A_TIME = 100


class WhaleModel(mesa.Model):
    """Whales on an energy budget, foraging on patchy and variable prey.

    ``species``, ``prey``, ``ground_area_km2``, ``harvest`` and ``stressors`` may be replaced
    between steps. With the agents engine, whales may also be removed, and added as
    ``Whale(model, row)``.

    Attributes:
        has_capacity: False if sizing the ground showed that no stock lasts on this prey.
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
        rng: int | None = None,
        stressors: Stressors = NO_STRESSORS,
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
            rng: Mesa's name for ``seed``, and the one that every ``batch_run`` passes on.
            stressors: Lost feeding days, entanglement and a change in food.
        """
        if seed is not None and rng is not None:
            raise SettingsError("give a seed or rng, not both: they are one setting")
        seed = rng if seed is None else seed
        _require("species", species, str, Path, Species, type(None))
        _require("prey", prey, Prey, type(None))
        _require("start", start, Snapshot, type(None))
        self.harvest = harvest
        check_engine(engine)
        if engine == "array" and whale_class is not Whale:
            raise SettingsError(
                "a whale_class needs engine='agents'; the array engine has no agents"
            )
        self.has_capacity = True
        if start is None:
            start, self.has_capacity = found(
                load_species("humpback" if species is None else species),
                prey or load_prey(),
                capacity=capacity,
                ground_area_km2=ground_area_km2,
                whales=whales,
                seed=checked_seed(1 if seed is None else seed),
                engine=engine,
            )
        elif any(given is not None for given in (species, prey, capacity, ground_area_km2, whales)):
            raise SettingsError("a snapshot already fixes the species, prey, ground and whales")
        elif seed is not None:
            start = start.fork(seed)

        super().__init__(rng=int(start.seed))
        # What the coming year is to run on. The engine keeps the last year's until then.
        self._setting = replace(start, whales=start.whales[:0].copy())
        self.stressors = stressors
        self._agents_made = 0
        self._added: Counter[int] = Counter()  # Whales added by hand, by the years lived before.
        self._survivors: list[int] = []
        self._unseeded_run = (engine, whale_class, steps_per_day) if seed is None else None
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
        self._last_year: dict[str, Any] = dict.fromkeys(series_columns(np.zeros(0, CENSUS)), 0)
        self._catching_up = False
        self._reporters = {name: partial(_last_year_value, name) for name in self._last_year}
        self.datacollector = mesa.DataCollector(self._reporters)

    @property
    def year(self) -> int:
        """The coming model year; the first is 0."""
        return self._engine.year

    @property
    def abundance(self) -> int:
        """The whales now alive."""
        return self._engine.abundance

    @property
    def run_seed(self) -> int:
        """The seed of all that happens to whales and prey. To change it, fork a snapshot."""
        return int(self._setting.seed)

    @property
    def species(self) -> Species:
        """The whales' constants. Under new ones, each whale keeps its age, mass and fat."""
        return self._setting.species

    @species.setter
    def species(self, species: str | Path | Species) -> None:
        _require("species", species, str, Path, Species)
        self._setting = replace(self._setting, species=load_species(species))

    @property
    def prey(self) -> Prey:
        """The prey settings. Under new ones the ground keeps its size, so K changes."""
        return self._setting.prey

    @prey.setter
    def prey(self, prey: Prey) -> None:
        _require("prey", prey, Prey)
        if prey.patches_per_side != self.prey.patches_per_side:
            raise SettingsError(
                f"patches_per_side must stay {self.prey.patches_per_side}, since the whales "
                "remember their patches; for another grid make a new model"
            )
        self._setting = replace(self._setting, prey=prey)

    @property
    def ground_area_km2(self) -> float:
        """Size of the feeding ground."""
        return self._setting.ground_area_km2

    @ground_area_km2.setter
    def ground_area_km2(self, area_km2: float) -> None:
        self._setting = replace(self._setting, ground_area_km2=float(area_km2))

    @property
    def harvest(self) -> Harvest:
        """What whalers take."""
        return self._harvest

    @harvest.setter
    def harvest(self, harvest: Harvest) -> None:
        _require("harvest", harvest, Harvest)
        self._harvest = harvest

    @property
    def stressors(self) -> Stressors:
        """What makes the whales' year harder. Like the harvest, it is no part of a snapshot."""
        return self._stressors

    @stressors.setter
    def stressors(self, stressors: Stressors) -> None:
        _require("stressors", stressors, Stressors)
        stressors.check_against(self.species)
        self._stressors = stressors

    def step(self) -> None:
        """Live through one year."""
        if not self._catching_up:
            self._live(1)
            self.datacollector.collect(self)
            self._stop_if_gone()

    def run(self, years: int) -> pd.DataFrame:
        """Step this many years, or until the stock has died out, and return the whole series."""
        while years > 0 and self.running:
            if self._is_unobserved():
                years -= self._step_unobserved(min(years, _YEARS_AT_A_TIME))
            else:
                self.step()
                years -= 1
        return self.series()

    def _live(self, years: int) -> dict[str, list[Any]]:
        """Run the engine, and give the new rows of the series."""
        refuse_patches()  # The user's own code may have run since the last step.
        setting = {name: getattr(self, name) for name in ("species", "prey", "ground_area_km2")}
        if any(value is not getattr(self._engine.setting, name) for name, value in setting.items()):
            self._engine.change_setting(**setting)
        census = self._engine.advance(years, self.harvest, self.stressors, until_gone=True)
        columns = {name: column.tolist() for name, column in series_columns(census).items()}
        self._last_year = {name: column[-1] for name, column in columns.items()}
        first = not self._survivors
        self._survivors += census["survivors"].tolist()
        if self._unseeded_run and first:
            parts = (self.species, self.prey, self.harvest, self.stressors)
            settings = [part.model_dump_json() for part in parts]
            warn_of_repeats(self.run_seed, self._unseeded_run, *settings, census[0].item())
        return columns

    def _stop_if_gone(self) -> None:
        # The year after the last whale dies is recorded too, so that the series ends on a zero.
        self.running = self._last_year["abundance"] > 0

    def _is_unobserved(self) -> bool:
        """Whether nothing of a user's can look at the model, or change it, between two years."""
        collector = self.datacollector
        return (
            type(self) is WhaleModel
            and getattr(self.step, "__self__", None) is self
            and len(getattr(self, "_event_list", ())) <= 1  # From Mesa 3.5, the step is one event.
            and getattr(self, "_simulator", None) is None
            and type(collector) is mesa.DataCollector
            and collector.model_reporters == self._reporters
            and not (collector.agent_reporters or self.harvest.catches)
            and isinstance(self._engine, ArrayEngine)
            and len(self._engine.watch.rows) == 0
        )

    def _step_unobserved(self, years: int) -> int:
        """As many steps would do. For a small stock, their Python costs more than the whales."""
        columns = self._live(years)
        for name, values in columns.items():
            self.datacollector.model_vars[name] += values
        self._catching_up = True
        try:
            for _ in columns["year"]:
                self.step()  # Mesa's clock moves only in steps.
        finally:
            self._catching_up = False
        self._stop_if_gone()
        return len(columns["year"])

    def series(self) -> pd.DataFrame:
        """One row for each year so far. Animals are counted as the year starts.

        If whales were added or removed by hand after some year, the columns ``added`` and
        ``removed`` count them in that year's row. They are no part of its rates.
        """
        series = self.datacollector.get_model_vars_dataframe()
        years = len(self._survivors)
        # A user may have put in a collector of their own, or collected at other times.
        if years and len(series) == years and "abundance" in series:
            added = np.array([self._added[lived] for lived in range(1, years + 1)])
            next_abundance = np.append(series["abundance"].to_numpy()[1:], self.abundance)
            removed = self._survivors + added - next_abundance
            if added.any() or removed.any():
                return series.assign(added=added, removed=removed)
        return series

    def snapshot(self) -> Snapshot:
        """The present state, from which any number of models can start."""
        return replace(
            self._engine.snapshot(),
            species=self.species,
            prey=self.prey,
            ground_area_km2=self.ground_area_km2,
        )

    def whale_table(self, rows: slice = slice(None)) -> pd.DataFrame:
        """Each whale of the last year with its fate and energy accounts, as that year left it.

        Args:
            rows: Which whales, in order of birth. A very large stock can be taken in parts.
        """
        return inspection.whale_table(self._engine.whales(rows), self._engine.species)

    def tracks(self) -> pd.DataFrame:
        """Where the watched whales were on each day of the last season, and their condition."""
        return inspection.tracks(self._engine)

    def prey_maps(self) -> Any:
        """Prey (kg/km2) by day, row and column in the last season; kept if any whale is watched."""
        return inspection.prey_maps(self._engine)

    # Mesa's register of agents, kept in step with the engine's whales.

    @property
    def agents(self) -> Any:
        """Mesa's set of agents, which holds the whales only with the agents engine."""
        agents = super().agents
        if isinstance(getattr(self, "_engine", None), ArrayEngine) and not agents:
            warnings.warn(
                "model.agents is empty, since the array engine's whales are not Mesa agents. Use "
                "model.abundance or model.whale_table(), or WhaleModel(engine='agents').",
                stacklevel=2,
            )
        return agents

    def _admit(self, whale: Whale, row: Any) -> int | None:
        """Called as a whale is made. One that is added by hand gets its id."""
        if not hasattr(self, "_engine"):  # The engine is making the first whales.
            return None
        if not isinstance(self._engine, AgentEngine):
            raise SettingsError("whales can be added only to WhaleModel(engine='agents')")
        new_id = self._engine.admit(whale, row)
        if new_id is not None:
            self._added[len(self._survivors)] += 1
            self.running = True
        return new_id

    def register_agent(self, agent: Any) -> None:
        """Mesa calls this for each new agent."""
        # Mesa 3.3 counts ids in a table outside the model, which keeps the model alive for ever
        # and does not follow it into a copy.
        if getattr(mesa.Agent, "_ids", {}).pop(self, None) is not None:
            self._agents_made += 1
            agent.unique_id = self._agents_made
        super().register_agent(agent)

    def deregister_agent(self, agent: Any) -> None:
        """Mesa calls this for each agent that is removed."""
        living = isinstance(agent, Whale) and getattr(agent, "fate", None) == ALIVE
        if living and isinstance(self._engine, AgentEngine):
            self._engine.release(agent)
        super().deregister_agent(agent)

    def remove_all_agents(self) -> None:
        """Remove every whale, with either engine, and any other agent."""
        super().remove_all_agents()
        if isinstance(self._engine, ArrayEngine):
            self._engine.remove_all()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        for cell in state.get("cells", ()):
            for agent in cell.agents:
                agent._mesa_cell = cell


def _last_year_value(name: str, model: WhaleModel) -> Any:
    return model._last_year[name]


def _require(name: str, value: Any, *kinds: type) -> None:
    if isinstance(value, kinds):
        return
    wanted = " or ".join(kind.__name__ for kind in kinds if kind is not type(None))
    # Settings iterate over their fields, so batch_run takes each field for a value to try.
    in_batch = f"; in batch_run give a list, as in {{'{name}': [{name}]}}"
    raise SettingsError(
        f"{name} must be a {wanted}, not {value!r}{in_batch if isinstance(value, tuple) else ''}"
    )
