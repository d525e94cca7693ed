"""The chance of the sighting histories given the yearly rates, and what it says of each whale.

A living whale is in one of six hidden states. How easily it is seen is hidden too, and is summed
over a grid of `NODES` values. A *step* holds the chance of a history from some year on, for each
state and node. Whales share the steps that they have in common: see `histories.py`.

A step's values lie in one row, state after state. The two busiest loops spell the states out,
because only then does the compiler work on several nodes at once.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aggregate_models.basics import Floats
from aggregate_models.compiled import kernel
from aggregate_models.sightings.codes import (
    ALONE,
    IMMATURE,
    KIND_OF_STATE,
    KINDS,
    KNOWN_END,
    MISSED,
    MOTHER,
    MOVED,
    NEVER_CALVES,
    OPEN_END,
    REMOVED,
    RESTED,
    RESTING,
    SEEN,
    STATES,
    UNMOVED,
    UNWATCHED,
    WAITING,
    WITH_CALF,
    Integers,
    Steps,
)

_Three = tuple[float, float, float]
_Six = tuple[float, float, float, float, float, float]

# An even grid of normal deviates. A long history pins a whale's detection down so closely that
# Gauss and Hermite's nodes would be too far apart.
NODES = 16
DEVIATES = np.linspace(-3.5, 3.5, NODES)
WEIGHTS = np.exp(-(DEVIATES**2) / 2) / np.exp(-(DEVIATES**2) / 2).sum()

# A record's chance is a base, plus a multiple of the chance of being seen: for mothers, and others.
_BASE = np.array([1.0, 0, 0, 0, 1, 1])
_IF_MOTHER = np.array([-1.0, 0, 1, 1, 0, 0])
_IF_NOT = np.array([-1.0, 1, 0, 1, 0, 0])
_ROW = STATES * NODES
# A whale that never calves has no slope in moving, so its place holds the slope in dying.
_DYING = NEVER_CALVES
# The groups of records by which `_carry_slopes` adds up the whales.
_OF_MISSED, _OF_SEEN, _OF_UNWATCHED = range(3)
_GROUP_OF_RECORD = np.array(
    [_OF_MISSED, _OF_SEEN, _OF_SEEN, _OF_SEEN, _OF_UNWATCHED, _OF_UNWATCHED]
)
_TINY = 1e-300


class Rates(NamedTuple):
    """What the likelihood depends on, a row for each year.

    Its slopes have the same form, but those of ``detection`` are in its logit.

    Attributes:
        survival: To the next year.
        moving: By state, a survivor's chance of calving or maturing by the next year.
        detection: By kind of whale and node, the chance of being seen.
        entry: The states' shares among whales that are not yet in the catalogue.
    """

    survival: Floats
    moving: Floats
    detection: Floats
    entry: Floats


def make_room(steps: Steps) -> Floats:
    """Memory for the kernels to work in. Asking for it anew would cost more than their work."""
    return np.empty((2, len(steps.year), _ROW))


@kernel
def _six(row: Floats, start: int, stride: int) -> _Six:
    """A value for each state."""
    return (
        row[start],
        row[start + stride],
        row[start + 2 * stride],
        row[start + 3 * stride],
        row[start + 4 * stride],
        row[start + 5 * stride],
    )


@kernel
def _onward(later: _Six, moving: _Six) -> _Six:
    """The chance of the later records, for a survivor of each state."""
    mother, resting, rested, waiting, immature, never_calves = later
    return (
        resting + moving[MOTHER] * (mother - resting),
        rested + moving[RESTING] * (mother - rested),
        waiting + moving[RESTED] * (mother - waiting),
        waiting + moving[WAITING] * (mother - waiting),
        immature + moving[IMMATURE] * (waiting - immature),
        never_calves,
    )


@kernel
def _recorded(seen: Floats, node: int, terms: _Three) -> _Three:
    """The chance of a record for a mother, another mature female, and any other whale."""
    base, if_mother, if_not = terms
    return (
        base + if_mother * seen[node],
        base + if_not * seen[NODES + node],
        base + if_not * seen[2 * NODES + node],
    )


@kernel
def _step_chances(steps: Steps, rates: Rates, chances: Floats) -> None:
    """Fill in each step's chance of its record and all later ones, by state and node."""
    for place in range(_ROW):
        chances[OPEN_END, place] = 1.0
        chances[KNOWN_END, place] = 1.0 if place // NODES == steps.known_state else 0.0
    detection = rates.detection.reshape(-1, KINDS * NODES)
    for step in range(KNOWN_END + 1, len(steps.year)):
        year = steps.year[step]
        record = steps.record[step]
        following = steps.following[step]
        terms = _BASE[record], _IF_MOTHER[record], _IF_NOT[record]
        here = chances[step]
        later = chances[following]
        seen = detection[year]
        survival = rates.survival[year]
        moving = _six(rates.moving[year], 0, 1)
        dying = (1 - survival) * steps.may_be_dead[following]
        for node in range(NODES):
            onward = _onward(_six(later, node, NODES), moving)
            mother, female, other = _recorded(seen, node, terms)
            here[MOTHER * NODES + node] = mother * (survival * onward[MOTHER] + dying)
            here[RESTING * NODES + node] = female * (survival * onward[RESTING] + dying)
            here[RESTED * NODES + node] = female * (survival * onward[RESTED] + dying)
            here[WAITING * NODES + node] = female * (survival * onward[WAITING] + dying)
            here[IMMATURE * NODES + node] = other * (survival * onward[IMMATURE] + dying)
            here[NEVER_CALVES * NODES + node] = other * (survival * onward[NEVER_CALVES] + dying)


