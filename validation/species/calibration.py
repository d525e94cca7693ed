"""``python -m validation.species.calibration [NAME ...]`` rewrites the field constants.

The search starts from the middle of fixed ranges and not from the files' calibrated values, so
its result does not depend on them. docs/species.md describes it.
"""

import argparse
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq

from aggregate_models.basics import Floats
from energetics import Species, load_prey, load_species
from energetics.chance import derived_seed
from energetics.population.ground import run_uncrowded
from energetics.population.vital_rates import measure_rmax
from energetics.settings import DATA_FOLDER
from energetics.species import species_names
from experiments.runner import Runner
from validation.species import hard_times
from validation.species.misses import Figures, measure, misses
from validation.species.ranges import Ranges, ranges_of
from validation.species.search import search
from validation.species.targets import species_targets

SEED = 101  # The checks and the tests use others.
DEFAULT_SHARE_OF_RMAX = 0.6  # About what de la Mare's humpbacks reach at an abundance of 3000.


@dataclass(frozen=True)
class _Trial:
    species: Species
    abundance: float  # The steady prey that should give the observed growth.
    seed: int = SEED


def _between(lower: float, upper: float, place: float) -> float:
    """A place from 0 to 1 in a range, which is on a log scale unless it holds 0."""
    value = lower * (upper / lower) ** place if lower > 0 else lower + (upper - lower) * place
    return float(f"{value:.3g}")


def _trial(species: Species, ranges: Ranges, point: Floats, seed: int = SEED) -> _Trial:
    """The constants at a point of the unit cube."""
    values = {
        name: _between(*ends, place)
        for (name, ends), place in zip(ranges.items(), point, strict=True)
    }
    abundance = values.pop("abundance", 0.0)
    changed = species.replace(**values, half_saturation=1000.0, source="calibrated")
    return _Trial(changed, abundance, seed)


def _ranges(species: Species) -> Ranges:
    """The constants' ranges, and one for the prey about what suits the middle of those."""
    ranges = ranges_of(species.name)
    middle = _trial(species, ranges, np.full(len(ranges), 0.5)).species
    targets = species_targets()[species.name]
    growth = min(targets.growth / targets.rmax, 0.9) * measure_rmax(middle, seed=SEED)
    abundance = hard_times.abundance_for_growth(middle, growth, seed=SEED)
    return ranges | {"abundance": (abundance / 2.5, abundance * 2.5)}


def _measure(trial: _Trial) -> dict[str, Any]:
    return {"figures": np.array(measure(trial.species, trial.abundance, trial.seed))}


def _fit_life_history(species: Species, runner: Runner) -> Species:
    ranges = _ranges(species)
    seeds = (derived_seed(SEED, number) for number in itertools.count())

    def figures_at(points: Sequence[Floats]) -> list[Floats]:
        trials = [_trial(species, ranges, point, next(seeds)) for point in points]
        return [piece["figures"] for piece in runner.map(_measure, trials, label=species.name)]

    targets = species_targets()[species.name]

    def misses_of(figures: Floats) -> Floats:
        return np.array(list(misses(Figures(*figures), species.name, targets).values()))

    point, expected = search(figures_at, misses_of, len(ranges), SEED)
    left = misses(Figures(*expected), species.name, targets)
    print(f"{species.name}:", *(f"{name} {miss:.1f};" for name, miss in left.items()))
    return _trial(species, ranges, point).species


def _fit_half_saturation(species: Species) -> Species:
    """An uncrowded whale feels only prey over half-saturation, so the first fit still holds."""
    wanted = DEFAULT_SHARE_OF_RMAX * species_targets()[species.name].rmax

    def excess_growth(log_value: float) -> float:
        trial = species.replace(half_saturation=math.exp(log_value))
        growth = run_uncrowded(trial, load_prey(), 600, seed=SEED, whales=500).mean_growth()
        return max(growth, -1.0) - wanted

    log_value = brentq(excess_growth, math.log(200), math.log(20_000), xtol=0.02)
    return species.replace(half_saturation=round(math.exp(log_value), -1), source="calibrated")


def calibrate_species(species: Species, runner: Runner) -> Species:
    """A built-in species with its calibrated values found afresh."""
    return _fit_half_saturation(_fit_life_history(species, runner))


def _main() -> None:
    parser = argparse.ArgumentParser("python -m validation.species.calibration")
    parser.add_argument("names", nargs="*", metavar="NAME", default=species_names())
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    with Runner(arguments.workers) as runner:
        found = {
            name: calibrate_species(load_species(name, biology="field"), runner)
            for name in arguments.names
        }
    # Only now, since workers refuse to run once the model's files have changed.
    for name, species in found.items():
        path = DATA_FOLDER / "species" / f"{name}.toml"
        path.write_text(species.to_toml(), encoding="utf-8")
        print(f"Rewrote {path}")


if __name__ == "__main__":
    _main()
