"""Conditioning on simulated stocks of known r0/rmax, on the published ones and on gray whales."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from energetics.chance import derived_seed
from energetics.prey import Prey, load_prey
from energetics.species import Species, load_species
from experiments.energetic.condition import condition
from experiments.energetic.condition.prior import make_prior
from experiments.energetic.condition.runs import hold, settled
from experiments.energetic.regress import regress
from experiments.field.stock import stock
from experiments.runner import Runner
from validation.tools import field_data_folder, markdown_table, verdict

ORDER = 45
STOCKS = {"humpback": 34, "gray": 34}
WHALES = (300, 1000, 3000, 10_000)
YEARS = (15, 25, 40)

_TRUTH_YEARS, _TRUTH_WHALES = 1500, 200
# Whale-years spent on checking one reported set of conditions, within these limits of years.
_RERUN_WHALE_YEARS, _RERUN_YEARS = 2_000_000, (400, 1000)


@dataclass(frozen=True)
class _Run:
    species: Species
    prey: Prey
    whales: int
    years: int
    seed: int


def _plain_run(task: _Run) -> dict[str, Any]:
    """One stock at its real size, with none of conditioning's twins, scaling or smoothing."""
    start = settled(task.species, task.prey, task.seed)
    run = start and hold(start, 10 + task.years, task.whales)
    if not run:
        return {"births": np.zeros(task.years), "r0": np.array(-np.inf)}
    census = run[0][10:]
    return {
        "births": census["births"] / np.maximum(census["mature_females"], 1),
        "r0": np.log(census["survivors"] / census["abundance"]).mean(),
    }


def _simulated_stocks(name: str, count: int, runner: Runner) -> pd.DataFrame:
    """Independent draws from the prior: a long run for r0, and another run that is observed."""
    prior = make_prior(load_species(name), runner)
    generator = np.random.default_rng(derived_seed(2, name))
    preys = [prior.prey(point) for point in generator.random((count, 3))]
    sizes = [(WHALES[n % len(WHALES)], YEARS[n % len(YEARS)]) for n in range(count)]

    def run(label: str, plans: list[tuple[int, int]]) -> list[dict[str, Any]]:
        tasks = [
            _Run(prior.species, prey, *plan, derived_seed(2, label, name, n))
            for n, (prey, plan) in enumerate(zip(preys, plans, strict=True))
        ]
        return runner.map(_plain_run, tasks, label=label, cache=True)

    truths = run("truth", [(_TRUTH_WHALES, _TRUTH_YEARS)] * count)
    rows = []
    for n, (truth, seen) in enumerate(zip(truths, run("observed", sizes), strict=True)):
        if truth["r0"] > 0 and seen["births"].any():
            deviations = seen["births"] - seen["births"].mean()
            rows.append(
                {
                    "species": name,
                    "stock": f"number {n}",
                    "sigma_f": deviations.std(ddof=1) / seen["births"].mean(),
                    "rho_f": deviations[1:] @ deviations[:-1] / (deviations @ deviations),
                    "whales": sizes[n][0],
                    "years": sizes[n][1],
                    "truth": float(truth["r0"]) / prior.rmax,
                }
            )
    return pd.DataFrame(rows)


def _rerun_sigma(table: pd.DataFrame, runner: Runner) -> list[float]:
    """The median sigma_f that each row's reported conditions give in a plain run."""
    tasks = [
        _Run(
            load_species(row["species"]),
            load_prey(abundance=row["prey_abundance"], cv=row["prey_cv"], rho=row["prey_rho"]),
            row["whales"],
            int(np.clip(_RERUN_WHALE_YEARS / row["whales"], *_RERUN_YEARS)),
            derived_seed(2, "rerun", row["species"], row["stock"]),
        )
        for row in table.to_dict("records")
    ]
    pieces = runner.map(_plain_run, tasks, label="rerun", cache=True)
    sigmas = []
    for piece, years in zip(pieces, table["years"], strict=True):
        series = np.lib.stride_tricks.sliding_window_view(piece["births"], years)
        sigmas.append(float(np.median(series.std(1, ddof=1) / np.maximum(series.mean(1), 1e-9))))
    return sigmas


def trial(stocks: dict[str, int], runner: Runner, points: int | None = None) -> pd.DataFrame:
    """Each simulated stock's truth beside what `condition` makes of it."""
    known = pd.concat([_simulated_stocks(*each, runner) for each in stocks.items()])
    known = known.reset_index(drop=True)
    result = condition(stocks=known.drop(columns="truth"), design_points=points, runner=runner)
    table = result.main.join(known[["whales", "years", "truth"]])
    table = table.join(result["conditioning_checks"][["outcome", "share_of_prior_width"]])
    # Plain runs of large stocks are dear, so every third stock is rerun. That takes in all sizes.
    rerun = table[table["reachable"]].iloc[::3]
    table.loc[rerun.index, "rerun_sigma_f"] = _rerun_sigma(rerun, runner)
    return table


