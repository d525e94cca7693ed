"""The sampler, on posteriors that are known."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from experiments import Runner, sampler
from tests.gradients import gradient_error


@dataclass(frozen=True)
class NormalSample:
    """The mean and log SD behind some values, with flat priors: Student's t and a chi-square."""

    values: tuple[float, ...] = (4.1, 5.3, 2.2, 6.8, 4.9, 3.6, 5.5, 7.1)

    def start(self, generator):
        return generator.normal(size=2)

    def log_density(self):
        def at(point):
            misses = (np.array(self.values) - point[0]) * np.exp(-point[1])
            slopes = [misses.sum() * np.exp(-point[1]), misses @ misses - len(misses)]
            return -misses @ misses / 2 - len(misses) * point[1], np.array(slopes)

        return at

    def derive(self, points, generator):
        return {"mean": points[:, 0], "sd": np.exp(points[:, 1])}


@dataclass(frozen=True)
class TwoPeaks:
    """No chain can cross between them."""

    def start(self, generator):
        return generator.normal(generator.choice([-30.0, 30.0], 8))

    def log_density(self):
        return lambda point: (-np.sum((abs(point) - 30) ** 2) / 2, 30 * np.sign(point) - point)

    def derive(self, points, generator):
        return {"place": points @ 2.0 ** np.arange(8)}


def draw(model, names, effort, runner=None):
    return sampler.sample(model, names, effort, seed=1, runner=runner or Runner(1), label="")


def test_the_draws_follow_a_known_posterior():
    model = NormalSample()
    assert gradient_error(model, np.array([1.0, 0.3])) < 1e-6
    draws = draw(model, ["mean", "sd"], sampler.Effort(draws=1500))
    assert draws.meets(sampler.WANTED)
    freedom, points = len(model.values) - 1, np.array([0.05, 0.5, 0.95])
    means = stats.t(freedom, np.mean(model.values), stats.sem(model.values)).ppf(points)
    sds = np.std(model.values, ddof=1) * np.sqrt(freedom / stats.chi2(freedom).isf(points))
    for name, quantiles in (("mean", means), ("sd", sds)):
        below = (draws.pooled(name)[:, None] < quantiles).mean(0)
        errors = np.sqrt(points * (1 - points) / draws.worst.effective_size)
        assert (abs(below - points) < 3.5 * errors).all()
    table = draws.table(["mean"])
    assert list(table.iloc[-1][["chain", "draw"]]) == [4, 1500]


def test_chains_that_disagree_are_tried_again_and_then_refused():
    effort = sampler.Effort(warmup=50, draws=50)
    draws = draw(TwoPeaks(), ["place"], effort)
    assert draws.effort == effort.greater() and not draws.meets(sampler.NEEDED)


def well_mixed_chain(task):
    """Both halves hold the same values. A real chain so short may mix poorly by chance."""
    generator = np.random.default_rng(task.seed)
    half = np.linspace(-1, 1, task.effort.draws // 2)
    values = np.r_[generator.permutation(half), generator.permutation(half)]
    return {"mean": values, "divergent": np.zeros(len(values), bool)}


def test_chains_that_are_only_short_are_kept_and_more_are_added(monkeypatch):
    monkeypatch.setattr(sampler, "run_chain", well_mixed_chain)
    effort = sampler.Effort(draws=20)
    draws = draw(NormalSample(), ["mean"], effort)
    assert draws.effort == effort and draws.divergent.shape == (12, 20)


class Nowhere(NormalSample):
    def log_density(self):
        return lambda point: (-np.inf, point)


def test_a_posterior_with_no_possible_point_does_not_lose_the_others():
    options = {"seed": 1, "runner": Runner(1), "label": ""}
    lost, sound = sampler.sample_all(
        [Nowhere(), NormalSample()], ["mean"], sampler.Effort(), **options
    )
    assert not lost.meets(sampler.NEEDED) and sound.meets(sampler.NEEDED)


def test_finished_chains_are_kept_and_give_the_same_draws(tmp_path, monkeypatch):
    def run(**options):
        with Runner(**options) as runner:
            return draw(NormalSample(), ["mean"], sampler.Effort(), runner).values["mean"]

    first = run(workers=2, pieces=tmp_path)
    assert (first == run(workers=1)).all()
    monkeypatch.setattr(sampler, "import_nutpie", None)
    assert (first == run(workers=1, pieces=tmp_path)).all()
