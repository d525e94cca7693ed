"""The model of sighting histories, against sums over every path that a whale could have taken."""

import itertools

import numpy as np
import pytest
from scipy.special import expit

from aggregate_models.sightings import checks, likelihood, priors
from aggregate_models.sightings.histories import pool
from aggregate_models.sightings.likelihood import DEVIATES, WEIGHTS
from aggregate_models.sightings.peaks import fit_constant_rates, unshrunk_calving
from aggregate_models.sightings.posterior import Posterior
from tests.gradients import gradient_error

# Missed, alone, with a calf, seen with the calf left open, not looked for, and removed.
CODES = "0aCs.x"
WITH_CALVES = ["a0C0a", "C00C0", "C00C0", "0a.a0", "00CC0", "0saxx", "0000C", "a0000", "0C0s0"]
PLAIN = ["s0s00", "s0s00", "0ss.s", "00s00", "s0sxx", "0000s"]
DEAD = 6


def records(texts):
    return np.array([[CODES.index(code) for code in text] for text in texts], dtype=np.int8)


def some_rates(has_calves, years=5):
    point = np.random.default_rng(3).normal(0, 0.6, priors.size(years))
    return priors.yearly_rates(point, has_calves, DEVIATES)


def paths(text, rates):
    """The chance of a history together with each number of years alive, path by path."""
    first = len(text) - len(text.lstrip("0"))

    def record(year, state):
        code = text[year]
        if code in ".x" or state == DEAD:
            return float(code in "0.x")
        seen = rates.detection[year, [0, 1, 1, 1, 2, 2][state]]
        return {"0": 1 - seen, "s": seen, "C": seen * (state == 0), "a": seen * (state != 0)}[code]

    def onward(year, state):
        if state == DEAD:
            return [(DEAD, 1)]
        lives, moves = rates.survival[year], rates.moving[year, state]
        moved, unmoved = [(0, 1), (0, 2), (0, 3), (0, 3), (3, 4), (5, 5)][state]
        return [(moved, lives * moves), (unmoved, lives * (1 - moves)), (DEAD, 1 - lives)]

    going = [((state,), rates.entry[first, state] * record(first, state)) for state in range(6)]
    for year in range(first + 1, len(text)):
        going = [
            ((*path, state), chance * step * record(year, state))
            for path, chance in going
            for state, step in onward(year - 1, path[-1])
        ]
    found = np.zeros(len(text) + 1)
    for path, chance in going:
        found[first + sum(state != DEAD for state in path)] += np.sum(WEIGHTS * chance)
    return found


def chance_given_first_sighting(text, rates):
    first = len(text) - len(text.lstrip("0"))
    given = "s" if first == 0 else text[first]
    return paths(text, rates).sum() / paths("0" * first + given, rates).sum()


@pytest.mark.parametrize("texts", [WITH_CALVES, PLAIN])
def test_the_likelihood_is_the_sum_over_every_path(texts):
    histories = pool(records(texts))
    assert len(histories.whales) == len(texts) - 1
    steps, rates = histories.steps(), some_rates(histories.has_calves)
    value, _ = likelihood.log_likelihood(steps, rates, likelihood.make_room(steps))
    assert value == pytest.approx(sum(np.log(chance_given_first_sighting(t, rates)) for t in texts))


@pytest.mark.parametrize("texts", [WITH_CALVES, PLAIN])
def test_the_gradient_is_that_of_finite_differences(texts):
    posterior = Posterior(pool(records(texts)))
    assert gradient_error(posterior, posterior.start(np.random.default_rng(1))) < 1e-6


def test_a_catalogue_in_batches_has_the_same_posterior(monkeypatch):
    posterior = Posterior(pool(records(WITH_CALVES)))
    point = posterior.start(np.random.default_rng(1))
    value, gradient = posterior.log_density()(point)
    monkeypatch.setattr("aggregate_models.sightings.histories._HISTORIES_PER_BATCH", 2)
    assert len(posterior.histories.batches()) == 4
    assert np.r_[posterior.log_density()(point)] == pytest.approx(np.r_[value, gradient])


