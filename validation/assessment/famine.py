"""Whether starvation is read as killing, on simulated stocks that people kill at a steady rate."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from experiments import Runner, sampler
from experiments.energetic.emulator import network
from experiments.energetic.emulator.emulator import Emulator, make_emulator
from experiments.field.stock.energetic.data import Prior
from experiments.field.stock.energetic.fit import Size, sample_fit
from experiments.field.stock.energetic.observed.deaths import MARKING
from experiments.field.stock.energetic.priors import with_priors
from validation.field.simulated_stocks import data_of
from validation.field.true_stocks import (
    FAMINE_FOOD,
    FAMINE_YEARS,
    STEADY_KILLING,
    YEARS,
    Plan,
    simulate_famines,
)
from validation.tools import markdown_table, verdict

STOCKS = 10
_SEED = 18
# The plans with these numbers are all of about 6000 gray whales near K, whose calves are counted.
_FIRST_NUMBER = 71
_NUMBERS_APART = 210
_MARKED_SHARES = (0.1, 0.0)
_MOST_RISE = 1.5
_SIZE = Size(sampler.Effort(warmup=300, draws=300, acceptance=0.85, is_rough=True), 24, 0)
_UNMENDED = "With no such marks allowed"
_FITS = {"whalesim": (), _UNMENDED: (Prior(MARKING, 0, 0),)}


@dataclass(frozen=True)
class _Trial:
    plan: Plan
    marked_share: float
    emulator: Emulator


def _try(task: _Trial) -> dict[str, Any]:
    """The ``carcasses``, and each fit's rate of killing, in the famine over the other years."""
    seen = simulate_famines(task.plan, task.marked_share)
    is_famine = np.isin(np.arange(YEARS), FAMINE_YEARS)

    def rise(values: Any) -> Any:
        return values[..., is_famine].mean(-1) / values[..., ~is_famine].mean(-1)

    found = {"carcasses": rise(seen["deaths"])}
    for name, priors in _FITS.items():
        data = with_priors(data_of(task.plan, seen), priors, task.emulator.species)
        fit = sample_fit(data, task.emulator, _SIZE, task.plan.number, Runner(1))
        killed = fit.trajectories.at(network.KILLED, data.first_year + np.arange(YEARS))
        found[name] = rise(killed.mean(0)) if fit.draws.meets(sampler.NEEDED) else np.nan
    return found


def trial(count: int, seed: int, runner: Runner) -> pd.DataFrame:
    """A row for each stock."""
    plans = [Plan(_FIRST_NUMBER + _NUMBERS_APART * place, seed) for place in range(count)]
    emulator = make_emulator(plans[0].species, runner)
    tasks = [_Trial(plan, _MARKED_SHARES[place % 2], emulator) for place, plan in enumerate(plans)]
    pieces = runner.map(_try, tasks, label="Fitting stocks with famines", cache=True)
    table = pd.DataFrame([{name: float(each) for name, each in piece.items()} for piece in pieces])
    return table.assign(marked=[task.marked_share for task in tasks])


def describe(table: pd.DataFrame) -> str:
    """The trial in words and a table."""
    medians = table.groupby("marked").median()
    unmended = medians.loc[max(_MARKED_SHARES), _UNMENDED]
    shown = medians.round(2).rename(columns={"carcasses": "Carcasses found"})
    return "\n\n".join(
        [
            "## Starvation and killing",
            f"{len(table)} stocks of about 6000 gray whales near K lived {YEARS} years whale by "
            f"whale. People killed {STEADY_KILLING:.1%} of them every year. Near the end, the "
            f"food fell to {FAMINE_FOOD} of its usual amount for {len(FAMINE_YEARS)} years. A "
            "tenth of the dead were found. In half of the stocks, some that had died naturally "
            f"were marked as human-caused too. Of the {len(_FITS) * len(table)} fits, "
            f"{table[list(_FITS)].count().sum()} converged.",
            "Each cell is a value in the famine over that in the other years, in the median "
            "stock. The last two columns are the fitted rate of killing, whose true ratio is 1. "
            "All values are whalesim's.",
            markdown_table(shown.reset_index(names="Share of natural deaths marked")),
            f"whalesim's ratio should be at most {_MOST_RISE}: "
            f"{verdict((medians['whalesim'] <= _MOST_RISE).all())}. For that to be a test, a fit "
            "that takes every mark at its word must be above it where natural deaths are marked: "
            f"{verdict(unmended > _MOST_RISE, 'power')}.",
        ]
    )


def section() -> str:
    """Fit every stock."""
    with Runner() as runner:
        return describe(trial(STOCKS, _SEED, runner))
