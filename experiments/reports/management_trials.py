"""The report of `management-trials`."""

from typing import Any

import pandas as pd

from experiments.reports import (
    OURS,
    Block,
    Figure,
    Findings,
    Report,
    Section,
    Table,
    Text,
    new_figure,
)
from experiments.result import Result

STATISTICS = ["catch_median", "catch_p05", "final_median", "final_p05", "lowest_p05", "aav"]
_STOCKS = {
    "age-structured": "the age-structured stock",
    "cooke2009": "Cooke's stock",
    "energetic": "energetic whales",
    "logistic": "the logistic stock",
}
_MOST_DRAWN = 6
_FEWEST_FOR_A_VERDICT = 20
_GREY = "#555555"
_METHOD = (
    "Thirty years of catches leave the mature stock at 0.99 (D), 0.6 (S) or 0.3 (R) of what it "
    "would have been. The rule then sets a limit every five years for 100 years, from the catches "
    "and from surveys whose true CV is about 0.4. The digit is MSYR in per cent. Sizes and total "
    "catches are shares of the mature K, and a ratio is the stock over the same stock never "
    "hunted, in the same weather. PBR's own trials (base and bias) start a logistic stock at 0.3 "
    "K. These are not official programs, and no rule on the sex ratio of the catch is applied."
)
_CAVEATS = {
    "cooke2009": "Cooke's stock has no ages. Its surveys count as many whales for each mature one "
    "as those of the age-structured stock do at K, and its K is that of its mean growth curve.",
    "energetic": "K is the mean of the unharvested twins. To be fair to the rule, the "
    "age-structured stock in the findings, figure and first table is given the MSYR measured in "
    "the whales, and its ratios are given the drift between two unharvested samples of whales. The "
    "stocks still differ in MSYL and in the whales surveyed for each mature one, so the sea is not "
    "all that differs.",
}


def report(result: Result) -> Report:
    """The answer and its picture, then the tables."""
    variable = "comparison" in result
    opening: list[Block] = [Findings(findings(result)), _figure(result), Text(_METHOD)]
    tables: list[Block] = []
    if variable:
        truth = result.settings["truth"]
        opening.append(Text(_CAVEATS[truth]))
        caption = (
            f"whalesim's results for {_STOCKS[truth]} (value) and for the age-structured stock, "
            "with 95% bootstrap limits of the difference, which include any error in MSYR."
        )
        tables.append(Table(result["comparison"], caption))
        tables.append(Table(result["habitats"], "whalesim's habitat for each trial, and its MSYR."))
    ours = pd.concat([result.main, result.get("age_structured")]).drop(columns="rule")
    tables.append(
        Table(ours[["trial", "truth", *STATISTICS]], "whalesim's results over K, trial by trial.")
    )
    if len(printed := result["published"]):
        caption = "Johnson and Punt's (2015, Table 5a) results for the age-structured stock."
        printed = printed.set_index("trial").reindex(result.main["trial"]).dropna().reset_index()
        tables.append(Table(printed[["trial", *STATISTICS]], caption))
    title = f"Management trials of {_rule(result)}"
    return Report(title, [Section("Findings", opening), Section("Tables", tables)])


def _rule(result: Result) -> str:
    if result.settings["rule"] == "cla":
        return "the Catch Limit Algorithm"
    return f"PBR with a recovery factor of {result.settings['recovery_factor']:g}"


def findings(result: Result) -> list[str]:
    """What each trial shows, in sentences."""
    if "comparison" in result:
        by_trial = result["comparison"].groupby("trial", sort=False)
        return [
            _compared(result, str(name), rows.set_index("statistic")) for name, rows in by_trial
        ]
    return [
        f"{row.trial}: {_STOCKS[str(row.truth)]} ends at a median of {row.final_median:.2f} K, and "
        f"below {row.final_p05:.2f} K in one run in twenty. The median total catch is "
        f"{row.catch_median:.2f} K."
        for row in result.main.itertuples()
    ]


def _compared(result: Result, trial: str, rows: pd.DataFrame) -> str:
    stock = _STOCKS[result.settings["truth"]]
    typical, worst = (
        "less well" if row["upper"] < 0 else "better" if row["lower"] > 0 else "about as well"
        for _, row in rows.loc[["final_ratio_median", "final_ratio_p05"]].iterrows()
    )
    how = typical if typical == worst else f"{typical} in a typical run, and {worst} in the worst"
    verdict = f"beside the age-structured stock, the rule protects {stock} {how}"
    if result.settings["replicates"] < _FEWEST_FOR_A_VERDICT:
        verdict = "there are too few replicates for a verdict"

    def pair(name: str) -> str:
        return f"{rows.at[name, 'value']:.2f} against {rows.at[name, 'age_structured']:.2f}"

    twin = result.main.set_index("trial").at[trial, "unharvested_final_p05"]
    habitat = result["habitats"].set_index("trial").loc[trial]
    error = f" (SE {habitat['msyr_se']:.4f})" if "msyr_se" in habitat else ""
    return (
        f"{trial}: {verdict}. Over the same stock unharvested, the final size has a median of "
        f"{pair('final_ratio_median')} and a 5th percentile of {pair('final_ratio_p05')}. Over K "
        f"they are {pair('final_median')} and {pair('final_p05')}; the sea alone takes the 5th "
        f"percentile to {twin:.2f}. The median catch is {pair('catch_median')} K. The true MSYR is "
        f"{habitat['msyr']:.4f}{error}."
    )


def _figure(result: Result) -> Figure:
    variable, names = "comparison" in result, list(result.main["trial"])
    panels = {
        "size": "Mature stock / K",
        "ratio": "Over the stock unharvested",
        "catch": "Catch / K",
    }
    if not variable:
        del panels["ratio"]
    shown = names[:_MOST_DRAWN]
    size = (10, 1.0 + 2.0 * len(shown))
    figure, grid = new_figure(len(shown), len(panels), size=size, squeeze=False, sharex=True)
    for name, row in zip(shown, grid, strict=True):
        years = result["years"][result["years"]["trial"] == name]
        for axes, quantity in zip(row, panels, strict=True):
            for colour, (truth, path) in zip(
                (OURS, _GREY), years.groupby("truth", sort=False), strict=False
            ):
                _draw_fan(axes, path, quantity, colour, _STOCKS[str(truth)].removeprefix("the "))
            axes.set_ylim(0, None)
        row[0].set_ylabel(name)
    for top, bottom, title in zip(grid[0], grid[-1], panels.values(), strict=True):
        top.set_title(title)
        bottom.set_xlabel("Years of management")
    if variable:
        figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    cut = f" Only the first {_MOST_DRAWN} trials are drawn." if len(names) > len(shown) else ""
    return Figure("trials", figure, f"whalesim's medians, and 5th to 95th percentiles.{cut}")


def _draw_fan(axes: Any, path: pd.DataFrame, quantity: str, colour: str, label: str) -> None:
    band = path[f"{quantity}_p05"], path[f"{quantity}_p95"]
    axes.fill_between(path["year"], *band, color=colour, alpha=0.2, linewidth=0)
    axes.plot(path["year"], path[f"{quantity}_median"], color=colour, label=label)