@kernel
def _start_shares(steps: Steps, rates: Rates) -> Floats:
    """For each piece, the weight of each state in its first year."""
    shares = np.zeros((len(steps.piece_step), STATES))
    for piece, step in enumerate(steps.piece_step):
        if steps.piece_enters[piece]:
            for state in range(STATES):
                shares[piece, state] = rates.entry[steps.year[step], state]
        else:
            shares[piece, steps.known_state] = 1.0
    return shares


@kernel
def _piece_chances(steps: Steps, chances: Floats, shares: Floats) -> Floats:
    """The chance of each piece at each node."""
    totals = np.zeros((len(shares), NODES))
    for piece, step in enumerate(steps.piece_step):
        for state in range(STATES):
            share = shares[piece, state]
            if share > 0:
                for node in range(NODES):
                    totals[piece, node] += share * chances[step, state * NODES + node]
    return totals


@kernel
def _join_pieces(steps: Steps, totals: Floats) -> Floats:
    """The chance of each history together with each node."""
    nodes = totals.shape[1]  # A short loop of known length would be unrolled, and not vectorised.
    joint = np.empty((len(steps.whales), nodes))
    for history in range(len(joint)):
        for node in range(nodes):
            joint[history, node] = WEIGHTS[node]
        for place in range(steps.bounds[history], steps.bounds[history + 1]):
            piece = steps.pieces[place]
            for node in range(nodes):
                joint[history, node] *= totals[piece, node]
    return joint


@kernel
def log_likelihood(steps: Steps, rates: Rates, room: Floats) -> tuple[float, Rates]:
    """The log likelihood, given each whale's first sighting, and its slope in every rate."""
    chances = room[0]
    slopes = room[1]
    shares = _start_shares(steps, rates)
    _step_chances(steps, rates, chances)
    totals = _piece_chances(steps, chances, shares)
    joint = _join_pieces(steps, totals)
    value = 0.0
    nodes = totals.shape[1]
    uses = np.zeros_like(totals)  # The whales that are expected at each piece and node.
    for history, whales in enumerate(steps.whales):
        chance = joint[history].sum() + _TINY
        value += whales * np.log(chance)
        scale = whales / chance
        for place in range(steps.bounds[history], steps.bounds[history + 1]):
            piece = steps.pieces[place]
            for node in range(nodes):
                uses[piece, node] += scale * joint[history, node]
    slopes[: len(steps.year)].fill(0.0)
    entry = np.zeros_like(rates.entry)
    for piece, step in enumerate(steps.piece_step):
        for node in range(nodes):
            uses[piece, node] /= totals[piece, node] + _TINY
        for state in range(STATES):
            share = shares[piece, state]
            if share > 0:
                in_share = 0.0
                for node in range(NODES):
                    slopes[step, state * NODES + node] += share * uses[piece, node]
                    in_share += uses[piece, node] * chances[step, state * NODES + node]
                if steps.piece_enters[piece]:
                    entry[steps.year[step], state] += in_share
    present, moves = _carry_slopes(steps, rates, chances, slopes)
    return value, _rate_slopes(rates, present, moves, entry)


