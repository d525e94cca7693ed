"""The energetic model fitted to a stock's own surveys, calves, catches and prey, year by year."""

import numpy as np
import pandas as pd

from energetics.chance import derived_seed
from energetics.species import Species
from experiments.energetic.condition.match import LEVEL
from experiments.energetic.settings import choose_preset, whole_number
from experiments.field.stock.energetic import ensemble, history, posterior, verdict
from experiments.field.stock.energetic.data import StockData
from experiments.field.stock.energetic.forecast import OURS, forecast_scores
from experiments.field.stock.energetic.habitats import make_habitats
from experiments.field.stock.energetic.observing import observe
from experiments.field.stock.energetic.smoothing import fit_members
from experiments.result import Result
from experiments.runner import Runner

# The members, and the rounds of the smoother.
PRESETS = {"quick": (384, 8), "paper": (1024, 10)}
FEWEST_MEMBERS, MOST_MEMBERS = 24, 10_000

_FEW_MEMBERS = 100
_GROWTH = ("r0", "r0_over_rmax", "cv_r0")
_YIELD = ("K", "depletion", "msyr_1plus")


def effort(preset: str, members: int | None) -> tuple[int, int]:
    """The members and rounds that a preset and its option ask for."""
    usual, rounds = choose_preset(PRESETS, preset)
    members = usual if members is None else members
    return whole_number("--members", members, FEWEST_MEMBERS, MOST_MEMBERS), rounds


def fit_energetic(
    data: StockData, species: Species, *, members: int, rounds: int, seed: int, runner: Runner
) -> Result:
    """Fit the history. The main table is one row of `stock`'s, and the rest are its detail."""
    habitats = make_habitats(species, members, runner)
    fit = fit_members(data, habitats, members=members, rounds=rounds, seed=seed, runner=runner)
    everything = observe(data, fit.histories, fitted_only=False)
    generator = np.random.default_rng(derived_seed(seed, "observation errors"))
    observations = history.observations_table(fit, everything, generator)
    fitted = posterior.fitted_members(data, fit, seed, runner)
    learnt = posterior.posterior_table(data, fit, habitats, fitted, everything)
    checks = verdict.residual_checks(observations)
    judged = verdict.judge(data, fit, checks, learnt)

    warnings, growing = list(judged.warnings), float((fitted["K"] > 0).mean())
    has_yield = judged.outcome == "fits" and growing > 0.5
    if judged.outcome == "fits" and growing < LEVEL:
        warnings.append(
            f"{1 - growing:.0%} of the fitted stocks cannot grow even when depleted. "
            + (
                "K and depletion are those of the rest."
                if has_yield
                else "K and MSYR are left empty."
            )
        )
    if members < _FEW_MEMBERS:
        warnings.append(
            f"With only {members} members the intervals are rough. Give more --members."
        )
    given = () if judged.is_void else _GROWTH + _YIELD * has_yield
    learnt.loc[learnt["quantity"].isin({*_GROWTH, *_YIELD} - {*given}), "median":"upper"] = np.nan
    row = {"method": OURS, "level": LEVEL, **posterior.estimates(learnt, given)}
    tables = {
        "estimates": pd.DataFrame([row]),
        "history": history.history_table(data, fit, everything, generator),
        "history_observations": observations,
        "history_checks": checks,
        "posterior": learnt,
    }
    if not observations["fitted"].all():
        tables["forecast"] = forecast_scores(observations, data.index)
    if not judged.is_void:
        tables["ensemble"] = fitted
        tables["ensemble_years"] = ensemble.years_table(fit, data.history_year, data.last_year)
    settings = ensemble.settings(species) | {
        "energetic_fit": {
            "outcome": judged.outcome,
            "members": members,
            "members_kept": len(fitted),
            "rounds": rounds,
            "misfit_by_round": fit.misfits.round(2).tolist(),
            "start": "at-k" if data.starts_at_k else "free",
            "first_free_year": data.first_year,
            "main_series": history.main_survey(everything).rows["series"].iloc[0],
            "calves_are_rates": data.calves_are_rates,
            "has_index": data.index is not None,
        }
    }
    return Result(tables, settings, tuple(warnings))
