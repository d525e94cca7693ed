"""The two rows of `stock` that rest on the calf series' sigma_f and rho_f alone.

Conditioning observes its simulated series as the real one was, with the same gaps, trend and error,
so that sampling error counts once. `series.observation` works those out.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from aggregate_models.basics import Floats
from aggregate_models.calving_variability.fit import CalvingFit
from energetics.chance import derived_seed
from energetics.species import Species
from experiments.energetic.condition.design import make_design
from experiments.energetic.condition.match import LEVEL, Match, confirm, quantiles
from experiments.energetic.condition.runs import BIRTH_RATE
from experiments.energetic.condition.study import summarise
from experiments.energetic.emulator.emulator import Emulator
from experiments.energetic.regress.skill import skill_warnings
from experiments.energetic.regress.study import draw_predictions
from experiments.field.stock.series import observation
from experiments.field.stock.yields import draw_msyr, harvest_habitats
from experiments.intervals import ENDS
from experiments.result import Result
from experiments.runner import Runner

REGRESSION = "regression"
CONDITIONING = "conditioning"

_DRAWS = 4000
_DESIGN_SEED = 1
_CROWDED = 0.5
_SIGNIFICANCE = 0.05


def from_calves(
    calving: Result,
    fit: CalvingFit,
    lines: Result,
    surveys: Result | None,
    *,
    species: Species,
    emulator: Emulator | None,
    whales: int | None,
    points: int,
    seed: int,
    runner: Runner,
) -> Result:
    """The rows of the regression and of conditioning, with the tables behind them.

    Args:
        calving: What `calving_variability` gives.
        fit: Its fit.
        lines: What `regress` gives.
        surveys: What `fit_abundance` gives, if there is one.
        species: The whales to condition.
        emulator: Theirs, if one has been made. It is then harvested in their place.
        whales: The number behind the series, if given.
        points: The size of the design.
        seed: The run's.
        runner: Where the work runs.
    """
    empty = {"estimates": pd.DataFrame({"method": [REGRESSION, CONDITIONING]})}
    if calving.settings["intervals"]:
        reason = (
            "Calving intervals vary less than birth rates, so they give no sigma_f, and no method "
            "here can use them. Give the calves and the mature females seen in each year instead."
        )
        return Result(empty, {}, (reason,))
    if not calving.main.loc[0, "steady"]:
        reason = (
            "The calf series does not vary about a steady level, so it gives no sigma_f, and the "
            "regression and conditioning are left empty."
        )
        return Result(empty, {}, (reason,))
    generator = np.random.default_rng(derived_seed(seed, "stock"))
    draws = draw_predictions(*fit.draws(size=_DRAWS, seed=seed), results=lines, seed=generator)
    # The design follows from the species alone, so that it is simulated once for all stocks.
    design = make_design(species, points, _DESIGN_SEED, runner)
    female_share = float(np.median([run.female_share for run in design.runs]))
    births = float(np.median([run.rates[:, BIRTH_RATE].mean() for run in design.runs]))
    seen = observation(fit.series, calving, whales, surveys, female_share, births)
    match = Match(design, seen.target, seed)
    confirm([match], runner)
    named = pd.DataFrame(
        {"species": [species.name], "stock": "your stock", "rmax": design.prior.rmax}
    )
    conditioned = summarise(named, [match], ())
    rows, yields = _rows(draws, match, emulator, generator, runner)
    warnings = list(conditioned.warnings)
    if is_chance_alone(calving["series"]):
        checks = conditioned["conditioning_checks"]
        checks["outcome"] = checks["outcome"].replace("fits", "uninformative")
        warnings.insert(
            0,
            "The calves vary no more than their sampling error, so they cannot tell r0/rmax: "
            "steady prey gives such a series in poor and rich habitat alike. The regression and "
            "conditioning then reflect the habitats that were simulated, and are no estimates.",
        )
    if fit.series.error == "none" and "mature_females" in calving["series"]:
        rows[0] = {"method": REGRESSION}
        warnings.append(
            "The regression is left empty: with --observation-error none it would take chance "
            "among the counted females for variation in their food. Leave that option out."
        )
    survey = seen.target.survey
    settings = conditioned.settings | {
        "whales": survey.whales,
        "whales_from": seen.whales_from,
        "survey_cv": survey.error_cv,
        "counts": survey.counts,
        "regression_fitted_to": lines.settings["fitted_to"],
        "regression_sigma_f_range": _span(lines["regression_points"]["sigma_f"]),
        "share_extrapolated": float(draws["extrapolated"].mean()),
    }
    warnings += _warnings(rows, yields, settings)
    if any(skill_warnings(lines.get("regression_skill"))):
        warnings.append("The regression's lines fit their own study badly: see its report.")
    if surveys is not None:
        warnings += _crowding_warnings(surveys, fit.series.years)
    tables = {"estimates": pd.DataFrame(rows), "yield_runs": yields, **conditioned}
    return Result(tables, settings, tuple(warnings))


def is_chance_alone(series: pd.DataFrame) -> bool:
    """Whether a constant rate, seen with the series' own errors, would scatter as much."""
    values = series["index"]
    errors = series["index_se"]
    if not (errors > 0).all():
        return False
    misses = (values - np.average(values, weights=errors**-2)) / errors
    return bool(chdtrc(len(values) - 1, (misses**2).sum()) > _SIGNIFICANCE)


