"""What every study returns: named tables, with the settings that made them."""

import functools
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any, ParamSpec

import pandas as pd

from experiments.errors import StudyWarning

_Options = ParamSpec("_Options")
_inputs: ContextVar[list[dict[str, Any]] | None] = ContextVar("inputs", default=None)


@dataclass(frozen=True, eq=False)
class Result(Mapping[str, pd.DataFrame]):
    """A study's DataFrames by name. ``--out`` writes each as ``<name>.csv``.

    Attributes:
        tables: The tables. The first is the main one, which the command prints.
        settings: Every setting in force, presets and defaults filled in, as JSON values.
        warnings: What a reader must know before using the numbers, as plain sentences.
        inputs: How each table given was read: its sheet, columns, encoding and so on. It is empty
            after `load_result`.
    """

    tables: dict[str, pd.DataFrame]
    settings: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    inputs: tuple[dict[str, Any], ...] = ()

    @property
    def main(self) -> pd.DataFrame:
        """The table that the command prints."""
        return next(iter(self.tables.values()))

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.tables[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.tables)

    def __len__(self) -> int:
        return len(self.tables)


def study_function(function: Callable[_Options, Result]) -> Callable[_Options, Result]:
    """Make a public study give its warnings as `StudyWarning` and fill in ``Result.inputs``.

    A study that another one calls does neither: its caller decides which warnings still hold.
    """

    @functools.wraps(function)
    def study(*arguments: _Options.args, **options: _Options.kwargs) -> Result:
        if _inputs.get() is not None:
            return function(*arguments, **options)
        inputs: list[dict[str, Any]] = []
        token = _inputs.set(inputs)
        try:
            result = function(*arguments, **options)
        finally:
            _inputs.reset(token)
        for warning in result.warnings:
            warnings.warn(warning, StudyWarning, stacklevel=2)
        return replace(result, inputs=tuple(inputs))

    return study


def record_input(choices: dict[str, Any]) -> None:
    """Keep how a table was read, for the result of the study that is running."""
    inputs = _inputs.get()
    if inputs is not None and choices not in inputs:
        inputs.append(choices)
