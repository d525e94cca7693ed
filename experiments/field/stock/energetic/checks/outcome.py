"""What came of a fit, and so which of its numbers mean anything."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from experiments.energetic.condition.match import LEVEL
from experiments.energetic.emulator import network
from experiments.field.stock.energetic.checks.verdict import Check
from experiments.field.stock.energetic.posterior import Fit

_YIELD = ("K", "K_steady", "depletion", "msyr_1plus", "msyl", "msy", "replacement_yield")
_LEAST_FALL = 0.25


@dataclass(frozen=True)
class Outcome:
    """Its name, the quantities that are left empty, and the warnings that say why."""

    name: str
    withheld: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    is_void: bool = False

    def shown(self, posterior: pd.DataFrame) -> pd.DataFrame:
        """The table of the posterior, without what is withheld."""
        table = posterior.copy()
        hidden = posterior["quantity"].isin(self.withheld) | self.is_void
        table.loc[hidden, ["median", "lower", "upper", "share_of_prior_width"]] = np.nan
        table.loc[hidden, ["pull", "decided_by"]] = ""
        return table


def judge(fit: Fit, residuals: Check, convergence: Check) -> Outcome:
    """The outcome, given the two checks that can void a fit."""
    if residuals.is_fatal or convergence.is_fatal:
        return Outcome("cannot follow" if residuals.is_fatal else "not settled", is_void=True)
    if fell := tuple(unexplained_fall(fit)):
        return Outcome("falling", _YIELD, fell)
    growing = (fit.values("r0") > 0).mean()
    warnings = tuple(_recent_fall(fit))
    if growing < LEVEL:
        rest = "K and depletion are those of the rest"
        rest = rest if growing > 0.5 else "K and MSYR are left empty"
        cannot = f"{1 - growing:.0%} of the draws cannot grow even when depleted. {rest}."
        warnings = (cannot, *warnings)
    return Outcome("fits", () if growing > 0.5 else _YIELD, warnings)


def unexplained_fall(fit: Fit) -> Iterator[str]:
    """A warning if the stock plainly fell by much more than its catches."""
    data = fit.model.data
    if fall := _plain_fall(fit, data.first_year):
        yield (
            f"The stock fell by {fall:.0%} beyond {_known_losses(fit)} from {data.first_year} "
            f"to {data.last_fitted_year}, so K and MSYR are left empty. The data cannot tell a "
            "habitat that has failed from a run of bad years or from deaths that were not "
            "reported. Any r0 above 0 supposes that the fall will end."
        )


def _recent_fall(fit: Fit) -> Iterator[str]:
    """A warning if the stock ends plainly below its peak, by much more than its catches."""
    data = fit.model.data
    years = np.arange(data.first_year, data.last_fitted_year + 1)
    peak = years[np.median(fit.trajectories.at(network.WHALES, years), 0).argmax()]
    if fall := _plain_fall(fit, peak):
        yield (
            f"The stock has fallen by {fall:.0%} beyond {_known_losses(fit)} since {peak}. "
            "The fit reads that as a run of poor feeding years, which will pass. If the cause is "
            "lasting, such as bycatch or a changed habitat, then r0, K and every projection are "
            "too hopeful."
        )


def _known_losses(fit: Fit) -> str:
    if fit.model.data.has_human_deaths:
        return "its catches and human-caused deaths"
    return "its catches"


def _plain_fall(fit: Fit, since: int) -> float:
    """The share by which the stock would have fallen without its catches, if that is plain."""
    years = np.arange(since, fit.model.data.last_fitted_year)
    growth = fit.trajectories.at(network.WHALES, years + 1) - fit.trajectories.at(
        network.LEFT, years
    )
    falls = -np.expm1(growth.sum(1))
    is_plain = np.median(falls) > _LEAST_FALL and np.quantile(falls, 0.05) > 0
    return float(np.median(falls)) if is_plain else 0.0
