"""From the sampler's unbounded numbers to yearly rates, and the priors of those numbers.

A point holds the constants of `PRIORS`, then each year's effect on detection, then standard normal
shocks to survival and to calving. Without calves, the last shocks and most constants touch no
rate, and `Posterior` does not sample them.
"""

import numpy as np

from aggregate_models.basics import Floats
from aggregate_models.compiled import kernel
from aggregate_models.sightings.codes import IMMATURE, KINDS, MOTHER, NEVER_CALVES, STATES
from aggregate_models.sightings.likelihood import Rates

# Each constant's prior mean and SD. Chances are logits, SDs logarithms, and autocorrelations
# inverse hyperbolic tangents. A mean of NaN marks an SD whose own prior is half-normal.
PRIORS = {
    "survival": (2.5, 1.5),
    "survival_sd": (np.nan, 0.75),
    "survival_rho": (0.0, 0.7),
    "detection": (0.0, 2.0),
    "detection_sd": (-0.7, 0.75),
    "whale_sd": (np.nan, 1.0),
    "calving_after_1": (-3.0, 2.0),
    "calving_after_2": (-0.5, 2.0),
    "calving_after_3": (0.0, 1.5),
    "calving_later": (0.0, 1.5),
    "maturing": (-1.5, 1.0),
    "calving_sd": (np.nan, 1.0),
    "calving_rho": (0.0, 0.7),
    "link_same_year": (0.0, 0.3),
    "link_next_year": (0.0, 0.3),
    "mother_detection": (0.5, 1.5),
    "nonbreeder_detection": (0.0, 1.0),
    "never_calves": (-1.0, 2.0),
    "immature_at_first": (-1.0, 2.0),
    "immature_later": (0.0, 2.0),
}
(
    _SURVIVAL,
    _SURVIVAL_SD,
    _SURVIVAL_RHO,
    _DETECTION,
    _DETECTION_SD,
    _WHALE_SD,
    _CALVING,
    *_,
    _MATURING,
    _CALVING_SD,
    _CALVING_RHO,
    _LINK_SAME,
    _LINK_NEXT,
    _MOTHER_DETECTION,
    _NONBREEDER_DETECTION,
    _NEVER_CALVES,
    _IMMATURE_AT_FIRST,
    _IMMATURE_LATER,
) = range(len(PRIORS))
CONSTANTS = len(PRIORS)
PLAIN_CONSTANTS = _CALVING
_MEANS, _SDS = np.array(list(PRIORS.values())).T.copy()

# Calving varies in these years before the first too, so the cohorts of mothers may start unequal.
LEAD_YEARS = 6
# The year by which newcomers are halfway from the first year's mix of ages to the later one.
HALFWAY_YEARS = 3.0
_MATURE_STATES = 4
# Two of the `KINDS` of detection.
_MOTHERS = 0
_NONBREEDERS = 2


def size(years: int) -> int:
    """How many numbers a point has."""
    return CONSTANTS + 3 * years + LEAD_YEARS + 1


@kernel
def _chance(logit: float) -> float:
    return float(1 / (1 + np.exp(-min(max(logit, -30.0), 30.0))))


@kernel
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for at in range(len(one)):
        total += one[at] * other[at]
    return total


@kernel
def _series(shocks: Floats, rho: float, start: int) -> tuple[Floats, Floats]:
    """An AR(1) series of SD 1, and the same less its mean from ``start`` to the last but one.

    Without its mean the series cannot trade off against the mean rate, which would slow sampling.
    """
    series = shocks.copy()
    for year in range(1, len(series)):
        series[year] = rho * series[year - 1] + np.sqrt(1 - rho**2) * shocks[year]
    return series, series - series[start:-1].mean()


@kernel
def _series_slopes(
    shocks: Floats, rho: float, start: int, slopes: Floats, in_shocks: Floats
) -> float:
    """`_series` in reverse. It adds to ``in_shocks``, and returns the slope in atanh(rho)."""
    series, _ = _series(shocks, rho, start)
    fresh = np.sqrt(1 - rho**2)
    of_mean = slopes.sum() / (len(slopes) - 1 - start)
    carried = 0.0
    in_rho = 0.0
    for year in range(len(slopes) - 1, -1, -1):
        carried = rho * carried + slopes[year]
        if start <= year < len(slopes) - 1:
            carried -= of_mean
        in_shocks[year] += carried * (fresh if year else 1.0)
        if year:
            in_rho += carried * fresh * (fresh * series[year - 1] - rho * shocks[year])
    return in_rho


@kernel
def _parts(point: Floats) -> tuple[Floats, Floats, Floats]:
    """Views of the effects on detection, the shocks to survival, and the shocks to calving."""
    years = (len(point) - CONSTANTS - LEAD_YEARS - 1) // 3
    yearly = point[CONSTANTS:]
    return yearly[:years], yearly[years : 2 * years], yearly[2 * years :]


