"""`project`: a stock's future under named scenarios, against a baseline in the same weather."""

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from energetics.chance import derived_seed
from energetics.species import Species, biology_warnings, load_real_species
from experiments.energetic.settings import (
    MOST_REPLICATES,
    prey_settings,
    species_settings,
    whole_number,
)
from experiments.errors import InputError
from experiments.field.project import summary
from experiments.field.project.bearable import bearable_removals
from experiments.field.project.inputs import ScenarioReader
from experiments.field.project.origins import from_fit, from_settings
from experiments.field.project.paths import COUNTS, Futures, run_futures
from experiments.field.stock.energetic.member import SAMPLE_WHALES
from experiments.inputs import Source
from experiments.result import Result, study_function
from experiments.runner import Runner

_DEFAULT_CAPACITY, _MOST_WHALES, _MOST_YEARS = 5000, 10**10, 1000
_FEW_REPLICATES = 50
# Of all scenarios, replicates and years. Their counts then take about 1 GB as they are gathered.
_MOST_STOCK_YEARS = 10**7


@study_function
def project(
    stock: str | os.PathLike[str] | Result | None = None,
    *,
    years: int = 50,
    replicates: int = 200,
    removals: float | Source | None = None,
    recovery_factor: float | None = None,
    removal_rate: float | None = None,
    lost_days: float | None = None,
    exposed_share: float | None = None,
    prey_change: float | None = None,
    bad_years: Iterable[int] | str | None = None,
    bad_year_change: float | None = None,
    entanglement_rate: float | None = None,
    entanglement_death: float | None = None,
    entanglement_cost: float | None = None,
    scenarios: Source | None = None,
    species: str | Path | Species | None = None,
    biology: str | None = None,
    capacity: float | None = None,
    whales: int | None = None,
    prey_abundance: float | None = None,
    prey_cv: float | None = None,
    prey_rho: float | None = None,
    quasi_extinction: int = 50,
    bearable: bool = True,
    seed: int = 1,
    runner: Runner | None = None,
) -> Result:
    """Project a stock with and without stressors.

    Args:
        stock: A `stock` result or its folder. Replicates cycle through its fitted members.
        years: How far ahead.
        replicates: Futures of each scenario.
        removals: Whales aged 1+ taken each year: a number, a table by year, or ``"pbr"``.
        recovery_factor: PBR's Fr; 0.5 by default.
        removal_rate: The share of whales aged 1+ taken each year.
        lost_days: Feeding days that each exposed whale loses in each season.
        exposed_share: The share exposed, drawn anew each season; 1 by default.
        prey_change: The change in all food by the last year: -0.3 is a steady fall of 30%.
        bad_years: Years in which all food is changed by ``bad_year_change``, beyond the weather.
        bad_year_change: -0.5 by default.
        entanglement_rate: The yearly chance that a whale aged 1+ is entangled.
        entanglement_death: The chance that it then dies.
        entanglement_cost: What it otherwise pays, in GJ.
        scenarios: A table with a named row for each scenario, and those options as columns.
        species: Without ``stock``, as are the next six: the whale; the humpback by default.
        biology: The humpback's constants: ``"field"`` by default, or ``"paper"``.
        capacity: K; 5000 by default.
        whales: How many there are at the start; a tenth of K by default.
        prey_abundance: Mean prey density, kg/km2.
        prey_cv: CV of its yearly level.
        prey_rho: Lag-1 autocorrelation of the level's logarithm.
        quasi_extinction: A stock is quasi-extinct once it has had this few mature females.
        bearable: Whether to search for the removals that the stock can bear.
        seed: The same seed gives the same tables.
        runner: Where to run; this process by default.

    Returns:
        ``projection``, by scenario and year, and ``scenarios``. Where there is an MSYL,
        ``bearable`` and ``bearable_replicates``. For several stressors together, ``combined`` and
        ``alone``. From a fit, its ``history`` and ``history_observations`` too.
    """
    years = whole_number("--years", years, 1, _MOST_YEARS)
    replicates = whole_number("--replicates", replicates, 1, MOST_REPLICATES)
    quasi_extinction = whole_number("--quasi-extinction", quasi_extinction, 0)
    runner = runner or Runner(1)
    if stock is None:
        kind, first_year = load_real_species(species or "humpback", biology), 0
    else:
        _refuse_with_a_fit(
            species=species,
            biology=biology,
            capacity=capacity,
            whales=whales,
            prey_abundance=prey_abundance,
            prey_cv=prey_cv,
            prey_rho=prey_rho,
        )
        origins = from_fit(stock)
        kind, first_year = origins.species, origins.first_year
    reader = ScenarioReader(kind, range(first_year, first_year + years + 1))
    options = {
        "removals": removals,
        "recovery_factor": recovery_factor,
        "removal_rate": removal_rate,
        "lost_days": lost_days,
        "exposed_share": exposed_share,
        "prey_change": prey_change,
        "bad_years": bad_years,
        "bad_year_change": bad_year_change,
        "entanglement_rate": entanglement_rate,
        "entanglement_death": entanglement_death,
        "entanglement_cost": entanglement_cost,
    }
    named = reader.read(options, scenarios)
    parts = [each.alone(part) for each in named for part in each.kinds]
    distinct = tuple(dict.fromkeys([*named, *parts]))
    if len(distinct) * replicates * years > _MOST_STOCK_YEARS:
        raise InputError(
            f"{len(distinct)} runs of {replicates:,} replicates over {years} years would not fit "
            "in memory. Give fewer --replicates, --years or scenarios."
        )
    if stock is None:
        prey = prey_settings(None, prey_abundance, prey_cv, prey_rho)
        origins = from_settings(kind, prey, *_sizes(capacity, whales), seed, runner)

    starts = [
        (origins.stocks[number % len(origins.stocks)], derived_seed(seed, "project", number))
        for number in range(replicates)
    ]
    tasks = [Futures(origin, distinct, years, own_seed) for origin, own_seed in starts]
    pieces = runner.map(run_futures, tasks, label="Projecting")
    paths = {
        each: {name: np.array([piece[name][place] for piece in pieces]) for name in COUNTS}
        for place, each in enumerate(distinct)
    }
    levels = np.array([origin.msy_whales for origin, _ in starts], dtype=float)
    rows = {
        each.name: summary.yearly_rows(
            paths[each], paths[named[0]], levels, quasi_extinction, is_stressed=bool(each.kinds)
        ).set_axis(reader.calendar)
        for each in named
    }
    tables = {
        "projection": pd.concat(rows, names=["scenario", "year"]).reset_index(),
        "scenarios": summary.scenario_table(named, paths, first_year),
    } | summary.combination_tables(named, paths)
    if bearable and not np.isnan(levels).any():
        tables |= bearable_removals(starts, years, runner)

    warnings = [*origins.warnings, *reader.warnings]
    if stock is None:
        warnings += biology_warnings(kind, biology)
    if replicates < _FEW_REPLICATES:
        warnings.append(
            f"With only {replicates} replicates the limits and chances are rough. Give more "
            "--replicates."
        )
    settings = (
        species_settings(kind)
        | origins.settings
        | {
            "years": years,
            "first_year": first_year,
            "replicates": replicates,
            "level": summary.LEVEL,
            "sample_whales": SAMPLE_WHALES,
            "quasi_extinction": quasi_extinction,
            "seed": seed,
        }
    )
    return Result(tables | origins.past, settings, tuple(warnings))


def _refuse_with_a_fit(**options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(
                f"--{name.replace('_', '-')} is for a projection without a stock folder, since the "
                "fit sets the whales and their habitat. Leave out one or the other."
            )


def _sizes(capacity: float | None, whales: int | None) -> tuple[float, int]:
    capacity = _DEFAULT_CAPACITY if capacity is None else capacity
    if not 1 <= capacity <= _MOST_WHALES:
        raise InputError(f"--capacity is {capacity:g}. Give a number from 1 to {_MOST_WHALES:,}.")
    whales = max(round(capacity / 10), 1) if whales is None else whales
    return capacity, whole_number("--whales", whales, 1, _MOST_WHALES)
