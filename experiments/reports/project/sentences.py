"""What a projection found, in words."""

import math
from typing import Any

from experiments.field.project.scenarios import BASELINE
from experiments.result import Result


def scenario_sentences(result: Result) -> list[str]:
    """One sentence for each scenario."""
    main, settings = result.main, result.settings
    last = main[main["year"] == main["year"].max()].merge(result["scenarios"], on="scenario")
    first = main.iloc[0]
    sentences = []
    for row in last.to_dict("records"):
        when = f"{'year ' * (settings['first_year'] == 0)}{row['year']}"
        size = (
            f"{row['abundance']:,.0f} whales in {when} ({settings['level']:.0%} limits "
            f"{row['abundance_lower']:,.0f} to {row['abundance_upper']:,.0f})"
        )
        if row["scenario"] == BASELINE:
            opening = f"With no stressor the stock goes from {first['abundance']:,.0f} to {size}"
        else:
            opening = (
                f"Under {row['scenario']!r} ({row['stressors']}) there are {size}{_effect(row)}"
            )
        risks = [f"is below its start in {_share(row['p_decline'])} of the runs"]
        if row["p_quasi_extinct"] > 0:
            few = settings["quasi_extinction"]
            risks.append(
                f"has had {few} or fewer mature females in {_share(row['p_quasi_extinct'])}"
            )
        if row["p_extinct"] > 0:
            risks.append(f"has died out in {_share(row['p_extinct'])}")
        listed = " and ".join(filter(None, [", ".join(risks[:-1]), risks[-1]]))
        sentences.append(f"{opening}; it {listed}.")
    return sentences


def _share(share: float) -> str:
    """A percentage that is 0% or 100% only if it is exactly that."""
    if 0 < share < 0.01 or 0.99 < share < 1:
        return "under 1%" if share < 0.5 else "over 99%"
    return f"{share:.0%}"


def _effect(row: dict[Any, Any]) -> str:
    ratio, lower, upper = row["ratio"], row["median_ratio_lower"], row["median_ratio_upper"]
    if math.isnan(ratio):
        return ", with no ratio since the baseline dies out"
    if lower == upper == 1:
        return ", the same as in the baseline"
    change = f"{abs(ratio - 1):.{int(abs(ratio - 1) < 0.1 or 0 < ratio < 0.01)}%}"
    text = f", typically {change} {'fewer' if ratio < 1 else 'more'} than the baseline"
    return text if upper < 1 or lower > 1 else f"{text}, which these runs cannot tell from chance"


def bearable_sentences(result: Result) -> list[str]:
    """How many removals the stock can bear, and what that means; or why there is no answer."""
    if result.settings["msyl"] is None:
        return ["No bearable number of removals is given, since the stock has no known MSYL."]
    if "bearable" not in result:
        return []
    table = result["bearable"]
    even, safe = table.iloc[0], table.iloc[-1]
    criterion = (
        f"To bear them is to end {safe['years']:.0f} years of them above MSYL, or at least no "
        "smaller than at the start"
    )
    if result.main["p_above_msyl"].iloc[0] < 0.5:
        criterion += "; this stock is probably below MSYL, so that would stop its recovery"
    if safe["removals"] > 0:
        answer = f"can bear {_bearable(safe)}, and {_bearable(even)}"
    else:
        none = _share((result["bearable_replicates"]["removals"] == 0).mean())
        answer = f"can bear {_bearable(even)}, but" if even["removals"] > 0 else "can bear"
        answer += f" no removals with a {safe['chance']:.0%} chance: {none} of the runs bear none"
    return [f"With no other stressor the stock {answer}. {criterion}."]


def _bearable(row: Any) -> str:
    """To two figures, which is all that the search and the replicates support."""
    number = float(f"{row['removals']:.2g}")
    return f"about {number:,.10g} removals a year with a {row['chance']:.0%} chance"


def combination_sentences(result: Result) -> list[str]:
    """For each scenario with several stressors, whether they do more than their sum."""
    sentences = []
    for row in result["combined"].to_dict("records") if "combined" in result else []:
        opening = f"The stressors of {row['scenario']!r} together"
        if math.isnan(row["ratio"]):
            sentences.append(f"{opening} cannot be judged, since the baseline dies out.")
            continue
        verdict = "cannot be told from"
        if row["extra_loss_lower"] > 0 or row["extra_loss_upper"] < 0:
            verdict = f"do {'more' if row['extra_loss'] > 0 else 'less'} than"
        sentences.append(
            f"{opening} {verdict} the sum of their effects on growth: they leave "
            f"{row['ratio']:.1%} of the baseline, against {row['ratio_if_independent']:.1%} when "
            "their separate ratios are multiplied."
        )
    return sentences
