"""`msyr-trials`: how well can MSYR be estimated when the environment varies?"""

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np
import pandas as pd

from aggregate_models import fit_recoveries
from aggregate_models.msyr_trials.fit2009 import LARGEST_MSYR, FreeFrom, fitted_exponent
from experiments.aggregate.scenarios import (
    BIOLOGY,
    PROTOCOL,
    Arrays,
    Batch,
    count_warning,
    load_scenarios,
    percentiles,
    published_rows,
    replicate_table,
    run_replicates,
    true_model,
)
from experiments.aggregate.truth import simulate_surveys
from experiments.errors import InputError
from experiments.inputs import Source
from experiments.result import Result, study_function
from experiments.runner import Runner

CV_ASSUMED_OF_EXACT_SURVEYS = 0.2


@study_function
def msyr_trials(
    trials: Source | None = None,
    *,
    design: int = 2009,
    only: Sequence[str] | None = None,
    replicates: int | None = None,
    max_msyr: float = LARGEST_MSYR,
    free_from: str = "recovery",
    seed: int = 1,
    runner: Runner | None = None,
) -> Result:
    """Simulate surveys of recovering stocks, fit them, and summarise the estimates of MSYR.

    Args:
        trials: A table of scenarios; None is the paper's own.
        design: 2009 fits Pella-Tomlinson after a catch history, in three ways. 2007 fits both
            Pella-Tomlinson and Cooke's own model to a recovery from a known depletion.
        only: The names of the scenarios to run.
        replicates: Data sets for each scenario. None is the paper's 400, or 1000 for 2007.
        max_msyr: The upper bound of the Pella-Tomlinson estimates.
        free_from: Where the 2009 design's free fit starts: "recovery", which ignores the catches
            and is nearest to Cooke's table, or "catches", which is `fit_abundance`'s estimator.
        seed: Seeds every draw.
        runner: Where the work runs; None is this process.

    Returns:
        ``estimates`` (percentiles by scenario), ``scenarios`` and ``replicates``. For 2009 also
        ``published``: Cooke's Table 2, for the scenarios that are his.
    """
    if str(design) not in ("2009", "2007"):
        raise InputError(f"--design is {design}. Give 2009 or 2007.")
    if replicates is None:
        replicates = 400 if int(design) == 2009 else 1000
    free_from = checked_free_from(free_from)
    settings: dict[str, object] = {"design": int(design), "replicates": replicates}
    if int(design) == 2007:
        if free_from != "recovery":
            raise InputError("The 2007 design has no free start. Leave out --free-from.")
        from experiments.aggregate.msyr_trials.design2007 import run_design_2007

        tables = run_design_2007(trials, only, replicates, max_msyr, seed, runner)
    else:
        tables = _run_design_2009(trials, only, replicates, max_msyr, free_from, seed, runner)
        settings["free_from"] = free_from
    settings |= {"max_msyr": max_msyr, "seed": seed}
    return Result(tables, settings, fit_warnings(tables["estimates"], max_msyr))


def checked_free_from(free_from: str) -> FreeFrom:
    """Refuse an unknown start for the free fit."""
    if free_from not in ("recovery", "catches"):
        raise InputError(f"--free-from is {free_from!r}. Give recovery or catches.")
    return cast(FreeFrom, free_from)


def fit_warnings(estimates: pd.DataFrame, max_msyr: float) -> tuple[str, ...]:
    """Warnings of failed fits, and of a truth that the fits cannot reach."""
    warnings = count_warning(
        estimates, "failed", "These fits failed or had no whales, and are left out of the table"
    )
    beyond = estimates.loc[estimates["true_msyr"] > max_msyr, "scenario"].unique()
    if len(beyond):
        warnings += (
            f"The true MSYR of {', '.join(map(str, beyond))} is above the fit's bound of "
            f"{max_msyr:g}. Raise --max-msyr.",
        )
    return warnings


def summarise_fits(fits: Mapping[str, np.ndarray]) -> dict[str, float]:
    """A row of Cooke's Table 2 from ``fit_recoveries(...)._asdict()``, whatever the truth was."""
    rejected = fits["rejected"][~fits["failed"]]
    return {
        **percentiles("free", fits["free_msyr"]),
        **percentiles("at_k", fits["at_k_msyr"]),
        "rejected_percent": 100 * float(rejected.mean()) if len(rejected) else np.nan,
        **percentiles("selected", fits["selected_msyr"]),
        "replicates": len(fits["failed"]),
        "failed": int(fits["failed"].sum()),
    }


def _run_design_2009(
    trials: Source | None,
    only: Sequence[str] | None,
    replicates: int,
    max_msyr: float,
    free_from: str,
    seed: int,
    runner: Runner | None,
) -> dict[str, pd.DataFrame]:
    scenarios = load_scenarios(trials, only)
    for assumed_msyl in scenarios["assumed_msyl"].unique():
        fitted_exponent(assumed_msyl, max_msyr)
    results = run_replicates(
        _run_batch,
        scenarios,
        replicates=replicates,
        seed=seed,
        runner=runner,
        label="Estimation trials",
        chance=("sigma", "survey_cv"),
        max_msyr=max_msyr,
        free_from=free_from,
    )
    rows = [
        {
            "scenario": scenario["scenario"],
            "true_msyr": true_model(scenario).reference_points().msyr,
            **summarise_fits(fits),
        }
        for scenario, fits in zip(scenarios.to_dict("records"), results, strict=True)
    ]
    return {
        "estimates": pd.DataFrame(rows),
        "published": published_rows("cooke2009_table2", scenarios, BIOLOGY + PROTOCOL),
        "scenarios": scenarios,
        "replicates": replicate_table(scenarios, results),
    }


def _run_batch(batch: Batch) -> Arrays:
    scenario = batch.scenario
    return fit_recoveries(
        *simulate_surveys(scenario, batch.generator(), replicates=batch.replicates),
        assumed_cv=scenario["survey_cv"] or CV_ASSUMED_OF_EXACT_SURVEYS,
        assumed_msyl=scenario["assumed_msyl"],
        max_msyr=batch.options["max_msyr"],
        free_from=batch.options["free_from"],
    )._asdict()
