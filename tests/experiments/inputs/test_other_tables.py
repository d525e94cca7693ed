"""Scenario sheets, rates, calves and prey as people keep them, and results given back as input."""

import numpy as np
import pandas as pd
import pytest

from energetics.species import load_species
from experiments import InputError, calving_variability, catch_limit, meta_analysis, reading
from experiments.energetic.stocks import read_stocks
from experiments.field.checks import CV, SE
from experiments.field.fit.inputs import read_surveys
from experiments.field.meta_analysis.inputs import read_rates
from experiments.field.project.inputs import ScenarioReader
from experiments.field.project.scenarios import Scenario
from experiments.inputs import read_yearly_series
from experiments.inputs.species_names import species_of
from tests.experiments.field.helpers import DATA, RATES, frame
from tests.experiments.inputs.advice import CASES, advised, refusal

pytestmark = pytest.mark.filterwarnings("ignore::experiments.StudyWarning")


@pytest.fixture
def scenarios(tmp_path):
    def scenarios(text):
        path = CASES / text
        if " / " in text:
            (path := tmp_path / "scenarios.csv").write_text(text.replace(" / ", "\n"))
        return ScenarioReader(load_species("humpback"), range(51)).read({}, path)[1:]

    return scenarios


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("removals_percent.xlsx", [{"removal_rate": 0.02}, {"removal_rate": 0.05}]),
        ("removals_percent_header.csv", [{"removal_rate": 0.01}, {"removal_rate": 0.03}]),
        ("threats.csv", [{"removals": 40}, {"removals": 25}, {"prey_change": -0.2}]),
        ("late_start.csv", [{"lost_days": 30, "start_year": 3, "end_year": 5}]),
        ("scenario_cost_mj.csv", [{"entanglement_rate": 0.1, "entanglement_cost": 0.25}]),
        ("scenario_total.csv", [{"removals": 10}, {"removals": 20}, {"removals": 30}]),
        ("scenario_hash.csv", [{"removals": 10}, {"pbr": True}, {"removals": 20}]),
        ("scenario_numbered.csv", [{"removals": 10}, {"removals": 20}, {"pbr": True}]),
        (
            "removals_decimal_comma.csv",
            [{"removals": 2.5, "prey_change": -0.1}, {"removals": 12.5, "prey_change": -0.3}],
        ),
        ("removals_4125.xlsx", [{"removals": 4.125}]),
        ("scenario_semicolons.csv", [{"bad_years": (5, 6, 7)}, {"bad_years": (20, 21)}]),
        (
            "name,Bycatch,Vessel strikes,Hunt / a,4,2.5,1%",
            [{"removals": 6.5, "removal_rate": 0.01}],
        ),
        ("name,removals (whales/year),notes / a,4,2019 / b,,none", [{"removals": 4}, {}]),
        ("removals,name / 10,1 / pbr,PBR", [{"removals": 10}, {"pbr": True}]),
        ("name,lost days (weeks) / a,2", [{"lost_days": 14}]),
        (
            "name,entanglement_rate,entanglement_cost_mj / a,0.1,5000",
            [{"entanglement_rate": 0.1, "entanglement_cost": 5}],
        ),
        (
            "name,lost_days,exposed_share / a,5,0.5 / b,,0.5",
            [{"lost_days": 5, "exposed_share": 0.5}, {"exposed_share": 0.5}],
        ),
    ],
)
def test_a_scenario_file_means_what_the_options_would(scenarios, text, expected):
    assert scenarios(text) == [Scenario(**settings) for settings in expected]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("scenario_needs.csv", "row 2, column 'exposed_share': it does nothing alone"),
        ("name,lost_days,noise / a,5, / b,,loud", "row 3: column 'noise' is not an option"),
        ("name,removals,vessels / a,2,5", "row 2: column 'vessels' is not an option"),
        ("name,lost days (hours) / a,48", "the unit 'hours' is not known"),
        ("name,lost_days / a,10%", "a percentage is not a number of days"),
        ("name,removals (per decade) / a,50", "the unit 'decade' is not known"),
        ("name,entanglement_rate,entanglement_cost / a,0.1,5000", "must be 1000 or less"),
        ("name,removals (%) / a,120", "over 100%"),
        ("name,bycatch,hunt / a,pbr,4", "'pbr' is not a number of whales"),
    ],
)
def test_a_scenario_that_would_be_misread_is_refused(scenarios, text, message):
    with pytest.raises(InputError, match=message):
        scenarios(text)


@pytest.mark.parametrize(
    ("text", "advice", "removals"),
    [
        ("name,removals,oil / a,5,3", ["--map removals=removals", "--map removals=oil"], 8),
        ("name,removals,oil / a,5,3", ["--map scenarios:ignore"], 5),
        ("name,removals,bycatch,hunt / a,5,3,2", ["--map ignore"], 5),
        ("name,removals,bycatch,hunt / a,5,3,2", ["--map removals"], 10),
    ],
)
def test_advice_about_a_scenarios_columns_works(scenarios, text, advice, removals):
    with pytest.raises(InputError) as error:
        scenarios(text)
    with reading(columns=[advised(str(error.value), each)[1] for each in advice]):
        assert scenarios(text) == [Scenario(removals=removals)]


@pytest.mark.parametrize("name", ["lambda.csv", "lambda_as_advised.csv"])
def test_values_near_1_are_multipliers(name):
    east = read_rates(CASES / name, None)[0].iloc[0]
    assert (east["rate"], east["se"]) == pytest.approx((np.log(1.082), 0.014 / 1.082))


