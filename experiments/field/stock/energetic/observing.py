"""From the members' histories to what the surveys and calf counts would have shown."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from aggregate_models.calving_variability.series import Floats, Years
from aggregate_models.fit.paths import ABSOLUTE
from experiments.field.stock.energetic.data import CALVES, StockData

# No model follows a real stock exactly. These log SDs are added to the stated errors.
ABUNDANCE_LOG_SD, CALVES_LOG_SD = 0.02, 0.1
UNSTATED_CALVES_LOG_SD = 0.2
# Calves per counted female are near the true rate, though some calves are missed.
SEEN_LOG_MEAN, SEEN_LOG_SD = -0.1, 0.25

# A member that is further out than this in the logarithm should not rule the regression.
_FAR_OUT = 0.6


@dataclass(frozen=True, eq=False)
class Histories:
    """What `follow` gave for every member: arrays by member and year, from ``first_year``."""

    first_year: int
    arrays: dict[str, Floats]

    def at(self, name: str, years: Years) -> Floats:
        """One quantity in these calendar years."""
        return self.arrays[name][:, np.asarray(years) - self.first_year]


@dataclass(frozen=True, eq=False)
class Series:
    """One of the user's series beside the members. Values are compared as ln(value + offset).

    Attributes:
        rows: Its rows of `StockData.observations`.
        quantity: The name of what it counts, in `Histories`.
        scales: Each member's share seen, or an index's unit.
        offset: Lets a calf count be 0.
        log_sds: The error of each row.
    """

    rows: pd.DataFrame
    quantity: str
    scales: Floats
    offset: float
    log_sds: Floats

    def expected(self, histories: Histories, years: Years) -> Floats:
        """Each member's values in these years, on the series' own scale."""
        return self.scales[:, None] * histories.at(self.quantity, years)

    def sample_variance(self, histories: Histories, years: Years) -> Floats:
        """What the chance of their small samples adds to the members' log values."""
        births = np.median(histories.at("sample_births", years), 0)
        return (self.quantity != "abundance") / (births + 1)

    def log_misses(self, expected: Floats) -> Floats:
        """Observed less expected, for each row."""
        return np.log((self.rows["observed"].to_numpy() + self.offset) / (expected + self.offset))


def observe(data: StockData, histories: Histories, *, fitted_only: bool) -> list[Series]:
    """Each series, with the scale that suits each member in the fitted years."""
    rows = data.observations.query("fitted") if fitted_only else data.observations
    return [
        _series(data, histories, part)
        for _, part in rows.groupby(["kind", "series"], sort=True)
        if part["fitted"].any()
    ]


def _series(data: StockData, histories: Histories, rows: pd.DataFrame) -> Series:
    observed, fitted = rows["observed"].to_numpy(), rows["fitted"].to_numpy()
    are_calves = rows["kind"].iloc[0] == CALVES
    quantity, offset = "abundance", 0.0
    if are_calves:
        quantity = "births_per_female" if data.calves_are_rates else "births"
        half_a_calf = (0.5 / rows["trials"][fitted]).fillna(0).mean()
        offset = max(0.05 * observed[fitted].mean(), half_a_calf)
    true = histories.at(quantity, rows["year"])
    scales = np.ones(len(true))
    if is_scaled := are_calves or rows["series"].iloc[0] != ABSOLUTE:
        scales = observed[fitted].mean() / np.maximum(true[:, fitted].mean(1), 1e-9)
    variances = np.log1p((rows["se"].fillna(0).to_numpy() / (observed + offset)) ** 2)
    if are_calves:
        variances += _calves_variance(data, histories, rows, np.median(scales[:, None] * true, 0))
    else:
        variances += ABUNDANCE_LOG_SD**2
    for _ in range(4 * is_scaled):
        misses = np.log((observed + offset) / (scales[:, None] * true + offset))[:, fitted]
        scales = scales * np.exp(np.average(misses, axis=1, weights=1 / variances[fitted]))
    return Series(rows, quantity, scales, offset, np.sqrt(variances))


def _calves_variance(
    data: StockData, histories: Histories, rows: pd.DataFrame, expected: Floats
) -> Floats:
    """The chance in the number born or seen. It follows the expected number, not the observed."""
    born, rate = (
        np.median(histories.at(name, rows["year"]), 0) for name in ("births", "births_per_female")
    )
    trials = rows["trials"].to_numpy()
    calves = np.where(np.isnan(trials), born, expected * trials)
    share = np.where(np.isnan(trials) | data.calves_are_rates, np.minimum(rate, 0.8), 0)
    is_stated = rows["se"].notna() | rows["trials"].notna()
    further = np.where(is_stated, CALVES_LOG_SD, UNSTATED_CALVES_LOG_SD)
    return further**2 + (1 - share) / (calves + 1)


def misses(data: StockData, histories: Histories, inflation: float = np.inf) -> Floats:
    """Each member's miss of each fitted observation, in its SDs, as the smoother takes them.

    The smoother counts the chance in a sample's births as error, though the data have none of it.
    In a round with this inflation, the errors are lessened to make up for that.
    """
    parts = []
    for series in observe(data, histories, fitted_only=True):
        log_misses = series.log_misses(series.expected(histories, series.rows["year"]))
        far_out = np.maximum(_FAR_OUT, 3 * series.log_sds)
        own = series.sample_variance(histories, series.rows["year"]) / inflation
        sds = np.sqrt(np.maximum(series.log_sds**2 - own, series.log_sds**2 / 4))
        parts.append(far_out * np.arcsinh(log_misses / far_out) / sds)
        if series.quantity == "births_per_female" and series.rows["trials"].notna().all():
            parts.append((SEEN_LOG_MEAN - np.log(series.scales))[:, None].clip(-2, 2) / SEEN_LOG_SD)
    return np.hstack(parts)