def _span(values: "pd.Series[float]") -> list[float]:
    return [float(values.min()), float(values.max())]


def interval(name: str, values: Any) -> dict[str, float]:
    """A value and its two limits, as columns of the main table."""
    return {name + end: float(value) for end, value in zip(ENDS, values, strict=True)}


def _rows(
    draws: pd.DataFrame,
    match: Match,
    emulator: Emulator | None,
    generator: np.random.Generator,
    runner: Runner,
) -> tuple[list[dict[str, Any]], pd.DataFrame]:
    """The rows of the regression and of conditioning, and the harvested runs behind them."""
    design = match.design
    habitats = []

    def row(method: str, ratios: Floats, weights: Floats) -> dict[str, Any]:
        habitats.append(harvest_habitats(design, weights, emulator, match.seed, runner))
        habitats[-1].insert(0, "method", method)
        # No stock grows faster than rmax, whatever the regression's line says.
        msyr = draw_msyr(np.minimum(ratios, 1), design.prior.rmax, habitats[-1], generator)
        return {"method": method, "level": LEVEL, **interval("msyr_1plus", quantiles(msyr))}

    # The regression says nothing of the prey, so its habitats are spread over the prior.
    ratios = draws["r0_over_rmax"].to_numpy()
    regression = row(REGRESSION, ratios, np.ones(len(design.ratios)))
    regression |= interval("r0_over_rmax", quantiles(ratios))
    regression |= interval("cv_r0", quantiles(draws["cv_r0"].to_numpy()))
    regression["extrapolated"] = bool(draws["extrapolated"].mean() > 0.5)
    conditioning: dict[str, Any] = {"method": CONDITIONING}
    if match.reachable:
        ratios = generator.choice(design.ratios, _DRAWS, p=match.weights)
        conditioning = row(CONDITIONING, ratios, match.weights)
        conditioning |= interval("r0_over_rmax", quantiles(design.ratios, match.weights))
        conditioning |= interval("cv_r0", quantiles(match.growth_sd, match.weights))
    return [regression, conditioning], pd.concat(habitats, ignore_index=True)


def _warnings(
    rows: list[dict[str, Any]], yields: pd.DataFrame, settings: dict[str, Any]
) -> Iterator[str]:
    if "r0_over_rmax" in rows[0]:
        yield from _regression_warnings(rows[0], settings)
    if settings["whales_from"] == "assumed":
        yield (
            f"The population size is not known, so {settings['whales']:,} whales is assumed. A "
            "small stock varies more by chance: give --whales or --abundance."
        )
    if failed := yields["msyr_over_r0"].isna().sum():
        yield (
            f"{failed} of {len(yields)} harvested habitats died out or gave no yield curve. MSYR "
            "rests on the others, and so may be too high."
        )


def _regression_warnings(regression: dict[str, Any], settings: dict[str, Any]) -> Iterator[str]:
    yield (
        f"The regression is fitted to {settings['regression_fitted_to']}, not to this stock. "
        + (
            "This series lies outside the sigma_f and rho_f of those runs, so that row is an "
            "extrapolation and should not be quoted as an estimate."
            if regression["extrapolated"]
            else "It takes no account of the stock's size."
        )
    )
    if regression["r0_over_rmax_upper"] > 1 or regression["cv_r0_lower"] < 0:
        yield (
            "The regression's intervals reach an r0/rmax above 1 or a CV(r0) below 0, which are "
            "impossible. Its MSYR takes any r0/rmax above 1 as 1."
        )


def _crowding_warnings(surveys: Result, years: Any) -> Iterator[str]:
    path = surveys["trajectory"]
    level = np.interp(years, path["year"], path["abundance"]).mean() / surveys.main.loc[0, "K"]
    if level > _CROWDED:
        yield (
            f"The fit to abundance puts the stock at {level:.0%} of K during the calf series. The "
            "regression and conditioning assume a depleted stock. A crowded one varies more, so "
            "they are likely to put r0/rmax and MSYR too low."
        )
