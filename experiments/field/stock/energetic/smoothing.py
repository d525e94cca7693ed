"""The fit itself: rounds of the smoother, each a run of every member on the `Runner`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from aggregate_models import smoother
from energetics.chance import derived_seed
from experiments.energetic.condition.runs import Floats
from experiments.energetic.recovery.study import STEP_DAYS
from experiments.field.stock.energetic import observing
from experiments.field.stock.energetic.data import StockData
from experiments.field.stock.energetic.habitats import Habitats
from experiments.field.stock.energetic.long_run import LongRun, measure
from experiments.field.stock.energetic.member import Course, follow
from experiments.field.stock.energetic.observing import Histories
from experiments.field.stock.energetic.unknowns import Drawn, Unknowns
from experiments.runner import Runner

_MEMBERS_PER_TASK = 8
_DAILY_ROUNDS = 2  # These last ones take two thirds of the weight, and mend what longer steps left.
# A member is lost if it misses by more SDs than this, and twice as badly as the better ones.
_LOST_MISFIT = 3.0


@dataclass(frozen=True, eq=False)
class Fit:
    """The ensemble before and after the data.

    Attributes:
        before: The members drawn from the prior.
        unfitted: Their histories, in the fitted years.
        after: The fitted members, without those that were lost.
        histories: Their histories, in every year.
        misfits: The median member's root mean square miss, in SDs, before and after each round.
        lost_share: The share of the members that stayed far from the data.
    """

    before: Drawn
    unfitted: Histories
    after: Drawn
    histories: Histories
    misfits: Floats
    lost_share: float


def _follow_all(courses: tuple[Course, ...]) -> dict[str, Any]:
    runs = [follow(course)[0] for course in courses]
    return {name: np.array([run[name] for run in runs]) for name in runs[0]}


def _run(drawn: Drawn, runner: Runner, label: str) -> Histories:
    courses = drawn.courses
    tasks = [
        tuple(courses[first : first + _MEMBERS_PER_TASK])
        for first in range(0, len(courses), _MEMBERS_PER_TASK)
    ]
    pieces = runner.map(_follow_all, tasks, label=label)
    arrays = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    return Histories(drawn.first_year, arrays)


def fit_members(
    data: StockData, habitats: Habitats, *, members: int, rounds: int, seed: int, runner: Runner
) -> Fit:
    """Move an ensemble from the prior to the data."""
    unknowns = Unknowns(data, habitats, members, seed)
    generator = np.random.default_rng(derived_seed(seed, "smoother"))
    rows, misfits = unknowns.prior(), []
    for number, inflation in enumerate(smoother.inflations(rounds)):
        drawn = unknowns.draw(rows, step_days=STEP_DAYS if number < rounds - _DAILY_ROUNDS else 1)
        histories = _run(drawn, runner, f"Fitting the history, round {number + 1} of {rounds}")
        if number == 0:
            before, unfitted = drawn, histories
        misfits.append(np.median(_root_mean_square(observing.misses(data, histories))))
        misses = observing.misses(data, histories, inflation)
        rows = smoother.update(rows, misses, inflation, generator)
    drawn = unknowns.draw(rows, whole=True)
    histories = _run(drawn, runner, "Running the fitted stocks")
    last = _root_mean_square(observing.misses(data, histories))
    kept = np.flatnonzero(last <= max(_LOST_MISFIT, 2 * np.quantile(last, 0.25)))
    after = Drawn(
        [drawn.courses[number] for number in kept],
        drawn.first_year,
        drawn.growth[kept],
        drawn.capacities[kept],
        drawn.links[kept],
    )
    histories = Histories(
        drawn.first_year, {name: each[kept] for name, each in histories.arrays.items()}
    )
    misfits.append(np.median(last))
    return Fit(before, unfitted, after, histories, np.array(misfits), 1 - len(kept) / members)


def _root_mean_square(misses: Floats) -> Floats:
    return np.sqrt(np.mean(misses**2, axis=1))


def long_run(
    drawn: Drawn, seed: int, runner: Runner, *, capacity: bool = True
) -> dict[str, Floats]:
    """Each member's ``r0``, ``cv_r0``, ``rmax`` and, unless left out, ``K``."""
    tasks = [
        LongRun(course.member, derived_seed(seed, "long run", number), float(rough * capacity))
        for number, (course, rough) in enumerate(zip(drawn.courses, drawn.capacities, strict=True))
    ]
    pieces = runner.map(measure, tasks, label="Measuring r0 and K")
    return {name: np.array([piece[name] for piece in pieces]) for name in pieces[0]}
