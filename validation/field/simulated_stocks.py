"""Whether the energetic fit's intervals hold the truth, on stocks whose every whale is simulated.

The stocks share nothing with the fit but the engine: they have their real size, real catches, the
ordinary prey settings, and constants that the fit is not told.
"""

import math
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from energetics import Harvest, Species, WhaleModel, load_prey, load_species
from energetics.chance import derived_seed
from energetics.population.ground import measure_capacity, run_sample, run_uncrowded
from experiments import Runner
from experiments.field.stock.energetic import PRESETS
from experiments.field.stock.energetic.data import CALVES, stock_data
from experiments.field.stock.energetic.habitats import Habitats, make_habitats
from experiments.field.stock.energetic.history import POINTS
from experiments.field.stock.energetic.smoothing import fit_members, long_run
from validation.tools import markdown_table, verdict

STOCKS = 42
SEED = 3  # Stocks of seeds 1 and 2 were looked at while the fit was developed.

_COURSES = (
    "recovering",
    "near K",
    "recovering",
    "falling",
    "recovering",
    "overhunted",
    "recovering",
)
_SIZES = (300, 1500, 8000)
_FITTED_AS = ("humpback", "gray")
# Constants that the fit does not vary at all, each with the log SD by which a stock's own differ.
_UNKNOWN_TO_THE_FIT = {
    "intake_ceiling": 0.15,
    "fasting_metabolism": 0.08,
    "weaning_mass_kg": 0.1,
    "growth_half_condition": 0.1,
    "starvation_condition_scale": 0.15,
    "senescence_age_years": 0.15,
    "adult_hazard_per_year": 0.3,  # It does vary this one.
}
_YEARS, _SURVEY_CV, _CALF_CV = 25, 0.15, 0.1


@dataclass(frozen=True)
class Plan:
    """One simulated stock."""

    number: int
    seed: int

    @property
    def course(self) -> str:
        """What it is doing while it is watched."""
        return _COURSES[self.number % len(_COURSES)]

    @property
    def size(self) -> int:
        """About how many whales it has."""
        return _SIZES[self.number % len(_SIZES)]

    @property
    def species(self) -> Species:
        """What it is fitted as."""
        return load_species(_FITTED_AS[self.number % 2], biology="field")

    @property
    def has_own_constants(self) -> bool:
        """Whether its constants differ from those."""
        return self.number // 6 % 2 == 1

    @property
    def has_calves(self) -> bool:
        """Whether its calves are counted."""
        return self.number % 5 != 4


def _simulate(plan: Plan) -> dict[str, Any]:
    seed = derived_seed(plan.seed, "stock", plan.number)
    generator, species = np.random.default_rng(seed), plan.species
    if plan.has_own_constants:
        species = species.replace(
            **{
                name: getattr(species, name) * generator.lognormal(0, log_sd)
                for name, log_sd in _UNKNOWN_TO_THE_FIT.items()
            }
        )
    sea = load_prey(cv=generator.uniform(0.2, 0.9), rho=generator.uniform(0, 0.7))

    def growth(log_abundance: float, years: int = 200) -> float:
        prey = sea.replace(abundance=math.exp(log_abundance))
        return max(
            run_uncrowded(species, prey, years, seed=seed + 1, whales=300).mean_growth(), -0.3
        )

    aim = generator.uniform(0.3, 0.95) * growth(20)
    aim = generator.uniform(-0.03, -0.005) if plan.course == "falling" else aim
    log_abundance = brentq(lambda value: growth(value) - aim, 5.5, 20, xtol=0.03)
    prey = sea.replace(abundance=math.exp(log_abundance))
    habitat = measure_capacity(species, prey, seed=seed, years=300, whales=500)
    depletion = {"near K": 1.0, "overhunted": 0.7}.get(plan.course, generator.uniform(0.03, 0.12))
    whales = plan.size // 2 if plan.course == "recovering" else plan.size
    model = WhaleModel(
        species=species,
        prey=prey,
        whales=whales,
        ground_area_km2=habitat.area_km2(whales / depletion),
        seed=seed,
    )
    # Sixty years at that density give the whales the ages and fat of their habitat.
    settled = run_sample(model.snapshot(), 60, whales=whales, fixed_density=True).end
    rate = (aim + 0.04) * (plan.course == "overhunted")
    model = WhaleModel(
        start=settled.resampled(whales, keep_density=False), harvest=Harvest(rate=rate, on="1+")
    )
    series = model.run(_YEARS)
    surveys = series["abundance"] * generator.lognormal(
        0, math.sqrt(math.log1p(_SURVEY_CV**2)), _YEARS
    )
    seen = generator.binomial(series["births"], generator.uniform(0.5, 1))
    calves = (seen * generator.lognormal(0, _CALF_CV, _YEARS)).round()
    return {
        "surveys": surveys.to_numpy(),
        "calves": calves,
        "catches": series["catch"].to_numpy(),
        "r0": np.array(growth(log_abundance, 3000)),
    }


