"""A forecast's scores, beside those of forecasts that need no model."""

import numpy as np
import pandas as pd

from experiments.energetic.condition.runs import Floats
from experiments.field.stock.energetic.data import CALVES
from experiments.field.stock.energetic.weather import smooth_index

OURS = "energetic fit"
_COLUMNS = ["kind", "series", "forecast", "years", "correlation", "rmse", "within_limits"]


def forecast_scores(observations: pd.DataFrame, index: pd.DataFrame | None) -> pd.DataFrame:
    """For each series with later observations: how well each forecast met them.

    ``rmse`` is in the series' own unit. The last value is always that of the observation before,
    so that forecast alone is given the later data.
    """
    scores = []
    for (kind, series), rows in observations.groupby(["kind", "series"]):
        fitted, seen = rows["fitted"].to_numpy(), rows["observed"].to_numpy()
        if fitted.all():
            continue
        forecasts = {
            OURS: rows["expected"].to_numpy(),
            "mean of the fitted years": np.full(len(seen), seen[fitted].mean()),
            "last value": np.roll(seen, 1),
        }
        if index is not None and fitted.sum() > 2:
            season = smooth_index(index, rows["year"].to_numpy() - 1)
            terms = np.column_stack([np.ones(len(seen)), season])
            line = np.linalg.lstsq(terms[fitted], seen[fitted])[0]
            forecasts["regression on the index"] = terms @ line
        inside = rows["observed"].between(rows["expected_lower"], rows["expected_upper"])
        for name, values in forecasts.items():
            later, truth = values[~fitted], seen[~fitted]
            error = np.sqrt(np.mean((later - truth) ** 2))
            within = inside[~fitted].mean() if name == OURS else np.nan
            scores.append(
                (kind, series, name, len(truth), _correlation(later, truth), error, within)
            )
    return pd.DataFrame(scores, columns=_COLUMNS).sort_values(
        "kind", key=lambda kinds: kinds != CALVES, kind="stable", ignore_index=True
    )


def _correlation(first: Floats, second: Floats) -> float:
    if len(first) < 3 or not (np.ptp(first) and np.ptp(second)):
        return np.nan
    return float(np.corrcoef(first, second)[0, 1])
