"""The stocks from which replicates start: the members of a fit, or one made from plain settings."""

import math
import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from aggregate_models.basics import Floats
from energetics.chance import derived_seed
from energetics.population.founders import founders
from energetics.population.ground import SETTLING_YEARS, measure_capacity, run_sample, run_uncrowded
from energetics.prey import Prey
from energetics.snapshot import LARGEST_GROUND_KM2, Snapshot
from energetics.species import Species
from experiments.energetic.emulator.member import SAMPLE_WHALES
from experiments.errors import Caution, InputError
from experiments.field.stock import long_run, yields
from experiments.field.stock.energetic.ensemble import FittedStock, read_ensemble
from experiments.field.stock.study import CROSS_CHECKS
from experiments.intervals import three_figures
from experiments.options.studies.project import DRIFTING, SEAS, STEADY
from experiments.result import Result
from experiments.runner import Runner
from experiments.storage.record import load_result, record_path

_SIZING_YEARS = 900
_GROWTH_YEARS = 100
_FEWEST_SIZING_WHALES = 300
_RECENT_CATCH_YEARS = 5
_WITHOUT_K = "so p_above_msyl is left empty and no bearable removals are given"


@dataclass(frozen=True, eq=False)
class Origin:
    """A stock as the projection starts.

    Attributes:
        whales: Its abundance.
        area_km2: Its feeding ground.
        capacity: Its K in its sea, or 0 if it cannot grow.
        msyl: Its MSYL, or None if that or K is unknown.
        source: A fitted member, or the species and prey of plain settings.
        sea: What the drift of its food will do.
    """

    whales: float
    area_km2: float
    capacity: float
    msyl: float | None
    source: FittedStock | tuple[Species, Prey]
    sea: str = STEADY

    def in_sea(self, sea: str) -> "Origin":
        """The same fitted stock, with another future for the drift of its food."""
        assert isinstance(self.source, FittedStock)
        return replace(self, capacity=self.source.in_sea(sea).capacity, sea=sea)

    @property
    def msy_whales(self) -> float | None:
        """Its abundance at MSYL; infinite if it cannot grow, and None if unknown."""
        return None if self.msyl is None else self.msyl * self.capacity or math.inf

    @property
    def goal_whales(self) -> float:
        """Unpaired removals are borne if it ends above MSYL, or no smaller than it began."""
        return min(self.whales, self.msy_whales or math.inf)

    @property
    def other_causes_sd(self) -> float:
        """The SD of yearly growth from causes that the whales lack, as its fit had it."""
        return self.source.other_causes_sd if isinstance(self.source, FittedStock) else 0.0

    @property
    def human_death_rate(self) -> float:
        """The share of it that people kill each year unless a scenario changes that."""
        return (self.source.human_death_rate or 0) if isinstance(self.source, FittedStock) else 0.0

    def log_food_ahead(self, seed: int, years: int) -> Floats:
        """One future of a fitted stock's food, in its sea."""
        assert isinstance(self.source, FittedStock)
        return self.source.in_sea(self.sea).log_food_ahead(seed, years)

    def prey_ahead(self, seed: int, years: int) -> Prey:
        """That future as its whales meet it."""
        assert isinstance(self.source, FittedStock)
        return self.source.member.prey(self.log_food_ahead(seed, years))

    def sample(self, seed: int, years: int) -> Snapshot:
        """Whales that have settled in at its density, with one replicate's weather before them."""
        past_seed = derived_seed(seed, "past")
        if isinstance(self.source, FittedStock):
            prey = self.prey_ahead(seed, years)
            return replace(self.source.whales(past_seed), prey=prey, year=0).fork(seed)
        area_km2 = min(self.area_km2 * SAMPLE_WHALES / self.whales, LARGEST_GROUND_KM2)
        start = founders(
            *self.source, whales=SAMPLE_WHALES, ground_area_km2=area_km2, seed=past_seed
        )
        run = run_sample(start, SETTLING_YEARS, whales=SAMPLE_WHALES, fixed_density=True)
        return replace(start if run.died_out else run.end, year=0).fork(seed)


