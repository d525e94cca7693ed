"""Projections of 50 years, against what the same simulated stocks went on to do.

Each stock is saved as it ends, so a run that is stopped goes on from there.
"""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from energetics import Harvest, Snapshot, WhaleModel
from energetics.engines.prey_field import with_other_prey
from experiments import Result, Runner, StudyWarning, project, stock
from experiments.energetic.emulator.emulator import make_emulator
from experiments.energetic.emulator.habitat import DRIFT_RHO, weather
from experiments.field.project.bearable import bearable_removals
from experiments.field.project.origins import from_fit
from experiments.field.stock import long_run, yields
from validation.field.true_stocks import SURVEY_CV, YEARS, Plan, begin, observe
from validation.tools import markdown_table, verdict

STOCKS = 72
SEED = 12
REPLICATES = 100
AHEAD = 50
HORIZONS = (10, 25, AHEAD)

_FIRST_YEAR = 2000
_DRIFT_SDS = (0.1, 0.75)
_CHANCE = 0.8
_COVERAGE = (0.82, 0.97)
_GOAL_MET = (0.7, 0.92)
_FEWEST_PROJECTED = 60


def sea_of(plan: Plan) -> str:
    """Each species has both."""
    return "drifting" if plan.number // 2 % 2 else "steady"


def _with_all_its_food(
    start: Snapshot, drift_sd: float, generator: np.random.Generator
) -> Snapshot:
    """The stock with its food laid down for every year, so that all of it can drift."""
    prey_shocks, drift_shocks = generator.standard_normal((2, YEARS + AHEAD))
    log_sd = math.sqrt(math.log1p(start.prey.cv**2))
    prey = np.exp(log_sd * weather(start.prey.rho, prey_shocks) - log_sd**2 / 2)
    food = with_other_prey(prey, start.species.steady_prey_share)  # type: ignore[arg-type]
    food *= np.exp(drift_sd * weather(DRIFT_RHO, drift_shocks))
    species = start.species.replace(steady_prey_share=0.0)
    prey_series = start.prey.replace(series=tuple(np.asarray(food).tolist()))
    return replace(start, species=species, prey=prey_series, year=0)


def true_future(now: Snapshot, rate: float = 0.0) -> pd.DataFrame:
    """Every whale's next 50 years. A stock that has died out has 0 of everything."""
    model = WhaleModel(start=now, harvest=Harvest(rate=rate, on="1+"))
    series = model.run(AHEAD + 1).reset_index(drop=True)
    return series.reindex(range(AHEAD + 1), fill_value=0)


def against_truth(
    fitted: Result, sea: str, future: pd.DataFrame, replicates: int
) -> dict[str, Any]:
    """The baseline's median and limits at each horizon, and the true abundance."""
    table = project(fitted, sea=sea, years=AHEAD, replicates=replicates, bearable=False).main
    columns = {"median": "abundance", "lower": "abundance_lower", "upper": "abundance_upper"}
    found = {name: table[column].to_numpy()[list(HORIZONS)] for name, column in columns.items()}
    return found | {"truth": future["abundance"].to_numpy(float)[list(HORIZONS)]}


def _fit(plan: Plan, watched: pd.DataFrame, generator: np.random.Generator) -> Result:
    seen = observe(plan, watched, generator)
    table = pd.DataFrame({"year": _FIRST_YEAR + np.arange(YEARS)})
    surveys = table.assign(estimate=seen["surveys"], cv=SURVEY_CV)[1::2]
    return stock(
        table.assign(calves=seen["calves"]) if plan.has_calves else None,
        abundance=surveys.query("estimate > 0"),
        catches=table.assign(catch=seen["catches"]),
        species=plan.species,
        cross_checks=False,
        seed=plan.number,
    )


@dataclass(frozen=True)
class _Trial:
    plan: Plan
    replicates: int


def _try(task: _Trial) -> dict[str, Any]:
    """Only ``start`` is given for a stock that died out while it was watched, or has no fit."""
    plan = task.plan
    sea = sea_of(plan)
    settled, r0, _, generator = begin(plan)
    drift_sd = generator.uniform(*_DRIFT_SDS) if sea == "drifting" else 0.0
    start = _with_all_its_food(settled.snapshot(), drift_sd, generator)
    model = WhaleModel(start=start, harvest=settled.harvest)
    # A projection starts as the last watched year does, and any hunt ends there.
    past = model.run(YEARS - 1)
    found: dict[str, Any] = {"start": model.abundance}
    if not model.abundance:
        return found
    now = model.snapshot()
    future = true_future(now)
    with warnings.catch_warnings(action="ignore", category=StudyWarning):
        fitted = _fit(plan, pd.concat([past, future[:1]]), generator)
        if "ensemble" not in fitted:
            return found
        found |= against_truth(fitted, sea, future, task.replicates)
    origins = from_fit(fitted, sea)
    if origins.settings["msyl"] is None:
        return found
    # As `project` does it, but for the other two seas.
    limits = bearable_removals(origins.stocks, (), task.replicates, AHEAD, math.inf, 1, Runner(1))
    rate = limits["bearable"].set_index("chance").loc[_CHANCE, "rate_paired"]
    ends = [each["abundance"].iloc[-1] for each in (true_future(now, float(rate)), future)]  # type: ignore[arg-type]
    true_msyl = math.nan
    if r0 > 0:
        harvested = yields.YieldTask(settled.species, settled.prey, yields.run_years(r0), plan.seed)
        true_msyl = float(long_run.msyl(yields.msyr_over_r0(harvested)["share"]))
    return found | {
        "rate": rate,
        "share_left": ends[0] / ends[1] if ends[1] else 0.0,
        "fitted_msyl": origins.settings["msyl"],
        "true_msyl": true_msyl,
    }


