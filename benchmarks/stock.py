"""The time of `stock`: a species' first fit, later ones, long series, and a hindcast."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from experiments import Runner, stock
from validation.field.kinds_of_data import side_files
from validation.field.stock import gray_options
from validation.tools import (
    ROOT,
    Measurement,
    field_data_folder,
    markdown_table,
    measure,
    verdict,
    whalesim_command,
)

ORDER = 52


def gray_words(data: Path) -> list[str]:
    """The command line's words for the gray whales."""
    given = {name: str(value) for name, value in gray_options(data).items()}
    calves = given.pop("calves")
    return [calves, *(f"--{name.replace('_', '-')}={value}" for name, value in given.items())]


def _cost(name: str, cost: Measurement, most_seconds: float | None) -> list[object]:
    row = [name, f"{cost.wall_seconds:.0f} s, {cost.peak_mb / 1000:.2f} GB"]
    if most_seconds is None:
        return [*row, "", ""]
    passed = cost.wall_seconds <= most_seconds and cost.peak_mb <= 2000
    return [*row, f"{most_seconds} s, 2 GB", verdict(passed)]


def _ratio(name: str, cost: Measurement, other: Measurement, most: float) -> list[object]:
    ratio = cost.cpu_seconds / other.cpu_seconds
    return [name, f"{ratio:.2f}", f"at most {most}", verdict(ratio <= most)]


def _seconds_for(years: int) -> float:
    """A fit to a recovery that levels off, with a survey every second year and calves in each."""
    generator = np.random.default_rng(years)
    calendar = 1870 + np.arange(years)
    whales = 10_000 / (1 + 4 * np.exp(-0.07 * np.arange(years)))
    seen = whales * generator.lognormal(0, 0.15, years)
    surveys = pd.DataFrame({"year": calendar, "estimate": seen, "cv": 0.15})[::2]
    born = generator.poisson(0.06 * whales * generator.lognormal(0, 0.25, years))
    with Runner(2) as runner:
        start = time.perf_counter()
        calves = pd.DataFrame({"year": calendar, "calves": born})
        stock(calves, abundance=surveys, species="gray", runner=runner)
        return time.perf_counter() - start


def section() -> str:
    """Time each, and give the result as Markdown."""
    heading = "## The fit to a stock"
    if (data := field_data_folder()) is None:
        return f"{heading}\n\nNot run: the gray whale data were not found."
    with tempfile.TemporaryDirectory() as scratch:

        def run(name: str, *more: object) -> Measurement:
            words = [*gray_words(data), "--workers", 2, "--out", Path(scratch, name), *more]
            env = {"WHALESIM_CACHE": f"{scratch}/cache"}
            return measure(whalesim_command("stock", *words), cwd=ROOT, env=env)

        first = run("first")
        seeded = (run(f"later-{seed}", "--seed", seed) for seed in (2, 3, 4))
        _, later, slowest = sorted(seeded, key=lambda cost: cost.cpu_seconds)
        sides = (f"--{name}={path}" for name, path in side_files(data).items())
        more = run("more", "--seed", 2, *sides)
        varied = run("varied", "--seed", 2, "--sensitivities")
        hindcast = run("hindcast", "--seed", 3, "--hindcast", 8)
    _, short, long = (_seconds_for(years) for years in (15, 15, 150))  # The first fills the cache.
    growth = long / short
    rows = [
        _cost("A species' first fit, with nothing compiled or cached", first, 240),
        _cost("A later fit: the middle one of three seeds", later, None),
        _cost("The slowest of those", slowest, None),
        _ratio("With condition and deaths, over a later fit", more, later, 2),
        _cost("A later fit with `--sensitivities`", varied, 600),
        _ratio("Over a later fit", varied, later, 8),
        _cost("A later fit with `--hindcast 8`", hindcast, 240),
        ["15 years of simulated data; 150 years", f"{short:.0f} s; {long:.0f} s", "", ""],
        ["Times as long", f"{growth:.1f}", "under 30", verdict(growth < 30)],
    ]
    return (
        f"{heading}\n\n`stock` on the gray whales' calves, surveys and catches, with its "
        "cross-checks and its report, on two workers. Ratios are of CPU time, and memory is summed "
        "over all processes. A fit "
        "takes about twice as long if its chains have to be run again.\n\n"
        + markdown_table(rows, ["Run", "Measured", "Wanted", ""])
    )