@kernel
def _breeding(point: Floats) -> tuple[Floats, Floats, Floats]:
    """From the first lead year: the effects, the chances of a calf, and mature females' states.

    The states begin one row earlier, with the steady mix of an average year.
    """
    _, _, shocks = _parts(point)
    _, effects = _series(shocks, np.tanh(point[_CALVING_RHO]), LEAD_YEARS)
    chances = np.empty((len(effects), _MATURE_STATES))
    states = np.zeros((len(effects) + 1, _MATURE_STATES))
    states[0, MOTHER] = 1.0
    for state in range(1, _MATURE_STATES):
        states[0, state] = states[0, state - 1] * _chance(-point[_CALVING + state - 1])
    states[0, -1] /= _chance(point[_CALVING + _MATURE_STATES - 1])
    total = states[0].sum()
    for state in range(_MATURE_STATES):
        states[0, state] /= total
    sd = np.exp(point[_CALVING_SD])
    for year, effect in enumerate(effects):
        for state in range(_MATURE_STATES):
            chance = chances[year, state] = _chance(point[_CALVING + state] + sd * effect)
            states[year + 1, MOTHER] += states[year, state] * chance
            unmoved = min(state + 1, _MATURE_STATES - 1)
            states[year + 1, unmoved] += states[year, state] * (1 - chance)
    return effects, chances, states


@kernel
def _immature_share(point: Floats, year: int) -> tuple[float, float]:
    """Among a year's newcomers that will ever calve, and the weight of the later mix in it."""
    late = year / (year + HALFWAY_YEARS)
    return _chance((1 - late) * point[_IMMATURE_AT_FIRST] + late * point[_IMMATURE_LATER]), late


@kernel
def yearly_rates(point: Floats, has_calves: bool, deviates: Floats) -> Rates:
    """The rates at a point."""
    logits, shocks, _ = _parts(point)
    years = len(logits)
    _, centred = _series(shocks, np.tanh(point[_SURVIVAL_RHO]), 0)
    own = np.exp(point[_SURVIVAL_SD]) * centred
    effects, chances, states = _breeding(point)
    survival = np.empty(years)
    detection = np.empty((years, KINDS, len(deviates)))
    moving = np.zeros((years, STATES))
    entry = np.zeros((years, STATES))
    never = _chance(point[_NEVER_CALVES]) if has_calves else 1.0
    mother = point[_MOTHER_DETECTION]
    other = point[_NONBREEDER_DETECTION]
    odds_of_kind = (np.exp(-mother), 1.0, np.exp(-other))
    odds_of_node = np.exp(-np.exp(point[_WHALE_SD]) * deviates)
    mean_logit = point[_DETECTION] - logits.sum() / years
    for year in range(years):
        now = LEAD_YEARS + year
        link = point[_LINK_SAME] * effects[now] + point[_LINK_NEXT] * effects[now + 1]
        survival[year] = _chance(point[_SURVIVAL] + own[year] + link)
        immature, _ = _immature_share(point, year)
        for state in range(_MATURE_STATES):
            moving[year, state] = chances[now + 1, state]
            entry[year, state] = (1 - never) * (1 - immature) * states[now + 1, state]
        moving[year, IMMATURE] = _chance(point[_MATURING])
        entry[year, IMMATURE] = (1 - never) * immature
        entry[year, NEVER_CALVES] = never
        odds_of_year = np.exp(-mean_logit - logits[year])
        for kind in range(KINDS):
            odds_against = odds_of_year * odds_of_kind[kind]
            for node in range(len(deviates)):
                detection[year, kind, node] = 1 / (1 + odds_against * odds_of_node[node])
    return Rates(survival, moving, detection, entry)


@kernel
def calving_rates(point: Floats) -> Floats:
    """Each year's share of mothers among mature females, in a stock too large for chance."""
    _, _, states = _breeding(point)
    return states[LEAD_YEARS + 1 : -1, MOTHER].copy()


@kernel
def log_prior(point: Floats) -> tuple[float, Floats]:
    """The log of the prior's density, and its gradient."""
    gradient = -point
    logits, survival_shocks, calving_shocks = _parts(point)
    value = -(_dot(survival_shocks, survival_shocks) + _dot(calving_shocks, calving_shocks)) / 2
    for at in range(CONSTANTS):
        if np.isnan(_MEANS[at]):
            square = (np.exp(point[at]) / _SDS[at]) ** 2
            value += point[at]
            value -= square / 2
            gradient[at] = 1 - square
        else:
            distance = (point[at] - _MEANS[at]) / _SDS[at]
            value -= distance**2 / 2
            gradient[at] = -distance / _SDS[at]
    # The data fix each year's detection well, so it is sampled as it is and not as a shock.
    precision = np.exp(-point[_DETECTION_SD])
    for year, logit in enumerate(logits):
        distance = logit * precision
        value -= distance**2 / 2 + point[_DETECTION_SD]
        gradient[CONSTANTS + year] = -distance * precision
        gradient[_DETECTION_SD] += distance**2 - 1
    return value, gradient


