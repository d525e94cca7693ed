"""Checks on the options that the studies of the energetic model share."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import TypeVar

from energetics.engines.memory import require_memory
from energetics.species import Species
from experiments.errors import InputError
from experiments.runner import Runner

Preset = TypeVar("Preset")

MOST_YEARS = 100_000
MOST_REPLICATES = 100_000


def choose_preset(presets: Mapping[str, Preset], name: str) -> Preset:
    """A preset by its name."""
    if name not in presets:
        raise InputError(f"--preset is {name!r}. Use {' or '.join(presets)}.")
    return presets[name]


def whole_number(option: str, value: int, least: int, most: int | None = None) -> int:
    """The value as a plain integer, or an error that gives the range."""
    if not isinstance(value, Integral) or value < least or (most is not None and value > most):
        allowed = f"of at least {least}" if most is None else f"from {least} to {most:,}"
        raise InputError(f"{option} is {value}. Give a whole number {allowed}.")
    return int(value)


def species_settings(species: Species) -> dict[str, str]:
    """What a result records of its whales."""
    return {"species": species.name, "biology": species.biology}


def require_room(whales: Sequence[float], runner: Runner) -> None:
    """Refuse stocks of which the largest would not fit in memory side by side."""
    require_memory(sum(sorted(whales)[-runner.workers :]))
