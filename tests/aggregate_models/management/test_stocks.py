import numpy as np
import pytest

from aggregate_models.management.age_structured import (
    AgeStructuredStock,
    compensation_for,
    history_rates,
)
from aggregate_models.management.loop import Rule, SurveyErrors, manage
from experiments import published


@pytest.mark.parametrize(
    "row", list(published.load("johnson_punt_table5a").itertuples()), ids=lambda row: row.trial
)
def test_the_age_structured_stock_has_the_iwc_programs_constants(row):
    rule = compensation_for(row.msyr, row.msyr_component)
    capacity = 1 / history_rates(rule, row.initial_depletion)[0]
    assert (rule.resilience, rule.z, capacity) == pytest.approx(
        (row.A, row.z, row.K_mature), rel=1e-4
    )


def test_surveys_report_a_cv_of_02_and_have_one_of_04():
    estimates, cvs = SurveyErrors(1, range(3000)).observe(0, np.full(3000, 600.0), 1000)
    assert estimates.mean() == pytest.approx(600 * np.sqrt(1.12), rel=0.02)
    assert estimates.std() / estimates.mean() == pytest.approx(0.408, abs=0.02)
    assert np.sqrt(np.mean(cvs**2)) == pytest.approx(0.2, abs=0.005)


def test_a_survey_that_sees_nothing_ends_the_whaling():
    class Blind(SurveyErrors):
        def observe(self, survey, abundance, capacity):
            return super().observe(survey, abundance * [1, survey != 3], capacity)

    rule = compensation_for(0.04, "mature")
    stock, rates = AgeStructuredStock(rule, 2), history_rates(rule, 0.99)
    catch = manage(stock, Rule("cla", 1), rates, Blind(1, [0, 0]), 1.45).catch
    assert catch[0].all() and not catch[1, 15:].any()
    np.testing.assert_allclose(catch[0, :15], catch[1, :15])
