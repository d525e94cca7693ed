"""The part of `stock`'s report on the energetic fit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from experiments.field.stock.energetic.checks.verdict import NAMES, PASSED
from experiments.field.stock.energetic.observed.calves import CALVES_SEEN, YEARLINGS
from experiments.field.stock.energetic.observed.deaths import MARKING
from experiments.field.stock.energetic.observed.surveys import LASTING_SHARE
from experiments.field.stock.energetic.summaries.marginals import FIXED
from experiments.reports import Block, Section, Table, Text, interval, listed
from experiments.reports.phrases import bracketed, text, texts
from experiments.reports.stock import figures, forecasts, status
from experiments.result import Result

# The lower limit of the lasting share of the survey error, whose prior has one of 0.05.
_PLAINLY_LASTING = 0.25
_PRIORS = {"default": "whalesim's", "yours": "yours", FIXED: "fixed by you"}
_VAGUE = {CALVES_SEEN: "broad, and at most 1", "start_abundance": "broad, near the first estimate"}


def sections(result: Result) -> list[Section]:
    """The picture, the status and the vital rates, then whether to believe them."""
    parts = [Section("Its history", [figures.history_figure(result)])]
    remarks: list[Block] = []
    if "ensemble" in result:
        parts += status.sections(result, _death_rates(result))
        for of in (_of_drift, _of_lasting_error, _of_calves, _of_carcasses, _of_condition):
            remarks += map(Text, of(result))
    if "sensitivities" in result:
        parts.append(status.sensitivities(result["sensitivities"]))
    if remarks:
        parts.append(Section("Behind that history", remarks))
    return [*parts, *forecasts.sections(result), *_belief(result)]


def findings(result: Result) -> Iterator[str]:
    """The answer, then the little that qualifies it."""
    if "ensemble" not in result:
        if result.settings["energetic_fit"]["outcome"] == "not settled":
            yield "The sampler did not converge, so the fit gives no estimates."
        else:
            yield "The whales could not follow these data, so the fit gives no estimates."
        return
    yield from status.findings(result)
    yield from list(_tests_of_the_answer(result)) or [_death_rates(result)]


def _tests_of_the_answer(result: Result) -> Iterator[str]:
    if "sensitivities" in result and result["sensitivities"]["r0"].count() > 1:
        yield status.spread(result["sensitivities"])
    if scored := next((name for name in ("hindcast", "forecast") if name in result), None):
        yield next(forecasts.findings(result[scored]))


def _estimate(result: Result, quantity: str, form: str = ".1%") -> str:
    row = result["posterior"].set_index("quantity").loc[quantity]
    return bracketed(*(text(row[name], form) for name in ("median", "lower", "upper")))


def _watched(result: Result) -> pd.DataFrame:
    history = result["history"]
    first = result.settings["energetic_fit"]["first_free_year"]
    return history[history["fitted"] & (history["year"] >= first)]


def _death_rates(result: Result) -> str:
    watched = _watched(result)
    if "human_death_rate" in watched:
        first, last = result.settings["energetic_fit"]["recent_years"]
        total, human = (
            _estimate(result, name) for name in ("death_rate_1plus", "human_death_rate")
        )
        return (
            f"From {first} to {last}, {total} of the whales aged 1+ died each year, and people "
            f"killed {human}. r0, K and MSYR are those that the stock would have without those "
            "killings."
        )
    usual = watched["death_rate_1plus"].median()
    worst = watched.loc[watched["death_rate_1plus"].idxmax()]
    return f"In a usual year {usual:.1%} of the whales aged 1+ died, besides any catch. " + (
        f"The worst was {worst['year']}, with {interval(worst, 'death_rate_1plus', '.1%')}."
        if worst["death_rate_1plus_lower"] > usual
        else "No year stands out clearly."
    )


def _of_drift(result: Result) -> Iterator[str]:
    """The year in which the food had drifted furthest, if it plainly had."""
    watched = _watched(result)
    plain = watched[(watched["drift_lower"] > 1) | (watched["drift_upper"] < 1)]
    if len(plain):
        row = plain.loc[np.log(plain["drift"]).abs().idxmax()]
        yield (
            f"The habitat has drifted. Around {row['year']} it had {interval(row, 'drift', '.2f')} "
            "times its usual food. r0, K and MSYR are those of the usual habitat."
        )


def _of_lasting_error(result: Result) -> Iterator[str]:
    rows = result["posterior"].set_index("quantity").filter(like=LASTING_SHARE, axis=0)
    for name in rows.index[rows["lower"] > _PLAINLY_LASTING]:
        yield (
            f"Much of the further error of the surveys{name.removeprefix(LASTING_SHARE)} "
            f"lasts for years: {_estimate(result, name, '.0%')} of its variance. So the "
            "fit puts some runs of high or low surveys down to the share of the stock that they "
            "reached, and not to births and deaths."
        )


def _of_calves(result: Result) -> Iterator[str]:
    rows = result["posterior"].set_index("quantity")
    if YEARLINGS in rows.index:
        advice = ""
        if rows.loc[CALVES_SEEN, "prior"] == "default":
            advice = (
                " Surveys fix only births less deaths, so that share rests on the death rates of "
                "adults and of calves. A --survival tells only the first. If you know the share, "
                "give a --prior on calves_seen."
            )
        yield (
            f"The fit takes your series to hold {_estimate(result, CALVES_SEEN, '.0%')} of the "
            f"calves then alive, and has {_estimate(result, YEARLINGS, '.2f')} yearlings for each "
            f"calf in it.{advice}"
        )


def _of_carcasses(result: Result) -> Iterator[str]:
    """What they show, and what they cannot tell apart."""
    if "human_death_rate" in result["history"]:
        yield (
            f"In the last ten years {_estimate(result, 'natural_death_rate')} of the whales died "
            f"naturally each year. Of such deaths {_estimate(result, 'natural_deaths_found')} were "
            f"found, and of the human-caused ones {_estimate(result, 'human_deaths_found')}. The "
            "data cannot tell many deaths that are seldom found from few that are often found. So "
            "the split between the causes also rests on the species' natural death rate, and on a "
            "prior by which neither kind is likely to be found over five times as readily as the "
            "other."
        )
        yield (
            f"Of the natural deaths found in the middle years, {_estimate(result, MARKING)} are "
            "taken to have been marked as human-caused, as a starving whale with scars might be."
        )
    elif "deaths_found" in result["history"]:
        yield (
            f"Of the whales that died, {_estimate(result, 'natural_deaths_found')} were found. The "
            "carcasses tell in which years more died, but not how many or why. With no causes "
            "given, every death is read as natural."
        )


def _of_condition(result: Result) -> Iterator[str]:
    if "condition" not in result["history"]:
        return
    link = result["posterior"].set_index("quantity").loc["condition_link"]
    if link["lower"] < 0 < link["upper"]:
        yield "The condition index shows no clear link to the whales' fat, and so tells little."
        return
    seen = result["history_observations"].query("kind == 'condition' and fitted")
    yield (
        f"The condition index {'rises' if link['median'] > 0 else 'falls'} with the whales' fat, "
        f"and correlates with the fit at {seen['observed'].corr(seen['expected']):.2f}."
    )


def checklist_in_brief(result: Result) -> str:
    """The checklist as one sentence."""
    groups = result["checklist"].groupby("outcome", sort=False)["check"]
    if list(groups.groups) == [PASSED]:
        return f"Every check passed: {listed(list(result['checklist']['check']))}."
    return (
        "Checks " + "; ".join(f"{outcome}: {', '.join(names)}" for outcome, names in groups) + "."
    )


def _belief(result: Result) -> list[Section]:
    posterior = result["posterior"]
    settings = result.settings["energetic_fit"]

    def cells(prefix: str) -> list[str]:
        values = posterior[[prefix + name for name in ("median", "lower", "upper")]].to_numpy()
        return [
            bracketed(*(text(value, ",.0f" if abs(value) >= 1000 else ".3g") for value in row))
            for row in values
        ]

    marginals = pd.DataFrame(
        {
            "Quantity": [figures.LABELS.get(name, name) for name in posterior["quantity"]],
            "Name": posterior["quantity"].where(posterior["prior"].isin(list(_PRIORS)), ""),
            "Prior": [
                cell or _VAGUE.get(name, "")
                for name, cell in zip(posterior["quantity"], cells("prior_"), strict=True)
            ],
            "Whose": posterior["prior"].map(_PRIORS).fillna("implied"),
            "Fitted": cells(""),
            "Share of the prior's width": posterior["share_of_prior_width"].round(2),
            "Note": posterior["pull"],
        }
    )
    start = (
        "The stock is taken to have been at K when the catches began. Up to the first observation "
        "its numbers follow a Pella-Tomlinson curve, so the prior of K rests on the catches."
        if settings["start"] == "at-k"
        else "The history starts freely at the first observation; earlier catches play no part."
    )
    caption = (
        "whalesim's medians and 90% intervals. The species' constants come last. --prior takes the "
        "names that are shown, and also r0 and K. An implied prior follows from the others."
    )
    checks = result["history_checks"].replace({"pattern": {"": "none"}})
    checks = checks[["series", "observations", "grade", "misfit", "worst_years", "pattern"]]
    no_test = (
        "A close fit to the calves does not validate the model, because prey is estimated for each "
        "year. A forecast is a test: see --hindcast. Deaths are inferred, and exclude the catches."
    )
    words = {"misfit": "Miss over the stated error", "worst_years": "Years that fit worst"}
    residuals: list[Block] = [
        figures.residual_figure(result["history_observations"]),
        Table(checks, "whalesim's checks of the fitted years.", words),
        Text(no_test),
    ]
    return [
        Section(
            "What the data taught",
            [figures.posterior_figure(posterior), Table(marginals, caption), Text(start)],
        ),
        Section("Residuals", residuals),
        Section("The sampler and the emulator", list(_method(result))),
    ]


def _method(result: Result) -> Iterator[Block]:
    settings = result.settings["energetic_fit"]
    usual, worst = settings["emulator_errors"]
    yield Text(
        f"The No-U-Turn sampler took {settings['draws']:,} draws in {settings['chains']} chains, "
        "on an emulator that learned the year of the individual whales. In free runs of 50 "
        f"years that it had never seen, with no drift in the food, it usually strayed by "
        f"{usual:.1%} in abundance, and by over {worst:.1%} in one run in twenty."
    )
    found = result["convergence"]
    convergence = {
        "Quantity": [figures.LABELS[name] for name in found["quantity"]],
        "R-hat": texts(found["r_hat"], ".3f"),
        "Effective size": found["effective_size"].round(),
        "Effective size of the limits": found["effective_size_of_limits"].round(),
        "Monte Carlo error of the median": texts(found["error_of_median"], ".2g"),
    }
    yield Table(pd.DataFrame(convergence), "whalesim's checks of convergence, by ArviZ.")
    if "replay" in result:
        table = result["replay"].replace({"quantity": NAMES}).drop(columns="rms").round(4)
        words = {"stray": "Whales less emulator", "error": "Its standard error"}
        words |= {"posterior_sd": "Posterior SD", "in_sds": "In those SDs"}
        caption = "Draws lived again by the real whales. All but r0 are in natural logarithms."
        yield Table(table, caption, words)
