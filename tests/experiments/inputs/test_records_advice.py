"""Following the advice of a message about records leads to what the clean file gives."""

import math
from collections import Counter
from datetime import date

import pandas as pd
import pytest

from experiments import InputError, reading
from experiments.field.stock.energetic.observed import Condition, Deaths
from experiments.field.stock.energetic.observed.pregnancy import Pregnancy
from experiments.field.stock.energetic.observed.survival import Survival
from experiments.inputs import read_catches
from experiments.options.studies.stock import WithSurveys
from tests.experiments.inputs.advice import advised, catalogue_of, said_by, said_of, years_seen
from tests.experiments.inputs.made_up_records import Catalogue, Events, live_dead, save

MADE = Catalogue(1)
EVENTS = Events(1)
COUNTED = list(MADE.frequencies.items())
PLAIN = MADE.rows("id,date", lambda whale, day: [whale, day])
COLUMNS = MADE.columns()
A, *_ = MADE.whales


def with_column(rows, header, usual, other_rows):
    return [[*rows[0], header], *([*row, usual] for row in rows[1:]), *other_rows]


def strangers(name, *labels):
    return [[name, f"{year}-07-01", *labels] for year in MADE.years]


def mark(record):
    return "\n".join(record(history, count) for history, count in COUNTED)


CATALOGUES = {
    "species": (with_column(PLAIN, "species", "humpback", strangers("F1", "fin")), "--where"),
    "species' codes": (with_column(PLAIN, "SPECCODE", "HUWH", strangers("F1", "FIWH")), "--where"),
    "an orca": (with_column(PLAIN, "what", "humpback", strangers("O1", "Orcinus orca") * 9), "--w"),
    "stocks to pool": (with_column(PLAIN, "stock", "east", [[*PLAIN[1], "west"]]), "--map"),
    "species in columns": (
        with_column(COLUMNS, "taxon", "sei", [["F1", *[1] * len(MADE.years), "fin"]]),
        "--where",
    ),
    "carcasses": (with_column(PLAIN, "state", "alive", strangers(A, "Dead")), "--where"),
    "not alive": (with_column(PLAIN, "alive", "yes", strangers(A, "no")), "--where"),
    "rejected": (with_column(PLAIN, "match", "good", strangers(A, "rejected")), "--where"),
    "an odd placeholder": (PLAIN + strangers("clean"), "--where"),
    "a number as a placeholder": (PLAIN + strangers(999), "--where"),
    "zeros for absences": (MADE.grid("value"), "--map seen"),
    "a code for seen": (
        [[*row[:2], {1: "S"}.get(row[2], row[2])] for row in MADE.grid("seen")],
        "--seen",
    ),
    "crosses": (MADE.columns(("-", "x")), "--seen-code"),
    "counts": (MADE.counts(), "--seen-code"),
    "frequencies": ([[*MADE.years, "n"], *([*each, n] for each, n in COUNTED)], "--map freq"),
    "frequencies by sex": (
        [[*MADE.years, "males", "females"], *([*each, n - 1, 1] for each, n in COUNTED)],
        "--map freq",
    ),
    "weights": ([[*MADE.years, "w"], *([*each, n] for each, n in COUNTED)], "--map freq"),
    "no frequencies": (
        [[*MADE.years, "No"], *([*each, 100 + 3 * n] for n, each in enumerate(MADE.strings))],
        "--map ignore",
    ),
    "a lost header": (
        [[*row[:3], "?" if row is COLUMNS[0] else 1, *row[3:]] for row in COLUMNS],
        "--map",
    ),
    "a year twice": (
        [["id", MADE.years[0], *MADE.years], *([row[0], 0, *row[1:]] for row in COLUMNS[1:])],
        "--occasion-years",
    ),
}


@pytest.mark.parametrize("case", CATALOGUES)
def test_advice_on_a_table_of_sightings(case, tmp_path):
    rows, start = CATALOGUES[case]
    file = save(rows, tmp_path / "whales.csv")
    options = advised(said_of(file), start, every=True)
    assert years_seen(catalogue_of(file, *options)[0]) == MADE.truth


@pytest.mark.parametrize(
    ("text", "start"),
    [
        (mark(lambda history, count: f"{history} {count} 14;"), "--covariates 1"),
        (mark(lambda history, count: f"{history.replace('1', 'A')} {count};"), "--seen-code"),
        (mark(lambda history, count: f"{live_dead(history)} {count};"), "--live-dead"),
    ],
    ids=["covariate", "states", "pairs"],
)
def test_advice_on_marks_histories(text, start, tmp_path):
    (file := tmp_path / "whales.inp").write_text(text)
    message = said_of(file, *MADE.dated)
    options = [start] if f"{start}." in message and " " not in start else advised(message, start)
    assert years_seen(catalogue_of(file, *MADE.dated, *options)[0]) == MADE.truth


@pytest.mark.parametrize("spelled", ["%Y-%m-%d", "%d-%b-%y", "%m/%d/%Y"])
def test_advice_on_a_season_that_spans_new_year(spelled, tmp_path):
    def in_winter(day):
        month = (day.month + 4) % 12 + 1
        return date(day.year - (month > 6), month, day.day)

    rows = MADE.rows("id,date", lambda whale, day: [whale, f"{in_winter(day):{spelled}}"])
    file = save(rows, tmp_path / "winters.csv")
    options = advised(said_of(file), "--season-start")
    assert years_seen(catalogue_of(file, *options)[0]) == MADE.truth
    assert "New Year" not in said_of(file, "--season-start", 1) + said_of(save(PLAIN, file))


