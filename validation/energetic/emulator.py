"""Whether each species' emulator follows the real whales, in free runs that it never saw."""

from dataclasses import replace

import numpy as np

from energetics.species import load_real_species
from experiments import Runner
from experiments.energetic.emulator.emulator import (
    CHECKED_RUNS,
    FREE_YEARS,
    FreeRun,
    compare_free_run,
    make_emulator,
)
from experiments.energetic.emulator.member import SAMPLE_WHALES
from experiments.field.stock.energetic.verdict import EMULATOR_LIMITS
from validation.tools import markdown_table, verdict

SPECIES = ("blue", "bowhead", "fin", "gray", "humpback", "minke", "southern-right")
_RUNS, _SAMPLES = 120, 10
# Where the samples' mean is rougher than this, it would hide the emulator's error.
_MOST_CHANCE, _MORE_SAMPLES = 0.03, 50


def row(name: str, runner: Runner) -> list[object]:
    """One species' errors."""
    emulator = make_emulator(load_real_species(name, None), runner)
    tasks = [FreeRun(emulator, CHECKED_RUNS + number, _SAMPLES) for number in range(_RUNS)]
    pieces = runner.map(compare_free_run, tasks, label=f"Free runs ({name})", cache=True)
    rough = [place for place, piece in enumerate(pieces) if piece["chance"] > _MOST_CHANCE**2]
    tasks = [replace(tasks[place], samples=_MORE_SAMPLES) for place in rough]
    again = runner.map(compare_free_run, tasks, label=f"More samples ({name})", cache=True)
    for place, piece in zip(rough, again, strict=True):
        pieces[place] = piece
    errors, chance, changes = (
        np.quantile(np.sqrt([piece[part] for piece in pieces]), (0.5, 0.95))
        for part in ("square", "chance", "changes")
    )
    both = ("{:.3f}; {:.3f}".format(*each) for each in (errors, chance, changes))
    return [name, next(both), verdict((errors <= EMULATOR_LIMITS).all()), *both]


def section() -> str:
    """Every built-in species."""
    with Runner() as runner:
        rows = [row(name, runner) for name in SPECIES]
    header = ["Species", "Emulator", "", "The whales' own chance", "A stock that never changes"]
    return "\n\n".join(
        [
            "## The emulator beside the real whales",
            f"For each species, {_RUNS} new stocks were drawn from the fit's prior. They "
            "start anywhere from far below K to above it, and some meet harvests and sudden "
            f"losses. Each lived {FREE_YEARS} years on the emulator, and as {_SAMPLES} "
            f"samples of {SAMPLE_WHALES} real whales in the same weather, or as {_MORE_SAMPLES} "
            "samples where those differed much. The emulator was given nothing but the start and "
            "the weather.",
            "Each cell is the root mean square error of log abundance against the samples' mean, "
            "in the median stock and at the 95th percentile. The limits are "
            f"{EMULATOR_LIMITS[0]} and {EMULATOR_LIMITS[1]:.2f}. The emulator's error includes the "
            "chance that is left in that mean. All values are whalesim's.",
            markdown_table(rows, header),
            "The largest errors are in stocks that starve or collapse. Every fit therefore replays "
            "its own draws on real whales, and warns if they stray.",
        ]
    )
