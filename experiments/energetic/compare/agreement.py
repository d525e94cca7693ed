"""How closely each aggregate model follows the energetic one."""

import pandas as pd

from aggregate_models.curves.fit import MODELS
from experiments.energetic.compare.task import ENERGETIC, PROJECTION
from experiments.result import Result

_ORDER = [ENERGETIC, *MODELS, PROJECTION]
# How each quantity is named, and the factor beyond which a model counts as failing on it.
JUDGED = {
    "r0": ("r0", 1.15),
    "K_ratio": ("K", 1.25),
    "sd_r": ("SD(r) when depleted", 1.5),
    "sd_r_at_K": ("SD(r) near K", 1.5),
    "cv_K": ("CV(K)", 1.5),
    "msyr": ("MSYR", 1.15),
    "msyl": ("MSYL", 1.15),
}
_MOST_NAMED = 4


def by_model(result: Result, quantity: str) -> pd.DataFrame:
    """One quantity, with a row for each scenario and a column for each model."""
    both = result["comparison"].merge(result["comparison_fits"], on=["scenario", "model"])
    table = both.pivot(index="scenario", columns="model", values=quantity)
    return table[_ORDER].astype(float)


def agreement(result: Result) -> pd.DataFrame:
    """For each model and quantity, its ratio to the energetic model's, and where it is far out."""
    rows = []
    for quantity, (_, factor) in JUDGED.items():
        values = by_model(result, quantity)
        truth = values.pop(ENERGETIC)
        if quantity == "sd_r":
            truth = truth[measurable(result)]
        for model, predicted in values.items():
            ratio = (predicted / truth[truth > 0]).dropna()
            if len(ratio) and (model, quantity) != (PROJECTION, "r0"):
                misses = ratio[~ratio.between(1 / factor, factor)]
                worst = misses.where(misses < 1, 1 / misses).sort_values(kind="stable").index
                named = ", ".join(map(str, worst[:_MOST_NAMED]))
                rows.append(
                    (model, quantity, len(ratio), ratio.median(), factor, len(worst), named)
                )
    columns = ["model", "quantity", "scenarios", "median_ratio", "factor", "misses", "worst"]
    table = pd.DataFrame(rows, columns=columns)
    return table.sort_values("model", key=lambda s: s.map(_ORDER.index), kind="stable")


def measurable(result: Result) -> "pd.Series[bool]":
    """By scenario, whether the environment's SD(r) when depleted stands out from chance."""
    return result["comparison_variance"].set_index("scenario")["share_missed"].notna()


def fails(misses: float, scenarios: float) -> bool:
    """Whether a model is far out in so many scenarios that it fails on that quantity."""
    return misses > scenarios / 4
