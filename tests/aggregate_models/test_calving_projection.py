from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from aggregate_models import (
    CalvingModel,
    DomainError,
    calving_statistics,
    project_calving,
    tune_calving,
)
from aggregate_models.calving_projection import kernels
from experiments.aggregate.calving_projection.workshop import workshop_runs


def project_by_age(model, replicates):
    """The workshop's equations as printed: numbers at age, and f redrawn while it is 1 or more."""
    generator = np.random.default_rng(5)
    ages = np.arange(21)
    mature = np.clip(ages + 1 - model.maturity, 0, 1) / 2
    numbers, deviation = np.ones((replicates, 21)), np.zeros(replicates)
    growth, calving = [], []
    for _ in range(2000):
        numbers /= (numbers @ mature)[:, None]
        survivors = numbers * model.survival
        numbers[:, 1:] = survivors[:, :-1]
        numbers[:, -1] += survivors[:, -1]
        chance, drawn = np.ones(replicates), np.zeros(replicates)
        while (again := chance >= 1).any():
            shock = generator.normal(0, model.sigma_f * np.sqrt(1 - model.rho_f**2), replicates)
            drawn = np.where(again, model.rho_f * deviation + shock, drawn)
            chance = model.f * np.exp(drawn - model.sigma_f**2 / 2)
        deviation, females = drawn, numbers @ mature
        numbers[:, 0] = chance * (females - survivors[:, 0])
        growth.append(np.log(females))
        calving.append(numbers[:, 0] / females)
    return np.array(growth[200:]), np.array(calving[200:])


def test_f_is_the_published_one():
    assert round(CalvingModel().f, 4) == 0.3644


@pytest.mark.parametrize("maturity", [1, 5, 7.7])
def test_f_gives_the_growth_asked_for(maturity):
    model = CalvingModel(maturity=maturity, sigma_f=0)
    series = project_calving(model, replicates=1)
    assert series.growth == pytest.approx(0.05)
    growth, calving = project_by_age(model, 1)
    assert (growth[-1, 0], calving[-1, 0]) == pytest.approx((0.05, series.calving[0, -1]))
    assert calving_statistics(series)["calving_rho"] == 0


def test_agrees_with_numbers_at_age_and_redrawing():
    model = CalvingModel(survival=0.98, maturity=9.4, growth=0.068, sigma_f=0.7, rho_f=0.4)
    series = project_calving(model, replicates=50)
    for ours, plain in zip(series[:2], project_by_age(model, 50), strict=True):
        assert (ours.mean(), ours.std()) == pytest.approx((plain.mean(), plain.std()), rel=0.015)


@pytest.mark.parametrize(("sigma_f", "rho_f"), [(0.44, 0.7), (0.6, 0.9)])
def test_the_workshops_examples(sigma_f, rho_f):
    runs = workshop_runs().query("sigma_f == @sigma_f")
    ours = calving_statistics(project_calving(CalvingModel(sigma_f=sigma_f, rho_f=rho_f)))
    for name, values in ours.items():
        error = values.std() * np.sqrt(1 / runs[name].count() + 1 / len(values))
        assert abs(values.mean() - runs[name].mean()) < 3 * error, name


def test_variable_survival_and_die_offs_against_closed_forms():
    steady = CalvingModel(sigma_f=0)
    found = calving_statistics(project_calving(replace(steady, sigma_m=0.01, rho_m=0.6)))
    assert found["growth_sd"].mean() == pytest.approx(0.01, rel=0.01)
    assert found["growth_rho"].mean() == pytest.approx(0.6, abs=0.01)
    growth = project_calving(replace(steady, die_off_chance=0.1, die_off_loss=0.2)).growth
    assert growth.mean() == pytest.approx(0.05 + 0.1 * np.log(0.8), abs=5e-4)
    assert growth.min() == pytest.approx(0.05 + np.log(0.8))


def test_unreachable_growth_gives_the_feasible_range():
    lowest, highest = CalvingModel().growth_range()
    assert CalvingModel(growth=highest - 1e-9).f == pytest.approx(1)
    with pytest.raises(DomainError, match=rf"above {lowest:.4f}.*below {highest:.4f}"):
        CalvingModel(growth=0.2)


def test_tuning_holds_on_fresh_draws():
    tuning = tune_calving(CalvingModel(), calving_cv=0.44, calving_rho=0.7, replicates=30)
    fresh = calving_statistics(project_calving(tuning.model, seed=2))
    assert tuning.reachable
    assert (fresh["calving_sd"] / fresh["calving_mean"]).mean() == pytest.approx(0.44, abs=0.015)
    assert fresh["calving_rho"].mean() == pytest.approx(0.7, abs=0.02)


def test_an_unreachable_target_is_said_to_be():
    tuning = tune_calving(CalvingModel(), calving_cv=0.3, calving_rho=0.995, replicates=3)
    assert not tuning.reachable
    assert tuning.calving_rho < 0.985


def test_the_compiled_normal_functions_are_scipys():
    values, log_shares = np.linspace(-60, 8, 500), -np.geomspace(1e-12, 1e7, 500)
    found = [kernels.log_normal_share(value) for value in values]
    assert found == pytest.approx(special.log_ndtr(values), rel=1e-9)
    found = [kernels.normal_quantile(share) for share in log_shares]
    assert found == pytest.approx(special.ndtri_exp(log_shares), abs=1e-8)
