"""What the posterior says of each quantity, beside what the prior said."""

import numpy as np
import pandas as pd

from aggregate_models.basics import SES_FOR_90, Floats
from experiments.energetic.emulator.parameters import PARAMETER_LOG_SDS
from experiments.field.stock.energetic.observed.calves import CALVES_SCALE, CALVES_SEEN, YEARLINGS
from experiments.field.stock.energetic.observed.deaths import SHARES_FOUND
from experiments.field.stock.energetic.observed.surveys import LASTING_SHARE
from experiments.field.stock.energetic.posterior import Posterior
from experiments.field.stock.energetic.priors import DERIVED, settable
from experiments.field.stock.energetic.summaries.history import POINTS
from experiments.intervals import ENDS
from experiments.sampler import Draws

MOSTLY_PRIOR = "mostly prior"
FAR_FROM_PRIOR = "far from prior"
FIXED = "fixed"
DATA = "data"
BOTH = "both"
PRIOR = "prior"
CAPACITIES = ("K", "K_steady")

# An interval is uninformed if it keeps this much of the prior's width, and its median
# has moved by less than this many of the prior's SDs. It is strained beyond the third.
_UNINFORMED_WIDTH = 0.75
_UNMOVED_SDS = 1.0
_STRAINED_SDS = 2.5
# The data decide one that keeps less than this of the prior's width.
_INFORMED_WIDTH = 0.5
# K's prior is so wide that half of it is still vague. Its limits must also be within this ratio.
_WIDEST_K_RATIO = 4.0
# The replacement yield rests on K too, unless the stock is surely below this share of it.
_UNCROWDED_DEPLETION = 0.5
_NOT_SHOWN = ("point", "prey_log_sd", "K_as_now")
_PLAIN = (
    *("r0", "rmax", "r0_over_rmax", "msyr_1plus", "msyl", "prey_rho", "prey_link"),
    *("human_death_rate", "condition_link", "drift_sd", LASTING_SHARE, "recent_growth"),
    *("adult_survival", "juvenile_survival", "adult_survival_natural", "replacement_yield"),
)
# Their own priors are laid about the data themselves, so a comparison says nothing.
_WITHOUT_A_PRIOR = (
    *("last_abundance", "start_abundance", CALVES_SEEN, CALVES_SCALE, YEARLINGS),
    *SHARES_FOUND,
)
# Without data a stock may wander far, or be hunted out, so these have priors that any data narrow.
# The data decide each no more than they decide its parts.
_PARTS = {
    "depletion": ("K",),
    "msy": ("K", "msyr_1plus"),
    "replacement_yield": ("r0",),
    "adult_survival": ("adult_survival_natural",),
    "juvenile_survival": ("adult_survival_natural",),
}


def quantities(draws: Draws) -> list[str]:
    """Those that a fit reports."""
    return [name for name in draws.values if name not in _NOT_SHOWN]


def summary(draws: Draws, name: str) -> Floats:
    """A quantity's median and 90% limits, among the draws that have it."""
    return pd.Series(draws.pooled(name)).dropna().quantile(list(POINTS)).to_numpy(dtype=float)


def posterior_table(draws: Draws, prior: Draws, model: Posterior) -> pd.DataFrame:
    """Each quantity's median and 90% limits before and after the data, and which decided it.

    ``prior`` says where its prior came from. It is empty for one that follows from the others.
    """
    origins = dict.fromkeys(settable(model.data, model.emulator.species), "default")
    origins |= dict.fromkeys(DERIVED, "")
    origins |= {"K": "yours"} if model.data.capacity else {}
    origins |= {each.name: FIXED if each.is_fixed else "yours" for each in model.data.priors}
    rows = []
    for name in quantities(draws):
        after = summary(draws, name)
        origin = origins.get(name, "")
        has_prior = name not in _WITHOUT_A_PRIOR or origin in ("yours", FIXED)
        before = summary(prior, name) if has_prior else np.full(3, np.nan)
        width, moved = (np.nan, np.nan) if origin == FIXED else _change(name, before, after)
        pull = ""
        if moved > _STRAINED_SDS:
            pull = FAR_FROM_PRIOR
        elif width > _UNINFORMED_WIDTH and moved < _UNMOVED_SDS:
            pull = MOSTLY_PRIOR
        decided_by = "" if np.isnan(width) else DATA if width < _INFORMED_WIDTH else BOTH
        if pull == MOSTLY_PRIOR or origin == FIXED:
            decided_by = PRIOR
        elif name in CAPACITIES and decided_by == DATA and after[2] > _WIDEST_K_RATIO * after[1]:
            decided_by = BOTH
        elif name == "last_abundance":
            decided_by = DATA
        is_constant = name in PARAMETER_LOG_SDS
        rows.append((name, *after, *before, width, is_constant, pull, origin, decided_by))
    columns = ["median", "lower", "upper", "prior_median", "prior_lower", "prior_upper"]
    columns = ["quantity", *columns, "share_of_prior_width", "is_constant", "pull"]
    return _no_surer_than_their_parts(pd.DataFrame(rows, columns=[*columns, "prior", "decided_by"]))


def _no_surer_than_their_parts(posterior: pd.DataFrame) -> pd.DataFrame:
    order = [DATA, BOTH, PRIOR]
    decided = dict(zip(posterior["quantity"], posterior["decided_by"], strict=True))
    is_crowded = posterior.set_index("quantity").loc["depletion", "upper"] > _UNCROWDED_DEPLETION
    crowded_parts = {"replacement_yield": ("r0", "K")} if is_crowded else {}
    for name, parts in (_PARTS | crowded_parts).items():
        known = [decided[each] for each in (name, *parts) if decided[each]]
        decided[name] = max(known, key=order.index, default="")
    return posterior.assign(decided_by=list(decided.values()))


def _change(name: str, before: Floats, after: Floats) -> tuple[float, float]:
    """The share of the prior's width that is kept, and by how many of its SDs the median moved."""
    scale = np.array if name.partition(" of ")[0] in _PLAIN or before[1] <= 0 else np.log
    with np.errstate(all="ignore"):  # A constant of 0 stays at 0.
        middle, *limits = scale(after)
        usual, lowest, highest = scale(before)
        reach = (highest if middle > usual else lowest) - usual
        return np.ptp(limits) / (highest - lowest), SES_FOR_90 * (middle - usual) / reach


def with_k_unbounded(posterior: pd.DataFrame) -> pd.DataFrame:
    """The table for a K with no upper limit, however much narrower than its vague prior it is."""
    decided_by = posterior["decided_by"].mask(posterior["quantity"].isin(CAPACITIES), PRIOR)
    return _no_surer_than_their_parts(posterior.assign(decided_by=decided_by))


def estimates(posterior: pd.DataFrame, names: tuple[str, ...]) -> dict[str, float]:
    """Some quantities as the columns of `stock`'s main table."""
    rows = posterior.set_index("quantity")[["median", "lower", "upper"]]
    return {
        name + end: float(value)
        for name in names
        for end, value in zip(ENDS, rows.loc[name], strict=True)
    }
