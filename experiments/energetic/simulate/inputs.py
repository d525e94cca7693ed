"""A user's prey series and catch history, in the form that the model takes."""

import logging

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from experiments.inputs import Source, read_yearly_series

logger = logging.getLogger("whalesim")

_PREY_NAMES = ("prey", "prey_abundance", "biomass", "abundance", "density", "index", "level")
_PREY_PREFIXES = ("prey*", "biomass*", "mean_biomass*", "mean_bm*")


def read_prey_series(source: Source, column: str | None = None) -> "pd.Series[float]":
    """Prey levels by year, with a mean of 1. A straight line fills each gap."""
    names = (*_PREY_NAMES, *_PREY_PREFIXES)
    table = read_yearly_series(source, column, names=names, what="prey", option="--prey-column")
    observed = table.frame
    if observed["value"].max() == 0:
        raise table.error("every value is 0. Check that this is the right column.", column="value")
    years = np.arange(observed["year"].min(), observed["year"].max() + 1)
    values = np.interp(years, observed["year"], observed["value"])
    if gaps := len(years) - len(observed):
        logger.info("%s: filled %d missing years by linear interpolation.", table.name, gaps)
    logger.info(
        "%s: taken as an index. Its mean, %g, stands for --prey-abundance.",
        *(table.name, values.mean()),
    )
    return pd.Series(values / values.mean(), index=years)


def catch_schedule(history: "pd.Series[float]", calendar: NDArray[np.int64]) -> dict[int, int]:
    """Whole whales to take, by model year. Fractions carry over, so that the total is kept."""
    running_total = np.rint(history.reindex(calendar, fill_value=0.0).cumsum().to_numpy())
    catches = np.diff(running_total, prepend=0.0)
    return {year: int(catch) for year, catch in enumerate(catches) if catch > 0}
