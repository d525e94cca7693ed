"""The compiled network that steps a stock through its years, and the gradient of that.

In each year two hidden layers turn the scarcity of prey, the crowding and a memory of past years
into the year's deaths, next spring's births, pregnancies and condition, and a new memory. The same
two kernels serve the training, the fit and the long runs.
"""

import math
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, register_jitable

from energetics.engines.array.tiles import aligned_zeros
from whalesim_cache import keep_on_disk

WIDTH = 32
LAYERS = 3

# The columns of a table of years. Row 0 is no year: it stands for all the time before the first.
COLUMNS = 16
# What a year is given: logs of the prey's scarcity, of the whales that would crowd the ground, and
# of those that start the year (which follows from the year before, once the stock runs free).
SCARCITY = 0
ROOM = 1
WHALES = 2
# The whales caught, the share killed besides, and a standard normal value for the year's chance.
CATCH = 3
KILLED = 4
LUCK = 5
# What follows: the log of the whales left by the catch; the log of births for each of them; their
# mean condition, times 10; the log share of mature females; the log hazard of whales aged 1+; and
# the logit of the calves' survival.
LEFT, BIRTH_RATE, CONDITION, FEMALE_SHARE, HAZARD, CALF_SURVIVAL = range(6, 12)
# The log of the survivors, calves included, over the whales left, before chance.
GROWTH = 12
# The log hazard of mature whales, the logit of their share, and the logit of the share of mature
# females that are pregnant on the feeding ground.
ADULT_HAZARD, MATURE_SHARE, PREGNANCY = range(13, 16)

# A stock that the catches would wipe out must still come closer to the data as it grows.
LEAST_SHARE_LEFT = 0.4
FEWEST_WHALES = 10.0

# The first units of the input and output layers are the drivers and rates; the rest are memory.
_IN_SCARCITY, _IN_CROWDING, _IN_IS_FIRST = range(3)
# The column that each rate fills: of its own year, or of the next, whose spring it decides.
_OF_THIS_YEAR = (HAZARD, ADULT_HAZARD, CALF_SURVIVAL)
_OF_NEXT_YEAR = (BIRTH_RATE, CONDITION, FEMALE_SHARE, MATURE_SHARE, PREGNANCY)
RATES = (*_OF_THIS_YEAR, *_OF_NEXT_YEAR)
_MEMORY = len(RATES)
_MEMORY_YEARS = (*[1.0] * 8, *np.geomspace(1.3, 45, 16).tolist())
_LEAKS = np.array([0.0] * _MEMORY + [1 / years for years in _MEMORY_YEARS], np.float32)
_DRIVER_SCALE = 5.0
_DRIVER_CENTRE = 0.5
_PER_SCORE = 0.5
_PER_SQUARED_SCORE = 0.1
OPTIONS: Any = {"error_model": "numpy", "_nrt": False}


def units_shape(rows: int) -> tuple[int, int, int]:
    """The shape of the room for every unit's value, in a table of this many rows."""
    return rows + 1, LAYERS + 1, WIDTH


def aligned(array: Any) -> Any:
    """A copy that starts on a cache line. The kernels read it up to a sixth faster."""
    copy = aligned_zeros(array.size, array.dtype).reshape(array.shape)
    copy[:] = array
    return copy


def terms(parameter_scores: Any) -> Any:
    """The numbers of which the biases are a weighted sum, along the last axis."""
    parts = (
        np.ones_like(parameter_scores[..., :1]),
        _PER_SCORE * parameter_scores,
        _PER_SQUARED_SCORE * (parameter_scores**2 - 1),
    )
    return np.concatenate(parts, axis=-1)


@register_jitable(**OPTIONS)
def fill_biases(bias_weights: Any, parameter_scores: Any, biases: Any) -> None:
    """`terms` times their weights, for one stock."""
    for layer in range(LAYERS):
        own = biases[layer]
        count = len(parameter_scores)
        for unit in range(len(own)):
            own[unit] = bias_weights[0, layer, unit]
        for place in range(count):
            plain = bias_weights[1 + place, layer]
            squared = bias_weights[1 + count + place, layer]
            first = _PER_SCORE * parameter_scores[place]
            second = _PER_SQUARED_SCORE * (parameter_scores[place] ** 2 - 1)
            for unit in range(len(own)):
                own[unit] += first * plain[unit] + second * squared[unit]


