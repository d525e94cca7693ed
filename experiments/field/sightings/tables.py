"""From the draws to the tables of `sightings`."""

from typing import Any

import numpy as np
import pandas as pd

from aggregate_models.basics import Floats
from aggregate_models.sightings import checks
from aggregate_models.sightings.codes import WITH_CALF, Integers
from aggregate_models.sightings.histories import Histories, is_sighting
from experiments.intervals import ENDS
from experiments.sampler import Draws

LEVEL = 0.9
_QUANTILES = (0.5, (1 - LEVEL) / 2, (1 + LEVEL) / 2)
# The catalogue is full once this share of the whales that were there at its start are in it.
_FULL_SHARE = 0.99
# How a history is written, in the order of the likelihood's codes.
_LETTERS = "01C1.."
# The columns of `regress --stocks` and `calving-projection --stocks`, and what goes in each.
_FOR_STOCKS = {name: name for name in ("sigma_f", "rho_f", "sigma_m", "rho_m")} | {
    "survival": "mean_survival"
}


def yearly_table(histories: Histories, years: Integers, draws: Draws | None) -> pd.DataFrame:
    """The main table. Without draws it holds only what was counted."""
    seen = histories.whales @ is_sighting(histories.records)
    new = np.bincount(histories.first, histories.whales, len(years)).astype(np.int64)
    table = pd.DataFrame({"year": years, "seen": seen})
    yearly: dict[str, Any] = {}
    if draws:
        yearly = {name: draws.pooled(name) for name in draws.values}
        earlier = yearly["abundance"] - new
        yearly["share_seen"] = (seen - new) / np.where(earlier > 0, earlier, np.nan)
    for name in ("abundance", "survival", "calving_rate", "share_seen"):
        limits: Any = np.quantile(yearly[name], _QUANTILES, axis=0) if name in yearly else [[]] * 3
        for end, values in zip(ENDS, limits, strict=True):
            table[name + end] = pd.Series(values, dtype=float)
    calves = histories.whales @ (histories.records == WITH_CALF)
    return table.assign(
        first_seen=new,
        calves_seen=calves if histories.has_calves else np.nan,
        catalogue_full=bool(draws) and np.median(yearly["share_catalogued"], axis=0) >= _FULL_SHARE,
        smoothed=True,  # It tells other commands that these rows are not independent surveys.
    )


def summary_table(draws: Draws, names: list[str]) -> pd.DataFrame:
    """A row for each quantity that is one number for the whole study."""
    rows = [
        (name, *np.quantile(draws.pooled(name), _QUANTILES), draws.pooled(name).std(ddof=1))
        for name in names
    ]
    return pd.DataFrame(rows, columns=["quantity", *(f"estimate{end}" for end in ENDS), "se"])


def stocks_table(summary: pd.DataFrame, stock: str, species: str) -> pd.DataFrame:
    """The one row that `regress` and `calving-projection` take."""
    row: dict[str, Any] = {"stock": stock} | ({"species": species} if species else {})
    for column, quantity in _FOR_STOCKS.items():
        found = summary.set_index("quantity").loc[quantity]
        row |= {column: found["estimate"], f"{column}_se": found["se"]}
    return pd.DataFrame([row])


def checks_table(histories: Histories, replicated: Floats) -> pd.DataFrame:
    """Each statistic of the catalogue, beside its values in catalogues simulated from the fit."""
    rows = []
    observed = checks.statistics(histories.each_whale())
    for name, found, others in zip(checks.STATISTICS, observed, replicated.T, strict=True):
        others = others[~np.isnan(others)]
        if len(others) and not np.isnan(found):
            tail = min(np.mean(others >= found), np.mean(others <= found))
            rows.append((name, found, *np.quantile(others, _QUANTILES), min(2 * tail, 1.0)))
    columns = ["statistic", "observed", *(f"expected{end}" for end in ENDS), "p_value"]
    return pd.DataFrame(rows, columns=columns)


def histories_table(histories: Histories) -> pd.DataFrame:
    """The distinct histories that were fitted, in order of their first and last sightings."""
    unseen_at_end = is_sighting(histories.records)[:, ::-1].argmax(axis=1)
    order = np.lexsort((unseen_at_end, histories.first))
    # With spaces, no spreadsheet takes a history for a number.
    texts = [" ".join(_LETTERS[code] for code in row) for row in histories.records[order].tolist()]
    return pd.DataFrame({"history": texts, "whales": histories.whales[order]})
