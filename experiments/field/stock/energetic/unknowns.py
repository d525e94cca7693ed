"""What the fit estimates, as one point of unbounded numbers, and the years that a point gives."""

import math
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numba.extending import register_jitable

from aggregate_models.basics import Floats
from experiments.energetic.emulator import network
from experiments.energetic.emulator.emulator import Emulator
from experiments.energetic.emulator.habitat import (
    CROWDING_POWER,
    MEDIAN_LOG_SD,
    RHO_RANGE,
    SCARCITY_SD,
    SPREAD_OF_LOG_SD,
)
from experiments.energetic.emulator.parameters import PARAMETER_LOG_SDS, STEADY
from experiments.field.stock.energetic import curve, slow_changes, trajectories
from experiments.field.stock.energetic.data import LEAD_SEASONS, StockData
from experiments.field.stock.energetic.reparameterisation import is_size_loose, reparameterisation
from experiments.field.stock.energetic.trajectories import (
    ANOMALY,
    DRIFT,
    LOG_PREY,
    as_uniform,
    kernel,
)

# A poor habitat and a crowded one both slow growth, and the data mostly tell only their sum. So the
# sampler moves in the log of that sum, and the logit of the share that is due to crowding.
SHORTAGE = 0
CROWDED_SHARE = 1
# These have standard normal priors, as the constants and each series' own unknowns after them do.
START, PREY_SD, PREY_RHO, _FIRST_PARAMETER = range(2, 6)
_AFTER_PARAMETERS = _FIRST_PARAMETER + len(PARAMETER_LOG_SDS)
PARAMETERS = slice(_FIRST_PARAMETER, _AFTER_PARAMETERS)
# The point ends with each row's prey shock and luck, as `reparameterisation` measures them, and its
# numbers of `slow_changes`. That of human-caused deaths is there only if those are fitted.
_SHOCK, _LUCK, _DRIFT, _HUMAN = range(4)

# The SD of yearly growth from causes that the model lacks, such as disease or killer whales.
OTHER_CAUSES_SD = 0.01
USUAL_SHORTAGE = -0.4
_START_LOG_SD = 1.0
_START_LOG_SD_PER_YEAR = 0.06

_FIRST_FREE_ROW = LEAD_SEASONS + 1
_STEADY_LOG_SD = PARAMETER_LOG_SDS["steady_prey_share"]

# What is fixed for a stock; what a point stands for; and a score's slopes on the habitat's logs.
_FIXED = (
    "log_usual usual_log_start start_log_sd usual_steady met_share turnover shift_sd "
    "least_drift_sd most_drift_sd curve_rmax"
)
_MEANT = "log_scarcity log_room crowded_share log_start steady_share prey_log_sd prey_rho drift_sd"
TRAITS = np.dtype([(name, float) for name in f"{_FIXED} {_MEANT} on_scarcity on_room".split()])


def own_places(data: StockData) -> list[slice]:
    """Where each series' own unknowns lie."""
    firsts = accumulate((each.unknowns for each in data.series), initial=_AFTER_PARAMETERS)
    return [slice(*ends) for ends in pairwise(firsts)]


def start_prior(data: StockData) -> tuple[float, float]:
    """The mean and SD of the log of the first abundance."""
    gap_years = np.arange(data.first_year, data.size_years[0])
    mean = math.log(data.sizes[0] + data.catches_in(gap_years).sum())
    return mean, math.hypot(_START_LOG_SD, _START_LOG_SD_PER_YEAR * len(gap_years))


