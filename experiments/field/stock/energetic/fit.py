"""The whales fitted to a stock's own surveys, calves, catches and prey, year by year."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from energetics.chance import derived_seed
from experiments import sampler
from experiments.energetic.condition.match import LEVEL
from experiments.energetic.emulator.emulator import Emulator
from experiments.field.stock.energetic import ensemble
from experiments.field.stock.energetic.checks import conflict, residuals, verdict
from experiments.field.stock.energetic.checks.outcome import Outcome, judge
from experiments.field.stock.energetic.checks.replay import replay
from experiments.field.stock.energetic.checks.verdict import Check
from experiments.field.stock.energetic.data import StockData
from experiments.field.stock.energetic.forecasts.forecast import OURS, forecast_cases, scores
from experiments.field.stock.energetic.forecasts.hindcast import KnownIn, hindcast
from experiments.field.stock.energetic.observed import PreyIndex
from experiments.field.stock.energetic.observed.calves import CalvingRates
from experiments.field.stock.energetic.observed.sighted import SightedCalving
from experiments.field.stock.energetic.posterior import REPORTED, Fit, Posterior
from experiments.field.stock.energetic.summaries import history, marginals, status
from experiments.result import Result
from experiments.runner import Runner


@dataclass(frozen=True)
class Size:
    """How much work a fit does.

    Attributes:
        effort: The sampler's.
        members: The draws that are stored for `project`.
        replays: The draws that the real whales live again.
    """

    effort: sampler.Effort
    members: int
    replays: int


PRESETS = {
    "quick": Size(sampler.Effort(draws=1000, acceptance=0.85), 1000, 24),
    "paper": Size(sampler.Effort(warmup=800, draws=4000, acceptance=0.9), 4000, 96),
}

_PRIOR_EFFORT = sampler.Effort(chains=2, warmup=150, draws=300)
_DRAWS_LOOKED_INTO = 2000
_FEW_MEMBERS = 100
_ESTIMATES = ("r0", "r0_over_rmax", "cv_r0", "K", "depletion", "msyr_1plus")


def sample_fit(
    data: StockData,
    emulator: Emulator,
    size: Size,
    seed: int,
    runner: Runner,
    label: str = "Sampling the posterior",
) -> Fit:
    """Sample the posterior."""
    model = Posterior.of(data, emulator)
    chains = size.effort.chains
    effort = replace(size.effort, draws=max(size.effort.draws, -(-size.members // chains)))
    has_human_rate = data.has_human_deaths and not effort.is_rough
    reported = (*REPORTED, "human_death_rate") if has_human_rate else REPORTED
    draws = sampler.sample(model, reported, effort, seed=seed, runner=runner, label=label)
    return Fit.of(model, draws, max(size.members, _DRAWS_LOOKED_INTO), seed)


def sample_prior(model: Posterior, runner: Runner) -> sampler.Draws:
    """Draws of the same unknowns without the observations."""
    prior = replace(model, is_prior=True, is_reparameterised=False)
    label = "Sampling the prior"
    return sampler.sample(prior, (), _PRIOR_EFFORT, seed=0, runner=runner, label=label)


def judged(fit: Fit, observations: pd.DataFrame) -> tuple[Outcome, list[Check], pd.DataFrame]:
    """The outcome, the two checks that can void a fit, and the table behind the first."""
    graded = residuals.residual_checks(observations)
    checks = [residuals.residuals(graded), verdict.convergence(fit.draws)]
    return judge(fit, *checks), checks, graded


def fit_energetic(
    data: StockData,
    emulator: Emulator,
    size: Size,
    *,
    rmax: float,
    fit_to: float,
    origins: int | None,
    known_in: KnownIn,
    seed: int,
    runner: Runner,
) -> Result:
    """Fit the history. The main table is one row of `stock`'s, and the rest are its detail."""
    fit = sample_fit(data, emulator, size, seed, runner)
    generator = np.random.default_rng(derived_seed(seed, "observation errors"))
    trajectories = history.whole_trajectories(fit, generator)
    observations = history.observations_table(fit, generator)
    outcome, checks, graded = judged(fit, observations)
    posterior = marginals.posterior_table(fit.draws, sample_prior(fit.model, runner), fit.model)
    if verdict.is_k_unbounded(fit, marginals.summary(fit.draws, "K")[-1]):
        posterior = marginals.with_k_unbounded(posterior)
    posterior = outcome.shown(posterior)
    draws = fit.draws.table(marginals.quantities(fit.draws))
    above_msyl = status.p_above_msyl(*map(fit.draws.pooled, ("depletion", "msyl")))
    tables = {
        "status": status.status_table(posterior, above_msyl),
        "history": history.history_table(fit, trajectories, fit_to, generator),
        "history_observations": observations,
        "history_checks": graded,
        "posterior": posterior,
        "convergence": fit.draws.diagnostics,
    }
    if any(each.is_vital_rate for each in data.series):
        tables["conflicts"] = conflict.conflicts(fit.model, seed, runner)
        checks.insert(0, conflict.conflict(tables["conflicts"]))
    warnings = list(outcome.warnings)
    settings = ensemble.settings(emulator.species)
    if outcome.is_void:
        tables["history"] = history.without_inferences(tables["history"])
        tables["draws"] = _not_to_be_used(draws)
        tables["history_observations"] = _not_to_be_used(observations)
        warnings += verdict.impossible_rise(fit, rmax)  # It is often why the fit failed.
    else:
        tables["replay"], life_histories = replay(fit, size.replays, seed, runner)
        tables["vital_rates"] = status.vital_rates_table(posterior, life_histories)
        checks += [
            verdict.emulation(fit, tables["replay"]),
            verdict.prior_pull(fit, posterior, rmax),
        ]
        tables["draws"] = draws.assign(**dict.fromkeys(outcome.withheld, np.nan))
        tables |= ensemble.tables(fit, trajectories, size.members)
        if any(each.is_main and not each.fitted.all() for each in data.series):
            tables["forecast_cases"] = forecast_cases(fit, seed, runner)
            tables["forecast"] = scores(tables["forecast_cases"])
        if origins:
            past = hindcast(fit, known_in, origins, seed, runner)
            tables = tables | past.tables
            settings = settings | past.settings
            warnings += past.warnings
            checks += [verdict.hindcast_skill(past)] if past else []
        if size.members < _FEW_MEMBERS:
            warnings.append(
                f"Only {size.members} members are kept, which is too few for a steady projection. "
                "Give more --members."
            )
    fatal = [warning for check in checks if check.is_fatal for warning in check.warnings]
    cautions = [warning for check in checks if not check.is_fatal for warning in check.warnings]
    tables["checklist"] = pd.DataFrame(
        {name: getattr(check, name) for name in ("check", "outcome", "finding")} for check in checks
    )
    row = {"method": OURS, "level": LEVEL, **marginals.estimates(posterior, _ESTIMATES)}
    settings["energetic_fit"] = {"outcome": outcome.name, "members": size.members}
    settings["energetic_fit"] |= _facts(fit, posterior)
    return Result(
        {"estimates": pd.DataFrame([row])} | tables, settings, (*fatal, *warnings, *cautions)
    )


