"""Draws from a posterior, by nutpie's No-U-Turn sampler, with ArviZ's checks of convergence.

No other file knows either library. Each chain is one task of the `Runner`, so chains run side by
side, give the same draws wherever they run, and are not lost when a run is interrupted.
"""

import ctypes
import inspect
import os
import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol
from unittest import mock

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aggregate_models.basics import Floats
from energetics.chance import derived_seed
from experiments.runner import Runner

LogDensity = Callable[[Floats], tuple[float, Floats]]

_STEP = 0.05


class Model(Protocol):
    """A posterior over unbounded numbers. It must be a frozen dataclass, as any task is."""

    def start(self, generator: np.random.Generator) -> Floats:
        """A point at which a chain may start. Chains should start well apart."""

    def log_density(self) -> LogDensity:
        """The function from a point to its log density and the gradient of that."""

    def derive(self, points: Floats, generator: np.random.Generator) -> Mapping[str, Any]:
        """Named arrays with a first axis for these points: all that the caller wants of them."""


@dataclass(frozen=True)
class Effort:
    """How long to sample.

    Attributes:
        chains: Independent chains.
        warmup: Steps in which each chain tunes itself, which are then dropped.
        draws: Steps that each chain keeps.
        acceptance: The acceptance rate to tune for. A higher one takes smaller steps.
        correlated: Also tune for the strongest correlations between the unknowns.
        is_rough: Stop at `NEEDED`, and do not go on to `WANTED`.
    """

    chains: int = 4
    warmup: int = 400
    draws: int = 500
    acceptance: float = 0.8
    correlated: bool = False
    is_rough: bool = False

    def greater(self) -> "Effort":
        """The effort of a new attempt, after chains that disagreed or diverged."""
        return replace(self, warmup=2 * self.warmup, draws=2 * self.draws, acceptance=0.95)


@dataclass(frozen=True)
class Standard:
    """What the worst of the reported quantities must reach."""

    r_hat: float
    effective_size: float
    divergent_share: float


# Short of the first, sampling goes on. Short of the second at the end, there is no answer.
WANTED = Standard(1.02, 300, 0.01)
NEEDED = Standard(1.05, 100, 0.05)
# Chains that reach this are kept, and more are added. Others are done again with greater effort.
_ONLY_SHORT = Standard(NEEDED.r_hat, 0, WANTED.divergent_share)
_ATTEMPTS = 3


@dataclass(frozen=True, eq=False)
class Draws:
    """A sample of a posterior.

    Attributes:
        values: What the model derives, by chain and draw.
        divergent: By chain and draw, whether the sampler lost its way in that step.
        diagnostics: `diagnose`'s table of the reported quantities.
        effort: That of each attempt whose chains are kept.
    """

    values: dict[str, Any]
    divergent: NDArray[np.bool_]
    diagnostics: pd.DataFrame
    effort: Effort

    def pooled(self, name: str) -> Any:
        """One quantity's draws, the chains end to end."""
        return self.values[name].reshape(-1, *self.values[name].shape[2:])

    def table(self, names: Sequence[str]) -> pd.DataFrame:
        """A row for each draw, with the ``chain`` and ``draw`` that R and ArviZ look for."""
        chain, draw = np.indices(self.divergent.shape).reshape(2, -1) + 1
        columns = {name: self.pooled(name) for name in names}
        return pd.DataFrame(
            {"chain": chain, "draw": draw, **columns, "divergent": self.divergent.ravel()}
        )

    @property
    def worst(self) -> Standard:
        """The standard that these draws reach."""
        sizes = self.diagnostics[["effective_size", "effective_size_of_limits"]]
        r_hat = self.diagnostics["r_hat"].max()
        return Standard(float(r_hat), float(sizes.min().min()), float(self.divergent.mean()))

    def meets(self, standard: Standard) -> bool:
        """Whether they reach this standard."""
        worst = self.worst
        return (
            worst.r_hat <= standard.r_hat
            and worst.effective_size >= standard.effective_size
            and worst.divergent_share <= standard.divergent_share
        )

    def describe(self) -> str:
        """The worst diagnostics, as a sentence."""
        return (
            f"The largest R-hat is {self.worst.r_hat:.3f}, the smallest effective sample size is "
            f"{self.worst.effective_size:,.0f}, and {self.divergent.sum()} of the "
            f"{self.divergent.size:,} steps diverged."
        )


def sample(
    model: Model, reported: Sequence[str], effort: Effort, *, seed: int, runner: Runner, label: str
) -> Draws:
    """Sample a posterior, and go on for a while if that falls short of `WANTED`.

    ``reported`` names the derived quantities whose convergence matters, each one number for a draw.
    The caller must withhold its answer unless the draws meet `NEEDED`.
    """
    return sample_all([model], reported, effort, seed=seed, runner=runner, label=label)[0]


