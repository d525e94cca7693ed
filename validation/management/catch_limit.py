"""`catch-limit` against the IWC's programs, and against brute force on random stocks."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.errors import StudyWarning
from experiments.field.catch_limit.study import catch_limit
from validation.management.fine_grid import fine_grid_limits, random_stock
from validation.tools import markdown_table, verdict

CASES = Path(__file__).with_name("cases")
_RANDOM_STOCKS = 60
_QUANTILES = [0.402, 0.769]


def reference_stock(case: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A reference case's surveys and catches."""
    surveys, catches = (pd.read_csv(CASES / f"{name}.csv") for name in ("surveys", "catches"))
    return (
        surveys[surveys["case"] == case].drop(columns="case"),
        catches[catches["case"] == case].drop(columns="case"),
    )


def reference_limits() -> pd.DataFrame:
    """Every reference limit as ``catch_limit``, with whalesim's as ``ours``."""
    table = pd.concat(pd.read_csv(CASES / name) for name in ("limits.csv", "limit_variants.csv"))
    ours = []
    for row in table.fillna("").to_dict("records"):
        surveys, catches = reference_stock(row["case"])
        change, *words = row["change"].split() or [""]
        if change == "added":
            zero = {"year": [int(words[3])], "estimate": 0, "one_sighting": float(words[-1])}
            surveys = pd.concat([surveys, pd.DataFrame(zero)], ignore_index=True)
        options = {change: float(words[0])} if change in ("correlation", "slope") else {}
        ours.append(_limit(surveys, catches, quantile=row["percentile"], **options))
    return table.assign(ours=ours)


def _limit(surveys: pd.DataFrame, catches: pd.DataFrame, **options: Any) -> float:
    with warnings.catch_warnings(action="ignore", category=StudyWarning):
        result = catch_limit(surveys, catches=catches, year=2000, **options)
    return float(result.main["limit_before_phase_out"][0])


def random_limits(seeds: range) -> pd.DataFrame:
    """Brute force's limits for random stocks as ``catch_limit``, with whalesim's as ``ours``."""
    tables = []
    for seed in seeds:
        surveys, catches, correlation = random_stock(seed)
        ours = [
            _limit(surveys, catches, quantile=each, correlation=correlation) for each in _QUANTILES
        ]
        # Brute force has an error of its own, so a doubtful case gets a grid 16 times as large.
        for fineness in (400, 1600):
            slow = fine_grid_limits(surveys, catches, _QUANTILES, correlation, fineness)
            table = pd.DataFrame({"seed": seed, "catch_limit": slow, "ours": ours})
            if (share_of_tolerance(table) <= 1).all():
                break
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def share_of_tolerance(table: pd.DataFrame) -> pd.Series:
    """Each difference over the larger of 0.5% and 0.1 whale."""
    return (table["ours"] - table["catch_limit"]).abs() / np.maximum(
        0.005 * table["catch_limit"], 0.1
    )


def section() -> str:
    """Run the checks, and give them as Markdown."""
    tables = {
        "The IWC's programs, CATCHLIMIT and CLC": reference_limits(),
        f"Brute force, on {_RANDOM_STOCKS} random stocks": random_limits(range(_RANDOM_STOCKS)),
    }
    rows = [
        (
            name,
            len(table),
            int((table["catch_limit"] > 0).sum()),
            round(worst, 2),
            verdict(worst <= 1),
        )
        for name, table in tables.items()
        for worst in [share_of_tolerance(table).max(skipna=False)]
    ]
    header = ["Compared with", "Limits", "Above 0", "Largest difference over the tolerance", ""]
    return (
        "## Catch limits\n\nThe tolerance is 0.5% or 0.1 whale, whichever is larger. The random "
        "stocks have 3 to 350 years of catches, totalling 0.003 to 20 times the surveys, and 1 to "
        "12 surveys. Some surveys are zero, correlated, in the same year, or before the first "
        "catch.\n\n" + markdown_table(rows, header)
    )
