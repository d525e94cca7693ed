"""``python -m validation.species.calibration NAME ...`` rewrites those species' calibrated values.

The search starts from the values below and not from the files' calibrated ones, so running it
again gives the same files. docs/species.md describes it.
"""

import argparse
import math

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import approx_fprime, brentq

from energetics import Prey, Species, load_prey, load_species
from energetics.population.ground import run_uncrowded
from energetics.population.vital_rates import measure_rmax, measure_vital_rates
from energetics.settings import DATA_FOLDER
from validation.species.targets import Targets, species_targets

SEED = 101  # The checks and the tests use others.
DEFAULT_SHARE_OF_RMAX = 0.6  # About what de la Mare's humpbacks reach at an abundance of 3000.

_NAMES = (
    "growth_rate_per_year",
    "adult_hazard_per_year",
    "calf_hazard_per_year",
    "conception_half_condition",
    "starvation_hazard_per_year",
    "conception_while_nursing",
    "satiation_days",
    "quality_log_sd",
)
# Steady prey over the half-saturation, then the constants above. Only blue and fin free the last 3.
_STARTS = {
    "blue": (1.0, 0.5, 0.012, 0.05, 0.25, 0.5, 0.25, 50, 0.12),
    "fin": (1.0, 0.45, 0.016, 0.05, 0.22, 1.0, 0.3, 50, 0.12),
    "minke": (2.5, 0.36, 0.033, 0.1, 0.12, 0.3),
    "gray": (3.0, 0.26, 0.009, 0.3, 0.13, 0.2),
    "southern-right": (4.0, 0.25, 0.010, 0.06, 0.16, 0.3),
    "bowhead": (2.0, 0.045, 0.008, 0.045, 0.18, 0.3),
}
_PRIOR_LOG_SD = 0.5
_STEPS = 9
_STEPS_PER_SLOPE = 3
_LOG_STEP = 0.12  # Wide, so that a slope is not lost in the noise of births and deaths.


def steady_prey(abundance: float) -> Prey:
    """The same prey every year."""
    return load_prey(abundance=abundance, cv=0.0)


def _misfits(species: Species, abundance: float, targets: Targets) -> list[float]:
    """Each miss over the size of miss that we would accept."""
    rates = measure_vital_rates(species, steady_prey(abundance), seed=SEED, whales=2000, years=50)
    survival, interval = targets.adult_survival, targets.calving_interval_years
    misfits = [
        (measure_rmax(species, seed=SEED, whales=2000, years=120) - targets.rmax) / 0.001,
        (rates.growth - targets.growth) / 0.001,
        (rates.adult_survival - survival.value) / (survival.upper - survival.lower) * 6,
        (rates.calving_interval_years - interval.value) / (interval.upper - interval.lower) * 6,
        math.log(rates.first_calf_age_years / targets.first_calf_age_years) / 0.15,
    ]
    if targets.calf_survival is not None:
        misfits.append((rates.calf_survival - targets.calf_survival) / 0.03)
    return misfits


def _fit_life_history(species: Species, targets: Targets) -> Species:
    start = np.array(_STARTS[species.name])
    species = species.replace(half_saturation=1000.0)

    def trial(logs: NDArray[np.float64]) -> tuple[Species, float]:
        food, *values = (float(f"{value:.3g}") for value in start * np.exp(logs))
        changes = dict(zip(_NAMES, values, strict=False))
        return species.replace(**changes, source="calibrated"), food * species.half_saturation

    def residuals(logs: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.array([*_misfits(*trial(logs), targets), *(logs / _PRIOR_LOG_SD)])

    # Gauss-Newton with no test of each step: in this noise a library's search rejects good ones.
    logs = np.zeros(len(start))
    for step in range(_STEPS):
        if step % _STEPS_PER_SLOPE == 0:
            slopes = approx_fprime(logs, residuals, _LOG_STEP)
        change = np.linalg.lstsq(slopes, -residuals(logs))[0]
        logs += 0.5 * change / max(1.0, 2 * np.abs(change).max())
    return trial(logs)[0]


def _fit_half_saturation(species: Species, targets: Targets) -> Species:
    """An uncrowded whale feels only prey over half-saturation, so the first fit still holds."""

    def excess_growth(log_value: float) -> float:
        trial = species.replace(half_saturation=math.exp(log_value))
        growth = run_uncrowded(trial, load_prey(), 600, seed=SEED, whales=500).mean_growth()
        return max(growth, -1.0) - DEFAULT_SHARE_OF_RMAX * targets.rmax

    log_value = brentq(excess_growth, math.log(300), math.log(8000), xtol=0.02)
    return species.replace(half_saturation=round(math.exp(log_value), -1), source="calibrated")


def calibrate_species(name: str) -> Species:
    """A built-in species with its calibrated values found afresh."""
    targets = species_targets()[name]
    return _fit_half_saturation(_fit_life_history(load_species(name), targets), targets)


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m validation.species.calibration")
    parser.add_argument("names", nargs="+", choices=list(_STARTS))
    for name in parser.parse_args().names:
        path = DATA_FOLDER / "species" / f"{name}.toml"
        path.write_text(calibrate_species(name).to_toml(), encoding="utf-8")
        print(f"Rewrote {path}", flush=True)