@dataclass(frozen=True, eq=False)
class Origins:
    """The stocks through which replicates cycle, with what a result says of them.

    Attributes:
        capacities: The median K in each sea, or NaN. It is empty if the food has no drift, since
            the seas are then all the same.
    """

    stocks: list[Origin]
    species: Species
    first_year: int
    settings: dict[str, Any]
    warnings: list[str]
    past: dict[str, pd.DataFrame] = field(default_factory=dict)
    capacities: dict[str, float] = field(default_factory=dict)


def from_fit(
    stock: str | os.PathLike[str] | Result, sea: str = DRIFTING, rules: str | Path | None = None
) -> Origins:
    """The members of a `stock` result or folder, in a sea."""
    name = "The result" if isinstance(stock, Result) else os.fspath(stock)
    if not isinstance(stock, Result):
        if not Path(record_path(stock)).is_file():
            raise InputError(
                f"{name} holds no fitted stock, since it is no folder with a run.json. Give one "
                "that `whalesim stock --abundance FILE --out DIR` wrote, or leave it out."
            )
        stock = load_result(stock)
    members = read_ensemble(stock, name, rules)
    fitted = stock.settings["energetic_fit"]
    outcome = fitted["outcome"]
    can_grow = pd.Series([member.capacity > 0 for member in members])
    drift_sd = float(pd.Series([member.drift_sd for member in members]).median())
    sea = sea if drift_sd else STEADY
    usual_msyl = pd.Series([member.msyl for member in members], dtype=float).median()
    # The growth curve and the estimates from calves alone play no part in a projection.
    warnings = [f"From the fit: {each}" for each in stock.warnings if not _of_cross_check(each)]
    first = members[0]
    fit_to = stock.settings["fit_to"]
    if fit_to is not None and fit_to < first.year:
        warnings.insert(
            0,
            f"The fit left out the data after {fit_to}, so the start in {first.year} is only a "
            "forecast. To start from the stock as it was last seen, fit all the years.",
        )
    has_level = outcome == "fits" and can_grow.mean() > 0.5 and not math.isnan(usual_msyl)
    rates = [each.human_death_rate for each in members if each.human_death_rate is not None]
    if outcome == "falling":
        fitted_causes = "prey and human-caused deaths" if rates else "prey"
        deaths = "other deaths" if rates else "deaths"
        warnings.insert(
            0,
            f"The fit could not say why the stock fell, and gave no K, {_WITHOUT_K}. Every future "
            "here, the baseline included, supposes that the cause was no more than the fitted "
            f"{fitted_causes}. If it was {deaths} that go on, they are all "
            "too hopeful.",
        )
    elif not has_level:
        warnings.insert(0, f"The fit gave no K or no MSYL, {_WITHOUT_K}.")
    elif fitted.get("k_is_unbounded"):
        warnings.append(
            "The data gave K no upper limit, so the chance of being above MSYL and the bearable "
            "removals rest partly on the prior."
        )
    if has_level and sea not in first.capacities:
        warnings.append(
            "This fit has only the K of a steady sea, against which p_above_msyl and the unpaired "
            f"removals are judged. For the K of the sea {sea!r}, run `whalesim stock` again."
        )
    stocks = []
    for member in members:
        msyl = usual_msyl if math.isnan(member.msyl) else member.msyl
        origin = Origin(
            whales=float(member.abundance[-1]),
            area_km2=member.member.area_km2,
            capacity=member.capacity,
            msyl=float(msyl) if has_level else None,
            source=member,
        )
        stocks.append(origin.in_sea(sea))
    by_sea = pd.DataFrame([member.capacities for member in members], columns=list(SEAS))
    capacities = by_sea[can_grow & has_level].astype(float).median().to_dict()
    capacity = pd.Series([each.capacity for each in stocks])[can_grow].median()
    settings = {
        "members": len(members),
        "effective_draws": min(len(members), fitted.get("effective_size", math.inf)),
        "fit_outcome": outcome,
        "sea": sea,
        "capacity": float(capacity) if has_level else None,
        "msyl": float(usual_msyl) if has_level else None,
    }
    if hunt := _last_hunt(stock):
        settings["last_hunt"] = hunt
        warnings.insert(0, _hunt_warning(hunt, first.year))
    if drift_sd:
        settings["drift_sd"] = drift_sd
    if rates:
        settings["human_death_rate"] = float(pd.Series(rates).median())
    species = first.member.species
    compared = capacities if drift_sd else {}
    return Origins(stocks, species, first.year, settings, warnings, _past(stock), compared)