class Unknowns:
    """The layout of a point for one stock up to one year, and room to work out its years.

    With a ``curve_rmax`` above 0, `curve` steps through the years in place of the emulator.

    Attributes:
        first_year: The year of row 0.
        own: Where each series' own unknowns lie.
        size: The length of a point.
        usual_human: Where the usual human-caused hazard lies, if that is fitted.
        years: The table that `forward` last filled in.
        traits: The record of `TRAITS` that it last filled in.
        slopes: Room for a score's slopes on that table.
    """

    def __init__(
        self,
        data: StockData,
        emulator: Emulator,
        last_year: int,
        *,
        is_reparameterised: bool = True,
        curve_rmax: float = 0.0,
    ) -> None:
        self.first_year = data.first_year - _FIRST_FREE_ROW
        calendar = np.arange(self.first_year, last_year + 1)
        dtype = emulator.weights.dtype
        self.own = own_places(data)
        per_row = _HUMAN + 1 if data.has_human_deaths else _HUMAN
        self.size = self.own[-1].stop + per_row * len(calendar)
        self.usual_human = self.own[-1].stop + _HUMAN
        self.years, self.slopes = np.zeros((2, len(calendar) + 1, trajectories.COLUMNS))
        self.years[_FIRST_FREE_ROW:-1, network.CATCH] = data.catches_in(calendar[_FIRST_FREE_ROW:])
        record = np.zeros(1, TRAITS)
        traits = record[0]
        self.traits = traits
        traits["log_usual"] = math.log(np.mean(data.sizes))
        traits["usual_log_start"], traits["start_log_sd"] = start_prior(data)
        drift_range = slow_changes.DRIFT_SD_RANGE
        if (drift := data.prior_of("drift_sd")) is not None:
            drift_range = drift.flat_range(0, slow_changes.LARGEST_DRIFT_SD)
        traits["least_drift_sd"], traits["most_drift_sd"] = drift_range
        traits["curve_rmax"] = curve_rmax
        traits["usual_steady"] = emulator.species.steady_prey_share
        traits["met_share"] = emulator.species.swarm_density_share
        traits["turnover"] = emulator.turnover
        if is_reparameterised and is_size_loose(data):
            traits["shift_sd"] = traits["start_log_sd"]
        feedback = reparameterisation(data, calendar, emulator.turnover, OTHER_CAUSES_SD)
        if not is_reparameterised:
            feedback = np.zeros_like(feedback)
        units, errors = network.aligned(np.zeros((2, *network.units_shape(len(calendar))), dtype))
        biases = network.aligned(np.zeros((network.LAYERS, network.WIDTH), dtype))
        watched_end = data.last_fitted_year + 1 - self.first_year
        shared = (
            per_row,
            watched_end,
            record,
            feedback,
            emulator.bias_weights,
            self.years,
            self.slopes,
            units,
        )
        self._forward = *shared, network.aligned(emulator.weights), biases
        self._backward = *shared, network.aligned(emulator.weights.transpose(0, 2, 1)), errors

    def forward(self, point: Floats) -> float:
        """Fill in ``years`` and ``traits``, clear the slopes, and give the log prior but K's."""
        return _forward_pass(point, *self._forward)

    def backward(self, point: Floats, gradient: Floats) -> None:
        """Add to a gradient that of the prior, and what follows from the slopes."""
        _backward_pass(point, gradient, *self._backward)

    def trajectories(
        self, points: Floats, generator: np.random.Generator
    ) -> trajectories.Trajectories:
        """The years of these points. Those beyond a point's own end are left to chance."""
        later = generator.standard_normal((len(points), self.size - points.shape[1]))
        tables = np.zeros((len(points), *self.years.shape))
        traits = np.zeros(len(points), TRAITS)
        for draw, point in enumerate(np.hstack([points, later])):
            self.forward(point)
            tables[draw] = self.years
            traits[draw] = self.traits
        return trajectories.Trajectories(self.first_year, tables, traits)


@register_jitable(**network.OPTIONS)
def _take_traits(point: Floats, traits: Any) -> float:
    """Fill in what the first numbers stand for, and give the log prior of the scarcity."""
    logit = point[CROWDED_SHARE]
    log_poor = -max(logit, 0) - math.log1p(math.exp(-abs(logit)))
    traits.log_scarcity = point[SHORTAGE] + log_poor
    traits.log_room = traits.log_usual - (traits.log_scarcity + logit) / CROWDING_POWER
    traits.log_room += traits.shift_sd * point[START]
    traits.crowded_share = math.exp(logit + log_poor)
    traits.log_start = traits.usual_log_start + traits.start_log_sd * point[START]
    traits.prey_log_sd = MEDIAN_LOG_SD * math.exp(SPREAD_OF_LOG_SD * point[PREY_SD])
    place, _ = as_uniform(point[PREY_RHO])
    traits.prey_rho = RHO_RANGE[0] + (RHO_RANGE[1] - RHO_RANGE[0]) * place
    steady = traits.usual_steady * math.exp(_STEADY_LOG_SD * point[_FIRST_PARAMETER + STEADY])
    traits.steady_share = min(steady, 1.0)
    poorness = (math.exp(traits.log_scarcity) / SCARCITY_SD) ** 2
    traits.on_scarcity = 1 - poorness
    traits.on_room = 0.0
    return traits.log_scarcity - poorness / 2


