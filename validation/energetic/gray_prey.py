"""Gray whales simulated on a real prey series, against the calves that were counted."""

import numpy as np
import pandas as pd

from experiments.energetic.simulate import simulate
from experiments.inputs import read_yearly_series, reading
from validation.tools import field_data_folder, markdown_table

ORDER = 25

_HEADING = "## Gray whale calves from a real prey series"
_FIRST_SEASON = 1973  # The one earlier sample, of 1971, is a hundredth of the mean.
_FIRST_YEAR = 1850
_WHALES = 5000
_DEFAULT_ABUNDANCE = 3000
_RICH_ABUNDANCE = 10000  # The richest of de la Mare's scenarios.


def section(seeds: int = 5) -> str:
    """Run the stock near K on the series, under this many seeds."""
    folder = field_data_folder()
    if folder is None:
        return f"{_HEADING}\n\nNot run: the field data are absent."
    files = [folder / f"gray_prey_ice.{ending}" for ending in ("csv", "xlsx")]
    with reading(columns=["year=CovYear"]):
        prey = read_yearly_series(files[0], "MeanBM_Chirikov").frame
    prey = prey[prey["year"] >= _FIRST_SEASON]
    calves = read_yearly_series(folder / "gray_calves.csv").frame.set_index("year")["value"]
    # Later births would depend on seasons after the series' end.
    calves = calves.loc[: prey["year"].max() + 1]

    runs = {
        "By season": _runs(prey, _DEFAULT_ABUNDANCE, seeds),
        "By season, rich prey": _runs(prey, _RICH_ABUNDANCE, seeds),
        "A year late (`WhaleYear`)": _runs(
            prey.assign(year=prey["year"] + 1), _DEFAULT_ABUNDANCE, seeds
        ),
    }
    halved = prey.assign(value=prey["value"] + prey["value"].mean())
    runs["By season, half of the prey steady"] = _runs(halved, _DEFAULT_ABUNDANCE, seeds)
    levels = prey.set_index("year")["value"]
    return "\n\n".join(
        [
            _HEADING,
            "Benthic biomass in the Chirikov Basin and northbound calf estimates are from Stewart "
            "et al. (2023, Science 382:207). Nothing was tuned to either.",
            _as_it_stands([simulate(species="gray", prey_series=file).main for file in files]),
            f"The runs below start the series in {_FIRST_SEASON} and date each value by the season "
            "in which it was sampled (`CovYear`). A season affects the next year's births, and "
            f"those of the year after. {_gaps(levels)} The stock starts in {_FIRST_YEAR} with "
            f"{_WHALES} whales on a ground with that K, and settles in on the mean prey. That mean "
            f"is the default {_DEFAULT_ABUNDANCE} kg/km2, or {_RICH_ABUNDANCE} for rich prey. Each "
            f"cell is whalesim's mean and range over {seeds} seeds, in the {len(calves)} years "
            f"from {calves.index.min()} to {calves.index.max()} that have a calf estimate.",
            markdown_table([{"Run": name} | _summary(each, calves) for name, each in runs.items()]),
            "The last run supposes that half of the food comes from elsewhere and never varies. "
            "We added it after seeing the others, and tried no other share.",
            _finding(runs["By season"], calves, levels),
            "Calves over their mean, in the run by season:",
            markdown_table(_by_period(runs["By season"], calves)),
        ]
    )


def _runs(prey: pd.DataFrame, abundance: float, seeds: int) -> list[pd.DataFrame]:
    return [
        simulate(
            species="gray",
            prey_series=prey,
            prey_abundance=abundance,
            capacity=_WHALES,
            whales=_WHALES,
            first_year=_FIRST_YEAR,
            years=int(prey["year"].max()) + 2 - _FIRST_YEAR,
            seed=seed,
        ).main.set_index("year")
        for seed in range(1, seeds + 1)
    ]


def _as_it_stands(runs: list[pd.DataFrame]) -> str:
    first = runs[0].iloc[0]
    same = runs[0].shape == runs[1].shape and np.allclose(*runs)
    lost = runs[0].loc[runs[0]["r"] == -np.inf, "year"]
    fate = f"**dies out in {lost.iloc[0]}**" if len(lost) else "survives"
    return (
        "`whalesim simulate --species gray --prey-series` gives "
        f"{'the same' if same else 'another'} "
        f"table from the workbook as from the CSV. With no other option the stock {fate}: the "
        f"series' first value is {first['prey'] / _DEFAULT_ABUNDANCE:.1%} of its mean, and the "
        "model takes it for the whole feeding ground."
    )


def _gaps(levels: "pd.Series[float]") -> str:
    span = levels.index.max() - levels.index.min() + 1
    return f"Straight lines fill the {span - len(levels)} of {span} seasons that have no sample."


def _births(run: pd.DataFrame, years: pd.Index) -> "pd.Series[float]":
    return run["births"].reindex(years, fill_value=0)


def _cv(values: "pd.Series[float]") -> float:
    return float(values.std() / values.mean())


def _summary(runs: list[pd.DataFrame], calves: "pd.Series[float]") -> dict[str, str]:
    years = calves.index
    measures = pd.DataFrame(
        {
            "Correlation of calves": _births(run, years).corr(calves),
            "Of calves per mature female": run["birth_rate"].reindex(years).corr(calves),
            "CV of calves": _cv(_births(run, years)),
            "Worst year's loss": -np.expm1(run["r"].min()),
            "Last abundance / K": run["abundance"].iloc[-1] / _WHALES,
        }
        for run in runs
    )
    return {
        str(name): f"{values.mean():.2f} ({values.min():.2f} to {values.max():.2f})"
        for name, values in measures.items()
    }


def _mean_births(runs: list[pd.DataFrame], years: pd.Index) -> "pd.Series[float]":
    return pd.concat([_births(run, years) for run in runs], axis="columns").mean(axis="columns")


def _last_season(levels: "pd.Series[float]", years: pd.Index) -> "pd.Series[float]":
    """The sample of the season before each year's births; NaN where there was none."""
    return levels.reindex(years - 1).set_axis(years)


def _finding(
    runs: list[pd.DataFrame], calves: "pd.Series[float]", levels: "pd.Series[float]"
) -> str:
    births = _mean_births(runs, calves.index)
    before = _last_season(levels, calves.index).dropna()
    sampled = calves[before.index]
    return (
        f"By season, the mean of the seeds has a correlation of {births.corr(calves):.2f} with the "
        f"counted calves, whose CV is {_cv(calves):.2f}. In the {len(before)} years whose previous "
        "season was sampled, "
        f"the correlation is {births.corr(sampled):.2f}; the prey sample itself, with no "
        f"model, has {before.corr(sampled):.2f}. Stewart et al. found die-offs of 15-25%, when low "
        "prey met heavy ice. These runs have no ice, and no whaling. Runs of good and bad years "
        "leave few independent points, so all these correlations are rough."
    )


def _by_period(runs: list[pd.DataFrame], calves: "pd.Series[float]") -> list[dict[str, str]]:
    """Means over five years: the yearly field values are not ours to print."""
    births = _mean_births(runs, calves.index)
    both = pd.DataFrame(
        {"Counted (Stewart et al.)": calves / calves.mean(), "whalesim": births / births.mean()}
    )
    return [
        {"Years": f"{part.index.min()}-{part.index.max()}".removesuffix(f"-{part.index.min()}")}
        | {str(name): f"{value:.2f}" for name, value in part.mean().items()}
        for _, part in both.groupby(both.index // 5)
    ]