def _last_hunt(stock: Result) -> dict[str, float] | None:
    """The last years of the catches, if whales were still being caught as their record ends.

    A hunt that ended before the stock was first observed is taken to be over.
    """
    if "catch" not in stock.get("history", ()):
        return None
    fitted = stock.settings["energetic_fit"]
    catches = stock["history"].set_index("year")["catch"]
    end = catches[catches > 0].index.max()
    # Older fits do not tell a row of 0 from a missing row.
    if fitted.get("last_catch") and not fitted.get("later_catches"):
        end = min(fitted["last_catch"][0], catches.index.max())
    if not end >= fitted.get("first_free_year", -math.inf):
        return None
    recent = catches.loc[:end].tail(_RECENT_CATCH_YEARS)
    if not recent.any():
        return None
    return {"from": int(recent.index[0]), "to": int(end), "catch": float(recent.mean())}


def _hunt_warning(hunt: dict[str, float], first_year: int) -> Caution:
    catch = three_figures(hunt["catch"])
    gap = ""
    if hunt["to"] + 1 < first_year:
        gap = f" The fit took no whales after {hunt['to']} either."
    text = (
        f"The baseline has no hunt, although the catches end with {catch:,.10g} whales a year in "
        f"{hunt['from']} to {hunt['to']}.{gap} If the hunt goes on, give --removals {catch:.10g} "
        "for a scenario that continues it. The bearable removals include any hunt."
    )
    return Caution(text, kind="hunt")


def _of_cross_check(warning: str) -> bool:
    """A fit of format 1 has no labels on its warnings, which only open with their part's name."""
    return (Caution(warning).part or warning.partition(":")[0].lower()) in CROSS_CHECKS


def _past(stock: Result) -> dict[str, pd.DataFrame]:
    """The fitted years, so that a projection can be drawn after them, and the fit's checklist."""
    names = ("history", "history_observations", "checklist")
    return {name: stock[name] for name in names if name in stock}


def from_settings(
    species: Species, prey: Prey, capacity: float, whales: int, seed: int, runner: Runner
) -> Origins:
    """A stock on a ground that is sized for this K, with the MSYL that harvesting it shows."""
    seed = derived_seed(seed, "habitat")
    sample = min(max(round(capacity), _FEWEST_SIZING_WHALES), SAMPLE_WHALES)
    habitat = measure_capacity(species, prey, seed=seed, years=_SIZING_YEARS, whales=sample)
    share = math.nan
    warnings = []
    if habitat.whales_per_km2 == 0:
        warnings.append(
            "No stock lasts on this prey, and --capacity gives the ground only a nominal size. "
            f"There is no K, {_WITHOUT_K}."
        )
    else:
        r0 = run_uncrowded(species, prey, _GROWTH_YEARS, seed=seed, whales=sample).mean_growth()
        if r0 > 0:
            task = yields.YieldTask(species, prey, yields.run_years(r0), seed)
            (share,) = yields.harvest([task], runner)
        if math.isnan(share):
            warnings.append(f"The stock grows too slowly to show its MSYL, {_WITHOUT_K}.")
    msyl = None if math.isnan(share) else float(long_run.msyl(share))
    origin = Origin(whales, habitat.area_km2(capacity), capacity, msyl, (species, prey))
    settings = {f"prey_{name}": getattr(prey, name) for name in ("abundance", "cv", "rho")}
    settings |= {"sea": STEADY, "capacity": capacity, "whales": whales, "msyl": msyl}
    return Origins([origin], species, 0, settings, warnings)