@kernel
def add_slopes(
    point: Floats, rates: Rates, slopes: Rates, deviates: Floats, gradient: Floats
) -> None:
    """`yearly_rates` in reverse: add to a gradient what the slopes in the rates imply."""
    logits, shocks, calving_shocks = _parts(point)
    in_logits, in_shocks, in_calving = _parts(gradient)
    effects, chances, states = _breeding(point)
    in_effects = np.zeros(len(effects))
    in_chances = np.zeros(chances.shape)
    in_states = np.zeros(states.shape)
    in_survival = slopes.survival * rates.survival * (1 - rates.survival)
    whale_sd = np.exp(point[_WHALE_SD])
    in_mean = slopes.detection.sum()
    gradient[_DETECTION] += in_mean
    for year in range(len(logits)):
        now = LEAD_YEARS + year
        for link, then in ((_LINK_SAME, now), (_LINK_NEXT, now + 1)):
            gradient[link] += in_survival[year] * effects[then]
            in_effects[then] += in_survival[year] * point[link]
        in_logits[year] -= in_mean / len(logits)
        for kind in range(KINDS):
            in_logit = 0.0
            in_sd = 0.0
            for node, deviate in enumerate(deviates):
                slope = slopes.detection[year, kind, node]
                in_logit += slope
                in_sd += slope * deviate
            in_logits[year] += in_logit
            gradient[_WHALE_SD] += in_sd * whale_sd
            if kind == _MOTHERS:
                gradient[_MOTHER_DETECTION] += in_logit
            elif kind == _NONBREEDERS:
                gradient[_NONBREEDER_DETECTION] += in_logit
        maturing = rates.moving[year, IMMATURE]
        never = rates.entry[year, NEVER_CALVES]
        gradient[_MATURING] += slopes.moving[year, IMMATURE] * maturing * (1 - maturing)
        immature, late = _immature_share(point, year)
        in_mature = 0.0
        for state in range(_MATURE_STATES):
            in_chances[now + 1, state] = slopes.moving[year, state]
            in_states[now + 1, state] = slopes.entry[year, state] * (1 - never) * (1 - immature)
            in_mature += slopes.entry[year, state] * states[now + 1, state]
        for_immature = slopes.entry[year, IMMATURE] - in_mature
        for_never = slopes.entry[year, NEVER_CALVES] - in_mature - immature * for_immature
        gradient[_NEVER_CALVES] += for_never * never * (1 - never)
        in_immature = for_immature * (1 - never) * immature * (1 - immature)
        gradient[_IMMATURE_AT_FIRST] += in_immature * (1 - late)
        gradient[_IMMATURE_LATER] += in_immature * late

    sd = np.exp(point[_SURVIVAL_SD])
    rho = np.tanh(point[_SURVIVAL_RHO])
    gradient[_SURVIVAL] += in_survival.sum()
    _, centred = _series(shocks, rho, 0)
    gradient[_SURVIVAL_SD] += sd * _dot(in_survival, centred)
    gradient[_SURVIVAL_RHO] += _series_slopes(shocks, rho, 0, sd * in_survival, in_shocks)

    sd = np.exp(point[_CALVING_SD])
    rho = np.tanh(point[_CALVING_RHO])
    for year in range(len(effects) - 1, -1, -1):
        for state in range(_MATURE_STATES):
            chance = chances[year, state]
            unmoved = min(state + 1, _MATURE_STATES - 1)
            gain = in_states[year + 1, MOTHER] - in_states[year + 1, unmoved]
            in_states[year, state] += in_states[year + 1, unmoved] + chance * gain
            slope = (in_chances[year, state] + states[year, state] * gain) * chance * (1 - chance)
            gradient[_CALVING + state] += slope
            gradient[_CALVING_SD] += slope * sd * effects[year]
            in_effects[year] += slope * sd
    gradient[_CALVING_RHO] += _series_slopes(
        calving_shocks, rho, LEAD_YEARS, in_effects, in_calving
    )
    # The steady mix is a set of weights over their sum, and each weight is a product of chances.
    usual = _dot(in_states[0], states[0])
    last = _MATURE_STATES - 1
    for state in range(1, _MATURE_STATES):
        in_log = states[0, state] * (in_states[0, state] - usual)
        for earlier in range(state):
            gradient[_CALVING + earlier] -= _chance(point[_CALVING + earlier]) * in_log
        if state == last:
            gradient[_CALVING + last] -= _chance(-point[_CALVING + last]) * in_log