def sample_all(
    models: Sequence[Model],
    reported: Sequence[str],
    effort: Effort,
    *,
    seed: int,
    runner: Runner,
    label: str,
) -> list[Draws]:
    """`sample` for several posteriors, with all their chains side by side."""
    found: dict[int, Draws] = {}
    chains: dict[int, list[Any]] = {place: [] for place in range(len(models))}
    efforts = dict.fromkeys(chains, effort)
    for attempt in range(_ATTEMPTS):
        numbers = range(attempt * effort.chains, (attempt + 1) * effort.chains)
        seeds = [derived_seed(seed, "chain", number) for number in numbers]
        tasks = [
            Chain(models[place], own, each) for place, own in efforts.items() for each in seeds
        ]
        shown = f"{label}, further" if attempt else label
        pieces = iter(runner.map(run_chain, tasks, label=shown))
        for place, own in list(efforts.items()):
            chains[place] += [next(pieces) for _ in seeds]
            draws = found[place] = _pooled(chains[place], reported, own)
            is_enough = not reported or draws.meets(NEEDED if effort.is_rough else WANTED)
            if is_enough or (own != effort and not draws.meets(NEEDED)):
                del efforts[place]
            elif own == effort and not draws.meets(_ONLY_SHORT):
                chains[place] = []
                efforts[place] = effort.greater()
    return list(found.values())


def _pooled(chains: list[Any], reported: Sequence[str], effort: Effort) -> Draws:
    values = {name: np.array([each[name] for each in chains]) for name in chains[0]}
    diagnostics = diagnose({name: values[name] for name in reported})
    return Draws(values, values.pop("divergent"), diagnostics, effort)


def diagnose(quantities: Mapping[str, Floats]) -> pd.DataFrame:
    """Each quantity's R-hat, effective sample sizes, and the Monte Carlo error of its median.

    The values are by chain and draw. A NaN, where a quantity does not exist, is ranked lowest.
    """
    from arviz_stats.base import array_stats

    rows = []
    for name, values in quantities.items():
        values = np.where(np.isnan(values), np.nanmin(values, initial=0) - 1, values)
        found = [np.nan] * 4
        if np.ptp(values):
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                found = [
                    array_stats.rhat(values),
                    array_stats.ess(values, method="bulk"),
                    array_stats.ess(values, method="tail", prob=(0.05, 0.95)),
                    array_stats.mcse(values, method="median"),
                ]
        rows.append((name, *map(float, found)))
    columns = ["r_hat", "effective_size", "effective_size_of_limits", "error_of_median"]
    return pd.DataFrame(rows, columns=["quantity", *columns])


@dataclass(frozen=True, eq=False)
class Chain:
    """The task of one chain."""

    model: Model
    effort: Effort
    seed: int


def run_chain(task: Chain) -> dict[str, Any]:
    """What the model derives from one chain's draws, unchecked, and which were ``divergent``."""
    nutpie = import_nutpie()
    model = task.model
    effort = task.effort
    start = model.start(np.random.default_rng(task.seed))
    log_density = model.log_density()

    # Older releases of nutpie always start within 2 of the origin, so the origin is moved.
    def from_start(steps: Floats) -> tuple[float, Floats]:
        value, gradient = log_density(start + _STEP * steps)
        return value, _STEP * gradient

    def in_sampling_thread() -> LogDensity:
        # Python builds and frees a thread's state at every call from nutpie's own thread, which
        # takes a fifth of the time. This claim on it is never given up, so the state is kept.
        ctypes.pythonapi.PyGILState_Ensure()
        return from_start

    compiled = nutpie.compiled_pyfunc.from_pyfunc(
        len(start),
        in_sampling_thread,
        lambda *_: lambda steps: {"point": start + _STEP * steps},
        [np.dtype(np.float64)],
        [start.shape],
        ["point"],
    )
    running = nutpie.sample(
        compiled,
        chains=1,
        cores=1,
        tune=effort.warmup,
        draws=effort.draws,
        target_accept=effort.acceptance,
        **_adaptation(nutpie, effort),
        seed=task.seed,
        progress_bar=False,
        save_warmup=False,
        blocking=False,  # A blocking call would swallow Ctrl-C, and give half a chain.
    )
    try:
        trace = running.wait()
        points = np.asarray(trace.posterior["point"])[0]
        divergent = np.asarray(trace.sample_stats["diverging"])[0]
    except RuntimeError as error:
        if "initialization" not in str(error).lower():
            raise
        # It found no point from which to move, which is one more way not to converge.
        points = np.tile(start, (effort.draws, 1))
        divergent = np.ones(effort.draws, bool)
    except BaseException:
        running.cancel()
        raise
    generator = np.random.default_rng(derived_seed(task.seed, "derived"))
    return {**model.derive(points, generator), "divergent": divergent}


def _adaptation(nutpie: Any, effort: Effort) -> dict[str, Any]:
    """How to tune the mass matrix. Python 3.11's last nutpie has another keyword for it."""
    if "adaptation" in inspect.signature(nutpie.sample).parameters:
        return {"adaptation": "low_rank" if effort.correlated else "diag"}
    return {"low_rank_modified_mass_matrix": effort.correlated}


def import_nutpie() -> Any:
    """Import it without ArviZ's daily notice, which needs a home folder that it can write to."""
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        try:
            import nutpie.compiled_pyfunc
        except OSError:  # A read-only home, or another worker wrote the notice's file first.
            with (
                tempfile.TemporaryDirectory() as folder,
                mock.patch.dict(os.environ, XDG_CACHE_HOME=folder),
            ):
                import nutpie.compiled_pyfunc
    return nutpie
