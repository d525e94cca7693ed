"""The part of `stock`'s report on the energetic fit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from experiments.field.stock.energetic.data import CALVES
from experiments.field.stock.energetic.forecast import OURS
from experiments.field.stock.energetic.verdict import uninformed
from experiments.reports import Block, Findings, Section, Table, Text, interval
from experiments.reports.phrases import bracketed, text
from experiments.reports.stock import figures
from experiments.result import Result


def sections(result: Result) -> list[Section]:
    """The picture and the answer, then whether to believe them."""
    opening = Section("Its history", [figures.history_figure(result)])
    return [opening, *([_forecast(result)] if "forecast" in result else []), _belief(result)]


def findings(result: Result) -> Iterator[str]:
    """The answer, then the little that qualifies it."""
    row, history = result.main.set_index("method").loc[OURS], result["history"]
    settings = result.settings["energetic_fit"]
    if np.isnan(row["r0"]):
        yield "The whales could not follow these data, so the fit gives no estimates."
        return
    answer = f"When depleted, this stock would grow by {interval(row, 'r0', '.1%')} a year."
    if not np.isnan(row["msyr_1plus"]):
        answer += f" MSYR(1+) is {interval(row, 'msyr_1plus', '.1%')}."
    yield f"{answer} Brackets are 90% intervals."
    if not np.isnan(row["K"]):
        rounded = {name: float(f"{row[name]:.3g}") for name in ("K", "K_lower", "K_upper")}
        stood = "stood at" if history["fitted"].iloc[-1] else "is forecast to be at"
        yield (
            f"K is {interval(rounded, 'K', ',.0f')}, and in {history['year'].iloc[-1]} the stock "
            f"{stood} {interval(row, 'depletion', '.0%')} of that."
        )
    elif settings["outcome"] == "falling":
        yield "The stock has fallen for a reason that the data do not show, and gets no K or MSYR."
    vague = uninformed(result["posterior"], settings["start"] == "at-k")
    if vague := [name for name in vague if pd.notna(row[name])]:
        yield f"The data say little about {' or '.join(vague)}, which comes mostly from the prior."
    watched = history[history["fitted"] & (history["year"] >= settings["first_free_year"])]
    usual, worst = (
        watched["death_rate_1plus"].median(),
        watched.loc[watched["death_rate_1plus"].idxmax()],
    )
    yield f"In a usual year {usual:.1%} of the whales aged 1+ died unseen. " + (
        f"The worst was {worst['year']}, with {interval(worst, 'death_rate_1plus', '.1%')}."
        if worst["death_rate_1plus_lower"] > usual
        else "No year stands out clearly."
    )
    if "forecast" in result:
        yield next(_forecast_findings(result["forecast"]))


def _forecast_findings(scores: pd.DataFrame) -> Iterator[str]:
    for (kind, series), rows in scores.groupby(["kind", "series"], sort=False):
        rows = rows.set_index("forecast")
        ours, what = rows.loc[OURS], "calves" if kind == CALVES else f"surveys ({series})"
        better = list(rows.index[rows["rmse"] < ours["rmse"]])
        rank = (
            f"was beaten by the {' and the '.join(better)}"
            if better
            else "beat every simple forecast"
        )
        yield (
            f"The forecast of the {what} {rank}. Its limits held {ours['within_limits']:.0%} of "
            f"the {ours['years']} later values."
        )


def _forecast(result: Result) -> Section:
    caption = (
        f"whalesim's scores after {result.settings['fit_to']}. The error is the root mean square, "
        "in each series' unit. The last value is the one observed before, so it sees later data."
    )
    table = result["forecast"].drop(columns="kind")
    return Section(
        "The forecast",
        [
            Findings(list(_forecast_findings(result["forecast"]))),
            Table(table, caption, {"years": "Values"}),
        ],
    )


def _belief(result: Result) -> Section:
    posterior, settings = result["posterior"], result.settings["energetic_fit"]

    def cells(prefix: str) -> list[str]:
        values = posterior[[prefix + name for name in ("median", "lower", "upper")]].to_numpy()
        return [
            bracketed(*(text(value, ",.0f" if abs(value) >= 1000 else ".3g") for value in row))
            for row in values
        ]

    learnt = pd.DataFrame(
        {
            "Quantity": [figures.LABELS.get(name, name) for name in posterior["quantity"]],
            "Prior": cells("prior_"),
            "Fitted": cells(""),
            "Share of the prior's width": posterior["share_of_prior_width"].round(2),
        }
    )
    checks = result["history_checks"].replace({"pattern": {"": "none"}})
    checks = checks[["kind", "observations", "rms_residual", "within_limits", "pattern"]]
    start = (
        "The stock is taken to have been at K when the catches began. Up to the first observation "
        "its numbers follow a Pella-Tomlinson curve, so the prior of K rests on the catches."
        if settings["start"] == "at-k"
        else "The history starts freely at the first observation; earlier catches play no part."
    )
    blocks: list[Block] = [
        figures.learnt_figure(posterior),
        Table(
            learnt,
            "whalesim's medians and 90% intervals. The last rows are the species' constants.",
        ),
        figures.residual_figure(result["history_observations"]),
        Table(checks, "whalesim's checks of the fitted years."),
        Text(
            f"{settings['members']} simulated stocks of individual whales were moved toward the "
            f"data in {settings['rounds']} rounds of an ensemble smoother, and "
            f"{settings['members_kept']} were kept. The median one's miss went from "
            f"{settings['misfit_by_round'][0]} to {settings['misfit_by_round'][-1]} SDs. {start} "
            "Each year has its own prey, so following the calves is no test of the model: a "
            "forecast (--fit-to) is. The deaths are inferred, and exclude the catches."
        ),
    ]
    return Section("Whether to believe it", blocks)
