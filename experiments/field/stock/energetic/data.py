"""A stock's data as the fit takes them: observations, catches, and the prey index."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from aggregate_models.calving_variability.series import Floats, Years
from aggregate_models.fit.paths import ABSOLUTE
from experiments.errors import InputError
from experiments.field import checks
from experiments.inputs import Source, read_yearly_series

CALVES = "calves"
LONGEST_SPAN_YEARS = 150
_FEWEST_INDEX_YEARS = 5
_INDEX_NAMES = ("index", "prey", "prey_index", "biomass", "density", "food", "krill", "estimate")


@dataclass(frozen=True, eq=False)
class StockData:
    """Everything that the fit is given.

    Attributes:
        observations: ``kind`` ("abundance" or "calves"), ``series``, ``year``, ``observed``,
            ``se`` (NaN if not given), ``trials`` (the females behind a rate; 1 for a plain count;
            otherwise NaN) and ``fitted``.
        catches: By year. Other years have none.
        calves_are_rates: The calves are per mature female, or an index of that.
        starts_at_k: The stock was at K when the catches began.
        reference_year: The year of the first absolute estimate, or of a guess at one.
        reference_abundance: That estimate or guess.
        usual_abundance: A high but usual size of the stock, about which the prior of K lies.
        index: The prey index, from `read_prey_index`, or None.
        fit_to: The last year whose observations are fitted; infinite if all are.
    """

    observations: pd.DataFrame
    catches: "pd.Series[float]"
    calves_are_rates: bool
    starts_at_k: bool
    reference_year: int
    reference_abundance: float
    usual_abundance: float
    index: pd.DataFrame | None
    fit_to: float

    @property
    def first_year(self) -> int:
        """The year of the first observation, from which the whales run free."""
        return int(self.observations["year"].min())

    @property
    def last_year(self) -> int:
        """The year of the last observation, fitted or not."""
        return int(self.observations["year"].max())

    @property
    def last_fitted_year(self) -> int:
        """The year of the last observation that is fitted."""
        return int(self.observations.query("fitted")["year"].max())

    @property
    def history_year(self) -> int:
        """The first year of the history."""
        return int(self.catches.index.min()) if self.starts_at_k else self.first_year

    def catches_in(self, years: Years) -> Floats:
        """The catch of each of these years."""
        return self.catches.reindex(years, fill_value=0.0).to_numpy(dtype=float)


def read_prey_index(source: Source) -> pd.DataFrame:
    """``year``, ``value`` and ``error``: in logarithms, unless some value is 0 or less."""
    table = read_yearly_series(
        source,
        names=_INDEX_NAMES,
        extra=[checks.SE, checks.CV],
        what="prey",
        option="--map",
        minimum=None,
        min_years=_FEWEST_INDEX_YEARS,
        must_vary=True,
    )
    checks.refuse_large_cvs(table)
    if len(table.frame) > checks.LONGEST_SPAN_YEARS:
        raise table.error(f"there are more than {checks.LONGEST_SPAN_YEARS:,} years.")
    values = table.frame["value"]
    errors = checks.numbers(table, "se").fillna(checks.numbers(table, "cv") * values.abs())
    if (values > 0).all():
        values, errors = np.log(values), errors / values
    errors = errors.fillna(errors.median() if errors.notna().any() else 0.0)
    return pd.DataFrame({"year": table.frame["year"], "value": values, "error": errors})


def calf_observations(table: pd.DataFrame, error: str) -> pd.DataFrame:
    """The rows of `StockData.observations` for a calving series' table and error model."""
    females = table.get("mature_females", 1.0)
    return pd.DataFrame(
        {
            "kind": CALVES,
            "series": CALVES,
            "year": table["year"],
            "observed": table["value"] / females,
            "se": table["index_se"] * table["divisor"] / females if error == "se" else np.nan,
            "trials": females if error in ("poisson", "binomial") else np.nan,
        }
    )


def stock_data(
    surveys: pd.DataFrame,
    calves: pd.DataFrame | None,
    catches: "pd.Series[float]",
    *,
    calves_are_rates: bool,
    at_k_fits: bool,
    rough_path: "pd.Series[float] | None",
    index: pd.DataFrame | None,
    fit_to: int | None,
) -> StockData:
    """Join the tables.

    Args:
        surveys: ``series``, ``year``, ``estimate`` and ``cv``.
        calves: From `calf_observations`.
        catches: By year.
        calves_are_rates: As in `StockData`.
        at_k_fits: The surveys do not reject a start at K.
        rough_path: Abundance by year from a simpler fit, for a stock with indices only.
        index: From `read_prey_index`.
        fit_to: Later observations are kept only to score the forecast.
    """
    counted = surveys[["series", "year"]].assign(
        kind="abundance",
        observed=surveys["estimate"],
        se=surveys["estimate"] * surveys["cv"],
        trials=np.nan,
    )
    rows = pd.concat([counted] if calves is None else [counted, calves], ignore_index=True)
    rows["fitted"] = True if fit_to is None else rows["year"] <= fit_to
    first, last = int(rows["year"].min()), int(rows["year"].max())
    if last - first >= LONGEST_SPAN_YEARS:
        raise InputError(
            f"The surveys and calves run from {first} to {last}, beyond the limit of "
            f"{LONGEST_SPAN_YEARS} years. Check the years, or leave out the earliest."
        )
    if (
        index is not None
        and index["year"].between(first - 3, rows.query("fitted")["year"].max()).sum() < 3
    ):
        raise InputError(
            "--prey-index has fewer than 3 years among those that are fitted, so its link to the "
            "food cannot be estimated. Check its years, or leave it out."
        )
    absolute = rows[rows["fitted"] & (rows["kind"] != CALVES) & (rows["series"] == ABSOLUTE)]
    sizes = absolute.groupby("year")["observed"].mean()
    if sizes.empty:
        assert rough_path is not None, "indices alone need the catches, and a fit to them"
        sizes = rough_path.loc[counted["year"].min() :]
    catches = catches[catches.cumsum() > 0]
    # A few early catches are no sign that the stock was at K before them.
    was_hunted = catches[catches.index < first].sum() > sizes.iloc[0] / 4
    return StockData(
        observations=rows[["kind", "series", "year", "observed", "se", "trials", "fitted"]],
        catches=catches,
        calves_are_rates=calves_are_rates,
        starts_at_k=bool(at_k_fits and was_hunted),
        reference_year=int(sizes.index[0]),
        reference_abundance=float(sizes.iloc[0]),
        usual_abundance=float(sizes.quantile(0.75)),
        index=index,
        fit_to=np.inf if fit_to is None else fit_to,
    )