def test_slow_growth_in_per_cent_is_no_multiplier():
    table = frame(RATES).drop(columns=["rate", "se"]).assign(rate_pct=[1.1, 0.9], se_pct=0.5)
    assert read_rates(table, 0.1)[0]["rate"].tolist() == [0.011, 0.009]


def test_a_total_of_stocks_is_left_out_with_a_warning(tmp_path, caplog):
    (path := tmp_path / "s.csv").write_text("stock,sigma_f,rho_f\na,0.1,0\nb,0.2,0\nTotal,0.3,0\n")
    assert read_stocks(path)["stock"].tolist() == ["a", "b"]
    assert "row 4: this was taken for the total" in caplog.text


def test_the_limits_of_a_rate_have_their_own_level():
    table = frame(RATES).drop(columns="se").assign(lower90=0.04, upper90=0.04 + 0.0658)
    assert read_rates(table, 0.1)[0]["se"].tolist() == pytest.approx([0.02, 0.02], rel=1e-3)


def test_species_are_known_by_latin_and_common_names():
    result = meta_analysis(CASES / "latin_names.csv", rmax=0.118)
    assert result.main["median"][1] == pytest.approx(0.82, abs=0.005)
    warnings = read_rates(frame(RATES).assign(species=["Fin whales", "Humback"]), 0.1)[1]
    assert "species 'Humback', so it was given 0.1" in warnings[0]
    stocks = pd.DataFrame({"species": ["Balaena mysticetus"], "sigma_f": 0.1, "rho_f": 0})
    assert read_stocks(stocks)["rmax"][0] == 0.043
    names = ["E. australis", "Eubalaena glacialis", "GREY WHALE", "Long-finned pilot", "right"]
    assert [*map(species_of, names)] == [
        "southern-right",
        "north-atlantic-right",
        "gray",
        None,
        None,
    ]
    assert species_of("Indo-Pacific humpback dolphin") is None


def test_two_species_may_share_the_name_of_an_area():
    stocks = read_rates(CASES / "same_area.csv", None)[0].set_index("stock")
    assert len(stocks) == 4 and stocks.loc["North Sound, fin", "rate"] == 0.048


def test_an_error_in_a_cell_and_a_sample_size_are_not_calves():
    with pytest.raises(InputError, match="row 13, column 'calves': 'Err:502'"):
        calving_variability(CASES / "error_cell.ods")
    with pytest.raises(InputError, match=r"'n' and 'p' could each be .* --column"):
        calving_variability(CASES / "sample_size.csv")
    row = calving_variability(CASES / "sample_size.csv", column="p").main.iloc[0]
    assert row["cv_marginal"] == pytest.approx(0.16, abs=0.01) and row["measured"] == "birth rate"


def test_the_calves_of_several_sites_are_added_up_with_their_variances():
    table = pd.DataFrame({"year": [1, 1, 2, 2], "site": [*"abab"], "calves": [5, 7, 0, 9]})
    with reading(sum_over="site"):
        sums = read_yearly_series(table.assign(se=[3, 4, None, 2]), what="calves", extra=[SE])
    assert sums.frame.to_numpy().tolist() == [[1, 12, 5], [2, 9, 2]]
    with pytest.raises(InputError, match="proportions"), reading(sum_over="site"):
        read_yearly_series(table.assign(calves=0.3), what="calves")


def prey(source):
    options = {"names": ["index"], "extra": [CV], "option": "--map", "minimum": None}
    return read_yearly_series(source, what="prey", **options).frame["value"].tolist()


def test_a_code_for_a_gap_is_no_value_of_a_prey_index(caplog):
    assert prey(CASES / "prey_minus_999.csv") == [0.6, -0.9, 1.4, -1.3, 0.8, -0.4, 1.1, -0.7, 0.3]
    assert "row 5, column 'index': '-999' was taken as a code" in caplog.text
    assert prey(pd.DataFrame({"year": range(4), "index": [0.5, -1, -0.2, 1]})) == [0.5, -1, -0.2, 1]


def test_the_advice_for_a_prey_index_with_another_header_works():
    with pytest.raises(InputError) as error:
        prey(CASES / "prey_other_header.csv")
    with reading(columns=advised(str(error.value), "--map")[1].replace("HEADER", "ice_days")):
        assert prey(CASES / "prey_other_header.csv")[:2] == [34, 89]


def test_a_result_is_used_only_for_what_it_measured(cli, tmp_path):
    intervals = calving_variability(DATA / "simulated_sightings.csv", intervals=True)
    intervals.main.to_csv(tmp_path / "cv.csv", index=False)
    message = refusal(cli("regress", "--stocks", tmp_path / "cv.csv"))
    assert "row 2, column 'measured': this is the CV of calving intervals" in message
    with pytest.raises(InputError, match="table of calving intervals"):
        calving_variability(intervals["series"])
    births = calving_variability(DATA / "simulated_calves.csv").main
    assert read_stocks(births)["sigma_f"][0] == births["cv_marginal"][0]
    with pytest.raises(InputError, match="trend or a step"):
        read_stocks(births.assign(steady=False))
    with pytest.raises(InputError, match="table of a catch limit"):
        catch_limit(catch_limit(CASES / "surveys.csv", rule="pbr").main)


def test_every_real_survey_series_is_read_with_no_option(field_data):
    paths = sorted(field_data.glob("**/*abundance*.csv"))
    for path in paths:
        theirs = pd.read_csv(path).filter(regex="^(Nhat|estimate|abundance)$").squeeze()
        assert sorted(read_surveys(path).frame["estimate"]) == sorted(theirs.dropna())
    assert len(paths) > 10
