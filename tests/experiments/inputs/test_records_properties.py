"""The same random records give the same numbers in every form, however the file is saved."""

import math
import os
import statistics
from collections import Counter, defaultdict

import numpy as np
import pytest

from aggregate_models.sightings.codes import MISSED
from aggregate_models.sightings.histories import is_sighting
from experiments.field.stock.energetic.observed import Condition, Deaths
from experiments.field.stock.energetic.observed.pregnancy import Pregnancy
from experiments.inputs import read_catches
from experiments.options.studies.stock import WithSurveys
from tests.experiments.inputs.advice import catalogue_of, years_seen
from tests.experiments.inputs.made_up_records import Catalogue, Events, save

SEEDS = range(int(os.environ.get("WHALESIM_TEST_SEEDS", 4)))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_catalogue_gives_the_same_histories_in_every_format(seed, tmp_path):
    made = Catalogue(seed)
    files = []
    for number, (name, (rows, options)) in enumerate(made.tables().items()):
        files.append((name, save(rows, tmp_path / f"{number}.csv", made.random), options))
    for number, (name, (text, options)) in enumerate(made.mark_files().items()):
        (file := tmp_path / f"{number}.inp").write_text(text, newline="")
        files.append((name, file, options))
    for name, file, options in files:
        catalogue, _ = catalogue_of(file, *options)
        assert years_seen(catalogue) == made.truth, name
        gap = made.unwatched - catalogue.first_year
        is_known = is_sighting(catalogue.records[:, :gap]).any(axis=1)
        assert MISSED not in catalogue.records[is_known, gap], name


@pytest.mark.parametrize("seed", SEEDS)
def test_events_give_the_same_yearly_totals_in_every_format(seed, tmp_path):
    made = Events(seed)
    file = tmp_path / "events.csv"
    deaths = Counter(day.year for day in made.days)
    by_people = Counter(day.year for day, yes in zip(made.days, made.by_people, strict=True) if yes)
    for name, rows in made.catch_tables().items():
        catches = read_catches(save(rows, file, made.random))
        assert catches.to_numpy().tolist() == [[year, deaths[year]] for year in made.years], name
    for name, rows in made.death_tables().items():
        found = Deaths.read(save(rows, file, made.random), math.inf)
        expected = [[year, deaths[year], by_people[year]] for year in made.years]
        assert np.c_[found.years, found.values, found.human_caused].tolist() == expected, name


@pytest.mark.parametrize("seed", SEEDS)
def test_single_whales_give_the_same_yearly_means_in_every_format(seed, tmp_path):
    made = Events(seed)
    by_year = defaultdict(list)
    for day, condition in zip(made.days, made.conditions, strict=True):
        by_year[day.year].append(condition)
    expected = [
        [year, statistics.mean(each), statistics.stdev(each) / len(each) ** 0.5]
        for year, each in sorted(by_year.items())
    ]
    for name, rows in made.condition_tables().items():
        found = Condition.read(save(rows, tmp_path / "c.csv", made.random), "summer", math.inf)
        table = np.c_[found.years, found.values, found.errors]
        np.testing.assert_allclose(table, expected, err_msg=name)


@pytest.mark.parametrize("seed", SEEDS)
def test_biopsies_give_the_same_yearly_counts_in_every_format(seed, tmp_path):
    made = Events(seed)
    sampled = Counter(day.year for day in made.days)
    answers = made.by_people
    pregnant = Counter(day.year for day, yes in zip(made.days, answers, strict=True) if yes)
    expected = [[year, pregnant[year], sampled[year]] for year in made.years]
    resampled = made.rows("id,year,pregnant", lambda n, day: [f"W{n}", day.year, "no"])
    resampled += made.rows("", lambda n, day: [f"W{n}", day.year, ("N", "Y")[answers[n]]])[1:]
    tables = [
        [["year", "pregnant", "sampled"], *expected],
        made.rows("date,pregnant", lambda n, day: [day, int(answers[n])]),
        made.rows(
            "year,pregnant", lambda n, day: [day.year, ("Not pregnant", "Pregnant")[answers[n]]]
        ),
        [*resampled, ["W999", made.years[0], "NA"]],
    ]
    for rows in tables:
        found = Pregnancy.read(save(rows, tmp_path / "p.csv", made.random), WithSurveys())
        np.testing.assert_allclose(
            np.c_[found.years, found.values * found.sampled, found.sampled], expected
        )
