"""Whether to believe a fit: its residuals, whether it settled, and what the data could tell."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import chi2

from aggregate_models.residuals import STRICT_LEVEL, check_residuals
from experiments.field.stock.energetic.data import CALVES, StockData
from experiments.field.stock.energetic.smoothing import Fit

MOST_LOST_SHARE = 1 / 3
# An interval that keeps this much of the prior's width has learnt next to nothing.
UNINFORMED_WIDTH = 0.75

_GROSS_MISFIT = 2.0
_LEAST_FALL = 0.25
_STRAINED_SDS = 2.5


@dataclass(frozen=True)
class Verdict:
    """What is wrong with a fit.

    Attributes:
        outcome: "fits", "falling", "cannot follow" or "not settled".
        warnings: The reasons, the gravest first.
    """

    outcome: str
    warnings: tuple[str, ...]

    @property
    def is_void(self) -> bool:
        """No estimate means anything."""
        return self.outcome in ("cannot follow", "not settled")


def residual_checks(observations: pd.DataFrame) -> pd.DataFrame:
    """For the surveys and for the calves: the size of the residuals, and any pattern in them."""
    rows = []
    for kind, part in observations.query("fitted").groupby("kind"):
        residuals, log_sds = part["residual"].to_numpy(), part["log_sd"].to_numpy()
        pattern = check_residuals(
            part["year"], residuals * log_sds, sds=log_sds, series=pd.factorize(part["series"])[0]
        )
        inside = part["observed"].between(part["expected_lower"], part["expected_upper"])
        rows.append(
            {
                "kind": kind,
                "observations": len(part),
                "rms_residual": np.sqrt(np.mean(residuals**2)),
                "size_p": chi2.sf(residuals @ residuals, len(part)),
                "pattern_p": pattern.p_value,
                "pattern": pattern.describe(),
                "within_limits": inside.mean(),
                "log_sd": np.sqrt(np.mean(log_sds**2)),
            }
        )
    return pd.DataFrame(rows)


def judge(data: StockData, fit: Fit, checks: pd.DataFrame, posterior: pd.DataFrame) -> Verdict:
    """The outcome, with its reasons in words."""
    void, doubts = [], []
    for row in checks.itertuples():
        what = "calves" if row.kind == CALVES else "surveys"
        misses = f"The fit misses the {what} by {row.rms_residual:.1f} times their error"
        is_wide, has_pattern = row.size_p < STRICT_LEVEL, row.pattern_p < STRICT_LEVEL
        if is_wide and has_pattern and row.rms_residual > _GROSS_MISFIT:
            void.append(
                f"The model cannot follow the {what}, so the energetic fit gives no estimates. "
                f"{misses}, and the residuals {row.pattern}. Deaths that are missing from "
                "--catches, a change of method, whales moving in or out, or the wrong --species "
                "could each do that."
            )
        elif is_wide and not row.pattern and row.kind != CALVES:
            further = row.log_sd * np.sqrt(row.rms_residual**2 - 1)
            doubts.append(
                f"{misses}, with no pattern, so the intervals are too narrow. A further CV of "
                f"about {further:.2f} (--additional-cv) would account for that scatter."
            )
        elif is_wide or has_pattern:
            pattern = f", and the residuals {row.pattern}" if row.pattern else ""
            doubts.append(
                f"{misses}{pattern}. The model lacks something that moved this stock or its "
                "counts, so the truth may lie outside the intervals."
            )
    if void:
        return Verdict("cannot follow", (*void, *doubts))
    if fit.lost_share > MOST_LOST_SHARE:
        unsettled = (
            f"The energetic fit has not settled, and gives no estimates: {fit.lost_share:.0%} of "
            "its members stayed far from the data. Try --preset paper."
        )
        return Verdict("not settled", (unsettled, *doubts))
    doubts += _prior_warnings(posterior, data.starts_at_k)
    if fall := _unexplained_fall(data, fit):
        falling = (
            f"The stock fell by {fall:.0%} beyond its catches from {data.first_year} to "
            f"{data.last_fitted_year}, so K and MSYR are left empty. The data cannot tell a "
            "habitat that has failed from a run of bad years or from deaths that were not "
            "reported. Any r0 above 0 supposes that the fall will end."
        )
        return Verdict("falling", (falling, *doubts))
    return Verdict("fits", tuple(doubts))


def _unexplained_fall(data: StockData, fit: Fit) -> float:
    """The share by which the stock would have fallen without its catches, if that is plain."""
    years = np.arange(data.first_year, data.last_fitted_year + 1)
    whales = fit.histories.at("abundance", years)
    left = np.maximum(whales - data.catches_in(years), 1e-3 * whales)
    falls = -np.expm1(np.log(whales[:, 1:] / left[:, :-1]).sum(1))
    is_plain = np.median(falls) > _LEAST_FALL and np.quantile(falls, 0.05) > 0
    return float(np.median(falls)) if is_plain else 0.0


def uninformed(posterior: pd.DataFrame, starts_at_k: bool) -> list[str]:
    """Which of r0 and K the data hardly narrowed. After a start at K, its prior is data."""
    widths = posterior.set_index("quantity")["share_of_prior_width"]
    return [name for name in ("r0", "K")[: 2 - starts_at_k] if widths[name] > UNINFORMED_WIDTH]


def _prior_warnings(posterior: pd.DataFrame, starts_at_k: bool) -> Iterator[str]:
    rows = posterior.set_index("quantity")
    if vague := uninformed(posterior, starts_at_k):
        yield (
            f"The data say little about {' or '.join(vague)}: the interval is hardly narrower "
            "than the prior's, and should not be quoted as a finding."
        )
    constants = rows[rows["is_constant"]]
    moved = (constants["median"] / constants["prior_median"]).map(np.log).abs()
    prior_sds = np.log(constants["prior_upper"] / constants["prior_lower"]) / 3.29
    if strained := list(constants.index[moved > _STRAINED_SDS * prior_sds]):
        yield (
            f"To follow the data, the fit took {', '.join(strained)} far from the species' "
            "values. The stock may differ from the species as modelled."
        )