def _fit(plan: Plan, seen: dict[str, Any], habitats: Habitats, runner: Runner) -> dict[str, Any]:
    years = 2000 + np.arange(_YEARS)
    surveys = pd.DataFrame(
        {"series": "absolute", "year": years, "estimate": seen["surveys"], "cv": _SURVEY_CV}
    )
    calves = pd.DataFrame(
        {
            "kind": CALVES,
            "series": CALVES,
            "year": years,
            "observed": seen["calves"],
            "se": np.nan,
            "trials": 1.0,
        }
    )
    data = stock_data(
        surveys.iloc[::2],
        calves if plan.has_calves else None,
        pd.Series(seen["catches"], years),
        calves_are_rates=False,
        at_k_fits=False,
        rough_path=None,
        index=None,
        fit_to=None,
    )
    members, rounds = PRESETS["quick"]
    fit = fit_members(
        data, habitats, members=members, rounds=rounds, seed=plan.number, runner=runner
    )
    measured = long_run(fit.after, plan.number, runner, capacity=False)["r0"]
    found = np.quantile(measured, POINTS)
    prior = np.quantile(fit.before.growth, POINTS)
    row = {
        "course": plan.course,
        "size": plan.size,
        "own": plan.has_own_constants,
        "truth": float(seen["r0"]),
    }
    row |= dict(
        zip(
            ("r0", "lower", "upper", "prior", "prior_lower", "prior_upper"),
            [*found, *prior],
            strict=True,
        )
    )
    print(row, file=sys.stderr, flush=True)
    return row | {"lost": fit.lost_share}


def trial(numbers: range, seed: int, runner: Runner) -> pd.DataFrame:
    """Each stock's true r0 beside what the fit makes of it."""
    plans = [Plan(number, seed) for number in numbers]
    habitats = {
        plan.species.name: make_habitats(plan.species, PRESETS["quick"][0], runner)
        for plan in plans[:2]
    }
    observed = runner.map(_simulate, plans, label="Simulating stocks", cache=True)
    return pd.DataFrame(
        _fit(plan, seen, habitats[plan.species.name], runner)
        for plan, seen in zip(plans, observed, strict=True)
    )


def _scores(name: str, rows: pd.DataFrame) -> dict[str, Any]:
    def error(column: str) -> float:
        return round(float(np.sqrt(np.mean((rows[column] - rows["truth"]) ** 2))), 3)

    return {
        "Stocks": name,
        "Number": len(rows),
        "Covered": int(rows["covered"].sum()),
        "Width over the prior's (median)": round(rows["width"].median(), 2),
        "Mean error": round((rows["r0"] - rows["truth"]).mean(), 3),
        "RMSE": error("r0"),
        "The prior's RMSE": error("prior"),
    }


def describe(table: pd.DataFrame) -> str:
    """The trial in words and a table."""
    table = table.assign(
        covered=table["truth"].between(table["lower"], table["upper"]),
        width=(table["upper"] - table["lower"]) / (table["prior_upper"] - table["prior_lower"]),
    )
    groups = [
        ("all", table),
        *((str(course), rows) for course, rows in table.groupby("course")),
        *((f"about {size} whales", rows) for size, rows in table.groupby("size")),
        ("with constants of their own", table[table["own"]]),
    ]
    share, widths = table["covered"].mean(), table.loc[table["course"] == "recovering", "width"]
    by_prior = table["truth"].between(table["prior_lower"], table["prior_upper"]).mean()
    return "\n\n".join(
        [
            "## The whales fitted to simulated stocks",
            f"{len(table)} humpback and gray stocks were simulated whale by whale for {_YEARS} "
            f"years, with a survey of CV {_SURVEY_CV} every second year, and calf counts in four "
            "of five. Some have their own values of six constants that the fit holds fixed. Each "
            "true r0 is from a run of 3000 years. The fit was developed on other stocks. All "
            "values are whalesim's, and concern r0.",
            markdown_table([_scores(name, rows) for name, rows in groups]),
            f"The 90% intervals cover {share:.0%} (80% to 97%: {verdict(0.8 <= share <= 0.97)}). "
            f"The prior's cover {by_prior:.0%}, so width is the real test. Where surveys watched a "
            f"recovery, the median interval is {widths.median():.2f} as wide as the prior's (under "
            f"half: {verdict(widths.median() < 0.5)}), and {(widths < 0.5).sum()} of the "
            f"{len(widths)} are under half.",
        ]
    )


def section() -> str:
    """Fit every stock."""
    with Runner() as runner:
        return describe(trial(range(STOCKS), SEED, runner))
