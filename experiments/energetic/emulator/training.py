"""Teaching the network the lessons, by maximum likelihood of the whales' counts.

One network also learns some of the lessons' chance. So several are taught, each from another
start, and a last one learns their mean, on many more stocks than the real whales could live.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, logit

from aggregate_models.basics import Floats
from experiments.energetic.emulator import network
from experiments.energetic.emulator.lessons import REACH
from experiments.energetic.emulator.network import LAYERS, WIDTH
from experiments.runner.keys import self_contained

_RUNS_PER_STEP, _WARMING_STEPS = 16, 200
_RATE, _DECAY, _DECAY_OF_DOUBTS = 0.005, 0.02, 0.1
# Errors in growth that last some years add up in a free run, so they are weighed once more.
_LASTING_WEIGHT, _LASTING_YEARS = 0.2, 12
_CONDITION_WEIGHT, _FEMALE_WEIGHT = 0.3, 0.2
_STOCKS_PER_LESSON = 8


@dataclass(frozen=True, eq=False)
class Training:
    """Some runs to learn.

    Attributes:
        doubts: By run and constant.
        years: By run, the columns of its table up to `network.WHALES`.
        rates: By run and row, what `lessons.rates_of` gives.
        steps: Of the optimiser.
        seed: Of the first weights, and of the order of the runs.
        teachers: If given, the networks whose mean is learned in place of ``rates``.
    """

    doubts: Floats
    years: Floats
    rates: Floats
    steps: int
    seed: int
    teachers: tuple[tuple[Any, Any], ...] = ()


@self_contained
def train(task: Training) -> dict[str, Any]:
    """The ``weights`` and ``bias_weights``, by Adam with a falling rate."""
    generator = np.random.default_rng(task.seed)
    doubts, given, rates = task.doubts, task.years, task.rates
    values, weights, bias_weights = _room(network.terms(doubts[0]).size)
    if task.teachers:
        doubts, given, rates = _teachers_runs(task, generator)
        weights[:], bias_weights[:] = task.teachers[0]
    else:
        _start(weights, bias_weights, rates.mean((0, 1)), generator)
    terms, rows = network.terms(doubts).astype(np.float32), rates.shape[1]
    lasting = np.exp(-np.abs(np.arange(rows - 1)[:, None] - np.arange(rows - 1)) / _LASTING_YEARS)
    years, no_harvest = (
        np.zeros((_RUNS_PER_STEP, rows + 1, network.COLUMNS)),
        np.zeros(_RUNS_PER_STEP),
    )
    units, errors = np.zeros((2, _RUNS_PER_STEP, *network.units_shape(rows)), np.float32)
    below, above = (each.reshape(-1, LAYERS + 1, WIDTH) for each in (units, errors))
    gradient, on_weights, on_bias_weights = _room(terms.shape[1])
    mean, square, usual_size = np.zeros_like(values), np.zeros_like(values), 0.0
    for step in range(task.steps):
        chosen = generator.integers(len(terms), size=_RUNS_PER_STEP)
        years[..., : network.CATCH] = given[chosen]
        biases = np.tensordot(terms[chosen], bias_weights, 1)
        network.live_all(weights, biases, years, units, rows, no_harvest)
        slopes = _slopes(years, rates[chosen], lasting)
        network.look_back_all(weights.transpose(0, 2, 1).copy(), years, units, slopes, errors)
        for layer in range(LAYERS):
            on_weights[layer] = below[:, layer].T @ above[:, layer + 1]
        on_bias_weights[:] = np.tensordot(terms[chosen].T, errors.sum(1)[:, 1:], 1)
        # A run with a mass death would otherwise undo much of what has been learned.
        size = float(np.linalg.norm(gradient))
        kept_size = min(size, 2 * usual_size or size)
        usual_size += max(0.02, step == 0) * (kept_size - usual_size)
        gradient *= kept_size / size
        mean += 0.1 * (gradient - mean)
        square += max(0.01, 1 / (step + 1)) * (gradient**2 - square)
        rate = _RATE * min((step + 1) / _WARMING_STEPS, 1 - step / task.steps)
        values -= rate * mean / (np.sqrt(square) + 1e-12)
        if not task.teachers:
            weights *= 1 - rate * _DECAY
            bias_weights[1:] *= 1 - rate * _DECAY_OF_DOUBTS
    return {"weights": weights, "bias_weights": bias_weights}


def _room(terms: int) -> tuple[Any, Any, Any]:
    """One array of zeros, and its parts as weights and as bias weights."""
    values = np.zeros((LAYERS * (WIDTH + terms), WIDTH), np.float32)
    weights, bias_weights = np.split(values, [LAYERS * WIDTH])
    return values, weights.reshape(LAYERS, WIDTH, WIDTH), bias_weights.reshape(-1, LAYERS, WIDTH)


def _start(weights: Any, bias_weights: Any, mean: Floats, generator: np.random.Generator) -> None:
    """Random weights that give about the mean rates."""
    births, condition, females, deaths, calves, _ = mean.clip(1e-4)
    weights[:] = generator.normal(0, WIDTH**-0.5, weights.shape)
    weights[0, :2] *= 3
    weights[-1, :, : network.RATES] *= 0.1
    bias_weights[:, :-1] = generator.normal(0, 0.1, bias_weights[:, :-1].shape)
    bias_weights[0, 0] = generator.normal(0, 0.7, WIDTH)
    survival = logit(min(calves / births, 0.99))
    usual = np.log(births), condition, np.log(females), np.log(deaths), survival
    bias_weights[0, -1, : network.RATES] = usual


def _rates(years: Floats) -> list[Floats]:
    """What the network gives, as `lessons.rates_of` has it, but with calves over births."""
    return [
        np.exp(years[..., network.BIRTH_RATE]),
        years[..., network.CONDITION],
        np.exp(years[..., network.FEMALE_SHARE]),
        -np.expm1(-np.exp(years[..., network.HAZARD])),
        expit(years[..., network.CALF_SURVIVAL]),
        years[..., network.GROWTH],
    ]


def _slopes(years: Floats, rates: Floats, lasting: Floats) -> Floats:
    """The slopes of the loss. For a count, that of its log likelihood is expected less observed."""
    births, condition, females, deaths, survival, growth = _rates(years[:, 1:-1])
    seen, slopes = np.moveaxis(rates[:, 1:], -1, 0), np.zeros_like(years)
    inner = slopes[:, 1:-1]
    inner[..., network.BIRTH_RATE] = births - seen[0]
    inner[..., network.CONDITION] = _CONDITION_WEIGHT * (condition - seen[1])
    inner[..., network.FEMALE_SHARE] = _FEMALE_WEIGHT * (females - seen[2])
    inner[..., network.HAZARD] = deaths - seen[3]
    inner[..., network.CALF_SURVIVAL] = survival * seen[0] - seen[4]
    inner[..., network.GROWTH] = _LASTING_WEIGHT * (growth - seen[5]).clip(-0.1, 0.1) @ lasting
    return slopes


def _teachers_runs(task: Training, generator: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """The lessons' habitats with new constants, and the teachers' mean rates in them."""
    parts = []
    for copy in range(_STOCKS_PER_LESSON):
        doubts = REACH * generator.standard_normal(task.doubts.shape)
        years = np.zeros((*task.years.shape[:2], network.COLUMNS))
        years[..., : network.CATCH] = task.years
        rates: list[Any] = []
        first = copy % len(task.teachers)
        for teacher in task.teachers[first:] + task.teachers[:first]:
            # The first one runs free, and the others are held to its abundance.
            network.run(*teacher, doubts, years, years.shape[1] if rates else 1)
            found = _rates(years[:, :-1])
            found[4] *= found[0]
            rates.append(np.stack(found, -1, dtype=np.float32))
        parts.append((doubts, years[..., : network.CATCH].astype(np.float32), np.mean(rates, 0)))
    doubts, given, means = map(np.concatenate, zip(*parts, strict=True))
    return doubts, given, means