@kernel
def _forward_pass(
    point: Floats,
    per_row: int,
    watched_end: int,
    record: Any,
    feedback: Any,
    bias_weights: Any,
    years: Floats,
    slopes: Floats,
    units: Any,
    weights: Any,
    biases: Any,
) -> float:
    traits = record[0]
    first = len(point) - per_row * len(feedback)
    value = _take_traits(point, traits)
    anomaly = 0.0
    sd = traits.prey_log_sd
    rho = traits.prey_rho
    steady = traits.steady_share
    for number in point[START:first]:
        value -= number * number / 2
    numbers = point[first + _DRIFT :: per_row]
    value += slow_changes.fill_in_drift(numbers, years, traits, _FIRST_FREE_ROW, watched_end)
    if per_row > _HUMAN:
        value += slow_changes.fill_in_killed(point[first + _HUMAN :: per_row], years)
    parameter_scores = point[_FIRST_PARAMETER:_AFTER_PARAMETERS]
    network.fill_biases(bias_weights, parameter_scores, biases)
    for row in range(len(feedback)):
        pulled = feedback[row]
        centring = pulled.centring
        yearly = point[first + per_row * row :]
        now = years[row]
        if row <= _FIRST_FREE_ROW:
            now[network.WHALES] = traits.log_start
        excess = now[network.WHALES] - pulled.guide - traits.shift_sd * point[START]
        fresh = math.sqrt(1 - rho * rho) if row else 1.0
        luck = yearly[_LUCK] - pulled.luck_gain * excess
        now[network.LUCK] = luck
        shock = yearly[_SHOCK] - pulled.prey_gain * excess
        shock += centring * (point[SHORTAGE] - USUAL_SHORTAGE)
        log_stretch = -centring * math.log(sd * fresh / MEDIAN_LOG_SD)
        shock = math.exp(log_stretch) * shock - centring * rho * anomaly / fresh
        value += log_stretch - (shock * shock + luck * luck) / 2
        anomaly = rho * anomaly + fresh * shock
        now[ANOMALY] = anomaly
        # All the time before the first year has a median year's prey.
        now[LOG_PREY] = sd * anomaly if row else 0.0
        log_food = math.log(steady + (1 - steady) * math.exp(now[LOG_PREY])) + now[DRIFT]
        now[network.SCARCITY] = traits.log_scarcity - traits.met_share * log_food
        now[network.ROOM] = traits.log_room + log_food
        is_free = row >= _FIRST_FREE_ROW
        if traits.curve_rmax > 0:
            curve.step_forward(parameter_scores, years, row, is_free, traits, OTHER_CAUSES_SD)
        else:
            chance = is_free, traits.turnover, OTHER_CAUSES_SD
            network.step_forward(weights, biases, years, units, row, *chance)
    for row in range(len(slopes)):
        for column in range(slopes.shape[1]):
            slopes[row, column] = 0.0
    return value