@kernel
def _survivors(slope: _Six, recorded: _Three, survival: float) -> _Six:
    """From the slopes in a step's chances to those in what `_onward` gives."""
    of_mother, of_female, of_other = recorded
    return (
        survival * of_mother * slope[MOTHER],
        survival * of_female * slope[RESTING],
        survival * of_female * slope[RESTED],
        survival * of_female * slope[WAITING],
        survival * of_other * slope[IMMATURE],
        survival * of_other * slope[NEVER_CALVES],
    )


@kernel
def _carry_slopes(
    steps: Steps, rates: Rates, chances: Floats, slopes: Floats
) -> tuple[Floats, Floats]:
    """`_step_chances` in reverse.

    Returns:
        By year, the whales expected at each state and node among the missed, the seen and the
        unwatched. And by year, the slopes in moving; in the last state's place, those in dying.
    """
    present = np.zeros((len(rates.entry), 3, _ROW))
    moves = np.zeros((len(rates.entry), _ROW))
    detection = rates.detection.reshape(-1, KINDS * NODES)
    passed_on = np.empty(slopes.shape[1])
    for step in range(len(steps.year) - 1, KNOWN_END, -1):
        year = steps.year[step]
        record = steps.record[step]
        following = steps.following[step]
        here = slopes[step]
        seen = detection[year]
        total = moves[year]
        survival = rates.survival[year]
        moving = _six(rates.moving[year], 0, 1)
        terms = _BASE[record], _IF_MOTHER[record], _IF_NOT[record]
        dead = steps.may_be_dead[following]
        group = _GROUP_OF_RECORD[record]
        for place in range(len(here)):
            present[year, group, place] += here[place] * chances[step, place]
        # The compiler gives up on a loop that touches too many places, so these stay apart.
        row = chances[following]
        for node in range(NODES):
            nursing, resting, rested, waiting, immature, never_calves = _survivors(
                _six(here, node, NODES), _recorded(seen, node, terms), survival
            )
            later = _six(row, node, NODES)
            total[MOTHER * NODES + node] += nursing * (later[MOTHER] - later[RESTING])
            total[RESTING * NODES + node] += resting * (later[MOTHER] - later[RESTED])
            total[RESTED * NODES + node] += rested * (later[MOTHER] - later[WAITING])
            total[WAITING * NODES + node] += waiting * (later[MOTHER] - later[WAITING])
            total[IMMATURE * NODES + node] += immature * (later[WAITING] - later[IMMATURE])
            everyone = nursing + resting + rested + waiting + immature + never_calves
            total[_DYING * NODES + node] += everyone * dead
        for node in range(NODES):
            nursing, resting, rested, waiting, immature, never_calves = _survivors(
                _six(here, node, NODES), _recorded(seen, node, terms), survival
            )
            early = nursing * moving[MOTHER] + resting * moving[RESTING]
            late = rested * moving[RESTED] + waiting * moving[WAITING]
            passed_on[MOTHER * NODES + node] = early + late
            passed_on[RESTING * NODES + node] = nursing * (1 - moving[MOTHER])
            passed_on[RESTED * NODES + node] = resting * (1 - moving[RESTING])
            passed_on[WAITING * NODES + node] = (
                rested + waiting - late + immature * moving[IMMATURE]
            )
            passed_on[IMMATURE * NODES + node] = immature * (1 - moving[IMMATURE])
            passed_on[NEVER_CALVES * NODES + node] = never_calves
        for place in range(len(passed_on)):
            slopes[following, place] += passed_on[place]
    return present, moves


