"""Each shortcut of the array engine against the plain way of doing the same."""

import mesa
import numpy as np
import pandas as pd
import pytest

from energetics import Harvest, Stressors, WhaleModel, load_prey, load_species
from energetics.compiled import exp, kernel
from energetics.engines.array.engine import ArrayEngine
from energetics.population.founders import founders
from energetics.population.ground import rough_area_km2, run_uncrowded


def stock(whales=150, species=None, **prey):
    species, prey = species or load_species(), load_prey(**prey)
    area_km2 = rough_area_km2(species, prey, 400)
    return founders(species, prey, whales=whales, ground_area_km2=area_km2, seed=4)


@kernel
def exponentials(values, out):
    for index in range(len(values)):
        out[index] = exp(values[index])


def test_the_kernels_exponential_is_numpys():
    values = np.linspace(-87, 87, 200_001, dtype=np.float32)
    found = np.empty(len(values))
    exponentials(values, found)
    assert found == pytest.approx(np.exp(values.astype(float)), rel=3e-7, abs=0)


@pytest.mark.parametrize("whales", [1, 15, 16, 17, 100])
def test_whales_come_out_of_their_tiles_as_they_went_in(whales):
    start = stock(whales)
    start.whales["whale_id"] += 2**62 - 7  # Both halves of the id are in use.
    assert ArrayEngine(start).whales().tolist() == start.whales.tolist()


@pytest.mark.parametrize("rate", [0.0, 0.6])
def test_run_gives_what_as_many_steps_give(rate):
    stepped, whole = (
        WhaleModel(start=stock(), harvest=Harvest(rate=rate, on="1+")) for _ in range(2)
    )
    while stepped.running and stepped.year < 130:
        stepped.step()
    pd.testing.assert_frame_equal(whole.run(130), stepped.series(), check_exact=True)
    assert whole.running == (rate == 0)
    assert (whole.steps, whole.year) == (stepped.steps, stepped.year)
    assert whole.snapshot().prey_anomaly == stepped.snapshot().prey_anomaly
    assert whole.snapshot().whales.tolist() == stepped.snapshot().whales.tolist()


def test_run_shows_every_year_to_a_users_collector_and_subclass():
    class Counting(WhaleModel):
        def step(self):
            self.seen.append(self.abundance)
            super().step()

    expected = WhaleModel(start=stock()).run(6)["abundance"].tolist()
    counting, replaced, changed = (kind(start=stock()) for kind in (Counting, *[WhaleModel] * 2))
    counting.seen = []
    counting.run(6)
    assert counting.seen == expected
    replaced.datacollector = mesa.DataCollector({"survivors": "abundance"})
    assert replaced.run(5)["survivors"].tolist() == expected[1:]
    changed.datacollector.model_reporters["prey"] = "abundance"
    assert changed.run(5)["prey"].tolist() == expected[1:]


def test_longer_steps_give_nearly_the_same_growth():
    daily, longer = (
        run_uncrowded(load_species(), load_prey(), 200, seed=2, whales=4000, step_days=days)
        for days in (1, 3)
    )
    assert 0 < abs(longer.mean_growth() - daily.mean_growth()) < 0.002


@pytest.mark.parametrize(
    ("changes", "stressors"),
    [
        ({"satiation_days": 6}, Stressors()),
        ({"leaving_chance_per_day": 0.5}, Stressors()),
        ({}, Stressors(lost_days=10)),
    ],
)
def test_steps_stay_daily_where_longer_ones_would_be_wrong(changes, stressors):
    start = stock(species=load_species().replace(**changes))
    daily, asked = (ArrayEngine(start, step_days=days) for days in (1, 3))
    assert (
        asked.advance(3, stressors=stressors).tolist()
        == daily.advance(3, stressors=stressors).tolist()
    )
