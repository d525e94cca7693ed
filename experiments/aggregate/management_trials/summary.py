"""From the yearly course of each replicate to the IWC's performance statistics."""

from typing import Any

import numpy as np
import pandas as pd

from aggregate_models.curves.growth_model import Floats
from experiments.aggregate.scenarios import Arrays

_BAND = {"p05": 0.05, "median": 0.5, "p95": 0.95}
_RESAMPLES = 200


def _ratio(course: Arrays) -> Floats:
    """Mature stock over its unharvested twin; NaN once the twin has died out."""
    twin = course["unharvested"]
    return course["mature"] / np.where(twin > 0, twin, np.nan)


def replicate_table(course: Arrays) -> pd.DataFrame:
    """A row for each replicate. Sizes and catches are shares of the mature K."""
    size, catch, ratio = course["mature"], course["catch"], pd.DataFrame(_ratio(course))
    return pd.DataFrame(
        {
            "replicate": np.arange(1, len(size) + 1),
            "catch": catch.sum(axis=1),
            "catch_change": np.abs(np.diff(catch)).sum(axis=1),
            "final": size[:, -1],
            "lowest": size.min(axis=1),
            "start_ratio": ratio.iloc[:, 0],
            "final_ratio": ratio.iloc[:, -1],
            "lowest_ratio": ratio.min(axis="columns"),
            "unharvested_final": course["unharvested"][:, -1],
        }
    )


def statistics(replicates: pd.DataFrame) -> dict[str, Any]:
    """A trial's row of the main table."""

    def percentiles(*names: str) -> dict[str, float]:
        parts = (name.rpartition("_") for name in names)
        return {f"{of}_{end}": replicates[of].quantile(_BAND[end]) for of, _, end in parts}

    total = replicates["catch"].sum()
    return {
        **percentiles("catch_median", "catch_p05", "final_median", "final_p05", "lowest_p05"),
        "aav": replicates["catch_change"].sum() / total if total else np.nan,
        **percentiles("final_ratio_median", "final_ratio_p05", "lowest_ratio_p05"),
        **percentiles("start_ratio_median", "unharvested_final_p05"),
    }


def yearly_table(course: Arrays) -> pd.DataFrame:
    """Percentiles over replicates in each managed year."""
    series = {"size": course["mature"], "ratio": _ratio(course), "catch": course["catch"]}
    columns = {
        f"{name}_{end}": pd.DataFrame(values).quantile(share)
        for name, values in series.items()
        for end, share in _BAND.items()
    }
    return pd.DataFrame(columns).rename_axis("year").reset_index()


def comparison(variable: pd.DataFrame, steady: pd.DataFrame, seed: int) -> pd.DataFrame:
    """A variable truth's statistics less the age-structured stock's, with 95% bootstrap limits.

    Replicates are resampled in pairs, since each pair shares its surveys' luck.
    """
    picks = np.random.default_rng(seed).integers(len(steady), size=(_RESAMPLES, len(steady)))
    rows = []
    for name in (
        *("final_ratio_median", "final_ratio_p05", "lowest_ratio_p05"),
        *("final_median", "final_p05", "lowest_p05", "catch_median"),
    ):
        of, _, end = name.rpartition("_")
        ours, theirs = (table[of].quantile(_BAND[end]) for table in (variable, steady))
        again = [
            pd.DataFrame(table[of].to_numpy()[picks].T).quantile(_BAND[end])
            for table in (variable, steady)
        ]
        lower, upper = (again[0] - again[1]).quantile([0.025, 0.975])
        rows.append((name, ours, theirs, ours - theirs, lower, upper))
    columns = ["statistic", "value", "age_structured", "difference", "lower", "upper"]
    return pd.DataFrame(rows, columns=columns)