def test_a_catalogue_that_starts_with_mothers_does_not_mean_that_all_females_calved():
    texts = ["C00C0", "C0a00"]
    steps, rates = pool(records(texts)).steps(), some_rates(True)
    value, _ = likelihood.log_likelihood(steps, rates, likelihood.make_room(steps))
    given_calf = [paths(text, rates).sum() / paths("C", rates).sum() for text in texts]
    assert value == pytest.approx(np.log(given_calf).sum())


def test_the_number_alive_follows_the_chance_of_each_year_of_death():
    whales, rates, expected = 20_000, some_rates(True), np.zeros(5)
    for text in WITH_CALVES:
        ends = paths(text, rates)
        alive = ends[::-1].cumsum()[::-1][1:] / ends.sum()
        has_entered = np.cumsum([code != "0" for code in text]) > 0
        expected += alive * has_entered * [code != "x" for code in text]
    steps = pool(records(WITH_CALVES), np.full(len(WITH_CALVES), whales)).steps()
    room, generator = likelihood.make_room(steps), np.random.default_rng(1)
    drawn = likelihood.draw_alive(steps, rates, room, generator) / whales
    assert drawn == pytest.approx(expected, abs=0.03)


def test_simulated_histories_are_as_frequent_as_the_likelihood_says():
    whales, rates = 40_000, some_rates(True, years=4)
    drawn = likelihood.draw_records(records(["0a00"] * whales), rates, np.random.default_rng(1))
    for rest in itertools.product("0aC", repeat=2):
        text = "0a" + "".join(rest)
        share = (drawn == records([text])).all(axis=1).mean()
        assert share == pytest.approx(chance_given_first_sighting(text, rates), abs=0.01)


def test_steady_calving_is_one_over_the_mean_interval():
    point, chances = np.zeros(priors.size(6)), np.array([0.1, 0.3, 0.8, 0.5])
    first = list(priors.PRIORS).index("calving_after_1")
    point[first : first + 4] = np.log(chances / (1 - chances))
    interval = 1 * 0.1 + 0.9 * (2 * 0.3 + 0.7 * (3 * 0.8 + 0.2 * (3 + 1 / 0.5)))
    assert priors.calving_rates(point) == pytest.approx(np.full(6, 1 / interval))


def test_constant_rates_are_found_from_their_expected_frequencies():
    # Survival 0.8 and detection 0.5: a whale is missed for good with chance 0.6, or 0.44 over two.
    whales = np.array([0.4 * 0.4, 0.4 * 0.6, 0.4 * 0.4, 0.44]) * 1000
    found = fit_constant_rates(pool(records(["sss", "ss0", "s0s", "s00"]), whales.round()))
    assert [found["survival"], found["detection"]] == pytest.approx([0.8, 0.5], abs=1e-5)
    assert found["minus_2_log_likelihood"] == pytest.approx(-2 * whales @ np.log(whales / 1000))


def test_unshrunk_calving_of_a_large_census_is_the_share_counted():
    generator, calves = np.random.default_rng(2), np.zeros((2000, 9), dtype=bool)
    for year in range(1, 9):
        chance = expit(generator.normal(0, 1))
        calves[:, year] = ~calves[:, year - 1] & (generator.random(2000) < chance)
    posterior = Posterior(pool(1 + calves[:, 1:]))
    values, covariance = unshrunk_calving(posterior, posterior.start(generator))
    shares = calves[:, 1:].mean(axis=0)
    assert values == pytest.approx(shares, rel=0.03)
    binomial = np.sqrt((1 - shares) / (2000 * shares))
    assert np.sqrt(np.diag(covariance)) == pytest.approx(binomial, rel=0.2)


def test_the_statistics_of_fit():
    found = checks.statistics(records(["C0aC0", "0a000", "0CC0C", "0000a"]))
    assert checks.statistics(records(["s000", "s000", "ssss", "s0s0"]))[0] == pytest.approx(
        1 / 2 - 1 / 3
    )
    assert found == pytest.approx([1 / 3 - 1 / 3, 2 / 4, (3 + 1 + 2) / 3])
