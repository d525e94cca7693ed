"""Whether the energetic fit's intervals hold the truth, on simulated stocks."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from experiments import Runner, sampler
from experiments.energetic.emulator import network
from experiments.energetic.emulator.emulator import Emulator, make_emulator
from experiments.field.stock.energetic.checks.outcome import unexplained_fall
from experiments.field.stock.energetic.data import StockData, absolute_sizes, stock_data, usual_size
from experiments.field.stock.energetic.fit import Size, sample_fit, sample_prior
from experiments.field.stock.energetic.observed import Calves, Deaths, Observed, Surveys
from experiments.field.stock.energetic.observed.survival import Survival
from experiments.field.stock.energetic.posterior import Posterior
from experiments.field.stock.energetic.summaries.history import POINTS
from experiments.field.stock.energetic.unknowns import Unknowns
from experiments.reports import OURS, new_figure
from validation.field.true_stocks import (
    HAZARD_MULTIPLES,
    LASTING_SD,
    STEADY_STOCKS,
    SURVEY_CV,
    SURVIVAL_SE,
    YEARS,
    YEARS_AHEAD,
    Plan,
    simulate,
)
from validation.tools import markdown_table, save_picture, verdict

STOCKS = 140
SEED = 14  # Stocks of other seeds were looked at while the fit was developed.

_QUANTITIES = {
    "r0": "r0",
    "K": "K",
    "K_steady": "Steady K",
    "msyr_1plus": "MSYR",
    "depletion": "Depletion",
    "births_per_whale": "Birth rate",
}
SIZE = Size(sampler.Effort(warmup=300, draws=500, acceptance=0.85), members=24, replays=0)
_FIRST_YEAR = 2000
_COVERAGE = (0.83, 0.97)


def data_of(plan: Plan, seen: dict[str, Any]) -> StockData:
    """A survey every second year, any calves, carcasses and survival, and the catches."""
    years = _FIRST_YEAR + np.arange(len(seen["surveys"]))
    table = pd.DataFrame({"series": "absolute", "year": years, "estimate": seen["surveys"]})
    surveys = Surveys.read(table.assign(cv=SURVEY_CV)[1::2].query("estimate > 0"), None, np.inf)
    series: list[Observed] = [*surveys]
    sizes = absolute_sizes(surveys)
    if plan.has_calves:
        calves = pd.DataFrame({"year": years, "value": seen["calves"]})
        known: dict[str, Any] = {"usual_abundance": usual_size(sizes), "fit_to": np.inf}
        series.append(Calves.read(calves, "poisson", are_rates=False, share_seen=None, **known))
    if "deaths" in seen:
        found = {name: seen[name] for name in ("deaths", "human_caused")}
        series.append(Deaths.read(pd.DataFrame({"year": years, **found}), np.inf))
    if "survival" in seen:
        survival = Survival.of(years[-1:], np.array([seen["survival"]]), np.array([SURVIVAL_SE]))
        series.append(replace(survival, first_years=years[:1]))
    return stock_data(series, pd.Series(seen["catches"], years), sizes)


@dataclass(frozen=True)
class _Trial:
    plan: Plan
    emulator: Emulator


def _try(task: _Trial) -> dict[str, Any]:
    """The truth, and for each quantity its rank among the draws, their median and their limits."""
    truth = simulate(task.plan)
    plan = task.plan
    data = data_of(plan, truth)
    fit = sample_fit(data, task.emulator, SIZE, plan.number, Runner(1))
    is_falling = any(unexplained_fall(fit)) or (fit.values("r0") > 0).mean() <= 0.5
    found = {"converged": fit.draws.meets(sampler.NEEDED), "falling": is_falling}
    truth["K_steady"] = truth["K"]
    for name in _QUANTITIES:
        draws = pd.Series(fit.draws.pooled(name)).dropna()
        is_given = found["converged"] and (name in ("r0", "births_per_whale") or not is_falling)
        rank = ((draws < truth[name]).mean() + (draws <= truth[name]).mean()) / 2
        found[f"{name} rank"] = rank if is_given and np.isfinite(truth[name]) else np.nan
        found[f"{name} truth"] = truth[name]
        for end, point in zip(("median", "lower", "upper"), POINTS, strict=True):
            found[f"{name} {end}"] = draws.quantile(point)
    year = data.last_year + YEARS_AHEAD
    generator = np.random.default_rng(plan.number)
    ahead = Unknowns(data, task.emulator, year).trajectories(fit.values("point"), generator)
    return found | {"ahead": np.exp(np.median(ahead.at(network.WHALES, year))) / truth["later"]}


def trial(numbers: range, seed: int, runner: Runner) -> pd.DataFrame:
    """Each stock's truth beside what the fit makes of it."""
    plans = [Plan(number, seed) for number in numbers]
    emulators = {plan.species.name: make_emulator(plan.species, runner) for plan in plans[:2]}
    tasks = [_Trial(plan, emulators[plan.species.name]) for plan in plans]
    pieces = runner.map(_try, tasks, label="Fitting simulated stocks", cache=True)
    priors = {}
    for task in tasks[:2]:
        model = Posterior.of(data_of(task.plan, simulate(task.plan)), task.emulator)
        priors[task.plan.species.name] = np.quantile(
            sample_prior(model, runner).pooled("r0"), POINTS
        )
    rows = []
    for plan, piece in zip(plans, pieces, strict=True):
        row = {"course": plan.course, "size": plan.size, "own": plan.has_own_constants}
        row |= dict(
            zip(("prior", "prior lower", "prior upper"), priors[plan.species.name], strict=True)
        )
        row |= {"calves": plan.has_calves, "lasting": plan.has_lasting_error}
        row["turnover"] = plan.hazard_multiple != 1
        rows.append(row | {name: each.item() for name, each in piece.items()})
    return pd.DataFrame(rows).eval(
        "width = (`r0 upper` - `r0 lower`) / (`prior upper` - `prior lower`)"
    )


