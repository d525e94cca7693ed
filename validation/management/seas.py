"""How much the gray whales' projection rests on the sea, and whether each sea's K is its mean."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from energetics.chance import derived_seed
from experiments import Result, Runner, StudyWarning, project, stock
from experiments.field.project.origins import Origin, from_fit
from experiments.field.project.paths import ABUNDANCE, Replicate
from experiments.options.studies.project import SEAS
from experiments.reports import interval
from validation.field.stock import gray_options
from validation.tools import field_data_folder, markdown_table, untested, verdict

_SEEDS = (1, 2)
_LEAST_AGREEMENT = 0.7
_LEAST_SAFE_RATE = 0.005
_DRAWS = 240
_YEARS = 300
_SETTLING_YEARS = 50
_MEAN_OVER_K = (0.95, 1.05)


@dataclass(frozen=True, eq=False)
class _LongRun:
    origin: Origin
    seed: int


def _mean_size(task: _LongRun) -> dict[str, Any]:
    sizes = Replicate(task.origin, _YEARS, task.seed).baseline[_SETTLING_YEARS:, ABUNDANCE]
    return {"mean": sizes.mean()}


def mean_over_capacity(fitted: Result, runner: Runner) -> list[dict[str, Any]]:
    """For each sea, the real whales' long-run mean over the K that the emulator gave."""
    rows = []
    stocks = [each for each in from_fit(fitted).stocks if each.capacity > 0]
    stocks = stocks[:: max(len(stocks) // _DRAWS, 1)][:_DRAWS]
    # Each draw is measured in its own steady K, or the few largest stocks would decide the mean.
    steady = np.array([each.in_sea("steady").capacity for each in stocks])
    for sea in SEAS:
        origins = [each.in_sea(sea) for each in stocks]
        capacities = np.array([each.capacity for each in origins]) / steady
        tasks = [
            _LongRun(replace(each, whales=max(each.capacity, 1)), derived_seed(1, "K", number))
            for number, each in enumerate(origins)
        ]
        pieces = runner.map(_mean_size, tasks, label=f"Long runs, {sea}")
        means = np.array([float(piece["mean"]) for piece in pieces]) / steady
        ratio = means.mean() / capacities.mean()
        error = np.std(means - ratio * capacities) / capacities.mean() / np.sqrt(len(means))
        passed = verdict(_MEAN_OVER_K[0] <= ratio <= _MEAN_OVER_K[1], "K")
        rows.append(
            {"Sea": sea, "Mean over its own K": f"{ratio:.3f}", "Standard error": f"{error:.3f}"}
            | {"Verdict": passed, "Mean over the steady K": f"{means.mean():.3f}"}
        )
    return rows


def _compared(fitted: Result, seed: int, runner: Runner) -> tuple[list[dict[str, Any]], str]:
    future = project(fitted, seed=seed, runner=runner)
    limits = future["bearable_by_sea"].set_index(["chance", "sea"])
    even = limits.loc[0.5]
    safe = limits.loc[0.8]
    forms = {
        "Paired rate": ("rate_paired", ".1%"),
        "Paired number": ("removals_paired", ".0f"),
        "Unpaired number": ("removals", ".0f"),
    }
    rows = [
        {"Seed": seed, "Sea": row["sea"], "K": f"{row['K']:,.0f}"}
        | {"Whales after 50 years": interval(row, "abundance", ",.0f")}
        | {
            title: "; ".join(format(each.loc[row["sea"], name], form) for each in (even, safe))
            for title, (name, form) in forms.items()
        }
        for row in future["seas"].to_dict("records")
    ]
    agreement = pd.Series(even.min() / even.max())
    least = safe["rate_paired"].min()
    return rows, (
        f"- With seed {seed}, the least of the three paired rates at an even chance is "
        f"{agreement['rate_paired']:.2f} of the most (at least {_LEAST_AGREEMENT}: "
        f"{verdict(agreement['rate_paired'] >= _LEAST_AGREEMENT)}). That share is "
        f"{agreement['removals_paired']:.2f} for the paired numbers, and "
        f"{agreement['removals']:.2f} for the unpaired ones. The least paired rate at 80% is "
        f"{least:.1%} (at least {_LEAST_SAFE_RATE:.1%}: {verdict(least >= _LEAST_SAFE_RATE)})."
    )


def section() -> str:
    """Fit the gray whales, and project them in each sea."""
    heading = "## The three seas"
    if (data := field_data_folder()) is None:
        untested("K")
        return f"{heading}\n\n{untested()}: the gray whale data were not found."
    with warnings.catch_warnings(action="ignore", category=StudyWarning), Runner() as runner:
        fitted = stock(**gray_options(data), cross_checks=False, runner=runner)
        tables, verdicts = zip(*(_compared(fitted, seed, runner) for seed in _SEEDS), strict=True)
        means = mean_over_capacity(fitted, runner)
    return "\n\n".join(
        [
            heading,
            "The eastern North Pacific gray whales were fitted from 1968, as in [the test of the "
            "fit](validation/stock.md), and projected with the defaults and two seeds. Removals "
            "are those borne with a chance of 50%, and then of 80%. All values are whalesim's.",
            markdown_table([row for table in tables for row in table]),
            "\n".join(verdicts),
            "A paired rate is hardly ever below 1%, whatever the stock, so the second check is "
            "easily met. It shows only that the measure does not fall to 0 in a bad sea.",
            "### K is the long-run mean",
            f"A fit works out each sea's K on the emulator. Here the real whales of {_DRAWS} of "
            f"its draws were run for {_YEARS} years from that K, with no removals, and the first "
            f"{_SETTLING_YEARS} were left out. Their mean abundance should be {_MEAN_OVER_K[0]} to "
            f"{_MEAN_OVER_K[1]} of their mean K, with each draw measured in its own steady K. The "
            "last column shows what one K for all seas would give.",
            markdown_table(means),
        ]
    )
