"""The report of `project`."""

import math
from typing import Any

import numpy as np
import pandas as pd

from experiments.field.project.scenarios import BASELINE
from experiments.reports import (
    OURS,
    PALETTE,
    Block,
    Figure,
    Findings,
    Report,
    Section,
    Table,
    Text,
    new_figure,
)
from experiments.reports.project.sentences import (
    bearable_sentences,
    combination_sentences,
    scenario_sentences,
)
from experiments.result import Result

_GREY = "#555555"
_MOST_PANELS, _LONGEST_LABEL = 12, 30


def findings(result: Result) -> list[str]:
    """The sentences with which the report opens."""
    return scenario_sentences(result) + bearable_sentences(result) + combination_sentences(result)


def overview(result: Result) -> pd.DataFrame:
    """The main table for a person: half-way and at the end, in whole whales."""
    first, years = result.settings["first_year"], result.settings["years"]
    table = result.main.loc[:, :"p_quasi_extinct"]
    table = table[table["year"].isin([first + years // 2, first + years])]
    return table.round(3).round(dict.fromkeys(table.filter(like="abundance"), 0))


def report(result: Result) -> Report:
    """The fan chart and the findings, and then what they rest on."""
    sections = [Section("Findings", [_fan_chart(result), Findings(findings(result))])]
    if len(result["scenarios"]) > 1:
        sections.append(Section("Against the baseline", _against_baseline(result)))
    if "bearable" in result:
        sections.append(Section("Bearable removals", _bearable(result)))
    table = Table(overview(result), "whalesim's projection. projection.csv has every year.")
    return Report("What if", [*sections, Section("Table and method", [table, *_method(result)])])


def _fan_chart(result: Result) -> Figure:
    rows = dict(list(result.main.groupby("scenario", sort=False)))
    baseline = rows.pop(BASELINE)
    names = list(rows)[:_MOST_PANELS] or [BASELINE]
    columns = 2 if len(names) == 4 else min(len(names), 3)
    figure, grid = new_figure(math.ceil(len(names) / columns), columns, sharey=True, squeeze=False)
    for axes, name in zip(grid.flat, names, strict=False):
        _fan(axes, baseline, "abundance", _GREY, "Baseline")
        if name in rows:
            _fan(axes, rows[name], "abundance", OURS, "Scenario")
        axes.set(title=_label(name), xlabel="Year")
    for axes in grid.flat[len(names) :]:
        axes.remove()
    for axes in grid[:, 0]:
        axes.set(ylabel="Whales", ylim=(0, None))
    grid[0, 0].legend(frameon=False)
    caption = f"whalesim's median abundance and its {result.settings['level']:.0%} limits"
    left_out = f", for the first {_MOST_PANELS} scenarios" * (len(rows) > _MOST_PANELS)
    return Figure("projection", figure, f"{caption}{left_out}.")


def _label(name: object) -> str:
    text = str(name)
    return text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}…"


def _fan(axes: Any, rows: pd.DataFrame, name: str, colour: str, label: str) -> None:
    limits = rows[f"{name}_lower"], rows[f"{name}_upper"]
    axes.fill_between(rows["year"], *limits, color=colour, alpha=0.18, linewidth=0)
    axes.plot(rows["year"], rows[name], color=colour, label=label)
    axes.margins(x=0)
    axes.locator_params(axis="x", integer=True, nbins=6)


def _against_baseline(result: Result) -> list[Block]:
    figure, panels = new_figure(1, 2, size=(10, 4.2), sharey=True)
    groups = list(result.main.groupby("scenario", sort=False))[1 : _MOST_PANELS + 1]
    for number, (_, rows) in enumerate(groups):
        style = {
            "color": PALETTE[number % len(PALETTE)],
            "linestyle": "-" if number < len(PALETTE) else "--",
        }
        for axes, column in zip(panels, ("ratio", "calves_ratio"), strict=True):
            axes.plot(rows["year"], rows[column], **style)
    for axes, title in zip(panels, ("Abundance", "Calves born"), strict=True):
        axes.set(title=title, xlabel="Year")
        axes.locator_params(axis="x", integer=True)
    panels[0].set_ylabel("Over the baseline")
    labels = [_label(name) for name, _ in groups]
    figure.legend(panels[0].lines, labels, loc="outside lower center", ncols=4, frameon=False)
    blocks: list[Block] = [
        Figure("ratios", figure, "whalesim's median ratios to the baseline in the same weather."),
        Table(
            result["scenarios"],
            "The scenarios. With more replicates, whalesim's last median ratio would very likely "
            "(95%) stay within these limits.",
        ),
    ]
    if "combined" in result:
        blocks += [
            Table(result["alone"], "whalesim's last ratio with each stressor alone."),
            Table(
                result["combined"],
                "whalesim's last ratio with all together. Effects on growth add, so independent "
                "stressors would multiply their ratios. The extra loss is the median shortfall "
                "from that product, as a share of the baseline, with its 95% interval.",
            ),
        ]
    return blocks


def _bearable(result: Result) -> list[Block]:
    limits = np.sort(result["bearable_replicates"]["removals"].to_numpy())
    table = result["bearable"]
    figure, axes = new_figure(size=(7, 3.2))
    axes.step([0, *limits], np.linspace(1, 0, len(limits) + 1), where="post", color=OURS)
    axes.plot(table["removals"], table["chance"], "o", color=OURS, clip_on=False)
    axes.set(
        xlabel="Removals a year", ylabel="Chance of bearing them", xlim=(0, None), ylim=(0, 1.02)
    )
    caption = (
        f"whalesim's share of {len(limits)} replicates that end {table['years'][0]} years of "
        "removals above MSYL, or no smaller than they began. This is no catch limit: it leaves no "
        "margin for what the model lacks, and the removals never answer to a survey."
    )
    return [Figure("bearable", figure, caption), Table(table, "whalesim's bearable removals.")]


def _method(result: Result) -> list[Block]:
    settings = result.settings
    source = "come from one stock, whose K is an input, and differ in weather and chance"
    if "members" in settings:
        source = f"cycle through the fit's {settings['members']} members, with its uncertainty"
    text = (
        f"The {settings['replicates']} replicates {source}. Each scenario meets its baseline's "
        f"weather. A stock of over {settings['sample_whales']} whales is followed with a sample of "
        "about that size, whose own chance widens the limits, above all those of the ratio."
    )
    if settings["msyl"] is not None:
        text += (
            f" MSYL is about {settings['msyl']:.2f} of the K that the stock has with no stressor."
        )
    limits = (
        "The effects of lost days, less prey and an entanglement's cost come out of the model's "
        "energy budget. They have not been tested against a disturbed stock."
    )
    return [Text(text), Text(limits)]
