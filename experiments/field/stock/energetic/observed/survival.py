"""Yearly survival from every cause of death, the catch included, as mark-recapture tells it."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from aggregate_models.basics import Floats
from aggregate_models.calving_variability.series import Years
from experiments.errors import InputError
from experiments.field import checks
from experiments.field.sightings.joint import joint_series
from experiments.field.stock.energetic.observed.scatter import Estimates
from experiments.field.stock.energetic.observed.sighted import as_result, is_result
from experiments.inputs import Column, InputTable, Source, read_table
from experiments.inputs.cells import as_year, has_percent_sign, is_blank, quote
from experiments.inputs.columns import YEAR_NAMES, says_percent
from experiments.inputs.matching.search import PERIOD
from experiments.inputs.records.events import warn_of_pooling
from experiments.inputs.records.labels import refuse_several_stocks, unread_labels
from experiments.inputs.records.measurements import CLASSES
from experiments.result import Result

# No whale survives as poorly as this, so a lower value is a death rate.
_LEAST_BELIEVABLE = 0.3
_SPAN = re.compile(r"(\d{4}) ?(?:[-/_\u2013\u2014]|to) ?(\d{4}|\d\d)")
_COLUMNS = (
    Column(
        "survival",
        aliases=("phi", "s", "survival_rate", "adult_survival", "apparent_survival", "estimate"),
        blanks=True,
    ),
    checks.SE,
    checks.CV,
    # As text, since a span of years means something else here than in a survey.
    Column(
        "year",
        aliases=YEAR_NAMES,
        fallbacks=("period", "interval", "time"),
        kind="text",
        required=False,
        blanks=True,
    ),
    *(replace(each, required=False, blanks=True) for each in PERIOD),
)


class Survival(Estimates):
    """The share of the adults that start a year which live to start the next."""

    kind = "survival"
    title = "Survival"
    is_vital_rate = True
    usual_further_sd = 0.002

    @staticmethod
    def in_year(year: Any) -> Any:
        """That of all whales aged 1+, with the adults' natural hazard in place of theirs."""
        yearlings = np.exp(year.log_whales_left + year.log_birth_rate) / (
            1 + np.exp(-year.logit_calf_survival)
        )
        of_all = (np.exp(year.log_next_whales) - yearlings) / np.exp(year.log_whales)
        return of_all * np.exp(np.exp(year.log_hazard) - np.exp(year.log_adult_hazard))

    @classmethod
    def read(cls, source: Source | Result, options: Any) -> "Survival":  # type: ignore[override]
        kind = Survival1Plus if options.survival_of == "1+" else Survival
        if is_result(source):
            if options.survival_of == "adults":
                raise InputError(
                    "The survival that 'sightings' gives is of all its whales aged 1+. Leave out "
                    "--survival-of, or give a table of the adults' survival."
                )
            kind = Survival1Plus
            rows = _from_sightings(as_result(source))
        else:
            rows = _from_table(source)
        years = rows["last_year"].to_numpy(np.int64)
        series = kind.of(
            years, rows["survival"].to_numpy(), rows["se"].to_numpy(), options.last_fitted_year
        )
        return replace(series, first_years=rows["first_year"].to_numpy(np.int64))

    def simulate(
        self, own: Floats, expected: Floats, years: Years | None, generator: np.random.Generator
    ) -> Floats:
        return super().simulate(own, expected, years, generator).clip(0, 1)


class Survival1Plus(Survival):
    """The same for all whales aged 1+."""

    @staticmethod
    def in_year(year: Any) -> Any:
        """Next year's whales are the survivors and the yearlings."""
        yearlings = np.exp(year.log_whales_left + year.log_birth_rate) / (
            1 + np.exp(-year.logit_calf_survival)
        )
        return (np.exp(year.log_next_whales) - yearlings) / np.exp(year.log_whales)


def _from_sightings(result: Result) -> pd.DataFrame:
    joint_series(result)  # It refuses another command's result, and one that did not converge.
    draws = result["draws"].filter(regex=r"^survival_\d+$").dropna(axis="columns")
    years = [int(name.removeprefix("survival_")) for name in draws.columns]
    covariance = draws.cov().to_numpy()
    # The years share part of their error. Their SEs are widened until that of their mean is right.
    widening = np.sqrt(max(covariance.sum() / covariance.trace(), 1))
    columns = {"survival": draws.mean().to_numpy(), "se": widening * draws.std().to_numpy()}
    return pd.DataFrame({"first_year": years, "last_year": years, **columns})


