"""The priors that a user sets, and the share of calves seen."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logit

from experiments import InputError
from experiments.energetic.emulator import network
from experiments.field.stock.energetic import capacity
from experiments.field.stock.energetic.checks import verdict
from experiments.field.stock.energetic.data import Prior
from experiments.field.stock.energetic.observed.calves import AGE_YEARS
from experiments.field.stock.energetic.posterior import Posterior
from experiments.field.stock.energetic.priors import DERIVED, settable, with_priors
from experiments.field.stock.energetic.trajectories import COLUMNS, Trajectories
from tests.experiments.field.made_up_stock import YEARS, data, untrained, with_side_series
from tests.gradients import gradient_error
from validation.tools import ROOT

SPECIES = untrained().species


def model_with(priors):
    return Posterior(with_priors(with_side_series(), priors, SPECIES), untrained(), None, None)


def at_numbers(model, numbers):
    """What is reported when every one of the sampler's numbers has each of these values."""
    points = np.outer(numbers, np.ones(model.unknowns().size))
    points[:, :2] = -0.5
    return model.derive(points, np.random.default_rng(1))


@pytest.fixture(scope="module")
def limits():
    """Other limits for every quantity that has an unknown of its own."""
    usual = at_numbers(model_with(()), [-0.9, 0.2])
    names = settable(with_side_series(), SPECIES).keys() - DERIVED
    return {name: tuple(usual[name]) for name in sorted(names)} | {"calves_seen": (0.3, 0.8)}


def test_every_prior_has_the_limits_that_were_given_and_can_be_fixed(limits):
    assert len(limits) > 25
    found = at_numbers(
        model_with(Prior(name, *ends) for name, ends in limits.items()),
        stats.norm.ppf([0.05, 0.95]),
    )
    for name, ends in limits.items():
        assert found[name] == pytest.approx(ends, rel=1e-3), name
    fixed = {name: ends[0] for name, ends in limits.items()} | {"drift_sd": 0, "calves_seen": 1}
    found = at_numbers(model_with(Prior(name, each, each) for name, each in fixed.items()), [-2, 1])
    for name, value in fixed.items():
        assert found[name] == pytest.approx([value, value], rel=1e-9, abs=0), name


def test_the_samplers_numbers_stay_standard_normal_and_the_gradient_is_right(limits):
    model = model_with(Prior(name, *ends) for name, ends in limits.items())
    generator = np.random.default_rng(2)
    point = model.start(generator)
    assert gradient_error(model, point) < 1e-5
    before, after = (
        replace(each, is_prior=True, is_reparameterised=False).log_density()
        for each in (model_with(()), model)
    )
    assert after(point)[0] == pytest.approx(before(point)[0])


def test_a_prior_of_k_that_is_not_met_is_named_in_whole_whales():
    fit = SimpleNamespace(model=model_with([Prior("K", 3200, 5000)]))

    def warnings(lower):
        used = pd.DataFrame({"quantity": ["K"], "prior_lower": lower, "prior_upper": 4961.5})
        return list(verdict._unmet_priors(fit, used))

    assert warnings(3150) == []
    assert warnings(1325.1)[0].endswith("runs from 1,330 to 4,960.")


def test_a_prior_of_r0_reweights_the_others_to_its_limits():
    regressions = capacity.curve_regressions(0.1)
    generator = np.random.default_rng(3)
    scores = generator.standard_normal((20_000, 19))
    weight = capacity.r0_weight(Prior("r0", 0.02, 0.05), regressions, scores)
    grid = np.linspace(-0.03, 0.1, 2000)
    shares = (
        stats.halfnorm.pdf(1 - grid / 0.1, scale=0.65) * stats.norm.pdf(grid, *weight)
    ).cumsum()
    assert np.interp([0.05, 0.95], shares / shares[-1], grid) == pytest.approx(
        [0.02, 0.05], abs=0.001
    )
    with pytest.raises(InputError, match="can have an r0 from about"):
        capacity.r0_weight(Prior("r0", 0.15, 0.2), regressions, scores)


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        (["drift=0"], "Did you mean 'drift_sd'"),
        (["msyr_1plus=0.01:0.04"], "The names are: r0, K,"),
        (["calves_seen=0.8:1"], "no prior of that name"),
        (["drift_sd=0.5:0.2"], "the lower limit first"),
        (["drift_sd=-1"], "must lie from 0"),
        (["drift_sd"], "Write a prior's 90% limits"),
        (["drift_sd=nan"], "Write a prior's 90% limits"),
        (["drift_sd=0", "drift_sd=1"], "twice"),
        (["K=5000"], "K follows from the habitat"),
        (["additional_cv=0:0.2"], "a lower limit above 0"),
        (["adult_hazard_per_year=0.3:0.5"], "give --species a file"),
    ],
)
def test_a_prior_that_cannot_be_is_refused(cli, typed, message):
    surveys = ROOT / "examples" / "data" / "one_stock" / "surveys.csv"
    outcome = cli("stock", "--abundance", surveys, *(f"--prior={each}" for each in typed))
    assert outcome.exit_code == 2 and message in " ".join(outcome.stderr.split())


def steady_stock(draws):
    """1000 whales that bear 100 calves a year, of which 64 live to be yearlings."""
    tables = np.zeros((draws, len(YEARS) + 1, COLUMNS))
    tables[..., [network.WHALES, network.LEFT]] = np.log(1000)
    tables[..., network.BIRTH_RATE] = np.log(0.1)
    tables[..., network.CALF_SURVIVAL] = logit(0.64)
    return Trajectories(YEARS[0], tables, np.zeros(draws, []))


def test_calves_are_counted_at_their_age():
    calves = replace(data().series[2], seen_range=(0.5, 0.5), age_years=AGE_YEARS["summer"])
    own = np.zeros((1, 2))
    assert calves.expected(own, steady_stock(1), YEARS) == pytest.approx(0.5 * 80)
    assert calves.quantities(own, steady_stock(1))["yearlings_per_calf_counted"] == pytest.approx(
        1.6
    )


@pytest.mark.parametrize("are_rates", [False, True])
def test_the_share_of_calves_seen_never_passes_1(are_rates):
    own = np.column_stack([np.linspace(-5, 8, 50), np.zeros(50)])
    shares = data(are_rates).series[2].scales(own, steady_stock(50))
    assert 0.999 < shares.max() <= 1 and shares.min() < 0.3
