"""Energy, whales and prey are neither made nor lost."""

from dataclasses import replace

import numpy as np
import pytest

from energetics import Harvest, WhaleModel, load_prey
from energetics.engines.array.engine import ArrayEngine
from energetics.state import INCOME_FIELDS, OUTLAY_FIELDS

ENGINES = ["array", "agents"]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("lactation_days", [320, 180])
def test_each_whales_energy_balances(crowded, engine, lactation_days):
    species = crowded.species.replace(lactation_days=lactation_days)
    start = replace(crowded, species=species, prey=crowded.prey.replace(migration_feeding=0.02))
    model = WhaleModel(start=start, engine=engine, harvest=Harvest(rate=0.05))
    model.step()
    whales = model.whale_table()
    calves = len(whales) - len(start.whales)
    birth_fat_kg = species.birth_mass_kg * species.birth_condition
    fat_before_kg = np.r_[start.whales["fat_kg"], [birth_fat_kg] * calves]
    lean_before_kg = np.r_[start.whales["lean_kg"], [species.birth_lean_kg] * calves]

    income = whales[list(INCOME_FIELDS)].sum(axis=1)
    outlay = whales[list(OUTLAY_FIELDS)].sum(axis=1)
    stored = (whales["fat_kg"] - fat_before_kg) * species.fat_mj_per_kg
    # A whale turns over about 500,000 MJ a year, in float32.
    np.testing.assert_allclose(income - outlay, stored, atol=2)
    grown = (whales["lean_kg"] - lean_before_kg) * species.lean_mj_per_kg
    np.testing.assert_allclose(whales["growth_mj"], grown, atol=1)
    assert whales["milk_given_mj"].sum() == pytest.approx(
        whales["milk_received_mj"].sum(), rel=1e-6
    )
    assert (whales[[*INCOME_FIELDS, *OUTLAY_FIELDS]] >= 0).all(axis=None)
    assert (whales[[*INCOME_FIELDS, *OUTLAY_FIELDS]].sum() > 0).all()


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("ground_share", [1, 0.001])
def test_what_leaves_the_patches_is_what_whales_gain(crowded, engine, ground_share):
    start = replace(crowded, ground_area_km2=crowded.ground_area_km2 * ground_share)
    model = WhaleModel(start=start, engine=engine)
    counts = model._engine.advance(1)[0]
    food_mj = model.whale_table()["food_mj"].sum()
    # The array engine finds food from 120 float32 steps of a hunger near 500,000 MJ.
    assert food_mj == pytest.approx(
        counts["prey_mj"] - counts["prey_left_mj"], abs=2 * len(start.whales)
    )
    assert food_mj > 0.01 * counts["prey_mj"]
    assert model._engine.patches.stock_mj.min() >= 0
    expected_mj = counts["prey"] * start.ground_area_km2 * start.species.assimilated_mj_per_kg
    assert counts["prey_mj"] == pytest.approx(expected_mj)


@pytest.mark.parametrize("seed", range(8))
def test_whales_are_conserved_under_any_settings(seed):
    draw = np.random.default_rng(seed).uniform
    prey = load_prey(
        abundance=10 ** draw(2, 5),
        cv=draw(0, 2),
        rho=draw(-0.9, 0.9),
        patchiness=draw(0, 2),
        patches_per_side=2 ** int(draw(1, 6)),
    )
    harvest = Harvest(rate=draw(0, 0.1), on="1+" if seed % 2 else "mature")
    model = WhaleModel(prey=prey, ground_area_km2=1e5, whales=300, seed=seed, harvest=harvest)
    series = model.run(40)
    following = series["abundance"] + series["births"] - series["deaths"] - series["catch"]
    assert following.tolist() == [*series["abundance"][1:], model.abundance]
    assert len(model.snapshot().whales) == model.abundance
    assert series.notna().all(axis=None)
    ids = model.snapshot().whales["whale_id"]
    assert (np.diff(ids) > 0).all()


def test_a_growing_stock_outgrows_its_rows_without_loss(crowded):
    start = replace(crowded, prey=load_prey(abundance=1e9))
    at_once = ArrayEngine(start).advance(35)
    assert at_once["abundance"][-1] > 20 * len(start.whales)
    state = start
    for expected in at_once:
        engine = ArrayEngine(state)
        assert engine.advance(1)[0] == expected
        state = engine.snapshot()
