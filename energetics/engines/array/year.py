"""The year of the array engine: the life cycle's events as loops over rows.

Rows are in order of birth. So a year's calves come last, after their mothers, and ``mothers``
holds the row of each one's mother.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from energetics import chance, life_cycle
from energetics.compiled import kernel, rule, single, word32, word64
from energetics.engines import census
from energetics.engines.array.season import (
    LANES,
    Foragers,
    LostDays,
    Watch,
    forage_season,
    lane_of,
    tile_of,
)
from energetics.engines.prey_field import Patches, renew_prey
from energetics.state import ALIVE, CAUGHT

Rows = NDArray[np.void]
Mothers = NDArray[np.int32]

PLANNED_STRESSORS = (
    "lost_days",
    "exposed_share",
    "entanglement_rate",
    "entanglement_death",
    "entanglement_cost_mj",
)
# What the ground and people hold in store for one year.
YEAR_PLAN = np.dtype(
    [
        ("prey_mj", np.float64),
        ("half_saturation_mj", np.float64),
        ("harvest_rate", np.float64),
        *((name, np.float64) for name in PLANNED_STRESSORS),
        ("route_ration", np.float32),
        ("mature_only", np.bool_),
        ("ids_by_descent", np.bool_),
    ],
    align=True,
)


@rule
def _start_year(
    whales: Rows,
    rows: int,
    mothers: Mothers,
    next_id: int,
    species: Any,
    plan: Any,
    counts: Any,
    seed: int,
) -> int:
    """Close up the rows of last year's dead; then harvest, calve, conceive and fast."""
    year = counts.year
    grown = births = 0
    for row in range(rows):
        if whales[row].fate != ALIVE:
            continue
        whales[grown] = whales[row]
        whale = whales[grown]
        life_cycle.open_accounts(whale, species)
        census.count_at_start(counts, whale)
        if life_cycle.is_caught(whale, plan.harvest_rate, plan.mature_only, seed, year):
            whale.fate = CAUGHT
        else:
            life_cycle.meet_gear(
                whale,
                plan.entanglement_rate,
                plan.entanglement_death,
                plan.entanglement_cost_mj,
                seed,
                year,
            )
        if whale.fate == ALIVE:
            mothers[births] = grown
            births += whale.pregnant  # Counting, where a branch would be mispredicted.
            life_cycle.fast(whale, species, single(0), plan.route_ration)
        grown += 1
    for birth in range(births):
        mother, calf = whales[mothers[birth]], whales[grown + birth]
        calf_id: Any = next_id + birth
        if plan.ids_by_descent:
            bits = chance.random_bits(seed, chance.DESCENT, mother.whale_id, year)
            calf_id = np.int64(bits >> word64(1))
        life_cycle.give_birth(mother, calf, calf_id, species, seed, year)
        census.count_birth(counts, calf)
        life_cycle.fast(calf, species, single(0), plan.route_ration)
    return grown


@kernel
def _nurse_calves(
    whales: Rows, grown: int, births: int, mothers: Mothers, species: Any, first_day: Any, days: Any
) -> None:
    for birth in range(births):
        calf = whales[grown + birth]
        if calf.fate == ALIVE:
            life_cycle.nurse(whales[mothers[birth]], calf, species, first_day, days)


@rule
def _arrive(
    whales: Rows,
    grown: int,
    rows: int,
    mothers: Mothers,
    foragers: Foragers,
    species: Any,
    step_days: float,
    seed: int,
    year: int,
) -> None:
    """End the fast, meet the hazards and fill the season's columns. The dead eat nothing."""
    tiles = foragers.tiles
    for row in range(rows):
        whale = whales[row]
        if whale.fate == ALIVE:
            life_cycle.conceive(whale, species, seed, year)
            life_cycle.settle(whale, species)
        if whale.fate == ALIVE:
            life_cycle.face_hazards(whale, species, seed, year)
        tile, lane = tile_of(tiles, row), lane_of(row)
        tile.key[lane] = life_cycle.season_key(whale, seed, year)
        tile.hunger_mj[lane] = life_cycle.hunger_mj(whale, species)
        if row >= grown:
            mother = mothers[row - grown]
            life_cycle.depend_on_mother(whale, whales[mother], species, species.arrival_day)
            mothers_tile, mothers_lane = tile_of(tiles, mother), lane_of(mother)
            tile.key[lane] = mothers_tile.key[mothers_lane]
            if whale.fate == ALIVE:
                mothers_tile.hunger_mj[mothers_lane] += life_cycle.milk_due_mj(whale, species)
        ceiling_mj = life_cycle.ceiling_mj_per_day(
            whale, species, species.arrival_day, species.feeding_days
        )
        tile.ceiling_mj[lane] = ceiling_mj * step_days if whale.fate == ALIVE else single(0)
        tile.cost_mj[lane] = whale.basal_mj_per_day * species.searching_metabolism * step_days
        tile.patch[lane] = whale.home_patch
    for row in range(rows, rows + -rows % LANES):
        tile, lane = tile_of(tiles, row), lane_of(row)
        tile.ceiling_mj[lane] = 0


