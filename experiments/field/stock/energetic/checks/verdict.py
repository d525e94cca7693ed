"""Whether to accept a fit: the checklist, and the warnings that go with it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from experiments import sampler
from experiments.energetic.emulator import network
from experiments.errors import Caution
from experiments.field.stock.energetic.forecasts.forecast import NO_CHANGE, OURS
from experiments.field.stock.energetic.observed import Surveys
from experiments.field.stock.energetic.observed.calves import CALVES_SEEN, YEARLINGS
from experiments.field.stock.energetic.posterior import Fit
from experiments.field.stock.energetic.priors import DERIVED
from experiments.field.stock.energetic.summaries.marginals import FAR_FROM_PRIOR, MOSTLY_PRIOR
from experiments.field.stock.energetic.unknowns import PARAMETERS
from experiments.intervals import three_figures
from experiments.result import Result

PASSED = "passed"
DOUBTFUL = "doubtful"
FAILED = "failed"
NAMES = {"msyr_1plus": "MSYR", "msy": "MSY", "r0_over_rmax": "r0/rmax", "cv_r0": "CV(r0)"}
ANSWERS = ("r0", "K", "msyr_1plus", "depletion")

# These only carry the answers, or the surveys' scatter, so a strain on them is no finding.
_NO_FINDINGS = ("median_prey", "area_km2", "additional_cv", "recent_growth", "K_steady")
# The limits on an emulator's free runs, at their median and 95th percentile.
EMULATOR_LIMITS = (0.04, 0.10)
_MOST_OUTSIDE = 0.1
# The share of its width by which a limit of a prior may miss that asked for.
_UNMET_SHARE = 0.25
# K has no upper bound from the data if its upper limit is this many times the highest abundance.
_UNBOUNDED = 6
_IMPOSSIBLE_SDS = 3.5
# Acceptable for a long-lived species, after Hurtado-Ferro et al. (2015).
_MOHNS_RHO_RANGE = (-0.15, 0.2)
_FEWEST_WITHIN_LIMITS = 0.7


@dataclass(frozen=True)
class Check:
    """One line of the checklist.

    Attributes:
        check: What is checked.
        finding: What was measured, in a sentence.
        warnings: The warnings that follow from it.
        is_fatal: No estimate means anything.
    """

    check: str
    finding: str
    warnings: tuple[str, ...] = ()
    is_fatal: bool = False

    @property
    def outcome(self) -> str:
        """One word for it."""
        return FAILED if self.is_fatal else DOUBTFUL if self.warnings else PASSED


def convergence(draws: sampler.Draws) -> Check:
    """Whether the chains agree, and are long enough."""
    finding = draws.describe()
    warnings = []
    if not draws.meets(sampler.NEEDED):
        warnings.append(
            f"The energetic fit has not converged, so it gives no estimates. {finding} Try "
            "--preset full, and check the data and --species."
        )
    elif not draws.meets(sampler.WANTED):
        warnings.append(f"The limits are rough. {finding} Use --preset full before you quote them.")
    return Check("convergence", finding, tuple(warnings), not draws.meets(sampler.NEEDED))


def emulation(fit: Fit, replayed: pd.DataFrame) -> Check:
    """Whether the real whales bear the emulator out."""
    emulator = fit.model.emulator
    rows = replayed.set_index("quantity")
    warnings = []
    worst = rows["in_sds"].drop("abundance").abs().idxmax()
    stray = rows.loc["abundance", "rms"]
    beyond = f"{stray:.1%} beyond" if stray > 0.001 else "no more than"
    finding = (
        f"Real whales stray from the fitted histories by {beyond} their own chance. In births, r0, "
        f"K and MSY they differ by at most {abs(rows.loc[worst, 'in_sds']):.2f} of a posterior SD."
    )
    for name, row in rows[rows["matters"]].iterrows():
        size = f"{abs(row['stray']):.3f}" if name == "r0" else f"{abs(row['stray']):.0%}"
        warnings.append(
            f"With real whales, {NAMES.get(str(name), name)} is {size} "
            f"{'higher' if row['stray'] > 0 else 'lower'} than on the emulator, which is "
            f"{abs(row['in_sds']):.1f} of its posterior SD. Allow for that error when you quote it."
        )
    fitted = fit.trajectories.tables[
        :, : fit.model.data.last_fitted_year + 2 - fit.trajectories.first_year
    ]
    for way, share in emulator.outside(fit.values("point")[:, PARAMETERS], fitted).items():
        if share > _MOST_OUTSIDE:
            warnings.append(
                f"{share:.0%} of the draws have {way} than the emulator has learned, so it may "
                "be wrong about them."
            )
    if (usual := np.median(emulator.errors)) > EMULATOR_LIMITS[0]:
        warnings.append(
            f"The emulator of this species is poor: in 50 years it usually strays by {usual:.0%}."
        )
    return Check("emulator", finding, tuple(warnings))


def is_k_unbounded(fit: Fit, upper: float) -> bool:
    """Whether the data bound K only from below, given its upper limit."""
    data = fit.model.data
    years = np.arange(data.first_year, data.last_fitted_year + 1)
    highest = np.exp(np.median(fit.trajectories.at(network.WHALES, years), 0).max())
    return not data.is_k_informed and bool(upper > _UNBOUNDED * highest)


def prior_pull(fit: Fit, posterior: pd.DataFrame, rmax: float) -> Check:
    """Whether the answers come from the data, and whether those strain the prior."""
    rows = posterior.set_index("quantity").dropna(subset="median")
    warnings = []
    vague = [name for name in rows.index[rows["pull"] == MOSTLY_PRIOR] if name in ANSWERS]
    if "K" in rows.index and is_k_unbounded(fit, rows.loc["K", "upper"]):
        vague = [name for name in vague if name not in ("K", "depletion")]
        least = three_figures(rows["lower"]["K"])
        warnings.append(
            f"The data bound K only from below, at about {least:,.0f}. "
            "Its median and upper limit, and so depletion, come from the prior. If the stock is "
            "really far below K, r0 and MSYR tend to be too high. If you can, give a plausible "
            "--capacity, or all the old --catches with --start at-k."
        )
    if vague:
        named = " or ".join(NAMES.get(name, name) for name in vague)
        warnings.append(
            f"The data say little about {named}: the interval is hardly narrower than the "
            "prior's, and should not be quoted as a finding."
        )
    far = [
        name
        for name in rows.index[rows["pull"] == FAR_FROM_PRIOR]
        if name.partition(" of ")[0] not in _NO_FINDINGS
    ]
    if far:
        warnings.append(
            f"The data push {', '.join(NAMES.get(name, name) for name in far)} far outside the "
            "prior. The stock may differ from the species as modelled."
        )
    if "r0" in rows.index and rows.loc["r0", "median"] > rmax:
        warnings.append(
            f"r0 is {rows.loc['r0', 'median']:.1%}, above the {rmax:.1%} that this species reaches "
            "with unlimited food. Whales may have moved in, or the surveys may have improved."
        )
    warnings += _unmet_priors(fit, posterior)
    warnings += _too_many_yearlings(fit, rows)
    warnings += impossible_rise(fit, rmax)
    widths = rows["share_of_prior_width"]
    shares = [f"{widths[name]:.0%} for {name}" for name in ("r0", "K") if name in widths]
    finding = f"The intervals keep this much of the prior's width: {', '.join(shares)}."
    return Check("prior", finding, tuple(warnings))


def _unmet_priors(fit: Fit, posterior: pd.DataFrame) -> Iterator[str]:
    """A warning for a prior of r0 or K that came out unlike the one that the user asked for."""
    rows = posterior.set_index("quantity")
    for prior in (each for each in fit.model.data.priors if each.name in DERIVED):
        met = rows.loc[prior.name, ["prior_lower", "prior_upper"]].to_numpy(float)
        scale = np.log if prior.name == "K" else np.array
        asked = scale([prior.lower, prior.upper])
        if np.abs(scale(met) - asked).max() > _UNMET_SHARE * np.ptp(asked):
            lower, upper = map(three_figures, met)
            yield (
                f"You gave --prior {prior}, but {prior.name} follows from the whales, the habitat "
                f"and any old catches. The prior that was used runs from {lower:,.10g} to "
                f"{upper:,.10g}."
            )


def _too_many_yearlings(fit: Fit, rows: pd.DataFrame) -> Iterator[str]:
    """A warning if the fit has many calves that nobody counted, and was not told so."""
    is_told = fit.model.data.prior_of(CALVES_SEEN) is not None
    if not is_told and YEARLINGS in rows.index and rows.loc[YEARLINGS, "median"] > 1:
        yield (
            f"The fit has {rows.loc[YEARLINGS, 'median']:.2f} yearlings for each calf in your "
            f"series, since it takes only {rows.loc[CALVES_SEEN, 'median']:.0%} of the calves to "
            "be counted. If the series is meant as a total, say so with --prior calves_seen=0.85:1."
        )


def impossible_rise(fit: Fit, rmax: float) -> Iterator[str]:
    """A warning for each series of surveys that rises faster than births allow."""
    for series, own in fit.observed:
        if series.kind != Surveys.kind:
            continue
        stated = series.misses(own[:1], series.values[None])[2][0, series.fitted]
        years = series.years[series.fitted]
        logs = np.log(series.values[series.fitted])
        spans = years - years[:, None]
        rises = logs - logs[:, None]
        # After hard times growth can be above rmax for a while, so half as much again is allowed.
        sds = (rises - 1.5 * rmax * spans) / np.hypot(stated, stated[:, None]) * (spans > 0)
        if sds.max() > _IMPOSSIBLE_SDS:
            first, last = np.unravel_index(sds.argmax(), sds.shape)
            yield Caution(
                f"The series {series.name!r} rises by {np.expm1(rises[first, last]):.0%} from "
                f"{years[first]} to {years[last]}, which births cannot give. The fit reads that as "
                "survey error or as whales moving in. If the method changed, name each method's "
                "rows as a series of their own.",
                kind="rise",
            )


def hindcast_skill(found: Result) -> Check:
    """Whether the fit's past forecasts were sound."""
    table = found["hindcast"]
    rho = found.settings["hindcast"]["mohns_rho"]
    ours, simple = (table[table["forecast"] == name] for name in (OURS, NO_CHANGE))
    inside = np.average(ours["within_limits"], weights=ours["cases"])
    ratio = (ours["crps"] @ ours["cases"]) / (simple["crps"] @ simple["cases"])
    warnings = []
    if not _MOHNS_RHO_RANGE[0] <= rho <= _MOHNS_RHO_RANGE[1]:
        warnings.append(
            f"Earlier fits put their last abundance {abs(rho):.0%} too "
            f"{'high' if rho > 0 else 'low'} on average (Mohn's rho), and this one may do the same."
        )
    if inside < _FEWEST_WITHIN_LIMITS:
        warnings.append(
            f"The 90% limits of past forecasts held only {inside:.0%} of what followed."
        )
    if ratio > 1:
        warnings.append("Past forecasts were on average worse than one of no change.")
    finding = (
        f"Mohn's rho is {rho:.2f}. The forecasts' limits held {inside:.0%} of the later values, "
        f"and their CRPS was {ratio:.2f} times that of no change."
    )
    return Check("hindcast", finding, tuple(warnings))
