"""Whether a calving series varies about a steady level, as its model assumes."""

from dataclasses import dataclass

import numpy as np

from aggregate_models.calving_variability.fit import CalvingFit
from aggregate_models.calving_variability.series import exponential_trend
from aggregate_models.residuals import LEVEL, STRICT_LEVEL, check_residuals, p_text
from experiments.errors import Caution
from experiments.field.calving_variability.inputs import CalvingInput

# Even a slight trend raises rho, and runs are not tested here, so trends get the larger level.
_TREND_LEVEL = 0.05
_LARGEST_STEADY_SHARE = 0.5


@dataclass(frozen=True)
class Misfit:
    """The outcome of the tests for a trend and for a shift.

    Attributes:
        p_value: The lesser of their p-values.
        steady: False if one of them is clear and accounts for most of the variance.
        warnings: What was found, and why it matters.
    """

    p_value: float
    steady: bool = True
    warnings: tuple[str, ...] = ()


def diagnose(data: CalvingInput, fit: CalvingFit) -> Misfit:
    """Test the series for more trend, or longer runs, than an AR(1) process gives."""
    series = data.series
    sds = np.sqrt(fit.sigma_marginal**2 + series.error_variance + 1e-6 * series.index.var())
    # Square roots take out most of the skew of a rate, and allow zeros.
    check = check_residuals(
        series.years,
        np.sqrt(series.index),
        sds=sds,
        detrended=data.trend is not None,
        correlated=True,
    )
    # A short series can be nearly all trend without that being significant.
    is_plain = check.trend_p < _TREND_LEVEL or check.trend_share > _LARGEST_STEADY_SHARE
    has_trend = is_plain and np.count_nonzero(series.values) > 1
    if has_trend:
        fitted, growth = exponential_trend(series.years, series.values, series.exposure)
        # Removing a trend is no remedy if the series would still change course.
        rest = check_residuals(
            series.years, np.sqrt(series.values / fitted), detrended=True, correlated=True
        )
        shift = rest if rest.shift_p < LEVEL and rest.shift_share > _LARGEST_STEADY_SHARE else None
    else:
        shift = check if check.shift_p < LEVEL else None

    if shift is not None:
        share = check.share
        finding = (
            f"The series changes course after {shift.shift_year:.0f}, by more than its "
            f"autocorrelation explains ({p_text(shift.shift_p)})."
        )
        remedy = (
            "No single trend describes it. If the stock or the surveys changed then, fit the years "
            "on each side apart (--from, --to); if food did, the series is too short to measure "
            "such slow changes."
        )
    elif has_trend:
        share = check.trend_share
        finding = f"The series has a trend of {np.expm1(growth):+.1%} a year "
        finding += f"({p_text(check.trend_p)})."
        remedy = (
            "Counts follow the size of the stock and the effort: give --detrend, or the mature "
            "females."
            if data.counts
            else "If calving itself has changed, as with crowding or a worsening habitat, report "
            "that trend too: --detrend gives only the variation about it."
        )
    else:
        return Misfit(check.p_value)

    steady = not (check.p_value < STRICT_LEVEL and share > _LARGEST_STEADY_SHARE)
    effect = f"That is {share:.0%} of its variance, "
    effect += (
        "and raises both the CV and rho."
        if steady
        else "so the CV and rho are not sigma_f and rho_f, and their errors are left empty."
    )
    return Misfit(check.p_value, steady, (Caution(f"{finding} {effect} {remedy}", kind="drift"),))
