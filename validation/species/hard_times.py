"""How a stock answers poor feeding: in one bad season, and near K in a variable sea."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from energetics.engines.array.engine import ArrayEngine
from energetics.population.ground import (
    SampleRun,
    first_stationary_year,
    measure_capacity,
    run_uncrowded,
)
from energetics.population.life_histories import Catalogue
from energetics.population.vital_rates import unlimited_prey
from energetics.prey import Prey, load_prey
from energetics.snapshot import Snapshot
from energetics.species import Species


def steady_prey(abundance: float) -> Prey:
    """The same prey every year."""
    return load_prey(abundance=abundance, cv=0.0)


def _abundance_where(
    excess: Callable[[SampleRun], float], species: Species, seed: int, whales: int, years: int
) -> float:
    """The steady prey abundance at which this measure of an uncrowded stock is 0."""

    def at(log_ratio: float) -> float:
        prey = steady_prey(species.half_saturation * math.exp(log_ratio))
        return excess(run_uncrowded(species, prey, years, seed=seed, whales=whales))

    return species.half_saturation * math.exp(brentq(at, -3, 5, xtol=0.02))


def abundance_for_growth(
    species: Species, growth: float, *, seed: int, whales: int = 2000, years: int = 150
) -> float:
    """The steady prey abundance at which an uncrowded stock grows at this rate."""

    def excess(run: SampleRun) -> float:
        return max(run.mean_growth(), -0.1) - growth

    return _abundance_where(excess, species, seed, whales, years)


def abundance_for_calving(
    species: Species, calving_rate: float, *, seed: int, whales: int = 2000, years: int = 150
) -> float:
    """The steady prey abundance at which an uncrowded stock has these births per mature female."""

    def excess(run: SampleRun) -> float:
        females = max(run.census["mature_females"].sum(), 1)
        return run.census["births"].sum() / females - calving_rate

    return _abundance_where(excess, species, seed, whales, years)


def fattest(species: Species, *, seed: int) -> float:
    """The highest condition of any whale aged 1+ on unlimited prey as it leaves the ground."""
    catalogue = Catalogue(ArrayEngine(run_uncrowded(species, unlimited_prey(), 0, seed=seed).end))
    catalogue.advance()
    return float(catalogue.whale_years().query("age_years > 0")["condition"].max())


@dataclass(frozen=True)
class PoorSeason:
    """One season that is just bad enough to halve the next year's calves.

    Attributes:
        level: Its prey over the usual; 0 if even none leaves more than half of the calves.
        calves_left: Surviving calves per mature female, over those after a usual season.
        extra_adult_deaths: Share of the adults that it kills, in that year and the next.
    """

    level: float
    calves_left: float
    extra_adult_deaths: float


def _after_season(start: Snapshot, level: float) -> tuple[float, float]:
    """Next year's surviving calves per mature female, and the adults that live through both."""
    series = (level, 1.0) if start.year % 2 == 0 else (1.0, level)
    engine = ArrayEngine(replace(start, prey=start.prey.replace(series=series)))
    second = engine.advance(2)[1]
    adults = start.whales["whale_id"][start.whales["mature"]]
    alive = np.isin(adults, engine.living()["whale_id"]).sum()
    return second["calves_surviving"] / max(second["mature_females"], 1), float(alive)


def measure_poor_season(settled: Snapshot, whales: int = 20_000) -> PoorSeason:
    """Put an uncrowded stock on steady prey through a poor season, beside a usual one."""
    start = settled.resampled(whales)
    usual_calves, usual_adults = _after_season(start, 1.0)

    def excess_calves(level: float) -> float:
        return _after_season(start, level)[0] - usual_calves / 2

    level = 0.0 if excess_calves(0.0) >= 0 else float(brentq(excess_calves, 0, 1, xtol=0.005))
    calves, adults = _after_season(start, level)
    return PoorSeason(level, calves / max(usual_calves, 1e-9), 1 - adults / max(usual_adults, 1))


@dataclass(frozen=True)
class NearCapacity:
    """An unharvested stock in a variable sea.

    Attributes:
        worst_loss: The fall in abundance in a century's worst year: the 99th percentile.
        births: Mean births per whale.
        births_cv: Their CV between years, without the chance of a small sample.
        births_rho: Their lag-1 autocorrelation, likewise.
        abundance_cv: The CV of abundance.
    """

    worst_loss: float
    births: float
    births_cv: float
    births_rho: float
    abundance_cv: float


def measure_near_capacity(
    species: Species, abundance: float, *, seed: int, whales: int = 3000, years: int = 3000
) -> NearCapacity:
    """Follow a stock near K on prey of this mean, with a CV and an autocorrelation of 0.6."""
    prey = load_prey(abundance=abundance, cv=0.6, rho=0.6)
    run = measure_capacity(species, prey, seed=seed, years=years, whales=whales).run
    if run.died_out:
        return NearCapacity(1.0, 0.0, 0.0, 0.0, 0.0)
    first = first_stationary_year(years)
    census = run.census[first:]
    density = run.density()[first:]
    births = census["births"] / census["abundance"]
    deviations = births - births.mean()
    variance = max(deviations.var() - np.mean(births * (1 - births) / census["abundance"]), 1e-12)
    return NearCapacity(
        worst_loss=float(np.quantile(1 - census["survivors"] / census["abundance"], 0.99)),
        births=float(births.mean()),
        births_cv=math.sqrt(variance) / float(births.mean()),
        births_rho=float(np.mean(deviations[1:] * deviations[:-1]) / variance),
        abundance_cv=float(density.std() / density.mean()),
    )
