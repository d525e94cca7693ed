"""`simulate`: one population, year by year, with what went on inside it."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from energetics.chance import checked_seed
from energetics.engines.memory import require_memory
from energetics.harvest import Harvest
from energetics.population.ground import ground_for_km2, rough_area_km2, sizing_sample
from energetics.population.start import DEFAULT_CAPACITY, Sizing, found
from energetics.prey import Prey
from energetics.snapshot import Snapshot
from energetics.species import Species, load_species
from experiments.energetic.settings import MOST_YEARS, prey_settings, species_settings, whole_number
from experiments.energetic.simulate.inputs import catch_schedule, read_prey_series
from experiments.energetic.simulate.run import cached_sizing, run_years
from experiments.errors import InputError
from experiments.inputs import Source, read_catches
from experiments.result import Result, study_function
from experiments.runner import Runner

DEFAULT_YEARS = 150
_LAST_CALENDAR_YEAR = 1_000_000
_FAMINE_LEVEL = 0.1
_FASTEST_GROWTH = 0.12


@study_function
def simulate(
    *,
    species: str | Path | Species = "humpback",
    biology: str | None = None,
    prey: str | Path | Prey | None = None,
    prey_abundance: float | None = None,
    prey_cv: float | None = None,
    prey_rho: float | None = None,
    prey_series: Source | None = None,
    prey_column: str | None = None,
    capacity: float | None = None,
    ground_area: float | None = None,
    whales: int | None = None,
    years: int | None = None,
    first_year: int | None = None,
    engine: Literal["array", "agents"] = "array",
    harvest_rate: float = 0.0,
    catches: Source | None = None,
    harvest_on: Literal["mature", "1+"] = "mature",
    steps_per_day: int = 1,
    seed: int = 1,
    details: bool = True,
    runner: Runner | None = None,
) -> Result:
    """Run one population.

    Args:
        species: A built-in name, a species file or a ``Species``.
        biology: The humpback's constants: ``"paper"`` by default, or ``"field"``.
        prey: A prey file or a ``Prey``, which the next four options change.
        prey_abundance: Mean prey density, kg/km2.
        prey_cv: CV of its yearly level.
        prey_rho: Lag-1 autocorrelation of the level's logarithm.
        prey_series: A table of year and prey, in any unit, in place of random levels. It is scaled
            to a mean of ``prey_abundance``. Gaps are interpolated; years outside it get its mean,
            on a ground that is sized for them, so that K is ``capacity`` throughout.
        prey_column: The header of that table's values.
        capacity: Size the ground so that K is about this, 5000 by default.
        ground_area: The ground in km2, in place of a capacity.
        whales: How many there are at the start; a tenth of K by default.
        years: How long to run; by default as long as the tables last, or else 150.
        first_year: The calendar year of the start; by default the tables' first, or else 0.
        engine: ``"array"`` or ``"agents"``.
        harvest_rate: Yearly chance that an exposed whale is caught.
        catches: A table of year and catch, in place of a rate.
        harvest_on: Who is exposed: ``"mature"`` or ``"1+"``.
        steps_per_day: Foraging steps in a day.
        seed: The same seed gives the same tables.
        details: False gives ``series`` and ``deaths`` alone, and sooner.
        runner: Its cache keeps the size of the ground for the next run with this habitat and seed.

    Returns:
        ``series``; ``deaths`` by cause; ``condition`` and ``energy_budget`` by class over the last
        ten years; and the last season's ``prey_map`` and ``tracks``.
    """
    whale_species = load_species(species, biology=biology)
    settings = prey_settings(prey, prey_abundance, prey_cv, prey_rho)
    if prey_series is not None and (prey_cv is not None or prey_rho is not None):
        raise InputError("--prey-series fixes the prey's variation. Omit --prey-cv and --prey-rho.")
    if prey_series is None and prey_column is not None:
        raise InputError("--prey-column names a column of --prey-series. Give that file too.")
    if catches is not None and harvest_rate:
        raise InputError("Give --harvest-rate or --catches, not both.")
    if not 0 <= harvest_rate <= 1:
        raise InputError(f"--harvest-rate is {harvest_rate}. Give a yearly share from 0 to 1.")

    levels = None if prey_series is None else read_prey_series(prey_series, prey_column)
    history = None if catches is None else read_catches(catches).set_index("year")["catch"]
    dated = [table.index for table in (levels, history) if table is not None]
    if first_year is None:
        first_year = min((int(index.min()) for index in dated), default=0)
    first_year = whole_number("--first-year", first_year, -_LAST_CALENDAR_YEAR, _LAST_CALENDAR_YEAR)
    if years is None:
        ends = [int(index.max()) + 1 - first_year for index in dated]
        years = max(ends, default=DEFAULT_YEARS)
        if years < 1:
            raise InputError(f"--first-year {first_year} is after the last year of the tables.")
    calendar = first_year + np.arange(whole_number("--years", years, 1, MOST_YEARS))

    warnings = []
    sizing_prey, steady = settings, np.zeros(len(calendar), bool)
    if levels is not None:
        # The rest of a short run's series is kept, so that --years does not change the ground.
        sizing_prey = settings.replace(series=tuple(levels.loc[first_year:]) or (1.0,))
        settings = settings.replace(series=tuple(levels.reindex(calendar, fill_value=1.0)))
        steady = ~np.isin(calendar, levels.index)
        run_levels = levels[levels.index.isin(calendar)]
        if len(famines := run_levels[run_levels < _FAMINE_LEVEL]):
            warnings.append(
                f"The prey series falls below {_FAMINE_LEVEL:.0%} of its mean in {len(famines)} "
                f"years, first in {famines.index[0]}. The model takes it for all of the stock's "
                "food, so many whales may starve. An index of one prey or one area overstates that."
            )
    schedule = {} if history is None else catch_schedule(history, calendar)
    if history is not None and (missed := history.drop(calendar, errors="ignore").sum()):
        warnings.append(f"Catches of {missed:,.0f} whales fall outside the years that were run.")

    if ground_area is not None and whales is not None:  # The model then never measures K.
        fastest_growth = math.exp(min(_FASTEST_GROWTH * len(calendar), 100))
        rough_capacity = ground_area / rough_area_km2(whale_species, settings, 1)
        require_memory(min(rough_capacity, whales * fastest_growth))
    harvest = Harvest(rate=harvest_rate, catches=schedule, on=harvest_on)
    sizing, seed = partial(cached_sizing, runner or Runner(1)), checked_seed(seed)
    start, has_capacity = found(
        whale_species,
        sizing_prey,
        capacity=capacity,
        ground_area_km2=ground_area,
        whales=whales,
        seed=seed,
        engine=engine,
        sizing=sizing,
    )
    if not has_capacity:
        warnings.append(
            "No stock lasts on this prey, so there is no K and --capacity gives the ground only a "
            "nominal size."
        )
    area_km2 = steady_area_km2 = start.ground_area_km2
    if steady.any():
        if ground_area is None:
            steady_area_km2 = _steady_ground_km2(start, capacity or DEFAULT_CAPACITY, sizing)
        share = None if ground_area is not None else steady_area_km2 / area_km2
        warnings.insert(0, _steady_warning(int(steady.sum()), share))
    grounds_km2 = np.where(steady, steady_area_km2, area_km2)
    series, inside, survivors = run_years(
        replace(start, prey=settings), grounds_km2, harvest, engine, steps_per_day, details
    )
    warnings += _outcome_warnings(series, schedule, first_year, survivors)
    series["year"] += first_year
    del series["deaths_entanglement"]  # Only `project` has stressors.
    causes = ["deaths_age", "deaths_starvation", "deaths_orphaned"]
    return Result(
        {"series": series.drop(columns=causes), "deaths": series[["year", *causes, "catch"]]}
        | inside,
        {
            **species_settings(whale_species),
            **{f"prey_{name}": getattr(settings, name) for name in Prey.units()},
            "prey_series": levels is not None,
            "ground_area": area_km2,
            **({"ground_area_outside_series": steady_area_km2} if steady.any() else {}),
            "whales": len(start.whales),
            "years": len(calendar),
            "first_year": first_year,
            "engine": engine,
            "harvest_rate": harvest_rate,
            "harvest_on": harvest_on,
            "steps_per_day": steps_per_day,
            "seed": seed,
        },
        tuple(warnings),
    )


def _steady_ground_km2(start: Snapshot, capacity: float, sizing: Sizing) -> float:
    """The ground for the years outside a prey series, which have no bad years to hold K down.

    A lower level of prey would give the same K too, but would slow a depleted stock's growth.
    """
    steady = start.prey.replace(series=(1.0,))
    density = sizing(start.species, steady, start.seed, sizing_sample(capacity))
    return ground_for_km2(start.species, steady, density, capacity)


def _steady_warning(years: int, ground_share: float | None) -> str:
    text = f"{years} years lie outside the prey series, and get its mean."
    if ground_share is None:
        return (
            f"{text} Steady prey carries more whales than variable prey, so the stock can reach "
            "numbers there that the series cannot keep. Give --capacity in place of --ground-area "
            "for one K throughout."
        )
    return (
        f"{text} Their ground is {ground_share:.0%} of the size, which gives steady prey the same "
        "K as the series has on average."
    )


def _outcome_warnings(
    series: pd.DataFrame, schedule: dict[int, int], first_year: int, survivors: int
) -> list[str]:
    warnings = []
    if survivors == 0:
        last = first_year + int(series.loc[series["r"] == -math.inf, "year"].iloc[0])
        warnings.append(f"The population died out in year {last}, whose r is therefore -inf.")
    taken = series.set_index("year")["catch"]
    short = [year for year, catch in schedule.items() if taken.get(year, 0) < catch]
    if short:
        warnings.append(
            f"Too few whales were exposed to take the whole catch in {len(short)} years, first in "
            f"{first_year + short[0]}. Raise --whales and --capacity, or use --harvest-on 1+."
        )
    return warnings
