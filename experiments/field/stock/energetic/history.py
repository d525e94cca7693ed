"""The fitted history by year, and each observation beside it."""

import numpy as np
import pandas as pd

from aggregate_models.calving_variability.series import Floats, Years
from aggregate_models.fit.paths import ABSOLUTE
from experiments.energetic.condition.match import LEVEL
from experiments.field.stock.energetic.data import CALVES, StockData
from experiments.field.stock.energetic.observing import Series
from experiments.field.stock.energetic.smoothing import Fit

ENDS = ("", "_lower", "_upper")
POINTS = (0.5, (1 - LEVEL) / 2, (1 + LEVEL) / 2)
_ERRORS_PER_MEMBER = 20


def _spread(name: str, values: Floats) -> dict[str, Floats]:
    return {
        name + end: each for end, each in zip(ENDS, np.quantile(values, POINTS, 0), strict=True)
    }


def _as_observed(
    name: str,
    fit: Fit,
    series: Series,
    years: Years,
    log_sds: Floats,
    generator: np.random.Generator,
) -> dict[str, Floats]:
    """The median of a series in these years, and the limits of one observation of it."""
    expected = series.expected(fit.histories, years)
    own = series.sample_variance(fit.histories, years)
    log_sds = np.sqrt(np.maximum(log_sds**2 - own, log_sds**2 / 4))
    errors = log_sds * generator.standard_normal((_ERRORS_PER_MEMBER, *expected.shape))
    seen = np.maximum((expected + series.offset) * np.exp(errors) - series.offset, 0)
    return _spread(name, seen.reshape(-1, len(years))) | {name: np.median(expected, 0)}


def history_table(
    data: StockData, fit: Fit, everything: list[Series], generator: np.random.Generator
) -> pd.DataFrame:
    """A row for each year: the members' medians, with 90% limits."""
    years = np.arange(data.history_year, data.last_year + 1)
    whales, births = (fit.histories.at(name, years) for name in ("abundance", "births"))

    def observed(name: str, series: Series) -> dict[str, Floats]:
        log_sds = np.interp(years, series.rows["year"], series.log_sds)
        return _as_observed(name, fit, series, years, log_sds, generator)

    calves = next((each for each in everything if each.quantity != "abundance"), None)
    courses = fit.after.courses
    log_levels = np.array([each.log_prey - each.member.prey_log_sd**2 / 2 for each in courses])
    rates = {name: fit.histories.at(name, years) / whales for name in ("deaths", "deaths_1plus")}
    columns = {
        "year": years,
        **observed("abundance", main_survey(everything)),
        **(_spread(CALVES, births) if calves is None else observed(CALVES, calves)),
        "death_rate": np.median(rates["deaths"], 0),
        **_spread("prey", np.exp(log_levels[:, years - fit.after.first_year])),
        "fitted": years <= data.fit_to,
    }
    columns |= _spread("death_rate", rates["deaths"])
    columns |= _spread("death_rate_1plus", rates["deaths_1plus"])
    columns |= _spread("whales", whales) | _spread("births", births)
    columns |= _spread("deaths", fit.histories.at("deaths", years))
    return pd.DataFrame(columns | {"catch": data.catches_in(years)})


def main_survey(everything: list[Series]) -> Series:
    """The absolute estimates, or else the longest index."""
    surveys = [each for each in everything if each.quantity == "abundance"]
    return max(surveys, key=lambda each: (each.rows["series"].iloc[0] == ABSOLUTE, len(each.rows)))


def observations_table(
    fit: Fit, everything: list[Series], generator: np.random.Generator
) -> pd.DataFrame:
    """Each observation, what the fit expects of it, and its residual in SDs."""
    parts = []
    for series in everything:
        years = series.rows["year"].to_numpy()
        found = _as_observed("expected", fit, series, years, series.log_sds, generator)
        parts.append(
            series.rows.drop(columns="trials").assign(
                **found,
                log_sd=series.log_sds,
                residual=series.log_misses(found["expected"]) / series.log_sds,
                scale=np.median(series.scales),
            )
        )
    return pd.concat(parts, ignore_index=True)