@register_jitable(**OPTIONS)
def add_slopes_on_scores(
    bias_weights: Any, parameter_scores: Any, errors: Any, on_scores: Any
) -> None:
    """The reverse of `fill_biases`, from `step_backward`'s errors. Their spare row is used up."""
    for layer in range(LAYERS):
        sums = errors[-1, layer + 1]
        count = len(parameter_scores)
        for unit in range(len(sums)):
            sums[unit] = 0
        for row in range(len(errors) - 1):
            own = errors[row, layer + 1]
            for unit in range(len(sums)):
                sums[unit] += own[unit]
        for place in range(count):
            plain = bias_weights[1 + place, layer]
            squared = bias_weights[1 + count + place, layer]
            second = 2 * _PER_SQUARED_SCORE * parameter_scores[place]
            slope = 0.0
            for unit in range(len(sums)):
                slope += sums[unit] * (_PER_SCORE * plain[unit] + second * squared[unit])
            on_scores[place] += slope


def _kernel(function: Any) -> Any:
    return keep_on_disk(numba.njit(**OPTIONS)(function), Path(__file__))


def _add_product_in_vectors(typing: Any, target: Any, source: Any, matrix: Any) -> Any:
    """target += source @ matrix, with the sums held in vector registers."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums_at, factors_at, rows_at = (
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip(signature.args, arguments, strict=True)
        )
        vector = ir.VectorType(context.get_value_type(target.dtype), WIDTH)
        index = ir.IntType(32)
        sums_at = builder.bitcast(sums_at, vector.as_pointer())
        # Two sums, so that one addition need not wait for the last.
        sums = [builder.load(sums_at, align=4), vector(None)]
        for row in range(WIDTH):
            factor = builder.load(builder.gep(factors_at, [index(row)]))
            first = builder.insert_element(vector(None), factor, index(0))
            factors = builder.shuffle_vector(first, first, ir.VectorType(index, WIDTH)(None))
            row_at = builder.gep(rows_at, [index(row * WIDTH)])
            values = builder.load(builder.bitcast(row_at, vector.as_pointer()), align=4)
            product = builder.fmul(factors, values, flags=["contract"])
            sums[row % 2] = builder.fadd(sums[row % 2], product, flags=["contract"])
        builder.store(builder.fadd(*sums), sums_at, align=4)
        return context.get_dummy_value()

    return numba.void(target, source, matrix), build


_add_product: Any = intrinsic(_add_product_in_vectors)


@register_jitable(**OPTIONS)
def chance_variance(left: Any, turnover: float, other_sd: float) -> Any:
    """Of a year's growth: from the fates of single whales, and from causes that the model lacks."""
    return turnover / (left + FEWEST_WHALES) + other_sd**2


@register_jitable(**OPTIONS)
def take_catch(now: Any) -> None:
    """Fill in a row's `LEFT`."""
    now[LEFT] = now[WHALES]
    if now[CATCH] or now[KILLED]:
        share = 1 - now[KILLED] - now[CATCH] * math.exp(-now[WHALES])
        now[LEFT] += math.log(max(share, LEAST_SHARE_LEFT))


@register_jitable(**OPTIONS)
def pull_back_catch(now: Any, on_now: Any) -> None:
    """The reverse of `take_catch`."""
    share = math.exp(now[LEFT] - now[WHALES]) if now[CATCH] or now[KILLED] else 1.0
    if share > LEAST_SHARE_LEFT + 1e-9:
        on_now[WHALES] += on_now[LEFT] * (1 - now[KILLED]) / share
        on_now[KILLED] -= on_now[LEFT] / share
    else:
        on_now[WHALES] += on_now[LEFT]