def trial(numbers: range, seed: int, replicates: int, runner: Runner) -> pd.DataFrame:
    """A row for each stock and horizon. What a stock has no answer for is NaN."""
    plans = [Plan(number, seed) for number in numbers]
    for plan in plans[:2]:  # Once for each species, and not in every worker.
        make_emulator(plan.species, runner)
    tasks = [_Trial(plan, replicates) for plan in plans]
    pieces = runner.map(_try, tasks, label="Fitting and projecting stocks", cache=True)
    parts = [
        pd.DataFrame({"stock": plan.number, "sea": sea_of(plan), "course": plan.course}, HORIZONS)
        .assign(**{name: np.broadcast_to(each, len(HORIZONS)) for name, each in piece.items()})
        .reset_index(names="years")
        for plan, piece in zip(plans, pieces, strict=True)
    ]
    names = ("median", "lower", "upper", "truth", "rate", "share_left", "fitted_msyl", "true_msyl")
    return pd.concat([pd.DataFrame(columns=names, dtype=float), *parts], ignore_index=True)


def is_held(rows: pd.DataFrame) -> "pd.Series[bool]":
    """Whether each row's limits hold the truth."""
    return rows["truth"].between(rows["lower"], rows["upper"])


def scores(rows: pd.DataFrame) -> dict[str, Any]:
    """How well some stocks were projected at one horizon."""

    def typical_factor(guess: "pd.Series[float]") -> float:
        return round(
            math.exp((guess.clip(1) / rows["truth"].clip(1)).map(math.log).abs().median()), 2
        )

    return {
        "Within the limits": f"{is_held(rows).sum()} of {len(rows)}",
        "Below": int((rows["truth"] < rows["lower"]).sum()),
        "Above": int((rows["truth"] > rows["upper"]).sum()),
        "Upper over lower limit": round((rows["upper"] / rows["lower"].clip(1)).median(), 1),
        "Typical miss, as a factor": typical_factor(rows["median"]),
        "That of no change": typical_factor(rows["start"]),
    }


def _coverage(projected: pd.DataFrame) -> list[str]:
    groups = [("both", projected), *((str(sea), rows) for sea, rows in projected.groupby("sea"))]
    table = [
        {"Sea": sea, "Years": years} | scores(rows[rows["years"] == years])
        for sea, rows in groups
        for years in HORIZONS
    ]
    is_enough = projected["stock"].nunique() >= _FEWEST_PROJECTED
    shares = is_held(projected).groupby(projected["years"]).mean()
    held = (
        f"{share:.0%} after {years:.0f} years "
        f"({verdict(is_enough and _COVERAGE[0] <= share <= _COVERAGE[1])})"
        for years, share in shares.items()
    )
    return [
        markdown_table(table),
        f"The 90% limits should hold the truth in {_COVERAGE[0]:.0%} to {_COVERAGE[1]:.0%} of at "
        f"least {_FEWEST_PROJECTED} stocks. They hold it in {', '.join(held)}. No change is given "
        "the true abundance at the start, which the fit is not.",
    ]


def _removals(rows: pd.DataFrame) -> str:
    # A habitat in which the stock cannot grow has no MSYL of its own.
    met = rows["share_left"] >= rows["true_msyl"].fillna(rows["fitted_msyl"])
    by_sea = (f"{each.sum()} of {len(each)} {sea}" for sea, each in met.groupby(rows["sea"]))
    by_fit = (rows["share_left"] >= rows["fitted_msyl"]).mean()
    passed = _GOAL_MET[0] <= met.mean() <= _GOAL_MET[1]
    return (
        f"{len(rows)} fits gave a paired removal rate for a chance of {_CHANCE:.0%}, with a median "
        f"of {rows['rate'].median():.1%}. Each of those stocks then really lost its rate for "
        f"{AHEAD} years. {met.mean():.0%} ended above their true MSYL times the same future with "
        f"no removals ({', '.join(by_sea)}). That should be {_GOAL_MET[0]:.0%} to "
        f"{_GOAL_MET[1]:.0%}: {verdict(passed, 'removals')}. By the fit's median MSYL it is "
        f"{by_fit:.0%}. A rate of 0 would give 100%, and so fail."
    )


def describe(table: pd.DataFrame, replicates: int) -> str:
    """The trial in words and a table."""
    projected = table.dropna(subset="median")
    stocks = table["stock"].nunique()
    return "\n\n".join(
        [
            "## Projections of 50 years against the truth",
            f"{stocks} humpback and gray stocks were simulated whale by whale, watched for {YEARS} "
            "years and fitted by `stock` with its defaults. They are of the same kinds as the "
            "[stocks that test the fit](validation/simulated_stocks.md), with other seeds. In "
            "half, all the food drifts as the fit supposes, with a log SD of "
            f"{_DRIFT_SDS[0]} to {_DRIFT_SDS[1]}, and in the others it has no drift. So this tests "
            "`project` when the right sea is chosen, and says nothing of real seas.",
            f"Each fit was projected in its own kind of sea, with {replicates} replicates, while "
            "the true stock ran on with no hunt. Stocks that had died out or had no usable fit are "
            f"left out, and {projected['stock'].nunique()} remain. All values are whalesim's.",
            *_coverage(projected),
            _removals(table.query(f"years == {AHEAD}").dropna(subset="rate")),
        ]
    )


def section() -> str:
    """Fit and project every stock."""
    with Runner() as runner:
        return describe(trial(range(STOCKS), SEED, REPLICATES, runner), REPLICATES)
