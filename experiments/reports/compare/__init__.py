"""The report of `compare`, whose parts the study's report shares."""

import pandas as pd

from experiments.energetic.compare.agreement import JUDGED, agreement, by_model, fails, measurable
from experiments.energetic.compare.task import ENERGETIC, PROJECTION
from experiments.reports import Block, Findings, Report, Section, Table, Text
from experiments.reports.compare import figures
from experiments.reports.compare.figures import TITLES
from experiments.result import Result


def report(result: Result) -> Report:
    """The whole page."""
    return Report(
        "The energetic model beside the aggregate models",
        [Section("Findings", [Findings(findings(result))]), *sections(result)],
    )


def findings(result: Result) -> list[str]:
    """Where each model fails, what births miss, and how SD(r) changes, in plain sentences."""
    scores = agreement(result)
    if scores.empty:
        return ["No stock could grow, so there was nothing to fit the aggregate models to."]
    items = [*_births_finding(result["comparison_variance"]), *_rise_finding(result)]
    items += [_model_finding(str(name), rows) for name, rows in scores.groupby("model", sort=False)]
    if not (scores["quantity"] == "msyr").any():
        items.append(
            "The energetic model's own yield curves were not run, so the aggregate models' MSYR "
            "and MSYL are untested predictions. The compare command tests them."
        )
    return items


def _model_finding(model: str, scores: pd.DataFrame) -> str:
    sentences, holds = [], []
    for row in scores.to_dict("records"):
        name, count = JUDGED[row["quantity"]][0], f"{row['misses']} of {row['scenarios']}"
        if fails(row["misses"], row["scenarios"]):
            sentences.append(
                f"fails on {name}: it typically gives {row['median_ratio']:.2f} times the "
                f"energetic model's, and is out by over a factor of {row['factor']:g} in {count} "
                f"scenarios (worst in {row['worst']})."
            )
        else:
            misses = f", but far out in {count}" if row["misses"] else ""
            holds.append(f"{name} ({row['median_ratio']:.2f}{misses})")
    if holds:
        sentences.append(f"holds, with these typical ratios, on {_listed(holds)}.")
    ending = {
        "pella-tomlinson": " It has no variability at all.",
        PROJECTION: " Its survival is constant, and it has no K and no yield curve.",
    }
    return f"{TITLES[model]} {' It '.join(sentences)}{ending.get(model, '')}"


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _births_finding(variance: pd.DataFrame) -> list[str]:
    parts = []
    for column, where in (("share_missed", "at 1% of K"), ("share_missed_at_K", "near K")):
        if len(share := variance[column].dropna()):
            spread = f" (the median of {len(share)} scenarios, from {share.min():.0%} to "
            spread = f"{spread}{share.max():.0%})" if len(share) > 1 else ""
            parts.append(f"{share.median():.0%} {where}{spread}")
    if not parts:
        return ["The environment's effect on growth is too small here to tell from chance."]
    return [
        "Watching births alone, as if survival were constant, misses this much of the variance "
        f"that the environment puts into growth: {_listed(parts)}. What is missed comes from "
        "deaths, and from how they vary together with births."
    ]


def _rise_finding(result: Result) -> list[str]:
    low, high = by_model(result, "sd_r"), by_model(result, "sd_r_at_K")
    measured = (high[ENERGETIC] - low[ENERGETIC]).dropna()
    if measured.empty:
        return []
    rising = int((measured > 0).sum())
    verdict = "rises toward K, as Cooke predicts" if rising > len(measured) / 2 else "does not rise"
    text = (
        f"SD(r) {verdict}: it is higher near K than at 1% of K in {rising} of {len(measured)} "
        "scenarios."
    )
    ratios = (high / low).loc[measurable(result)].dropna(subset=[ENERGETIC, "cooke2007"]).median()
    if pd.notna(ratios[ENERGETIC]):
        text += (
            f" Where both can be measured it is typically {ratios[ENERGETIC]:.1f} times as high, "
            f"against {ratios['cooke2007']:.1f} in his fitted 2007 model. The size of the rise "
            "depends on the species' swarm_density_share, so it is not an independent test."
        )
    return [text]


def sections(result: Result) -> list[Section]:
    """The figures and tables of the comparison."""
    settings = result.settings
    method = (
        "Every quantity is for all animals aged 1+. r0 and sd_r are the mean and SD of yearly "
        f"growth at 1% of K, where the energetic model was held for {settings['depleted_years']} "
        f"years. It then recovered freely to K, for {settings['recovery_years']} years in all, and "
        "the three curves were fitted to those unharvested years alone, with Cooke's rmax held at "
        "the species' own. Each run was made by twin stocks in the same weather, so that every SD "
        "is the environment's alone, without demographic chance. The energetic cv_K is that of "
        "the burn-in, which includes a little chance. The calving projection was given the "
        "energetic model's mean growth and survival, sigma_f and rho_f at 1% of K."
    )
    blocks: list[Block] = [Text(method)]
    if len(scores := agreement(result)):
        caption = (
            "Each model's value over the energetic model's, all computed by whalesim. A miss is a "
            "scenario out by more than the factor; a model fails if over a quarter are misses."
        )
        blocks += [figures.predictions(result), Table(scores, caption), figures.variance(result)]
        blocks += figures.curves(result)
    caption = (
        "whalesim's SD of growth from the environment; the SD that births alone would give; the "
        "share of the variance that this misses (empty where the variance cannot be told from "
        "zero); and the SD from demographic chance in 1000 whales. At 1% of K, then near K."
    )
    tables = [
        Table(result["comparison"], "whalesim's values. Empty: no such quantity, or not run."),
        Table(result["comparison_variance"], caption),
    ]
    return [Section("The models compared", blocks), Section("The comparison in full", tables)]