@register_jitable(**OPTIONS)
def grow(now: Any, then: Any, turnover: float, other_sd: float) -> None:
    """Fill in the next row's `WHALES`, with the year's chance."""
    then[WHALES] = now[LEFT] + now[GROWTH]
    if now[LUCK]:
        variance = chance_variance(math.exp(now[LEFT]), turnover, other_sd)
        then[WHALES] += now[LUCK] * math.sqrt(variance)


@register_jitable(**OPTIONS)
def pull_back_growth(now: Any, on_now: Any, on_then: Any, turnover: float, other_sd: float) -> None:
    """The reverse of `grow`."""
    left = math.exp(now[LEFT])
    sd = math.sqrt(chance_variance(left, turnover, other_sd))
    carried = on_then[WHALES]
    on_now[LUCK] += carried * sd
    on_now[GROWTH] += carried
    on_variance = carried * now[LUCK] / (2 * sd)
    on_now[LEFT] += carried - on_variance * turnover * left / (left + FEWEST_WHALES) ** 2


@register_jitable(**OPTIONS)
def _forward(weights: Any, biases: Any, units: Any) -> None:
    """Fill in the layers above the input. The hidden ones bend as a softplus does."""
    half = np.float32(0.5)
    one = np.float32(1)
    for layer in range(LAYERS):
        above = units[layer + 1]
        bias = biases[layer]
        for unit in range(len(above)):
            above[unit] = bias[unit]
        _add_product(above, units[layer], weights[layer])
        if layer < LAYERS - 1:
            for unit in range(len(above)):
                above[unit] = half * (above[unit] + np.sqrt(above[unit] * above[unit] + one))


@register_jitable(**OPTIONS)
def step_forward(
    weights: Any,
    biases: Any,
    years: Any,
    units: Any,
    row: int,
    is_free: bool,
    turnover: float,
    other_sd: float,
) -> None:
    """Fill in one row of a table of years, once the rows before it are filled in.

    Args:
        weights: By layer, unit below and unit above.
        biases: By layer and unit. They carry the species' constants.
        years: The table, with one spare row at its end.
        units: Room for every unit's value, by row and layer, which `step_backward` needs. It
            must start as zeros.
        row: Which row.
        is_free: Whether the next row's `WHALES` follows from this row, and is not given.
        turnover: As for `chance_variance`.
        other_sd: As for `chance_variance`.
    """
    one = np.float32(1)
    now = years[row]
    then = years[row + 1]
    given = units[row, 0]
    found = units[row, LAYERS]
    take_catch(now)
    given[_IN_SCARCITY] = _DRIVER_SCALE * (math.log(1 + math.exp(now[SCARCITY])) - _DRIVER_CENTRE)
    crowding = math.exp(now[LEFT] - now[ROOM])
    given[_IN_CROWDING] = _DRIVER_SCALE * (math.log(1 + crowding) - _DRIVER_CENTRE)
    given[_IN_IS_FIRST] = row == 0
    _forward(weights, biases, units[row])
    after = units[row + 1, 0]
    for unit in range(len(after)):
        target = found[unit] / np.sqrt(one + found[unit] * found[unit])
        leak = _LEAKS[unit] if row else one
        after[unit] = given[unit] + leak * (target - given[unit])
    for unit in range(_MEMORY):
        after[unit] = 0
    for unit, column in enumerate(_OF_THIS_YEAR):
        now[column] = found[unit]
    for unit, column in enumerate(_OF_NEXT_YEAR):
        then[column] = found[len(_OF_THIS_YEAR) + unit]
    if row:
        calves = math.exp(now[BIRTH_RATE]) / (1 + math.exp(-now[CALF_SURVIVAL]))
        now[GROWTH] = math.log(math.exp(-math.exp(now[HAZARD])) + calves)
    if is_free:
        grow(now, then, turnover, other_sd)


