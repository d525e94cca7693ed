"""The energetic fit on real gray and humpback whales."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments import Result, Runner, project, stock
from experiments.field.stock.energetic.data import read_prey_index
from experiments.field.stock.energetic.forecast import OURS, forecast_scores
from experiments.reports import interval
from experiments.reports.page.images import draw
from experiments.reports.project.figures import futures
from validation.tools import ROOT, field_data_folder, markdown_table, verdict

_FIT_TO, _LAST_SCORED = 2005, 2020
_CHECKS = ["Check", "whalesim", "Wanted", "", "A trivial answer"]
# Zerbini et al. (2019): the posterior median and 95% limits.
_ZERBINI = {"r0": (0.094, 0.054, 0.117), "K": (27_726, 25_296, 33_606)}


def gray_options(folder: Path) -> dict[str, Any]:
    """The arguments of `stock` for the eastern North Pacific gray whales."""
    return {
        "calves": folder / "gray_calves_2024.csv",
        "abundance": folder / "gray_abundance_2025.csv",
        "catches": folder / "gray_catches.csv",
        "species": "gray",
        "start_year": 1968,
        "additional_cv": 0.12,
    }


def _answer(result: Result) -> pd.Series:
    return result.main.set_index("method").loc[OURS]


def _row(name: str, value: float, lowest: float, highest: float, trivial: str) -> list[str]:
    wanted = f"at least {lowest:g}" if highest == np.inf else f"at most {highest:g}"
    return [name, f"{value:.2f}", wanted, verdict(lowest <= value <= highest), trivial]


def _draw_futures(fitted: Result, runner: Runner) -> str:
    """Write the picture that the README shows too."""
    scenarios = ROOT / "examples" / "data" / "what_if.csv"
    picture = futures(project(fitted, scenarios=scenarios, bearable=False, runner=runner))
    picture.figure.axes[0].set_title("Eastern North Pacific gray whales", loc="left")
    (ROOT / "docs" / "images" / "gray-whales.png").write_bytes(draw(picture.figure)["png"])
    return (
        "![The surveys, the fitted history and five futures](images/gray-whales.png)\n\n"
        f"{picture.caption} The scenarios are the invented ones of `examples/data/what_if.csv`."
    )


def _gray(folder: Path, runner: Runner) -> list[str]:
    result = stock(**gray_options(folder), runner=runner)
    history, row = result["history"].set_index("year"), _answer(result)
    calves, surveys = (
        result["history_observations"].query(f"kind == '{kind}'").set_index("year")
        for kind in ("calves", "abundance")
    )
    index = pd.read_csv(folder / "gray_prey_index.csv", index_col="year")["index"].loc[1993:]
    next_calves = calves["observed"].rename(lambda year: year - 1)
    logs = np.log(surveys["observed"])
    prior = result["posterior"].set_index("quantity").loc["r0"]
    checks = [
        _row(
            "Correlation of fitted and counted calves",
            history["calves"].corr(calves["observed"]),
            *(0.85, np.inf),
            f"last year's count: {calves['observed'].corr(calves['observed'].shift()):.2f}",
        ),
        _row(
            "RMS of log abundance",
            np.sqrt(np.mean((logs - np.log(surveys["expected"])) ** 2)),
            *(0, 0.17),
            f"a constant: {logs.std(ddof=0):.2f}",
        ),
        _row(
            "Correlation of inferred prey and the index, from 1993",
            history["prey"].corr(index),
            *(0.5, np.inf),
            f"next year's calves: {next_calves.corr(index):.2f}",
        ),
        [
            "r0, whose interval should hold the observed 0.06",
            interval(row, "r0", ".3f"),
            "",
            verdict(row["r0_lower"] <= 0.06 <= row["r0_upper"]),
            f"the prior: {prior['prior_lower']:.3f} to {prior['prior_upper']:.3f}",
        ],
    ]
    stranded = pd.read_csv(folder / "gray_strandings.csv", index_col="Year").loc[1990:]
    natural = stranded["Count"] - stranded["AnthOrigin"]
    deaths = history.loc[natural.index, "death_rate_1plus"]
    spans = [(1990, 1998), (1999, 2000), (2001, 2006), (2007, 2010), (2011, 2018), (2019, 2022)]
    periods = [
        (f"{a}-{b}", f"{deaths.loc[a:b].mean():.1%}", round(natural.loc[a:b].mean()))
        for a, b in spans
    ]
    return [
        "### Eastern North Pacific gray whales",
        "Calves are from NOAA SWFSC (Stewart and Weller), abundance from Laake et al., Durban et "
        "al. and Eguchi, and catches from Punt, Allison and Brandon. The fit starts in 1968, with "
        f"an additional CV of 0.12. It gives K {interval(row, 'K', ',.0f')}; Punt and Wade (2012) "
        "give 25,808. The prey index (Grebmeier; Stewart et al. 2023) and the strandings (Stewart "
        "et al. 2023) are **not given** to it.",
        _draw_futures(result, runner),
        markdown_table(checks, _CHECKS),
        "The first two rows are no test, since each year has its own prey. The species' constants "
        "were [calibrated](species.md#the-field-biology) to the CV and autocorrelation of these "
        "calves over all years, to the size of this stock's die-offs, and to its growth of 0.06. "
        "The index and the strandings served no calibration, and nor did the timing of any event.",
        markdown_table(
            periods,
            [
                "Years",
                "whalesim's death rate, aged 1+",
                "Natural strandings a year (Stewart et al.)",
            ],
        ),
        f"By year from 1990, when reporting had become steadier, the two correlate at "
        f"{deaths.corr(natural):.2f}; the shortfall of calves alone gives "
        f"{-calves['observed'].corr(natural):.2f}.",
    ]


def _forecast(folder: Path, runner: Runner) -> list[str]:
    index = folder / "gray_prey_index.csv"
    result = stock(**gray_options(folder), prey_index=index, fit_to=_FIT_TO, runner=runner)
    seen = result["history_observations"].query(f"kind == 'calves' and year <= {_LAST_SCORED}")
    scores = forecast_scores(seen, read_prey_index(index)).set_index("forecast")
    ours, simple = scores.loc[OURS], scores.drop(OURS)
    best = simple["rmse"].idxmin()
    return [
        "### A forecast of their calves",
        f"The same fit with the prey index and `--fit-to {_FIT_TO}`, scored on the calves up to "
        f"{_LAST_SCORED}, where the index ends. All scores are whalesim's.",
        markdown_table(scores.drop(columns=["kind", "series"]).reset_index()),
        f"A correlation of at least 0.6: {verdict(ours['correlation'] >= 0.6)}. At least 70% "
        f"within the 90% limits: {verdict(ours['within_limits'] >= 0.7)}. In error the whales "
        f"**{'beat' if ours['rmse'] < simple['rmse'].min() else 'do not beat'}** the best simple "
        f"forecast, the {best}.",
    ]


def _humpback(folder: Path, runner: Runner) -> list[str]:
    files = {name: folder / f"humpback_{name}.csv" for name in ("abundance", "catches")}
    result = stock(abundance=files["abundance"], catches=files["catches"], runner=runner)
    row, prior = _answer(result), result["posterior"].set_index("quantity")
    rows = [
        (
            name,
            interval(row, name, form),
            "{} ({} to {})".format(*(format(value, form) for value in _ZERBINI[name])),
            verdict(
                row[f"{name}_lower"] <= _ZERBINI[name][2]
                and row[f"{name}_upper"] >= _ZERBINI[name][1]
            ),
            f"{prior.loc[name, 'prior_lower']:{form}} to {prior.loc[name, 'prior_upper']:{form}}",
        )
        for name, form in (("r0", ".3f"), ("K", ",.0f"))
    ]
    return [
        "### Western South Atlantic humpbacks",
        "Surveys and catches from 1830 (Zerbini et al. 2019; Branch 2011; Pavanato et al. 2017; "
        "Morais et al. 2017), and no calves. None served the calibration.",
        markdown_table(
            rows, ["", "whalesim (90%)", "Zerbini et al. (95%)", "Overlap", "Our prior"]
        ),
    ]


def section() -> str:
    """The real cases, if the series are at hand."""
    heading = "## The whales fitted to real stocks"
    if (folder := field_data_folder()) is None:
        return f"{heading}\n\nNot run: set WHALESIM_FIELD_DATA."
    with Runner() as runner:
        parts = [*_gray(folder, runner), *_forecast(folder, runner), *_humpback(folder, runner)]
    return "\n\n".join(
        [heading, "`stock` with its defaults. None of the data is distributed.", *parts]
    )
