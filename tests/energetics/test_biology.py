"""What must emerge from the rules, none of which looks at N/K."""

import numpy as np
import pytest
from scipy.optimize import brentq

from energetics import Harvest, WhaleModel, load_prey, load_species
from energetics.population.ground import measure_capacity, run_uncrowded
from energetics.population.vital_rates import measure_rmax, measure_vital_rates, unlimited_prey

HUMPBACK = load_species()


def test_a_small_population_grows_thins_and_levels_off_at_capacity():
    series = WhaleModel(capacity=3000, whales=100, prey=load_prey(abundance=5000, cv=0)).run(250)
    early, late = series[5:20], series[150:]
    assert early["r"].mean() > 0.06
    assert abs(late["r"].mean()) < 0.003
    assert late["abundance"].mean() == pytest.approx(3000, rel=0.15)
    assert late["mean_condition"].mean() < early["mean_condition"].mean() - 0.005
    assert late["deaths_starvation"].sum() > late["deaths_age"].sum()


def test_growth_rises_with_prey_abundance():
    growth = [
        run_uncrowded(HUMPBACK, load_prey(abundance=abundance), 60, seed=1).mean_growth()
        for abundance in (1000, 1800, 3000, 10000)
    ]
    assert np.diff(growth).min() > 0.01


def test_birth_rate_varies_more_when_prey_does():
    def sigma_f(cv):
        census = run_uncrowded(
            HUMPBACK, load_prey(abundance=2000, cv=cv), 100, seed=1, whales=8000
        ).census
        rate = census["births"] / census["mature_females"]
        return rate.std() / rate.mean()

    assert sigma_f(0) < sigma_f(0.9) < sigma_f(3)


def test_a_well_fed_humpback_is_a_humpback():
    rates = measure_vital_rates(HUMPBACK, unlimited_prey(), seed=7, years=50)
    assert 0.95 <= rates.adult_survival <= 0.99
    assert 0.8 <= rates.calf_survival <= 0.95
    assert 5 <= rates.first_calf_age_years <= 8
    assert 1.6 <= rates.calving_interval_years <= 2.5
    assert 0.02 <= rates.intake_share_of_mass <= 0.11
    # Bernier-Graveline et al. (2025) found 5 t; 1.1 to 1.5 times Kleiber for 245 days is 4.6-7.3 t.
    assert 4000 <= rates.fat_gain_kg <= 7300
    assert 0.110 <= measure_rmax(HUMPBACK, seed=7) <= 0.125


def test_growth_matches_the_euler_lotka_equation():
    """With food out of the picture the model is a life table, whose growth rate is known."""
    species = HUMPBACK.replace(
        starvation_hazard_per_year=0,
        calf_hazard_per_year=0,
        adult_hazard_per_year=0.03,
        senescence_age_years=500,
        conception_while_nursing=0,
        conception_after_weaning=1,
        conception_when_rested=1,
        growth_rate_per_year=5,
        maturity_spread=0.001,
        intake_ceiling=1,
        satiation_days=2,
        **dict.fromkeys(
            ["growth_half_condition", "conception_half_condition", "abortion_half_condition"], 0.001
        ),
        growth_width=0.001,
        breeding_width=0.001,
    )
    # Females mature at 2 and calve at 3, 5, 7, ...; a calf needs its mother to live out the year.
    survival, ages = np.exp(-0.03), np.arange(3, 400, 2)
    expected = brentq(lambda r: (0.5 * survival ** (ages + 1) * np.exp(-r * ages)).sum() - 1, 0, 1)
    assert measure_rmax(species, seed=3) == pytest.approx(expected, abs=0.0015)


@pytest.mark.parametrize("biology", ["field", "paper"])
def test_capacity_per_area_hardly_depends_on_the_size_of_a_large_stock(biology):
    species = load_species(biology=biology)
    prey = load_prey(abundance=4000, cv=0.3)
    few, small, large = (
        measure_capacity(species, prey, seed=2, years=300, whales=whales).whales_per_km2
        for whales in (1000, 3000, 10_000)
    )
    # One whale dents a small patch. The manual gives this shortfall, which sizing allows for.
    assert 1 - few / large == pytest.approx(0.08, abs=0.03)
    assert small == pytest.approx(large, rel=0.06)


@pytest.mark.parametrize("on", ["mature", "1+"])
def test_harvest_takes_its_rate_or_its_catch_from_those_exposed(crowded, on):
    start = crowded.resampled(20_000)
    exposed = start.whales["mature"].sum() if on == "mature" else 20_000
    model = WhaleModel(start=start, harvest=Harvest(rate=0.2, on=on))
    assert model.run(1)["catch"][0] == pytest.approx(0.2 * exposed, abs=4 * (0.16 * exposed) ** 0.5)
    assert model.whale_table().query("fate == 'caught'")["mature"].all() == (on == "mature")
    catches = {30: 123, 32: 10**6}
    series = WhaleModel(start=start, harvest=Harvest(catches=catches, on=on)).run(3)
    assert series["catch"].tolist() == [
        123,
        0,
        series["mature" if on == "mature" else "abundance"][2],
    ]


def test_food_on_migration_spares_fat():
    def growth(effort):
        prey = load_prey(abundance=1500, migration_feeding=effort)
        return run_uncrowded(HUMPBACK, prey, 60, seed=1).mean_growth()

    assert growth(0.1) > growth(0) + 0.01


def test_a_stock_without_food_dies_out_and_the_series_ends_on_zero():
    series = WhaleModel(prey=load_prey(abundance=0), whales=50).run(20)
    assert series["abundance"].iloc[-1] == 0
    assert len(series) < 5
    assert series.notna().all(axis=None)
