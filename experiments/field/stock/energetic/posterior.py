"""What the fitted members say of the stock, beside what the prior said."""

import numpy as np
import pandas as pd

from energetics.chance import derived_seed
from experiments.energetic.condition.runs import Floats
from experiments.field.stock import yields
from experiments.field.stock.energetic.data import StockData
from experiments.field.stock.energetic.ensemble import member_table
from experiments.field.stock.energetic.habitats import DOUBTS, Habitats
from experiments.field.stock.energetic.history import ENDS, POINTS
from experiments.field.stock.energetic.long_run import usual_prey
from experiments.field.stock.energetic.observing import Histories, Series
from experiments.field.stock.energetic.smoothing import Fit, long_run
from experiments.field.stock.energetic.unknowns import Drawn
from experiments.runner import Runner

_MEMBERS_PER_HARVESTED = 32
_ON_A_LOG_SCALE = ("K", "depletion", "start_abundance", "area_km2", "median_prey")


def _growth(measured: dict[str, Floats]) -> pd.DataFrame:
    table = pd.DataFrame({name: measured[name] for name in ("r0", "rmax", "cv_r0")})
    # Two short runs can put r0 just above rmax, which no stock can reach.
    return table.assign(r0_over_rmax=np.minimum(table["r0"] / table["rmax"].clip(1e-3), 1))


def _habitat(drawn: Drawn, histories: Histories, data: StockData) -> pd.DataFrame:
    table = member_table([course.member for course in drawn.courses])
    table["prey_cv"] = np.sqrt(np.expm1(table["prey_log_sd"] ** 2))
    table["start_abundance"] = histories.at("abundance", np.array([data.first_year]))[:, 0]
    return table if data.index is None else table.assign(prey_link=drawn.links)


def _yield_shares(fit: Fit, growth: pd.DataFrame, seed: int, runner: Runner) -> Floats:
    """MSYR(1+) / r0 of each member, from harvested runs of some of them."""
    ratios = growth["r0_over_rmax"].to_numpy()
    order = np.argsort(ratios, kind="stable")
    order = order[ratios[order] >= yields.LOWEST_HARVESTED_RATIO]
    count = min(max(len(ratios) // _MEMBERS_PER_HARVESTED, 3), len(order))
    chosen = order[((np.arange(count) + 0.5) * len(order) / max(count, 1)).astype(int)]
    tasks = []
    for number in chosen:
        member, own_seed = fit.after.courses[number].member, derived_seed(seed, "yield", number)
        years = yields.run_years(growth["r0"][number])
        prey = usual_prey(member, years // 3, own_seed)
        tasks.append(yields.YieldTask(member.species, prey, years, own_seed))
    runs = pd.DataFrame(
        {"r0_over_rmax": ratios[chosen], "msyr_over_r0": yields.harvest(tasks, runner)}
    )
    return yields.draw_shares(ratios, runs, np.random.default_rng(derived_seed(seed, "yield")))


def fitted_members(data: StockData, fit: Fit, seed: int, runner: Runner) -> pd.DataFrame:
    """A row for each fitted member. K is 0, and depletion NaN, where it cannot grow."""
    measured = long_run(fit.after, seed, runner)
    table = _growth(measured).assign(K=measured["K"])
    shares = _yield_shares(fit, table, seed, runner)
    table["msyr_1plus"] = np.where(table["r0"] > 0, -np.expm1(-table["r0"] * shares), 0.0)
    # On a Pella-Tomlinson curve, MSYR / r0 = z / (1 + z) and MSYL = (1 + z) ** (-1 / z).
    table["msyl"] = (1 - shares) ** ((1 - shares) / shares)
    now = fit.histories.at("abundance", np.array([data.last_year]))[:, 0]
    table["depletion"] = now / table["K"].where(table["K"] > 0)
    table = table.join(_habitat(fit.after, fit.histories, data))
    return table.reset_index(names="member")


def summary(values: "pd.Series[float]") -> Floats:
    """The median and 90% limits of the values that exist."""
    return values.dropna().quantile(list(POINTS)).to_numpy(dtype=float)


def posterior_table(
    data: StockData, fit: Fit, habitats: Habitats, members: pd.DataFrame, everything: list[Series]
) -> pd.DataFrame:
    """Each quantity's median and 90% limits, before and after the data."""
    after = members.drop(columns=["member", "msyl", "prey_log_sd"])
    after["K"] = after["K"].where(after["K"] > 0)
    before = dict(_growth(habitats.pilot).items()) | dict(
        _habitat(fit.before, fit.unfitted, data).items()
    )
    before["r0"] = pd.Series(fit.before.growth)
    before["r0_over_rmax"] = (before["r0"] / habitats.prior.rmax).clip(upper=1)
    before["K"] = pd.Series(fit.before.capacities)
    latest = fit.unfitted.at("abundance", np.array([data.last_fitted_year]))[:, 0]
    before["depletion"] = latest / before["K"]
    grows = after[after["r0"] > 0]
    before["msyr_1plus"] = before["r0"].clip(0) * (grows["msyr_1plus"] / grows["r0"]).median()
    for series in everything:
        if series.quantity != "abundance":
            after["calves_seen"] = series.scales
    rows = []
    for name, values in after.items():
        prior = summary(before.get(name, pd.Series([np.nan])))
        found = summary(values)
        scale = np.log if name in (*_ON_A_LOG_SCALE, *DOUBTS) else np.array
        with np.errstate(all="ignore"):  # A constant of 0 stays at 0.
            width = np.ptp(scale(found[1:])) / np.ptp(scale(prior[1:]))
        rows.append(
            {"quantity": name}
            | dict(zip(("median", "lower", "upper"), found, strict=True))
            | dict(zip(("prior_median", "prior_lower", "prior_upper"), prior, strict=True))
            | {"share_of_prior_width": width, "is_constant": name in DOUBTS}
        )
    return pd.DataFrame(rows).sort_values("is_constant", kind="stable", ignore_index=True)


def estimates(posterior: pd.DataFrame, names: tuple[str, ...]) -> dict[str, float]:
    """Some quantities as the columns of `stock`'s main table."""
    rows = posterior.set_index("quantity")[["median", "lower", "upper"]]
    return {
        name + end: float(value)
        for name in names
        for end, value in zip(ENDS, rows.loc[name], strict=True)
    }
