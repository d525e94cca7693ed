"""The report of `msyr-trials --design 2007`."""

import numpy as np
import pandas as pd

from experiments.reports import (
    PALETTE,
    Answer,
    Figure,
    Report,
    Section,
    Table,
    Text,
    new_figure,
    texts,
)
from experiments.result import Result

_MODELS = {"pella-tomlinson": ("Pella-Tomlinson", PALETTE[3]), "cooke2007": ("Cooke", PALETTE[0])}
_MOST_QUALITIES = 3
_MOST_IN_A_PANEL = 27
_METHOD = (
    "Cooke (2007) set out this trial but printed no results, so there are no published values to "
    "compare, and the details are ours. A stock that follows his model recovers from a known "
    "depletion, with independent years and a survey each year. Pella-Tomlinson estimates r0, z and "
    "K, with MSYL between 0.4 and 0.8. Cooke's model estimates q, sigma and K, with its yearly "
    "deviations integrated out. It is told the true rmax, which is an advantage: its MSYL then "
    "follows from its MSYR."
)


def report(result: Result) -> Report:
    """Findings, then the estimates of MSYR and MSYL by both models."""
    table = result["estimates"]
    figures = [_figure(table, "msyr", "MSYR (per year)"), _figure(table, "msyl", "MSYL (N / K)")]
    caption = (
        "whalesim's percentiles. Those of MSYL leave out fits with no growth, which have none."
    )
    return Report(
        "Estimating MSYR and MSYL: the trial of Cooke (2007)",
        _findings(table),
        [
            Section("Method", [Text(_METHOD)]),
            Section("Estimates", [*figures, Table(table.drop(columns="replicates"), caption)]),
        ],
    )


def answer(result: Result) -> Answer:
    """Each model's median estimate of MSYR, by habitat and its variability."""
    table = result["estimates"]
    keys = ["q", "sigma", "true_msyr"]
    medians = table.groupby([*keys, "model"])["msyr_median"].median().unstack().reset_index()
    columns = {
        "Habitat\nq": texts(medians["q"], "g"),
        "Variability\nsigma": texts(medians["sigma"], "g"),
        "True": texts(medians["true_msyr"], ".3f"),
        **{name: texts(medians[model], ".3f") for model, (name, _) in _MODELS.items()},
    }
    return Answer("whalesim's median estimates of MSYR, typical over the survey designs:", columns)


def _findings(table: pd.DataFrame) -> list[str]:
    findings = []
    ratios = table.assign(ratio=table["msyr_median"] / table["true_msyr"])
    for q, group in list(ratios.groupby("q"))[:_MOST_QUALITIES]:
        varied = group[group["sigma"] == group["sigma"].max()]
        typical = varied.groupby("model")["ratio"].median()
        findings.append(
            f"At q = {q:g} and sigma = {varied['sigma'].iloc[0]:g}, the median estimate of MSYR is "
            f"typically {typical['pella-tomlinson']:.2f} times the truth with Pella-Tomlinson and "
            f"{typical['cooke2007']:.2f} times with Cooke's model."
        )
    noisy = table[(table["model"] == "pella-tomlinson") & (table["replicates"] > 1)]
    if len(noisy):
        spans = np.isclose(noisy["msyl_p95"] - noisy["msyl_p5"], 0.4)
        findings.append(
            f"Pella-Tomlinson's 5th to 95th percentiles of MSYL span its whole allowed range in "
            f"{spans.sum()} of the {len(noisy)} scenarios with chance in them."
        )
    findings.append(f"{table['failed'].sum()} of {table['replicates'].sum():,} fits failed.")
    return findings


def _figure(table: pd.DataFrame, quantity: str, label: str) -> Figure:
    groups = list(table.groupby("q"))[:_MOST_QUALITIES]
    figure, panels = new_figure(len(groups), 1, size=(11, 1 + 2.2 * len(groups)), squeeze=False)
    drawn = 0
    for axes, (q, group) in zip(panels[:, 0], groups, strict=True):
        for shift, (model, (name, colour)) in zip((-0.15, 0.15), _MODELS.items(), strict=True):
            rows = group[group["model"] == model].head(_MOST_IN_A_PANEL)
            places = np.arange(len(rows))
            axes.vlines(places + shift, rows[f"{quantity}_p5"], rows[f"{quantity}_p95"], colour)
            axes.plot(places + shift, rows[f"{quantity}_median"], "o", color=colour, label=name)
            drawn += len(rows)
        axes.hlines(rows[f"true_{quantity}"], places - 0.5, places + 0.5, "black", label="Truth")
        ticks = [f"{row.sigma:g}\n{row.survey_cv:g}\n{row.data_years}" for row in rows.itertuples()]
        axes.set_xticks(places, ticks, fontsize=8)
        axes.grid(False, axis="x")
        axes.set(title=f"q = {q:g}", xlabel="sigma, survey CV and years of data", ylabel=label)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    cut = " Only some scenarios are drawn; the table has all." if drawn < len(table) else ""
    return Figure(quantity, figure, f"whalesim's medians, and 5th to 95th percentiles.{cut}")
