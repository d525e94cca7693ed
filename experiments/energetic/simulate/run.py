"""Stepping one model through its years, and the tables of what went on inside it."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from energetics.engines.inspection import CLASSES
from energetics.model import WhaleModel
from energetics.prey import Prey
from energetics.state import INCOME_FIELDS, OUTLAY_FIELDS

_DETAILED_YEARS = 10
_WHALES_AT_A_TIME = 100_000


def run_years(
    model: WhaleModel,
    new_model: Callable[..., WhaleModel],
    prey: Prey,
    grounds_km2: NDArray[np.float64],
) -> tuple[pd.DataFrame, dict[str, pd.DataFrame], int]:
    """Run a year on each ground.

    Returns:
        The series, the tables of the last years in which there were whales, and the survivors.
    """
    totals: list[pd.DataFrame] = []
    models = [model]
    for year, area_km2 in enumerate(grounds_km2.tolist()):
        if model.abundance == 0:
            model.step()
            break
        if area_km2 != model.ground_area_km2 or (year == 0 and prey != model.prey):
            model = new_model(start=replace(model.snapshot(), prey=prey, ground_area_km2=area_km2))
            models = [*models, model] if year else [model]
        model.step()
        if len(grounds_km2) - year <= _DETAILED_YEARS or model.abundance == 0:
            totals.extend(_class_totals(model))
            season = {"prey_map": _prey_map(model), "tracks": model.tracks()}
    series = pd.concat([each.series() for each in models], ignore_index=True)
    return series, _class_tables(totals) | season, model.abundance


def _class_tables(totals: list[pd.DataFrame]) -> dict[str, pd.DataFrame]:
    total = pd.concat(totals).groupby("class").sum()
    total = total.reindex([name for name in CLASSES if name in total.index])
    counts = total.pop("whale_years")
    means = total.div(counts, axis="index")
    spread = (means.pop("condition_squared") - means["condition"] ** 2).clip(lower=0) ** 0.5
    condition = means[["condition", "lean_kg", "fat_kg"]].assign(condition_sd=spread)
    budget = means[[*INCOME_FIELDS, *OUTLAY_FIELDS]].copy()
    budget["fat_change_mj"] = budget[list(INCOME_FIELDS)].sum(axis=1) - budget[
        list(OUTLAY_FIELDS)
    ].sum(axis=1)
    for table in (condition, budget):
        table.insert(0, "whale_years", counts)
    return {"condition": condition.reset_index(), "energy_budget": budget.reset_index()}


def _class_totals(model: WhaleModel) -> Iterator[pd.DataFrame]:
    """Sums by class over the last year's survivors, in parts that keep memory small."""
    columns = ["class", "condition", "lean_kg", "fat_kg", *INCOME_FIELDS, *OUTLAY_FIELDS]
    for first in itertools.count(0, _WHALES_AT_A_TIME):
        whales = model.whale_table(slice(first, first + _WHALES_AT_A_TIME))
        alive = whales.loc[whales["fate"] == "alive", columns]
        alive = alive.assign(whale_years=1, condition_squared=alive["condition"] ** 2)
        yield alive.groupby("class", as_index=False).sum()
        if len(whales) < _WHALES_AT_A_TIME:
            return


def _prey_map(model: WhaleModel) -> pd.DataFrame:
    maps = model.prey_maps()
    rows, columns = np.indices(maps[0].shape)
    return pd.DataFrame(
        {
            "row": rows.ravel(),
            "column": columns.ravel(),
            "prey_first_day": maps[0].ravel(),
            "prey_last_day": maps[-1].ravel(),
        }
    )