@rule
def _book_season(
    whales: Rows, grown: int, rows: int, mothers: Mothers, foragers: Foragers, species: Any
) -> None:
    """Enter the season in the accounts. Food is what it took to change hunger as it changed."""
    tiles, notes = foragers.tiles, foragers.notes
    for row in range(rows):
        whale = whales[row]
        if whale.fate == ALIVE:
            leader = row if row < grown else mothers[row - grown]
            life_cycle.metabolise(whale, species.feeding_days, species.searching_metabolism)
            life_cycle.travel(whale, single(tile_of(tiles, leader).moves[lane_of(leader)]), species)
            whale.home_patch = tile_of(notes, leader).best_patch[lane_of(leader)]
            tile, lane = tile_of(tiles, row), lane_of(row)
            if tile.ceiling_mj[lane] > 0:
                gain_mj = tile_of(notes, row).arrival_hunger_mj[lane] - tile.hunger_mj[lane]
                kept_mj = max(single(0), gain_mj - whale.balance_mj)
                life_cycle.feed(whale, kept_mj / (single(1) - species.catching_cost), species)


@rule
def _depart(
    whales: Rows,
    grown: int,
    rows: int,
    mothers: Mothers,
    species: Any,
    plan: Any,
    seed: int,
    year: int,
) -> None:
    for row in range(rows):
        whale = whales[row]
        if whale.fate == ALIVE:
            life_cycle.grow(whale, species)
            life_cycle.settle(whale, species)
            if row >= grown:
                mother = whales[mothers[row - grown]]
                life_cycle.depend_on_mother(whale, mother, species, species.departure_day)
        if whale.fate == ALIVE:
            life_cycle.gestate(whale, species, seed, year)
            life_cycle.fast(whale, species, species.departure_day, plan.route_ration)


@rule
def _end_year(whales: Rows, rows: int, species: Any, counts: Any, seed: int) -> None:
    year = counts.year
    for row in range(rows):
        whale = whales[row]
        if whale.fate == ALIVE:
            life_cycle.settle(whale, species)
        census.count_fate(counts, whale)
        if whale.fate == ALIVE:
            life_cycle.grow_older(whale, species, seed, year)


@kernel
def run_years(
    whales: Rows,
    rows: int,
    next_id: int,
    mothers: Mothers,
    foragers: Foragers,
    patches: Patches,
    constants: Rows,
    plans: Rows,
    yearly_counts: Rows,
    side: int,
    new_log_sd: float,
    steps_per_day: int,
    seed: int,
    watch: Watch,
) -> tuple[int, int, int]:
    """Run the planned years, or stop before one whose calves might not fit in the rows.

    Returns:
        The years run, the rows in use (the last year's dead among them), and the next whale id.
    """
    species = constants[0]
    for index in range(len(plans)):
        if 2 * rows > len(whales):
            return index, rows, next_id
        plan, counts = plans[index], yearly_counts[index]
        year = counts.year
        grown = _start_year(whales, rows, mothers, next_id, species, plan, counts, seed)
        births = counts.births
        rows, next_id = grown + births, next_id + births
        fast_days = species.arrival_day
        _nurse_calves(whales, grown, births, mothers, species, single(0), fast_days)
        step_days = single(1 / steps_per_day)
        _arrive(whales, grown, rows, mothers, foragers, species, step_days, seed, year)

        for slot in range(len(watch.rows) if rows > 0 else 0):
            watch.rows[slot] = slot * rows // len(watch.rows)
            watch.whales[slot] = whales[watch.rows[slot]]
        renew_prey(patches, side, new_log_sd, plan.prey_mj, seed, year)
        half_mj = plan.half_saturation_mj
        # A calf that lives on milk all season eats nothing and goes where its mother goes.
        calves_matter = species.lactation_days < species.departure_day or len(watch.rows) > 0
        feeding = rows if calves_matter else grown
        # As a 32-bit number, the side keeps the daily loop's integers narrow.
        narrow_side = word32(side)
        lost = LostDays(plan.lost_days, plan.exposed_share, life_cycle.lost_days_phase(seed, year))
        forage_season(
            foragers, feeding, patches, half_mj, species, narrow_side, steps_per_day, lost, watch
        )
        for stock_mj in patches.stock_mj:
            counts.prey_left_mj += stock_mj
        _book_season(whales, grown, rows, mothers, foragers, species)

        _nurse_calves(whales, grown, births, mothers, species, fast_days, species.feeding_days)
        _depart(whales, grown, rows, mothers, species, plan, seed, year)
        _nurse_calves(whales, grown, births, mothers, species, species.departure_day, fast_days)
        _end_year(whales, rows, species, counts, seed)
    return len(plans), rows, next_id
