"""`management-trials`: a catch rule in a closed loop with a true stock, for 100 years."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from aggregate_models.errors import require_count, require_within
from aggregate_models.management.ageless import cooke_model_for
from aggregate_models.management.loop import Rule
from aggregate_models.management.pbr import RECOVERY_FACTOR
from experiments import published
from experiments.aggregate.management_trials import summary
from experiments.aggregate.management_trials.trials import (
    TRUTHS,
    Batch,
    Trial,
    choose_trials,
    run_batch,
)
from experiments.aggregate.scenarios import Arrays
from experiments.errors import InputError
from experiments.result import Result, study_function
from experiments.runner import Runner

if TYPE_CHECKING:
    from energetics.species import Species

FEWEST_FOR_PERCENTILES = 100
_MOST_REPLICATES = 20_000
_REPLICATES_PER_BATCH = 25
_MSYR_RANGE = (0.001, 0.085)  # Within what the age-structured stock can have.
# Each truth's own options. Cooke's are those of his reference case.
_OPTIONS: dict[str | None, dict[str, Any]] = {
    "cooke2009": {"sigma": 0.5, "rho": 0.5},
    "energetic": {
        "species": "humpback",
        "biology": None,
        "prey_cv": 0.3,
        "prey_rho": 0.5,
        "sample_whales": 2000,
    },
}


@study_function
def management_trials(
    *,
    rule: str = "cla",
    truth: str | None = None,
    only: str | Iterable[str] | None = None,
    component: str = "mature",
    replicates: int | None = None,
    recovery_factor: float | None = None,
    sigma: float | None = None,
    rho: float | None = None,
    species: "str | Path | Species | None" = None,
    biology: str | None = None,
    prey_cv: float | None = None,
    prey_rho: float | None = None,
    sample_whales: int | None = None,
    seed: int = 1,
    runner: Runner | None = None,
) -> Result:
    """Let a rule manage a stock for 100 years. These are not the IWC's own programs.

    Args:
        rule: ``"cla"`` or ``"pbr"``.
        truth: ``"age-structured"``, ``"cooke2009"``, ``"energetic"``, or for PBR ``"logistic"``.
            By default each trial meets the stock that it was written for.
        only: Trials, such as ``"T1-D1"``: D, S or R starts at 0.99, 0.6 or 0.3 K, and the digit is
            MSYR in per cent. The logistic stock's are ``"base"`` and ``"bias1"`` to ``"bias8"``.
        component: The animals to which MSYR refers: ``"mature"`` or ``"1+"``.
        replicates: Of each trial; 400 by default, or 100 of energetic whales.
        recovery_factor: PBR's Fr; 0.5 by default.
        sigma: The variability of Cooke's environment; 0.5 by default.
        rho: Its autocorrelation; 0.5 by default.
        species: The energetic whale: a built-in name, a species file or a ``Species``.
        biology: The humpback's constants: ``"field"`` by default, or ``"paper"``.
        prey_cv: The CV of its prey between years; 0.3 by default.
        prey_rho: The prey's autocorrelation; 0.5 by default.
        sample_whales: The sample that stands in for an energetic stock; 2000 by default.
        seed: The same seed gives the same tables.
        runner: Where the work runs; in this process if not given.

    Returns:
        ``trials``, ``replicates``, ``years`` and ``published``. A variable truth adds
        ``age_structured``, ``comparison`` and ``habitats``, which has the MSYR achieved.
    """
    _check_choice("--rule", rule, ("cla", "pbr"))
    _check_choice("--truth", "age-structured" if truth is None else truth, TRUTHS)
    _check_choice("--component", component, ("mature", "1+"))
    given = {"sigma": sigma, "rho": rho, "species": species, "biology": biology}
    given |= {"prey_cv": prey_cv, "prey_rho": prey_rho, "sample_whales": sample_whales}
    options = _truth_options(truth, given)
    count = (100 if truth == "energetic" else 400) if replicates is None else replicates
    require_count("--replicates", count, 1, _MOST_REPLICATES)
    require_count("--seed", seed, 0)
    if recovery_factor is not None and rule != "pbr":
        raise InputError("--recovery-factor is no part of --rule cla. Drop it, or give --rule pbr.")
    factor = RECOVERY_FACTOR if recovery_factor is None else float(recovery_factor)
    require_within("--recovery-factor", factor, 0, 1, ends="(]")
    trials, runner = choose_trials(only, rule, truth, component), runner or Runner(1)

    def batches(trial: Trial, size: int = _REPLICATES_PER_BATCH, **environment: Any) -> list[Batch]:
        ends = [(first, min(first + size, count)) for first in range(0, count, size)]
        return [Batch(trial, Rule(rule, factor), seed, *each, **environment) for each in ends]

    warnings: list[str] = []
    if truth == "energetic":
        from experiments.aggregate.management_trials.whales import energetic_trials

        work = {trial: batches(trial, 10) for trial in trials}
        pieces, habitats, options, warnings = energetic_trials(work, runner, **options)
    else:
        habitats = _cooke_habitats(trials, **options) if truth == "cooke2009" else pd.DataFrame()
        pieces = _run({trial: batches(trial, **options) for trial in trials}, runner)
    courses = {trial: _joined(parts) for trial, parts in pieces.items()}
    tables = _tables(courses, rule)
    if len(habitats):
        wanted = _steady_trials(trials, habitats)
        work = {each: batches(each) for three in wanted.values() for each in three}
        steady = {trial: _joined(parts) for trial, parts in _run(work, runner).items()}
        beside = {trial: [steady[each] for each in three] for trial, three in wanted.items()}
        tables["age_structured"] = _tables(
            {three[0]: steady[three[0]] for three in wanted.values()}, rule
        )["trials"]
        tables["comparison"], years = _compared(courses, beside, seed)
        tables["years"] = pd.concat([tables["years"], years], ignore_index=True)
        tables["habitats"] = habitats
    tables["published"] = _published(trials, rule)

    settings = {"rule": rule, "truth": trials[0].truth, "component": component, **options}
    settings |= {"replicates": int(count), "seed": int(seed)}
    settings |= {"recovery_factor": factor} if rule == "pbr" else {}
    return Result(tables, settings, (*warnings, *_doubts(tables["replicates"], count)))


def _check_choice(option: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"{option} is {value!r}. Give one of: {', '.join(choices)}.")


def _truth_options(truth: str | None, given: Mapping[str, Any]) -> dict[str, Any]:
    chosen = {name: value for name, value in given.items() if value is not None}
    for owner, names in _OPTIONS.items():
        if owner != truth and (strays := [name for name in names if name in chosen]):
            raise InputError(f"--{strays[0].replace('_', '-')} needs --truth {owner}.")
    return _OPTIONS.get(truth, {}) | chosen


def _cooke_habitats(trials: Sequence[Trial], sigma: float, rho: float) -> pd.DataFrame:
    require_within("--sigma", sigma, 0, 2, ends="[]")
    require_within("--rho", rho, -0.99, 0.99, ends="[]")
    models = {trial.name: cooke_model_for(trial.msyr, sigma, rho) for trial in trials}
    return pd.DataFrame(
        {"trial": name, "q": model.q, **model.reference_points()._asdict()}
        for name, model in models.items()
    )


def _run(work: Mapping[Trial, list[Batch]], runner: Runner) -> dict[Trial, list[Arrays]]:
    everything = [batch for batches in work.values() for batch in batches]
    pieces = iter(runner.map(run_batch, everything, label="Management trials"))
    return {trial: [next(pieces) for _ in batches] for trial, batches in work.items()}


def _joined(parts: Sequence[Arrays]) -> Arrays:
    return {name: np.vstack([part[name] for part in parts]) for name in parts[0]}


def _tables(courses: Mapping[Trial, Arrays], rule: str) -> dict[str, pd.DataFrame]:
    rows, replicates, years = [], {}, {}
    for trial, course in courses.items():
        key = trial.name, trial.truth
        replicates[key], years[key] = summary.replicate_table(course), summary.yearly_table(course)
        labels = {"trial": trial.name, "rule": rule, "truth": trial.truth}
        rows.append(labels | summary.statistics(replicates[key]))
    return {
        "trials": pd.DataFrame(rows),
        "replicates": _stacked(replicates, ["trial", "truth"]),
        "years": _stacked(years, ["trial", "truth"]),
    }


def _stacked(frames: Mapping[Any, pd.DataFrame], keys: list[str]) -> pd.DataFrame:
    return pd.concat(frames, names=keys).reset_index(keys).reset_index(drop=True)


def _steady_trials(trials: Sequence[Trial], habitats: pd.DataFrame) -> dict[Trial, list[Trial]]:
    """The age-structured trial as named, then a standard error either side of a measured MSYR."""
    wanted = {}
    for trial, habitat in zip(trials, habitats.fillna(0).to_dict("records"), strict=True):
        rates = [trial.msyr] * 3
        if "msyr_se" in habitat:
            measured = habitat["msyr"] + habitat["msyr_se"] * np.array([-1, 1])
            rates[1:] = np.clip(measured, *_MSYR_RANGE).tolist()
        wanted[trial] = [replace(trial, truth="age-structured", msyr=rate) for rate in rates]
    return wanted


def _compared(
    courses: Mapping[Trial, Arrays], beside: Mapping[Trial, list[Arrays]], seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The differences from an age-structured stock of the same MSYR, and that stock's years."""
    differences, years = {}, {}
    for trial, course in courses.items():
        _, below, above = beside[trial]
        if "second_twin" in course:
            below, above = (summary.with_chance(each, course) for each in (below, above))
        differences[trial.name] = summary.comparison(course, below, above, seed)
        middle = {name: (below[name] + above[name]) / 2 for name in below}
        years[trial.name, "age-structured"] = summary.yearly_table(middle)
    return _stacked(differences, ["trial"]), _stacked(years, ["trial", "truth"])


def _published(trials: Sequence[Trial], rule: str) -> pd.DataFrame:
    """Johnson and Punt's results for these trials, which are of the CLA alone."""
    table = published.load("johnson_punt_table5a")
    wanted = {(trial.name, trial.component) for trial in trials if rule == "cla"}
    keys = zip(table["trial"], table["msyr_component"], strict=True)
    return table[[key in wanted for key in keys]].reset_index(drop=True)


def _doubts(replicates: pd.DataFrame, count: int) -> list[str]:
    doubts = []
    if count < FEWEST_FOR_PERCENTILES:
        doubts.append(f"With {count} replicates the 5th percentiles are rough. The IWC uses 400.")
    if lost := int((replicates["unharvested_final"] == 0).sum()):
        doubts.append(
            f"The unharvested stock died out in {lost} replicates, which the final ratios leave "
            "out."
        )
    return doubts