@kernel
def _rate_slopes(rates: Rates, present: Floats, moves: Floats, entry: Floats) -> Rates:
    """The slopes in the rates, from the sums of `_carry_slopes`."""
    in_survival = np.zeros_like(rates.survival)
    in_moving = np.zeros_like(entry)
    in_detection = np.zeros_like(rates.detection)
    for year, survival in enumerate(rates.survival):
        alive = 0.0
        for state, kind in enumerate(KIND_OF_STATE):
            for node in range(NODES):
                at = state * NODES + node
                missed = present[year, _OF_MISSED, at]
                seen = present[year, _OF_SEEN, at]
                alive += missed + seen + present[year, _OF_UNWATCHED, at]
                expected = (missed + seen) * rates.detection[year, kind, node]
                in_detection[year, kind, node] += seen - expected
                in_moving[year, state] += moves[year, at]
        in_survival[year] = (alive - in_moving[year, _DYING] / survival) / survival
        in_moving[year, _DYING] = 0.0
    return Rates(in_survival, in_moving, in_detection, entry)


@kernel
def _pick(weights: Floats, generator: np.random.Generator) -> int:
    """An index, drawn in proportion to its weight."""
    left = generator.random() * weights.sum()
    for index, weight in enumerate(weights):
        left -= weight
        if left < 0:
            return index
    return int(weights.argmax())


@kernel
def draw_alive(
    steps: Steps, rates: Rates, room: Floats, generator: np.random.Generator
) -> Integers:
    """Draw when each whale died, given its history, and count the catalogued ones alive by year."""
    chances = room[0]
    shares = _start_shares(steps, rates)
    _step_chances(steps, rates, chances)
    joint = _join_pieces(steps, _piece_chances(steps, chances, shares))
    alive = np.zeros(len(rates.survival), dtype=np.int64)
    weights = np.empty(STATES)
    for history, whales in enumerate(steps.whales):
        first = steps.pieces[steps.bounds[history]]
        last = steps.pieces[steps.bounds[history + 1] - 1]
        for _ in range(whales):
            node = _pick(joint[history], generator)
            step = steps.piece_step[last]
            for state in range(STATES):
                weights[state] = shares[last, state] * chances[step, state * NODES + node]
            state = _pick(weights, generator)
            while steps.following[step] != OPEN_END:
                following = steps.following[step]
                survival = rates.survival[steps.year[step]]
                moving = rates.moving[steps.year[step]]
                moves = survival * moving[state] * chances[following, MOVED[state] * NODES + node]
                stays = survival * (1 - moving[state])
                stays *= chances[following, UNMOVED[state] * NODES + node]
                dies = (1 - survival) * steps.may_be_dead[following]
                lot = generator.random() * (moves + stays + dies)
                if lot >= moves + stays or steps.record[following] == REMOVED:
                    break
                state = MOVED[state] if lot < moves else UNMOVED[state]
                step = following
            for year in range(steps.year[steps.piece_step[first]], steps.year[step] + 1):
                alive[year] += 1
    return alive


@kernel
def draw_records(
    records: NDArray[np.int8], rates: Rates, generator: np.random.Generator
) -> NDArray[np.int8]:
    """Other histories that these whales might have had after the same first sightings."""
    drawn = records.copy()
    weights = np.empty((len(rates.survival), SEEN + 1, _ROW))
    for year, record, place in np.ndindex(weights.shape):
        state = place // NODES
        node = place % NODES
        seen = rates.detection[year, KIND_OF_STATE[state], node] * WEIGHTS[node]
        fits = (_IF_MOTHER if state == MOTHER else _IF_NOT)[record]
        weights[year, record, place] = rates.entry[year, state] * seen * fits
    for whale in range(len(records)):
        first = 0
        while not ALONE <= records[whale, first] <= SEEN:
            first += 1
        place = _pick(weights[first, records[whale, first]], generator)
        state = place // NODES
        node = place % NODES
        is_alive = True
        for year in range(first + 1, records.shape[1]):
            is_alive = is_alive and generator.random() < rates.survival[year - 1]
            record = MISSED
            if is_alive:
                moves = generator.random() < rates.moving[year - 1, state]
                state = MOVED[state] if moves else UNMOVED[state]
                if generator.random() < rates.detection[year, KIND_OF_STATE[state], node]:
                    record = WITH_CALF if state == MOTHER else ALONE
            if records[whale, year] < UNWATCHED:
                drawn[whale, year] = record
    return drawn
