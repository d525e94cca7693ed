"""A Pella-Tomlinson curve with yearly deviations of growth, as a posterior to be sampled.

N' = N (1 + r0 (1 - (N/K)^z)) exp(sd d) - catch, where d is a standard AR(1) series. The log of a
survey is its series' level + log N + error. That of a calf count adds a loading times the year's d.

`equations` writes out the whole posterior, with every prior.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares
from scipy.special import ndtr, ndtri

from aggregate_models.basics import Floats
from aggregate_models.defaults import CONVENTIONAL_Z
from aggregate_models.fit.state_space_density import (
    LEVELS,
    LOG_K,
    NECK,
    R0,
    Problem,
    evaluate,
    grow,
)

CONSTANTS = ("r0", "K", "process_rho", "process_sd", "additional_sd", "calf_sd", "calf_loading")
CAPACITY_MULTIPLES = (0.75, 33.0)
RHO_RANGE = (-0.5, 0.95)
# Lognormal priors: the median, and the SD of the log.
PROCESS_SD_PRIOR = (0.02, 1.0)
_SURVEY_SD_PRIOR = (0.05, 1.2)
_CALF_PRIOR = (0.2, 1.0)
_SMALLEST_SD = 1e-3
_LAST_SURVEYS = 3


class _RoughFit(NamedTuple):
    point: Floats
    path: Floats
    likely_log_k: float
    reference: Floats
    shifts: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class StateSpaceCurve:
    """The posterior of a stock's curve and path. Abundance is that at the start of a year.

    Attributes:
        catches: One for each year of the path; the last has no effect.
        positions: Where each observation lies along the path.
        series: For each, 0 if it is absolute, and else its series' number, from 1 up.
        is_calves: For each, whether it is of calves.
        observed: Each is above 0, and at least one is absolute.
        cvs: Their stated CVs, which may be 0.
        additional_cv: The further CV of every survey, or None to estimate it.
        free_start: Estimate the first year's abundance, which is otherwise K.
        max_r0: The top of the uniform prior of r0.
        z: The curve's exponent.
    """

    catches: Floats
    positions: NDArray[np.int64]
    series: NDArray[np.int64]
    is_calves: NDArray[np.bool_]
    observed: Floats
    cvs: Floats
    additional_cv: float | None = None
    free_start: bool = True
    max_r0: float = 0.162
    z: float = CONVENTIONAL_Z

    @property
    def capacity_range(self) -> tuple[float, float]:
        """The ends of K's log-uniform prior. A stock that began at K has lost its catches since."""
        absolute = self.series == 0
        in_order = self.observed[absolute][np.argsort(self.positions[absolute], kind="stable")]
        recent = math.exp(np.log(in_order[-_LAST_SURVEYS:]).mean())
        lost = 0.0 if self.free_start else float(self.catches[:-1].sum())
        return CAPACITY_MULTIPLES[0] * recent, CAPACITY_MULTIPLES[1] * (recent + lost)

    def anchored(self) -> "StateSpaceCurve":
        """The same posterior, made easier to sample if the stock was lowest before any survey.

        An index of one value tells the fit nothing. But its level is then a handle on the lowest
        abundance, and the filter's line through the last catches follows that handle.
        """
        first = self.positions.min()
        lowest = self._rough_fit.path[: first + 1].argmin()
        if lowest == first or not self.catches[:lowest].any():
            return self
        return replace(
            self,
            positions=np.append(self.positions, lowest),
            series=np.append(self.series, self.series.max() + 1),
            is_calves=np.append(self.is_calves, False),
            observed=np.append(self.observed, 1.0),
            cvs=np.append(self.cvs, 0.15),
        )

    def start(self, generator: np.random.Generator) -> Floats:
        """A point with constants from the middle of their priors, and the rough fit's levels."""
        near = self._rough_fit.point
        spread = np.zeros(len(near))
        spread[:LEVELS] = 0.5
        spread[LOG_K] = 0.5 if self.free_start else 0.01
        return np.append(
            generator.normal(near, spread), generator.normal(size=len(self.catches) + 1)
        )

    def log_density(self) -> Callable[[Floats], tuple[float, Floats]]:
        """The function from a point to its log density and the gradient of that."""
        problem = self._problem()

        def at(point: Floats) -> tuple[float, Floats]:
            try:
                return evaluate(point, problem)[:2]
            except ZeroDivisionError:  # A wild step while the sampler tunes itself.
                return -math.inf, np.zeros(len(point))

        return at

    def derive(self, points: Floats, generator: np.random.Generator) -> dict[str, Floats]:
        """The `CONSTANTS`; each year's abundance and deviation; and each series' log level."""
        problem = self._problem()
        found = [evaluate(np.array(point), problem)[2:] for point in points]
        values, paths, deviations = (np.array(part) for part in zip(*found, strict=True))
        named = dict(zip(CONSTANTS, values.T, strict=True))
        abundance = np.exp(paths[:, :-1])
        levels = np.insert(points[:, LEVELS : LEVELS + self.series.max()], 0, 0, axis=1)
        named |= {"K": np.exp(named["K"]), "abundance": abundance, "deviations": deviations}
        return named | {"n_min": abundance.min(1), "n_last": abundance[:, -1], "levels": levels}

    def _grown(self, log_n: Floats, r0: Floats, log_k: Floats) -> Floats:
        each = np.broadcast(log_n, r0, log_k)
        return np.array([grow(n, rate, k, float(self.z))[0] for n, rate, k in each])

    def _problem(self) -> Problem:
        _, _, likely_log_k, reference, shifts = self._rough_fit
        lowest, highest = np.arcsinh((np.log(self.capacity_range) - likely_log_k) / NECK)
        survey_sd = _SURVEY_SD_PRIOR
        if self.additional_cv is not None:
            survey_sd = (math.sqrt(math.log1p(self.additional_cv**2)), 0.0)
        uniforms = [(0, self.max_r0), (lowest, highest - lowest), (RHO_RANGE[0], np.ptp(RHO_RANGE))]
        return Problem(
            priors=np.array([*uniforms, PROCESS_SD_PRIOR, survey_sd, _CALF_PRIOR, _CALF_PRIOR]),
            likely_log_k=likely_log_k,
            z=float(self.z),
            free_start=self.free_start,
            catches=np.append(self.catches[:-1], 0.0),
            positions=np.array(self.positions, dtype=np.int64),
            series=np.array(self.series, dtype=np.int64),
            is_calves=np.array(self.is_calves),
            logs=np.log(self.observed),
            variances=np.maximum(np.log1p(self.cvs**2), _SMALLEST_SD**2),
            reference=reference,
            shifts=shifts,
        )

    @cached_property
    def _rough_fit(self) -> _RoughFit:
        """The likeliest constants and path at usual SDs, and how the path moves with the constants.

        It makes sampling quick, and has no effect on the posterior.
        """
        count = self.series.max() + 2
        catches = np.append(self.catches[:-1], 0.0)
        lowest, highest = np.log(self.capacity_range)
        logs = np.log(self.observed)
        absolute = self.series == 0
        sds = np.sqrt(np.log1p(self.cvs**2) + np.where(self.is_calves, 0.4, 0.05) ** 2)

        def constants(trial: Floats) -> tuple[Floats, Floats]:
            return self.max_r0 * ndtr(trial[R0]), lowest + (highest - lowest) * ndtr(trial[LOG_K])

        def misses(trial: Floats) -> Floats:
            r0, log_k = constants(trial)
            path = trial[count:]
            steps = np.log(np.exp(path[1:]) + catches) - self._grown(path[:-1], r0, log_k)
            seen = logs - np.append(0, trial[2:count])[self.series] - path[self.positions]
            start = (path[0] - guess[0]) / 2 if self.free_start else (path[0] - log_k) / 0.01
            surprises = (steps - 0.5 * np.append(0, steps[:-1])) / 0.03
            jacobian = np.sqrt(2 * np.log1p(catches * np.exp(-path[1:])))
            return np.concatenate([trial[:2], surprises, jacobian, seen / sds, [start]])

        order = np.argsort(self.positions[absolute])
        guess = np.interp(
            range(len(catches) + 1), self.positions[absolute][order], logs[absolute][order]
        )
        for year in range(self.positions[absolute].min() - 1, -1, -1):
            guess[year] = math.log(math.exp(guess[year + 1]) + catches[year] / 2)
        levels = [
            (logs - guess[self.positions])[self.series == each].mean()
            for each in range(1, count - 1)
        ]
        found = least_squares(misses, np.concatenate([[0, 0], levels, guess]), method="lm")
        covariance = np.linalg.inv(found.jac.T @ found.jac)
        shifts = np.zeros((count, len(guess)))
        moving = np.arange(count) != (1 if self.free_start else -1)
        shifts[moving] = np.linalg.solve(
            covariance[:count, :count][moving][:, moving], covariance[:count, count:][moving]
        )
        densities = np.exp(-(found.x[:2] ** 2) / 2) / math.sqrt(2 * math.pi)
        shifts[:2] /= (densities * [self.max_r0, highest - lowest])[:, None]
        shifts[:2, self.positions.min() :] = 0  # From there on the data hold the path.
        centre = np.append(constants(found.x), found.x[2:count])
        near = np.concatenate([found.x[:2], np.zeros(LEVELS - 2), found.x[2:count]])
        log_k = float(constants(found.x)[1])
        likely = min(log_k, found.x[count:].max()) if self.free_start else log_k
        low, fit, high = np.arcsinh((np.array([lowest, log_k, highest]) - likely) / NECK)
        near[LOG_K] = ndtri(np.clip((fit - low) / (high - low), 0.01, 0.99))
        return _RoughFit(near, found.x[count:], likely, found.x[count:] - centre @ shifts, shifts)