def coverage(table: pd.DataFrame) -> str:
    """The trial in words and a table."""
    fitted = table[table["reachable"]]
    covered = fitted["truth"].between(fitted["r0_over_rmax_lower"], fitted["r0_over_rmax_upper"])
    share, strict = covered.mean(), covered.sum() / len(table)
    own = (fitted["achieved_sigma_f"] / fitted["sigma_f"] - 1).abs()
    misses = (fitted["rerun_sigma_f"] / fitted["sigma_f"] - 1).abs().dropna()
    close = (misses <= 0.15).mean()
    rows = [
        ["Stocks with an interval", f"{len(fitted)}", "at least 50", verdict(len(fitted) >= 50)],
        [
            "Their 90% intervals that cover the truth",
            f"{share:.0%}",
            "80% to 97%",
            verdict(0.8 <= share <= 0.97),
        ],
        ["The same, with the unreachable counted as misses", f"{strict:.0%}", "", ""],
        ["Largest miss in achieved sigma_f", f"{own.max():.0%}", "at most 15%, by definition", ""],
        [
            f"Reported conditions within 15% when run once more ({len(misses)} stocks)",
            f"{close:.0%} (median miss {misses.median():.0%}, largest {misses.max():.0%})",
            "at least 80%, as a rerun has its own error",
            verdict(close >= 0.8),
        ],
    ]
    by_size = (
        fitted.assign(covered=covered, error=fitted["r0_over_rmax"] - fitted["truth"])
        .groupby("whales")
        .agg(
            stocks=("covered", "size"),
            covered=("covered", "sum"),
            mean_error=("error", "mean"),
            share_of_prior_width=("share_of_prior_width", "mean"),
        )
    )
    causes = table.loc[~table["reachable"], "outcome"].value_counts()
    unreachable = ", ".join(f"{count} with {cause}" for cause, count in causes.items()) or "none"
    return "\n\n".join(
        [
            f"{len(table)} {' and '.join(table['species'].unique())} stocks that grow and last "
            "were drawn from the prior, apart from the design and with other seeds. Each true r0 "
            f"comes from a run of {_TRUTH_YEARS} years. Another run, at its real size, was "
            f"observed for {min(YEARS)} to {max(YEARS)} years. Unreachable: {unreachable}.",
            markdown_table(rows, ["Check", "Measured", "Wanted", ""]),
            "The last column below shows how little a series narrows r0/rmax: 1 is not at all.",
            markdown_table(by_size.reset_index()),
        ]
    )


def published_stocks(runner: Runner, points: int | None = None) -> str:
    """The 13 stocks, each on its own species."""
    result = condition(design_points=points, runner=runner)
    table = result.main.loc[:, :"cv_r0"].drop(columns=["prey_abundance", "prey_rho"])
    table.insert(4, "years", result["conditioning_checks"]["years"])
    table["regression"] = regress().main.query("fit == 'means'")["r0_over_rmax"].to_numpy()
    return "\n\n".join(
        [
            "### The 13 published stocks",
            "sigma_f and rho_f are de la Mare's (2013), and `regression` is the r0/rmax that his "
            "Table 1 gives. The rest is whalesim's, with [assumed](conditioning.md) series lengths "
            f"and sizes. {table['reachable'].sum()} stocks are reachable.",
            markdown_table(table),
            "\n".join(f"- {warning}" for warning in result.warnings),
        ]
    )


def gray_whales(runner: Runner, points: int | None = None) -> str:
    """`stock` on the real calf series, with the surveys beside it."""
    heading, folder = "### Eastern North Pacific gray whales", field_data_folder()
    if folder is None:
        return f"{heading}\n\nNot run: the field data are absent."
    result = stock(
        folder / "gray_calves.csv",
        species="gray",
        abundance=folder / "gray_abundance_seasons.csv",
        catches=folder / "gray_catches.csv",
        start_year=1968,
        additional_cv=0.15,
        design_points=points,
        runner=runner,
    )
    match = result["conditioning"].iloc[0]
    return "\n\n".join(
        [
            heading,
            "whalesim's `stock` on the calves of Stewart et al. (2023, Science 382:207), with the "
            "abundance estimates of Laake et al. (2012) and the catches compiled by Punt, Allison "
            "and Brandon, from 1968 and with an additional CV of 0.15. "
            f"The detrended counts have sigma_f {match['sigma_f']:.2f} and rho_f "
            f"{match['rho_f']:.2f}; fresh runs {'' if match['reachable'] else 'at best '}give "
            f"{match['achieved_sigma_f']:.2f} and {match['achieved_rho_f']:.2f}. Punt and Wade "
            "(2012) estimate the stock's growth at 6.2% a year.",
            markdown_table(result.main.loc[:, :"extrapolated"].join(result.main["r0"])),
            "\n".join(f"- {warning}" for warning in result.warnings),
        ]
    )


def section() -> str:
    """Conditioning's section of the validation page."""
    with Runner() as runner:
        parts = [coverage(trial(STOCKS, runner)), published_stocks(runner), gray_whales(runner)]
    return "\n\n".join(["## Direct conditioning", *parts])
