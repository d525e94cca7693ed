"""The yearly values in the form in which another fit may use them: together, and not shrunk."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from aggregate_models.basics import Floats
from aggregate_models.sightings.codes import WITH_CALF, Integers
from aggregate_models.sightings.histories import is_sighting
from aggregate_models.sightings.peaks import unshrunk_calving
from aggregate_models.sightings.posterior import Posterior
from experiments.errors import InputError
from experiments.result import Result
from experiments.sampler import Draws

# With fewer known mothers resighted in a year, its error is too far from lognormal.
_FEWEST_FEMALES = 10
_COLUMNS = ["quantity", "year", "value", "other_year", "log_covariance"]


class JointSeries(NamedTuple):
    """Yearly estimates whose errors are shared. The years rise, and may have gaps."""

    years: Integers
    values: Floats
    log_covariance: Floats


def joint_series(result: Result) -> dict[str, JointSeries]:
    """What another fit may take from a result of `sightings`.

    Returns:
        Those of these two that the catalogue supports. ``calving_rate`` is calves per mature
        female, refitted without the random effects' pull towards the mean. ``abundance`` is the
        catalogued whales alive, from the year in which the catalogue was full. It is the stock's
        abundance only if the catalogue covers both sexes and all ages, and otherwise an index.

    Raises:
        InputError: The result is another command's, or its sampling did not converge.
    """
    if "joint_errors" not in result:
        raise InputError(
            "This is not a result of 'whalesim sightings' that converged. Give the folder that "
            "such a run wrote with --out."
        )
    found = {}
    for quantity, rows in result["joint_errors"].groupby("quantity"):
        covariance = rows.pivot(index="year", columns="other_year", values="log_covariance")
        values = rows.groupby("year")["value"].first()
        found[str(quantity)] = JointSeries(
            values.index.to_numpy(np.int64), values.to_numpy(float), covariance.to_numpy(float)
        )
    return found


def joint_table(
    posterior: Posterior, draws: Draws, yearly: pd.DataFrame, *, with_abundance: bool
) -> pd.DataFrame:
    """The table behind `joint_series`, with a row for each quantity and pair of years."""
    histories = posterior.histories
    years = yearly["year"].to_numpy()
    rows = []
    if histories.has_calves and (
        unshrunk := unshrunk_calving(posterior, np.median(draws.pooled("point"), axis=0))
    ):
        is_used = np.arange(len(years)) > histories.first[:, None]
        is_used[:, 0] = histories.opens_fairly
        mothers = histories.whales * (histories.records == WITH_CALF).any(axis=1)
        females = mothers @ (is_sighting(histories.records) & is_used)
        rows += _rows("calving_rate", JointSeries(years, *unshrunk), females >= _FEWEST_FEMALES)
    if with_abundance:
        alive = draws.pooled("abundance")
        middle = np.median(alive, axis=0)
        # A count is never surer than to one whale, even in a year when every whale was seen.
        covariance = np.cov(np.log(alive.clip(min=1)).T) + np.diag(middle.clip(min=1) ** -2.0)
        is_full = yearly["catalogue_full"].to_numpy()
        rows += _rows(
            "abundance", JointSeries(years, middle, covariance), is_full & histories.watched
        )
    return pd.DataFrame(rows, columns=_COLUMNS)


def _rows(quantity: str, series: JointSeries, is_usable: np.ndarray) -> list[tuple[object, ...]]:
    years = series.years
    usable = np.flatnonzero(is_usable)
    return [
        (quantity, years[one], series.values[one], years[other], series.log_covariance[one, other])
        for one in usable
        for other in usable
    ]