def _from_table(source: Any) -> pd.DataFrame:
    table = read_table(source, _COLUMNS, what="survival", skip_blank="survival", settle=_settle)
    values = table.frame["survival"]
    problem = "survival is a share from 0 to 1. Write a percentage with its sign, as in 97.5%."
    checks.refuse_rows(table, ~values.between(0, 1), "survival", problem)
    problem = (
        "that is too low for a whale's yearly survival. If it is a death rate, give 1 less it."
    )
    checks.refuse_rows(table, values < _LEAST_BELIEVABLE, "survival", problem)
    return _periods(table).assign(survival=values, se=_errors(table)).sort_values("last_year")


def _settle(table: InputTable) -> None:
    labels = unread_labels(table.match)
    refuse_several_stocks(table.match, table.selection, labels)
    warn_of_pooling(table, labels, CLASSES.search)
    if "year" in table.frame:
        spans = _spans(table)
        for name in spans:
            table.frame[name] = checks.numbers(table, name).fillna(spans[name])
        table.frame["year"] = table.frame["last_year"]


def _spans(table: InputTable) -> pd.DataFrame:
    """The first and the last year of each cell of years, such as 2010 or 2010-19."""
    texts = table.frame["year"].dropna()
    ends = {}
    for row, text in texts[~texts.map(is_blank).astype(bool)].items():
        if span := _SPAN.fullmatch(text):
            first, last = map(int, span.groups())
            ends[row] = (first, last if last > 99 else first + (last - first) % 100)
        elif (year := as_year(text)) is not None:
            ends[row] = (year, year)
        else:
            problem = f"{quote(text)} is not a year. Write 2010, or a span such as 2010-2019."
            raise table.error(problem, row=row, column="year")
    spans = pd.DataFrame(ends.values(), list(ends), ["first_year", "last_year"], dtype=float)
    lengths = spans["last_year"] - spans["first_year"]
    if (is_span := lengths > 0).any():
        # Mark-recapture writes the survival from 2010 to 2011 as 2010-11.
        if lengths.max() == 1 or spans["last_year"][is_span].isin(spans["first_year"]).any():
            spans["last_year"] -= is_span
        row = is_span.idxmax()
        first, last = spans.loc[row]
        table.warn(
            f"{quote(texts[row])} was read as survival from {first:.0f} to {last + 1:.0f}. If that "
            "is wrong, give columns first_year and last_year."
        )
    return spans


def _errors(table: InputTable) -> "pd.Series[float]":
    values = table.frame["survival"]
    errors = checks.numbers(table, "se").fillna(checks.numbers(table, "cv") * values)
    problem = "each survival needs its standard error, in a column 'se'."
    checks.refuse_rows(table, errors.isna(), "se" if "se" in table.frame else "survival", problem)
    problem = (
        "an error of 0 would pin the fit to this value. Mark-recapture gives that for a survival "
        "that it could not estimate: delete the row."
    )
    checks.refuse_rows(table, errors == 0, "se" if "se" in table.frame else "cv", problem)
    if "se" in table.frame and _is_percent(table, "survival") and not _is_percent(table, "se"):
        problem = "the survival is in per cent, but its SE has no unit. Give both alike."
        raise table.error(problem, column="se")
    problem = "that is too large for a share's error. Write a percentage with its sign, as in 0.5%."
    most = np.sqrt(values * (1 - values)).clip(lower=0.1)
    checks.refuse_rows(table, errors > most, "se" if "se" in table.frame else "cv", problem)
    return errors


def _is_percent(table: InputTable, name: str) -> bool:
    layout = table.match.layout
    place = table.match.positions[name][0]
    return says_percent(layout.headers[place]) or any(map(has_percent_sign, layout.cells(place)))


def _periods(table: InputTable) -> pd.DataFrame:
    periods = table.frame.reindex(columns=["first_year", "last_year"])
    periods = periods.sort_values(["first_year", "last_year"])
    problem = "each survival needs a year, or a first_year and a last_year."
    checks.refuse_rows(table, periods.isna().any(axis="columns"), "survival", problem)
    problem = "the last year is before the first. Correct it."
    checks.refuse_rows(table, periods["last_year"] < periods["first_year"], "last_year", problem)
    overlaps = periods["first_year"] <= periods["last_year"].cummax().shift()
    problem = (
        "its years overlap another row's, so those deaths would count twice. Survival from 2000 to "
        "2010 has a first_year of 2000 and a last_year of 2009. If the rows are of different "
        "classes or models, keep one with --where NAME=VALUE."
    )
    checks.refuse_rows(table, overlaps, "survival", problem)
    return periods
