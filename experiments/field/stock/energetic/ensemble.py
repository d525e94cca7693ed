"""The fitted members as a result stores them, and their whales made again from that.

Format 1 is two tables and two settings. ``ensemble`` has a row for each member: its habitat, its
fitted constants and its long-run values. ``ensemble_years`` has its abundance and log prey in the
last years. The setting ``species_file`` holds the other constants, and ``ensemble_format`` is 1.
No whale is stored, so a folder stays small and outlives changes to the engine.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from energetics.snapshot import Snapshot
from energetics.species import Species
from experiments.energetic.condition.runs import Floats
from experiments.errors import InputError
from experiments.field.stock.energetic.habitats import DOUBTS
from experiments.field.stock.energetic.member import (
    Course,
    Member,
    coarse_years,
    follow,
    settling_years,
)
from experiments.field.stock.energetic.smoothing import Fit
from experiments.result import Result

FORMAT_VERSION = 1
_KEPT_YEARS = 30
_HABITAT = ("median_prey", "prey_log_sd", "prey_rho", "area_km2")


def member_table(members: list[Member]) -> pd.DataFrame:
    """Each member's habitat and fitted constants."""
    return pd.DataFrame(
        {name: getattr(member, name) for name in _HABITAT}
        | {name: getattr(member.species, name) for name in DOUBTS}
        for member in members
    )


def years_table(fit: Fit, first_year: int, last_year: int) -> pd.DataFrame:
    """``ensemble_years``."""
    years = np.arange(max(first_year, last_year + 1 - _KEPT_YEARS), last_year + 1)
    log_prey = np.array([course.log_prey for course in fit.after.courses])
    return pd.DataFrame(
        {
            "member": np.repeat(np.arange(len(log_prey)), len(years)),
            "year": np.tile(years, len(log_prey)),
            "abundance": fit.histories.at("abundance", years).ravel(),
            "log_prey": log_prey[:, years - fit.after.first_year].ravel(),
        }
    )


def settings(species: Species) -> dict[str, Any]:
    """What a result records beside the two tables."""
    return {"ensemble_format": FORMAT_VERSION, "species_file": species.to_toml()}


@dataclass(frozen=True, eq=False)
class FittedStock:
    """A member as the last year of its history starts.

    Attributes:
        member: Its constants and habitat.
        year: That year.
        abundance: Its abundance in each kept year, up to and including that one.
        log_prey: Its prey in the kept years before that one.
        capacity: Its K, or 0 if it cannot grow.
        msyl: Its MSYL for whales aged 1+, or NaN.
    """

    member: Member
    year: int
    abundance: Floats
    log_prey: Floats
    capacity: float
    msyl: float

    def whales(self, seed: int) -> Snapshot:
        """A sample of its whales, aged and fed by that history, on a ground at its density."""
        settling = settling_years(self.member.species)
        guide = np.append(np.full(settling, self.abundance[0]), self.abundance)
        log_prey = np.append(np.zeros(settling), self.log_prey)
        nothing = np.zeros(len(log_prey))
        course = Course(
            self.member, log_prey, guide, nothing, nothing, seed, coarse_years(settling)
        )
        return follow(course)[1]


def read_ensemble(result: Result, name: str) -> list[FittedStock]:
    """The members that a `stock` result holds. ``name`` is what the user calls that result."""
    if "ensemble" not in result:
        raise InputError(
            f"{name} holds no fitted stock. Give a folder that `whalesim stock --abundance FILE "
            "--out DIR` wrote, and whose report gives an answer for the energetic fit."
        )
    if (version := result.settings["ensemble_format"]) != FORMAT_VERSION:
        raise InputError(f"{name} holds a fit of format {version}. Upgrade whalesim to read it.")
    base, years = Species.from_toml(result.settings["species_file"]), result["ensemble_years"]
    stocks = []
    for row in result["ensemble"].to_dict("records"):
        constants = {name: row[name] for name in Species.units() if name in row}
        member = Member(base.replace(**constants), *(float(row[name]) for name in _HABITAT))
        own = years[years["member"] == row["member"]]
        path, log_prey = own["abundance"].to_numpy(), own["log_prey"].to_numpy()[:-1]
        stocks.append(
            FittedStock(member, int(own["year"].max()), path, log_prey, row["K"], row["msyl"])
        )
    return stocks
