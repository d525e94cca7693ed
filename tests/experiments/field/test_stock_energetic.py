"""The energetic model fitted to a stock's history, on a small emulator."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from experiments import InputError, Result, load_result, project, sampler, stock
from experiments.field.stock.energetic import fit
from experiments.field.stock.energetic.ensemble import FORMAT_VERSION, read_ensemble
from validation.tools import ROOT

DATA = ROOT / "examples" / "data" / "one_stock"
MEMBERS = 64
HISTORY_COLUMNS = (
    "year abundance abundance_lower abundance_upper calves calves_lower calves_upper death_rate "
    "prey prey_lower prey_upper fitted"
)


@pytest.fixture(scope="module", autouse=True)
def short_chains():
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(fit.PRESETS, "quick", fit.Size(sampler.Effort(warmup=200, draws=250), 100, 6))
        patch.setattr(sampler, "WANTED", sampler.NEEDED)
        yield


@pytest.fixture(scope="module")
def folder(cli, tmp_path_factory):
    out = tmp_path_factory.mktemp("stock") / "out"
    outcome = cli(
        *("stock", DATA / "calves.csv", "--abundance", DATA / "surveys.csv", "--fit-to", 2016),
        *("--catches", DATA / "catches.csv", "--prey-index", DATA / "prey_index.csv"),
        *("--members", MEMBERS, "--design-points", 32, "--workers", 1, "--out", out),
    )
    assert outcome.exit_code == 0, outcome.stderr
    return out


@pytest.mark.slow
def test_the_fit_recovers_the_example_stock(folder):
    result, truth = load_result(folder), pd.read_csv(DATA / "truth.csv", index_col="year")
    rows, history = result.main.set_index("method"), result["history"]
    assert list(rows.index) == ["regression", "conditioning", "abundance fit", "energetic fit"]
    assert list(history)[:12] == HISTORY_COLUMNS.split()
    assert list(history["fitted"]) == list(history["year"] <= 2016)
    assert (history["year"].iloc[0], history["year"].iloc[-1]) == (1930, 2024)
    checks = result["history_checks"]
    # The root mean square of n standard normal values has an SD of about 1 / sqrt(2 n).
    assert ((checks["miss_of_draws"] - 1).abs() < 2.5 / np.sqrt(2 * checks["observations"])).all()
    assert (
        list(result["draws"])[:2] == ["chain", "draw"] and result["draws"]["chain"].nunique() >= 4
    )
    watched, truth = history.set_index("year").loc[1985:2015], truth.loc[1985:2015]
    assert watched["abundance"].to_numpy() == pytest.approx(truth["abundance"], rel=0.25)
    assert np.log(watched["prey"]).corr(np.log(truth["prey"])) > 0.5
    found = result["posterior"].set_index("quantity")
    assert found.loc["calves_seen", "lower"] < 0.6 < found.loc["calves_seen", "upper"]
    assert found.loc["prey_link", "lower"] > 0
    assert found.loc["r0", "share_of_prior_width"] < 0.75
    assert rows.loc["energetic fit", "K_lower"] < 6000 < rows.loc["energetic fit", "K_upper"]
    assert (rows["msyr_1plus"] / rows["r0"]).dropna().between(0.25, 0.9).all()
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert page.index("<img") < page.index("When depleted") < page.index("<h2>Cross-checks")
    assert "Biology: field" in page and "state-space curve" in page
    assert (
        page.index("Whether to accept")
        < page.index("<h2>Cross-checks")
        < page.index("Calf series:")
    )
    assert "In 2024 the stock is forecast to have" in page


@pytest.mark.slow
def test_the_status_says_what_rests_on_the_drift_and_on_the_prior(folder):
    result = load_result(folder)
    draws = result["draws"]
    assert 0.6 < (draws["K"] / draws["K_steady"]).median() < 1
    is_above = draws["last_abundance"] > draws["msyl"] * draws["K_steady"]
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert f"{is_above.mean():.0%}." in page.partition("K would be")[2][:300]
    sureness = result["posterior"].set_index("quantity")["decided_by"]
    sureness = sureness.map({"prior": 0, "both": 1, "data": 2})
    assert sureness[["depletion", "msy", "replacement_yield"]].max() <= sureness["K"]


@pytest.mark.slow
def test_the_folder_gives_back_each_members_whales(folder):
    result = load_result(folder)
    stocks = read_ensemble(result, "out")
    assert len(stocks) == len(result["ensemble"]) == MEMBERS
    first = stocks[0]
    assert (
        first.member.species.adult_hazard_per_year == result["ensemble"]["adult_hazard_per_year"][0]
    )
    whales = first.whales(seed=1)
    density = first.abundance[-1] / first.member.area_km2
    assert len(whales.whales) / whales.ground_area_km2 == pytest.approx(density)
    with pytest.raises(InputError, match="Upgrade"):
        read_ensemble(replace(result, settings={"ensemble_format": FORMAT_VERSION + 1}), "out")


@pytest.mark.long
def test_a_falling_stock_gets_no_yield_and_later_data_do_not_touch_the_fit():
    years = np.arange(1990, 2020, 2)
    surveys = pd.DataFrame({"year": years, "estimate": 5000 * 0.97 ** (years - 1990), "cv": 0.08})
    changed = surveys.assign(estimate=surveys["estimate"].mask(years > 2014, 9000))
    first, second = (
        stock(abundance=each, fit_to=2014, members=MEMBERS) for each in (surveys, changed)
    )
    row = first.main.iloc[-1]
    assert row["r0_lower"] < 0 and row[["K", "msyr_1plus"]].isna().all()
    assert "fell by" in first.warnings[0] and first["draws"]["K"].isna().all()
    pd.testing.assert_frame_equal(first.main, second.main)
    assert not first["forecast"].equals(second["forecast"])


@pytest.mark.slow
def test_a_folder_that_was_edited_is_refused_and_a_sound_one_carries_its_checklist(
    folder, tmp_path
):
    result = project(folder, years=2, replicates=2, bearable=False)
    pd.testing.assert_frame_equal(result["checklist"], load_result(folder)["checklist"])
    assert "Calf series" not in str(result.warnings)
    copy = shutil.copytree(folder, tmp_path / "copy")
    record = json.loads((copy / "run.json").read_text(encoding="utf-8"))
    text = record["settings"].pop("species_file")
    for edit in ({"species_file": text.replace("value = 120", "value = 100")}, {}):
        (copy / "run.json").write_text(json.dumps(record | {"settings": record["settings"] | edit}))
        with pytest.raises(InputError, match="has been changed since the fit"):
            project(copy)


def rising(count=11, **columns):
    years = 2000 + 2 * np.arange(count)
    sizes = 500 * np.exp(0.08 * (years - 2000) + np.random.default_rng(1).normal(0, 0.05, count))
    return pd.DataFrame({"year": years, "estimate": sizes, "cv": 0.05, **columns})


@pytest.mark.long
def test_a_stock_that_shows_no_slowing_has_no_upper_limit_on_k_unless_one_is_given():
    free, told = stock(abundance=rising(), hindcast=30), stock(abundance=rising(), capacity=9000)
    assert free.settings["energetic_fit"]["k_is_unbounded"] and "only from below" in str(
        free.warnings
    )
    assert told.main["K"].iloc[-1] == pytest.approx(9000, rel=0.2)
    assert "only from below" not in str(told.warnings)
    assert "allow only 8 of the 30 origins" in str(free.warnings)
    scores = free["hindcast"].set_index("forecast")
    assert list(free["hindcast"])[:6] == [
        "series",
        "forecast",
        "cases",
        "crps",
        "mase",
        "within_limits",
    ]
    assert scores.loc["energetic fit", "crps"] < scores.loc["no change", "crps"] / 2
    assert abs(free.settings["hindcast"]["mohns_rho"]) < 0.1


@pytest.mark.long
def test_a_rise_that_births_cannot_give_and_a_series_after_the_cut_are_named():
    surveys = rising(series="absolute")
    surveys.loc[5:, "estimate"] *= 2.5
    late = pd.DataFrame({"year": [2019, 2020], "estimate": [20, 24], "cv": 0.2, "series": "late"})
    result = stock(abundance=pd.concat([surveys, late]), fit_to=2018)
    assert "'late' has no value up to 2018" in str(result.warnings)
    assert "from 2008 to 2010, which births cannot give" in str(result.warnings)


@pytest.mark.long
def test_a_stock_that_rose_and_then_crashed_is_not_passed_in_silence():
    result = stock(abundance=ROOT / "tests" / "experiments" / "inputs" / "files" / "crash.csv")
    assert (
        "beyond its catches since 201" in result.warnings[0] and "too hopeful" in result.warnings[0]
    )


@pytest.mark.slow
def test_chains_that_have_not_converged_give_no_estimates(monkeypatch):
    monkeypatch.setitem(fit.PRESETS, "quick", fit.Size(sampler.Effort(warmup=20, draws=8), 24, 6))
    result = stock(abundance=rising())
    assert result.main.iloc[-1][["r0", "K", "msyr_1plus"]].isna().all()
    assert "has not converged" in result.warnings[0] and "ensemble" not in result
    assert (
        next(iter(result["draws"]))
        == next(iter(result["history_observations"]))
        == "not_to_be_used"
    )
    assert result["status"]["value"].isna().all()
    assert result["history"][["whales", "death_rate", "prey"]].isna().all(axis=None)


@pytest.mark.long
def test_deaths_by_people_are_told_from_poor_feeding_and_can_be_cut(cli, tmp_path):
    years, generator = np.arange(1995, 2020), np.random.default_rng(2)
    # Many calves are born, and yet the stock falls by 1%: people kill 8% and 3% die naturally.
    births_per_whale = (0.08 + 0.03 - 0.01) / 0.9  # Of a humpback's calves, 90% live a year.
    whales = 2000 * 0.99 ** (years - 1995)
    killed = generator.poisson(0.1 * 0.08 * whales)
    tables = {
        "calves": {"calves": generator.poisson(births_per_whale * whales)},
        "abundance": {"estimate": whales * generator.lognormal(0, 0.05, 25), "cv": 0.05},
        "deaths": {"deaths": killed + generator.poisson(0.003 * whales), "human_caused": killed},
        "condition": {"bci": generator.normal(0, 1, 25)},
    }
    for name, columns in tables.items():
        pd.DataFrame({"year": years, **columns}).to_csv(tmp_path / f"{name}.csv", index=False)
    files = [f"--{name}={tmp_path / name}.csv" for name in list(tables)[1:]]
    words = "--calves-seen", 1, "--design-points", 32, "--workers", 1, "--out", tmp_path / "out"
    outcome = cli("stock", tmp_path / "calves.csv", *files, *words)
    assert outcome.exit_code == 0, outcome.stderr
    result = load_result(tmp_path / "out")
    rate, history = (
        result["posterior"].set_index("quantity").loc["human_death_rate"],
        result["history"],
    )
    assert 0.03 < rate["lower"] < 0.08 < rate["upper"] and rate["prior_median"] < 0.01
    assert history["deaths_found"].sum() == pytest.approx(tables["deaths"]["deaths"].sum(), rel=0.1)
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "cannot tell many deaths" in page and "no clear link" in page
    future = project(tmp_path / "out", years=10, replicates=12, human_deaths=0, bearable=False)
    assert future.main["ratio"].iloc[-1] > 1.3


@pytest.mark.parametrize(
    ("option", "columns", "message"),
    [
        ("condition", {"condition": [2, 2, 2]}, "the series is constant"),
        ("condition", {"calves": [1, 2, 3]}, "calves"),
        ("deaths", {"deaths": [3, 1, 2], "human_caused": [0, 2, 1]}, "row 3.*more human-caused"),
        ("deaths", {"deaths": [0.02, 0.05, 0.03]}, "must be a count"),
        ("deaths", {"deaths": [1, 2, None]}, "fewer than 3 fitted years"),
    ],
)
def test_condition_and_deaths_that_cannot_be_used_are_refused(option, columns, message, tmp_path):
    pd.DataFrame({"year": [2003, 2005, 2006], **columns}).to_csv(tmp_path / "x.csv", index=False)
    with pytest.raises(InputError, match=message):
        stock(abundance=rising(), **{option: tmp_path / "x.csv"})


@pytest.mark.long
def test_a_catalogues_values_are_fitted_with_their_shared_errors():
    years, parts = np.arange(2000, 2012), []
    pairs = {"year": np.repeat(years, 12), "other_year": np.tile(years, 12)}
    for quantity, values in (
        ("abundance", 400 * 1.05 ** (years - 2000)),
        ("calving_rate", [0.3] * 12),
    ):
        covariance = (0.2**2 + 0.02**2 * np.eye(12)).ravel()
        columns = {
            "quantity": quantity,
            "value": np.repeat(values, 12),
            "log_covariance": covariance,
        }
        parts.append(pd.DataFrame(pairs | columns))
    sighted = Result({"joint_errors": pd.concat(parts)})
    result = stock(sighted, abundance=sighted)
    # Twelve independent values would know the level to 0.06.
    assert np.log(result["draws"]["last_abundance"]).std() == pytest.approx(0.2, rel=0.25)
    assert list(result.main["method"]) == ["energetic fit"]
    assert list(result["history_checks"]["kind"]) == ["abundance", "calves"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((), "--abundance"),
        (("--abundance", DATA / "surveys.csv", "--start", "at-k"), "needs --catches"),
        (("--abundance", DATA / "surveys.csv", "--calves-seen", 0.5), "file of calf counts"),
        (("--abundance", DATA / "surveys.csv", "--capacity-cv", 0.5), "Give --capacity too"),
        ((DATA / "calves.csv", "--hindcast", 3), "Give --abundance too"),
    ],
)
def test_what_cannot_be_used_is_refused(cli, words, message):
    outcome = cli("stock", *words)
    assert outcome.exit_code == 2 and message in " ".join(outcome.stderr.split())
