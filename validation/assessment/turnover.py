"""Whether a survival estimate tells the fit how many whales are born, on simulated stocks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from experiments import Runner, sampler
from experiments.energetic.emulator.emulator import Emulator, make_emulator
from experiments.field.stock.energetic.fit import sample_fit
from experiments.field.stock.energetic.summaries.history import POINTS
from validation.field.simulated_stocks import SIZE, data_of
from validation.field.true_stocks import (
    HAZARD_MULTIPLES,
    SURVIVAL_SE,
    YEARS,
    Plan,
    simulate_with_survival,
)
from validation.tools import markdown_table, verdict

STOCKS = 42
_SEED = 15
_MOST_ERROR = 0.08
_FITS = ("With the survival", "Without it")


@dataclass(frozen=True)
class _Trial:
    plan: Plan
    emulator: Emulator


def _try(task: _Trial) -> dict[str, Any]:
    """For each fit, the log of its median and limits of the births per whale over the truth."""
    seen = simulate_with_survival(task.plan)
    untold = {name: values for name, values in seen.items() if name != "survival"}
    found = {}
    for name, given in zip(_FITS, (seen, untold), strict=True):
        fit = sample_fit(
            data_of(task.plan, given), task.emulator, SIZE, task.plan.number, Runner(1)
        )
        ends = np.quantile(fit.draws.pooled("births_per_whale"), POINTS)
        has_converged = fit.draws.meets(sampler.NEEDED)
        found[name] = np.log(ends / seen["births_per_whale"]) if has_converged else ends * np.nan
    return found


def trial(numbers: range, seed: int, runner: Runner) -> list[dict[str, Any]]:
    """What `_try` gives for each of these stocks."""
    plans = [Plan(number, seed, has_other_turnover=True) for number in numbers]
    species = {plan.species.name: plan.species for plan in plans}
    emulators = {name: make_emulator(each, runner) for name, each in species.items()}
    tasks = [_Trial(plan, emulators[plan.species.name]) for plan in plans]
    return runner.map(_try, tasks, label="Fitting stocks with other turnover", cache=True)


def _scores(pieces: list[dict[str, Any]], fit: str) -> tuple[float, float, str]:
    errors = pd.DataFrame([each[fit] for each in pieces], columns=["median", "lower", "upper"])
    errors = errors.dropna()
    held = errors.eval("lower <= 0 <= upper").sum()
    rms = (errors["median"] ** 2).mean() ** 0.5
    return rms, errors["median"].mean(), f"{held} of {len(errors)}"


def describe(pieces: list[dict[str, Any]]) -> str:
    """The trial in words and a table."""
    groups = {"all": pieces}
    for number, piece in enumerate(pieces):
        groups.setdefault(Plan(number, _SEED).species.name, []).append(piece)
    rows = [(name, fit, *_scores(own, fit)) for name, own in groups.items() for fit in _FITS]
    error, _, _ = _scores(pieces, _FITS[0])
    header = ["Stocks", "Fit", "RMS error", "Mean error", "90% limits that hold the truth"]
    return "\n\n".join(
        [
            "## Turnover, with and without a survival estimate",
            f"{len(pieces)} stocks like [the others](validation/simulated_stocks.md) lived {YEARS} "
            f"years whale by whale, with {HAZARD_MULTIPLES[0]} to {HAZARD_MULTIPLES[1]:g} times "
            "the adult hazard of their species. The fit was not told that, nor the share of calves "
            "seen. Each stock was fitted with and without one estimate of its adults' mean "
            f"survival, whose SE was {SURVIVAL_SE}. The errors are those of the logarithm of the "
            "births per whale, in the fits that converged. All values are whalesim's.",
            markdown_table(pd.DataFrame(rows, columns=header).round(3)),
            f"With the survival, the error should be at most {_MOST_ERROR}: "
            f"{verdict(error <= _MOST_ERROR)}.",
            "**A survival of adults does not fix the births.** With the surveys it tells how many "
            "yearlings join the stock, and only as well as they tell its growth. How many calves "
            "were born for each yearling still rests on the prior of the calves' hazard. That "
            "matters most for gray whales, which lose about a third of their calves. The fit puts "
            "part of a slow growth down to those deaths, and so gives too many births. If you know "
            "the share of calves that is counted, give that too.",
        ]
    )


def section() -> str:
    """Fit every stock."""
    with Runner() as runner:
        return describe(trial(range(STOCKS), _SEED, runner))