@kernel
def _backward_pass(
    point: Floats,
    gradient: Floats,
    per_row: int,
    watched_end: int,
    record: Any,
    feedback: Any,
    bias_weights: Any,
    years: Floats,
    slopes: Floats,
    units: Any,
    transposed: Any,
    errors: Any,
) -> None:
    """The reverse of `_forward_pass`. A name that starts with ``on_`` is the slope on that."""
    traits = record[0]
    first = len(point) - per_row * len(feedback)
    sd = traits.prey_log_sd
    rho = traits.prey_rho
    steady = traits.steady_share
    parameter_scores = point[_FIRST_PARAMETER:_AFTER_PARAMETERS]
    on_scores = gradient[_FIRST_PARAMETER:_AFTER_PARAMETERS]
    on_log_sd = 0.0
    on_rho = 0.0
    on_steady = 0.0
    on_anomaly = 0.0
    for row in range(len(feedback) - 1, -1, -1):
        pulled = feedback[row]
        centring = pulled.centring
        now = years[row]
        on_now = slopes[row]
        on_yearly = gradient[first + per_row * row :]
        is_free = row >= _FIRST_FREE_ROW
        if traits.curve_rmax > 0:
            curve.step_backward(
                parameter_scores, on_scores, years, slopes, row, is_free, traits, OTHER_CAUSES_SD
            )
        else:
            chance = is_free, traits.turnover, OTHER_CAUSES_SD
            network.step_backward(transposed, years, units, slopes, errors, row, *chance)
        traits.on_scarcity += on_now[network.SCARCITY]
        traits.on_room += on_now[network.ROOM]
        on_anomaly += on_now[ANOMALY]
        on_now[DRIFT] += on_now[network.ROOM] - traits.met_share * on_now[network.SCARCITY]
        before = 0.0
        fresh = 1.0
        if row:
            before = years[row - 1, ANOMALY]
            fresh = math.sqrt(1 - rho * rho)
            level = math.exp(now[LOG_PREY])
            on_food = on_now[DRIFT] / (steady + (1 - steady) * level)
            on_steady += on_food * (1 - level)
            on_log_sd += on_food * (1 - steady) * level * now[LOG_PREY]
            on_anomaly += on_food * (1 - steady) * level * sd
        shock = (now[ANOMALY] - rho * before) / fresh
        carried = centring * rho * before / fresh
        on_shock = on_anomaly * fresh - shock
        on_log_scale = -centring * (on_shock * (shock + carried) + 1)
        on_log_fresh = on_anomaly * fresh * shock + on_log_scale + on_shock * carried
        on_mean = on_anomaly - on_shock * centring / fresh
        on_log_sd += on_log_scale
        if row:
            on_rho += on_mean * before - on_log_fresh * rho / fresh**2
        on_anomaly = on_mean * rho
        on_yearly[_SHOCK] = on_shock * (sd * fresh / MEDIAN_LOG_SD) ** -centring
        on_yearly[_LUCK] = on_now[network.LUCK] - now[network.LUCK]
        gradient[SHORTAGE] += centring * on_yearly[_SHOCK]
        on_excess = -pulled.prey_gain * on_yearly[_SHOCK] - pulled.luck_gain * on_yearly[_LUCK]
        on_now[network.WHALES] += on_excess
        gradient[START] -= on_excess * traits.shift_sd
        if row <= _FIRST_FREE_ROW:
            gradient[START] += on_now[network.WHALES] * traits.start_log_sd
    numbers = point[first + _DRIFT :: per_row]
    on_numbers = gradient[first + _DRIFT :: per_row]
    slow_changes.pull_back_drift(
        numbers, years, slopes, traits, _FIRST_FREE_ROW, watched_end, on_numbers
    )
    if per_row > _HUMAN:
        numbers = point[first + _HUMAN :: per_row]
        on_numbers = gradient[first + _HUMAN :: per_row]
        slow_changes.pull_back_killed(numbers, years, slopes, on_numbers)
    network.add_slopes_on_scores(bias_weights, parameter_scores, errors, on_scores)
    on_crowding = -traits.on_room / CROWDING_POWER
    share = traits.crowded_share
    gradient[START] += traits.on_room * traits.shift_sd
    gradient[SHORTAGE] += traits.on_scarcity + on_crowding
    gradient[CROWDED_SHARE] += on_crowding * (1 - share) - traits.on_scarcity * share
    gradient[PREY_SD] += on_log_sd * SPREAD_OF_LOG_SD
    _, density = as_uniform(point[PREY_RHO])
    gradient[PREY_RHO] += on_rho * (RHO_RANGE[1] - RHO_RANGE[0]) * density
    if steady < 1:
        gradient[_FIRST_PARAMETER + STEADY] += on_steady * steady * _STEADY_LOG_SD
    for place in range(START, first):
        gradient[place] -= point[place]