def following(message, start):
    words = advised(message, start, every=True)
    return reading(**{{"--map": "columns", "--where": "where"}[words[0]]: words[1::2]})


DAYS = EVENTS.rows("date", lambda n, day: [day])
DAY = EVENTS.days[0]
CATCHES = {
    "sexes": (
        EVENTS.rows("date,males,females", lambda n, day: [day, n % 2, 1 - n % 2]),
        "--map catches:catch",
    ),
    "an unknown count": (
        EVENTS.counted("date,hvaler", lambda n, day: (f"{day:%b %Y}",)),
        "--map catches:catch",
    ),
    "an unknown code": (
        EVENTS.rows("date,boat", lambda n, day: [day, n % 3]),
        "--map catches:ignore",
    ),
    "serial numbers": (
        EVENTS.rows("Catch no.,Date", lambda n, day: [n + 1, day]),
        "--map catches:ignore",
    ),
    "lengths": (
        EVENTS.rows("date,Total (m),sex", lambda n, day: [day, 10.5 + n % 3, "F"]),
        "--map catches:ignore",
    ),
    "species": (with_column(DAYS, "Sp", 7, [[DAY, 4]]), "--where"),
    "areas": (with_column(DAYS, "area", "north", [[DAY, "south"]]), "--where"),
    "released": (with_column(DAYS, "fate", "landed", [[DAY, "Released alive"]]), "--where"),
    "not dead": (with_column(DAYS, "dead", "yes", [[DAY, "no"]]), "--where"),
    "totals": (
        with_column(with_column(DAYS, "catch", 1, []), "port", "A", [[DAY, 1, "Total"]]),
        "--where",
    ),
}


@pytest.mark.parametrize("case", CATCHES)
def test_advice_on_a_list_of_catches(case, tmp_path, caplog):
    rows, start = CATCHES[case]
    file = save(rows, tmp_path / "catches.csv")
    with following(said_by(read_catches, file, caplog), start):
        catches = read_catches(file)
    assert dict(catches.to_numpy()) == Counter(day.year for day in EVENTS.days)


def test_advice_on_causes_under_an_unknown_header(tmp_path, caplog):
    rows = EVENTS.rows("date,finding", lambda n, day: [day, EVENTS.cause(n)])
    file = save(rows, tmp_path / "deaths.csv")
    assert not Deaths.read(file, math.inf).has_causes
    with following(caplog.text.replace("HEADER", "finding"), "--map human_caused"):
        assert Deaths.read(file, math.inf).human_caused.sum() == sum(EVENTS.by_people)


def test_advice_on_classes_of_measured_whales(tmp_path, caplog):
    adults = EVENTS.rows("date,BAI", lambda n, day: [day, EVENTS.conditions[n]])
    file = save(with_column(adults, "class", "adult", [[DAY, 40, "calf"]]), tmp_path / "c.csv")
    Condition.read(file, "summer", math.inf)
    with following(caplog.text, "--where"):
        found = Condition.read(file, "summer", math.inf).values
    means = pd.Series(EVENTS.conditions).groupby([day.year for day in EVENTS.days]).mean()
    assert found == pytest.approx(means.to_numpy())


def test_advice_on_a_biopsy_without_an_answer(tmp_path):
    rows = EVENTS.rows("date,pregnant", lambda n, day: [day, "yes" if n % 2 else "no"])
    file = save([*rows, [DAY, "inconclusive"]], tmp_path / "biopsies.csv")
    with pytest.raises(InputError, match="is not yes or no") as refused:
        Pregnancy.read(file, WithSurveys())
    with following(str(refused.value), "--where"):
        assert Pregnancy.read(file, WithSurveys()).sampled.sum() == len(EVENTS.days)


@pytest.mark.parametrize(
    ("cells", "first_years", "last_years"),
    [
        (["2010", "2011.0"], [2010, 2011], [2010, 2011]),
        (["1999-00", "2004/2005"], [1999, 2004], [1999, 2004]),
        (["1980-2000", "2000 to 2010"], [1980, 2000], [1999, 2009]),
        (["1995-2009", "2010"], [1995, 2010], [2009, 2010]),
    ],
)
def test_survival_over_a_span_of_years(cells, first_years, last_years):
    table = pd.DataFrame({"Years": cells, "phi": [0.97, 0.95], "se": 0.01})
    found = Survival.read(table, WithSurveys())
    assert (found.first_years.tolist(), found.years.tolist()) == (first_years, last_years)


def test_advice_on_the_survival_of_several_species():
    table = pd.DataFrame({"species": ["fin", "sei"], "period": ["1990-99", "2000-09"]})
    table = table.assign(survival=[0.97, 0.95], se=0.01)
    with pytest.raises(InputError, match="would be pooled") as refused:
        Survival.read(table, WithSurveys())
    with following(str(refused.value), "--where"):
        assert Survival.read(table, WithSurveys()).values.tolist() == [0.97]
