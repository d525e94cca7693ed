"""Draws from a posterior, by nutpie's No-U-Turn sampler, with ArviZ's checks of convergence.

No other file knows either library. Each chain is one task of the `Runner`, so chains run side by
side, give the same draws wherever they run, and are not lost when a run is interrupted.
"""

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

from energetics.chance import derived_seed
from experiments.runner import Runner

Floats = NDArray[np.float64]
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
    """

    chains: int = 4
    warmup: int = 400
    draws: int = 500
    acceptance: float = 0.8
    correlated: bool = False

    def greater(self) -> "Effort":
        """The effort of a second attempt."""
        return replace(self, warmup=2 * self.warmup, draws=3 * self.draws, acceptance=0.95)


@dataclass(frozen=True)
class Standard:
    """What the worst of the reported quantities must reach."""

    r_hat: float
    effective_size: float
    divergent_share: float


# Short of the first, sampling is done again for longer. Short of the second, there is no answer.
WANTED, NEEDED = Standard(1.02, 300, 0.01), Standard(1.05, 100, 0.05)


@dataclass(frozen=True, eq=False)
class Draws:
    """A sample of a posterior.

    Attributes:
        values: What the model derives, by chain and draw.
        divergent: By chain and draw, whether the sampler lost its way in that step.
        diagnostics: `diagnose`'s table of the reported quantities.
        effort: What it took.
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
    """Sample a posterior, and do so again for longer if that falls short of `WANTED`.

    The caller must withhold its answer unless the draws meet `NEEDED`.

    Args:
        model: The posterior.
        reported: The derived quantities whose convergence matters, each one number for a draw.
        effort: Of the first attempt.
        seed: The same seed gives the same draws.
        runner: Where the chains run.
        label: What the progress bar calls the work.
    """
    for attempt, name in ((effort, label), (effort.greater(), f"{label}, for longer")):
        seeds = [derived_seed(seed, "chain", chain) for chain in range(attempt.chains)]
        pieces = runner.map(
            _run_chain, [_Chain(model, attempt, each) for each in seeds], label=name
        )
        values = {name: np.array([piece[name] for piece in pieces]) for name in pieces[0]}
        diagnostics = diagnose({name: values[name] for name in reported})
        draws = Draws(values, values.pop("divergent"), diagnostics, attempt)
        if draws.meets(WANTED):
            break
    return draws


def diagnose(quantities: Mapping[str, Floats]) -> pd.DataFrame:
    """Each quantity's R-hat, effective sample sizes, and the Monte Carlo error of its median.

    Args:
        quantities: By chain and draw. A draw in which a quantity does not exist is NaN, and is
            ranked below the others.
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
class _Chain:
    model: Model
    effort: Effort
    seed: int


def _run_chain(task: _Chain) -> dict[str, Any]:
    nutpie, model, effort = _import_nutpie(), task.model, task.effort
    start, log_density = model.start(np.random.default_rng(task.seed)), model.log_density()

    # Older releases of nutpie always start within 2 of the origin, so the origin is moved.
    def from_start(steps: Floats) -> tuple[float, Floats]:
        value, gradient = log_density(start + _STEP * steps)
        return value, _STEP * gradient

    compiled = nutpie.compiled_pyfunc.from_pyfunc(
        len(start),
        lambda: from_start,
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
        low_rank_modified_mass_matrix=effort.correlated,
        seed=task.seed,
        progress_bar=False,
        save_warmup=False,
        blocking=False,  # A blocking call would swallow Ctrl-C, and give half a chain.
    )
    try:
        trace = running.wait()
    except BaseException:
        running.cancel()
        raise
    generator = np.random.default_rng(derived_seed(task.seed, "derived"))
    derived = model.derive(np.asarray(trace.posterior["point"])[0], generator)
    return {**derived, "divergent": np.asarray(trace.sample_stats["diverging"])[0]}


def _import_nutpie() -> Any:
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