@register_jitable(**OPTIONS)
def step_backward(
    transposed: Any,
    years: Any,
    units: Any,
    slopes: Any,
    errors: Any,
    row: int,
    is_free: bool,
    turnover: float,
    other_sd: float,
) -> None:
    """Carry the gradient of some score back through one row, once through the later ones.

    Args:
        transposed: The weights by layer, unit above and unit below.
        years: As `step_forward` left them.
        units: As `step_forward` left them.
        slopes: The score's direct slope on each cell of ``years``. It gains the indirect ones.
        errors: Gets the slope on each unit before it bends, laid out as ``units`` is. It must
            start as zeros.
        row: Which row.
        is_free: As for `step_forward`.
        turnover: As for `step_forward`.
        other_sd: As for `step_forward`.
    """
    one = np.float32(1)
    quarter = np.float32(0.25)
    now = years[row]
    on_now = slopes[row]
    on_then = slopes[row + 1]
    if is_free:
        pull_back_growth(now, on_now, on_then, turnover, other_sd)
    if row:
        hazard = math.exp(now[HAZARD])
        lost = 1 / (1 + math.exp(now[CALF_SURVIVAL]))
        grown_share = math.exp(-hazard - now[GROWTH])
        on_now[HAZARD] -= on_now[GROWTH] * grown_share * hazard
        on_now[BIRTH_RATE] += on_now[GROWTH] * (1 - grown_share)
        on_now[CALF_SURVIVAL] += on_now[GROWTH] * (1 - grown_share) * lost
    found = units[row, LAYERS]
    on_found = errors[row, LAYERS]
    on_given = errors[row, 0]
    on_after = errors[row + 1, 0]
    for unit in range(len(found)):
        square = one + found[unit] * found[unit]
        leak = _LEAKS[unit] if row else one
        on_found[unit] = on_after[unit] * leak / (square * np.sqrt(square))
        on_given[unit] = on_after[unit] * (one - leak)
    for unit, column in enumerate(_OF_THIS_YEAR):
        on_found[unit] = on_now[column]
    for unit, column in enumerate(_OF_NEXT_YEAR):
        on_found[len(_OF_THIS_YEAR) + unit] = on_then[column]
    for layer in range(LAYERS - 1, 0, -1):
        below = units[row, layer]
        on_below = errors[row, layer]
        for unit in range(len(below)):
            on_below[unit] = 0
        _add_product(on_below, errors[row, layer + 1], transposed[layer])
        for unit in range(len(below)):
            square = below[unit] * below[unit]
            on_below[unit] *= square / (square + quarter)
    _add_product(on_given, errors[row, 1], transposed[0])
    on_now[SCARCITY] += on_given[_IN_SCARCITY] * _DRIVER_SCALE / (1 + math.exp(-now[SCARCITY]))
    on_crowding = on_given[_IN_CROWDING] * _DRIVER_SCALE / (1 + math.exp(now[ROOM] - now[LEFT]))
    for unit in range(_MEMORY):
        on_given[unit] = 0
    on_now[ROOM] -= on_crowding
    on_now[LEFT] += on_crowding
    pull_back_catch(now, on_now)


@_kernel
def forward_all(weights: Any, biases: Any, years: Any, units: Any, guided: int) -> None:
    """Fill in the tables of many stocks, without chance. They run free from row ``guided``.

    If ``units`` has room for only one stock, they all share it.
    """
    for stock, table in enumerate(years):
        own = biases[stock]
        room = units[stock % len(units)]
        for row in range(len(table) - 1):
            step_forward(weights, own, table, room, row, row >= guided, 0.0, 0.0)


@_kernel
def backward_all(transposed: Any, years: Any, units: Any, slopes: Any, errors: Any) -> None:
    """`step_backward` through the tables of many stocks, none of which ran free."""
    for stock, table in enumerate(years):
        own = units[stock], slopes[stock], errors[stock]
        for row in range(len(table) - 2, -1, -1):
            step_backward(transposed, table, *own, row, False, 0.0, 0.0)


def run(weights: Any, bias_weights: Any, parameter_scores: Any, years: Any, guided: int) -> Any:
    """`forward_all` for stocks with these scores. It gives their tables back."""
    units = np.zeros((1, *units_shape(years.shape[1] - 1)), weights.dtype)
    biases = np.tensordot(terms(parameter_scores), bias_weights, 1).astype(weights.dtype)
    forward_all(aligned(weights), aligned(biases), years, aligned(units), guided)
    return years