def _held(rows: pd.DataFrame, name: str) -> "pd.Series[bool]":
    return rows[f"{name} rank"].dropna().between(*POINTS[1:])


def _scores(name: str, rows: pd.DataFrame) -> dict[str, Any]:
    errors, of_prior = (rows[each] - rows["r0 truth"] for each in ("r0 median", "prior"))
    held = {title: _held(rows, each) for each, title in _QUANTITIES.items()}
    return (
        {"Stocks": name}
        | {title: f"{each.sum()} of {len(each)}" for title, each in held.items()}
        | {"Width of r0 over the prior's": round(rows["width"].median(), 2)}
        | {"Mean error of r0": round(errors.mean(), 3), "RMSE": round((errors**2).mean() ** 0.5, 3)}
        | {"The prior's RMSE": round((of_prior**2).mean() ** 0.5, 3)}
    )


def _ranks(table: pd.DataFrame) -> str:
    figure, panels = new_figure(1, len(_QUANTITIES), size=(13, 2.6), sharey=True)
    for axes, (name, title) in zip(panels, _QUANTITIES.items(), strict=True):
        ranks = table[f"{name} rank"].dropna()
        axes.hist(ranks, bins=10, range=(0, 1), color=OURS, rwidth=0.9)
        axes.axhline(len(ranks) / 10, color="black", linestyle=":")
        axes.set(title=title, xlabel="Share of draws below")
    panels[0].set_ylabel("Stocks")
    return save_picture(figure, "ranks", "The ranks of the truth among the draws")


def describe(table: pd.DataFrame) -> str:
    """The trial in words, a table and a picture."""
    groups = [
        ("all", table),
        *((str(course), rows) for course, rows in table.groupby("course")),
        *((f"about {size} whales", rows) for size, rows in table.groupby("size")),
        ("with constants of their own", table[table["own"]]),
        ("with other turnover", table[table["turnover"]]),
        ("with steady food", table[table.index < STEADY_STOCKS]),
        ("with food that shifts", table[table.index >= STEADY_STOCKS]),
        ("with a lasting survey error", table[table["lasting"]]),
        ("with no calves counted", table[~table["calves"]]),
    ]
    shares = {title: _held(table, name).mean() for name, title in _QUANTITIES.items()}
    covered = (
        f"{title} in {share:.0%} ({verdict(_COVERAGE[0] <= share <= _COVERAGE[1])})"
        for title, share in shares.items()
    )
    low = table[:STEADY_STOCKS].query("course == 'far below K' and `depletion truth` < 0.2")
    width = table.loc[table["course"].isin(("far below K", "levelling off")), "width"].median()
    held = _held(low, "K")
    miss = (low["ahead"] - 1).abs()
    return "\n\n".join(
        [
            "## The whales fitted to simulated stocks",
            f"{len(table)} humpback and gray stocks were simulated whale by whale for {YEARS} "
            f"years, with a survey of CV {SURVEY_CV} every second year. In a third, the surveys "
            f"have a further error of {LASTING_SD} that lasts for years. Three in five have calf "
            "counts. Half have their own values of six constants that the fit holds fixed. A third "
            f"have {HAZARD_MULTIPLES[0]} to {HAZARD_MULTIPLES[1]:g} times the species' adult "
            "hazard. In a "
            "quarter, all the food rises or falls for good, typically by a factor of 1.5. The "
            "true r0, K and MSYR come from long runs of the real whales, not the emulator. The "
            f"fits have {SIZE.effort.draws} draws a chain, and {(~table['converged']).sum()} did "
            "not converge. The fit was developed on other stocks. All values are whalesim's.",
            "The table counts the stocks whose 90% interval holds the truth. A stock is left out "
            "of a count if it has no such quantity, or if the fit withholds it. No true stock's "
            "food goes on drifting, though the reported K and depletion suppose that it will. The "
            "steady K is the fit's `K_steady`, which does not.",
            markdown_table([_scores(name, rows) for name, rows in groups]),
            f"The intervals should hold the truth in {_COVERAGE[0]:.0%} to {_COVERAGE[1]:.0%} of "
            f"the stocks. They hold {', '.join(covered)}. Where surveys watched a recovery, the "
            f"median interval of r0 is {width:.2f} as wide as the prior's (under half: "
            f"{verdict(width < 0.5, 'narrows')}).",
            _ranks(table),
            "The bars would be level if these stocks were drawn from the fit's own prior. They are "
            "not, so a slope shows where the prior pulls.",
            f"{len(low)} stocks with steady food were still under a fifth of K when their surveys "
            f"ended. The interval of K holds the truth in {held.mean():.0%} of them (at least 85%: "
            f"{verdict(held.mean() >= 0.85, 'far below')}). The median forecast {YEARS_AHEAD} "
            f"years on is typically {miss.median():.0%} from the truth (within 20%: "
            f"{verdict(miss.median() <= 0.2, 'far below')}). It is within 20% in "
            f"{(miss <= 0.2).sum()} of them, and its median ratio to the truth is "
            f"{low['ahead'].median():.2f}.",
        ]
    )


def section() -> str:
    """Fit every stock."""
    with Runner() as runner:
        return describe(trial(range(STOCKS), SEED, runner))
