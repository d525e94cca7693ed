"""How closely a recovery table matches de la Mare's Table 1."""

import numpy as np
import pandas as pd

from experiments import published

RATIO_LIMITS = {"sigma_f": 1.5, "cv_r0": 1.5, "sigma_d": 1.5, "K": 1.2}


def beside_published(scenarios: pd.DataFrame) -> pd.DataFrame:
    """Our rows that have a published scenario's number and prey, with his as ``*_published``."""
    theirs = published.table1().astype({"scenario": str})
    keys = ["scenario", "prey_abundance", "prey_cv"]
    ours = scenarios.astype({"scenario": str})
    return ours.merge(
        theirs.astype({"prey_abundance": float}), on=keys, suffixes=("", "_published")
    )


def rmse(both: pd.DataFrame, name: str) -> float:
    """Root mean square difference between our column and his."""
    return float(np.sqrt(((both[name] - both[f"{name}_published"]) ** 2).mean()))


def count_close(both: pd.DataFrame, name: str) -> int:
    """Scenarios in which ours is within that column's factor of his."""
    limit = RATIO_LIMITS[name]
    return int((both[name] / both[f"{name}_published"]).between(1 / limit, limit).sum())
