"""How wide the limits of a long projection are, when the fit is told that the sea is steady."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from energetics import WhaleModel, load_prey, load_species
from energetics.chance import derived_seed
from experiments import Runner, StudyWarning, stock
from experiments.energetic.emulator.emulator import make_emulator
from validation.management.long_futures import (
    AHEAD,
    HORIZONS,
    REPLICATES,
    against_truth,
    scores,
    true_future,
)
from validation.tools import markdown_table, verdict

STOCKS = 10
_CAPACITY = 4000
_SURVEYS = 25
_SURVEY_CV = 0.1
_CALF_CV = 0.1
_CALVES_SEEN = 0.7
_PRIOR_OF_K = (3200, 5000)
_SETTLING_YEARS = 100
_PREY: dict[str, Any] = {"abundance": 4000, "cv": 0.6, "rho": 0.5}
_WIDEST = 2.8

_SURVEYS_ALONE = "The surveys"
_WITH_CALVES = "The surveys and calves"
_WITH_K = "The surveys and a prior of K"
_EVERYTHING = "Every whale and the habitat"


class _Stock(NamedTuple):
    seed: int
    given: str


def _forks(model: WhaleModel) -> dict[str, Any]:
    """The median and limits of the stock's own futures, which no fit can better."""
    now = model.snapshot()
    seeds = [derived_seed(now.seed, "fork", number) for number in range(REPLICATES)]
    futures = [true_future(now.fork(seed))["abundance"][list(HORIZONS)] for seed in seeds]
    median, lower, upper = np.quantile(futures, (0.5, 0.05, 0.95), axis=0)
    truth = true_future(now)["abundance"].to_numpy(float)[list(HORIZONS)]
    return {"median": median, "lower": lower, "upper": upper, "truth": truth}


def _observe(watched: pd.DataFrame, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The surveys and the calf counts."""
    generator = np.random.default_rng(seed)
    table = pd.DataFrame({"year": 2000 + np.arange(_SURVEYS)})
    errors = generator.lognormal(0, math.sqrt(math.log1p(_SURVEY_CV**2)), _SURVEYS)
    surveys = table.assign(estimate=watched["abundance"].to_numpy() * errors, cv=_SURVEY_CV)
    seen = generator.binomial(watched["births"], _CALVES_SEEN)
    calves = table.assign(calves=(seen * generator.lognormal(0, _CALF_CV, _SURVEYS)).round())
    return surveys, calves


def _try(task: _Stock) -> dict[str, Any]:
    species = load_species("humpback", biology="field")
    prey = load_prey(**_PREY)
    model = WhaleModel(
        species=species, prey=prey, capacity=_CAPACITY, whales=_CAPACITY, seed=task.seed
    )
    past = model.run(_SETTLING_YEARS + _SURVEYS - 1)[_SETTLING_YEARS:]
    found = {"start": model.abundance}
    if task.given == _EVERYTHING:
        return found | _forks(model)
    future = true_future(model.snapshot())
    surveys, calves = _observe(pd.concat([past, future[:1]]), task.seed)
    prior: dict[str, Any] = {"drift_sd": 0}
    if task.given == _WITH_K:
        prior["K"] = _PRIOR_OF_K
    with warnings.catch_warnings(action="ignore", category=StudyWarning):
        fitted = stock(
            calves if task.given == _WITH_CALVES else None,
            abundance=surveys,
            species=species,
            prior=prior,
            cross_checks=False,
        )
        if "ensemble" not in fitted:
            return found
        return found | against_truth(fitted, "steady", future, REPLICATES)


def _projected(given: str, runner: Runner) -> pd.DataFrame:
    """A row for each stock that has an answer, and each horizon."""
    tasks = [_Stock(derived_seed(1, "steady stock", number), given) for number in range(STOCKS)]
    pieces = runner.map(_try, tasks, label=given, cache=True)
    return pd.concat(
        pd.DataFrame(dict(each) | {"start": float(each["start"])}, HORIZONS)
        for each in pieces
        if "median" in each
    )


def section() -> str:
    """Fit and project each stock."""
    with Runner() as runner:
        make_emulator(load_species("humpback", biology="field"), runner)
        kinds = _SURVEYS_ALONE, _WITH_CALVES, _WITH_K, _EVERYTHING
        projected = {given: _projected(given, runner) for given in kinds}
    table = [
        {"Given": given, "Years": years} | scores(rows.loc[[years]])
        for given, rows in projected.items()
        for years in HORIZONS
    ]
    widths = projected[_SURVEYS_ALONE].loc[[AHEAD]].eval("upper / lower")
    width = widths.median()
    return "\n\n".join(
        [
            "## Projections of a stock that is known to be steady",
            f"{STOCKS} humpback stocks with a K of {_CAPACITY:,} were simulated whale by whale, on "
            f"prey of {_PREY['abundance']:,} kg/km2 with a CV of {_PREY['cv']}, an autocorrelation "
            f"of {_PREY['rho']} and no drift. Each had {_SURVEYS} yearly surveys with a CV of "
            f"{_SURVEY_CV}, and was fitted with `--prior drift_sd=0`. It was projected with "
            f"{REPLICATES} replicates while the true stock ran on.",
            f"Each was fitted again with yearly counts of {_CALVES_SEEN:.0%} of its calves, and "
            f"again with `--prior K={_PRIOR_OF_K[0]}:{_PRIOR_OF_K[1]}`. The last rows are no fit, "
            f"but {REPLICATES} futures of the true stock itself. They show how much is due to the "
            "weather to come. All values are whalesim's. The last three columns are medians over "
            "the stocks.",
            markdown_table(table),
            f"With the surveys alone, the upper limit after {AHEAD} years is {width:.1f} times the "
            f"lower in the median stock, and from {widths.min():.1f} to {widths.max():.1f} times "
            f"in single ones (at most {_WIDEST}: {verdict(width <= _WIDEST)}).",
            "**Level surveys do not show that a stock is at K.** A stock that is far below K, and "
            "grows or falls slowly on poor prey, gives the same surveys and has another future. "
            "The limits allow for both. A prior of K rules out the slow rise, but not the fall.",
            "No change is given the true abundance at the start, which the fit is not. So few "
            "stocks cannot test the limits' coverage: "
            "[a larger trial](validation/long_futures.md) is for that.",
        ]
    )