def _not_to_be_used(table: pd.DataFrame) -> pd.DataFrame:
    """A failed fit's table, whose first column says so in every row."""
    marked = table.copy()
    marked.insert(0, "not_to_be_used", "the fit failed")
    return marked


def _facts(fit: Fit, posterior: pd.DataFrame) -> dict[str, Any]:
    """What the report needs to know besides the tables."""
    data = fit.model.data
    steady_depletion = fit.draws.pooled("last_abundance") / fit.draws.pooled("K_steady")
    return {
        "p_above_msyl_steady": status.p_above_msyl(steady_depletion, fit.draws.pooled("msyl")),
        "chains": len(fit.draws.divergent),
        "draws": fit.draws.divergent.size,
        "divergences": int(fit.draws.divergent.sum()),
        "effective_size": float(fit.draws.diagnostics["effective_size"].min()),
        "emulator_errors": np.quantile(fit.model.emulator.errors, (0.5, 0.95)).round(4).tolist(),
        "start": "at-k" if data.starts_at_k else "free",
        "first_free_year": data.first_year,
        "recent_years": data.recent_years[[0, -1]].tolist(),
        "growth_years": list(status.recent_span(data)),
        "priors": [str(each) for each in data.priors],
        "same_catalogue": data.has_one_catalogue,
        "main_series": history.main_survey(fit)[0].name,
        "k_is_unbounded": verdict.is_k_unbounded(
            fit, posterior.set_index("quantity").loc["K", "upper"]
        ),
        "calves_are_rates": any(
            isinstance(each, CalvingRates | SightedCalving) for each in data.series
        ),
        "has_index": any(isinstance(each, PreyIndex) for each in data.series),
    }
