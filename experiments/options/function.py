"""Gives a function of one `Options` object a keyword, and its documentation, for each option."""

import functools
import inspect
import textwrap
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from experiments.options.base import Options

_Keywords = ParamSpec("_Keywords")
_Given = TypeVar("_Given", bound=Options)
_Outcome = TypeVar("_Outcome")


def with_keywords(
    options: Callable[_Keywords, _Given],
) -> Callable[[Callable[[_Given], _Outcome]], Callable[_Keywords, _Outcome]]:
    """A decorator that gives the function as users call it, with the class as its ``options``."""
    return functools.partial(_with_keywords, options)


def _with_keywords(options: Any, function: Callable[[Any], Any]) -> Callable[..., Any]:
    fields = inspect.signature(options).parameters
    parameters = sorted((fields[name] for name in options.owners()), key=lambda each: each.kind)
    signature = inspect.signature(function).replace(parameters=parameters)

    @functools.wraps(function)
    def public(*arguments: Any, **keywords: Any) -> Any:
        return function(options(*arguments, **keywords))

    vars(public).update(__signature__=signature, options=options)
    opening, returns, rest = (inspect.getdoc(function) or "").partition("\n\nReturns:")
    described = "\n".join(_describe(options, each.name) for each in parameters)
    public.__doc__ = f"{opening}\n\nArgs:\n{described}{returns}{rest}"
    return public


def _describe(options: type[Options], name: str) -> str:
    declared = options.declarations()[name]
    text = f"{name}: {declared.help}"
    text += f" Give {declared.allowed}." if declared.allowed else ""
    text += "" if declared.unset is None else f" Default: {declared.unset}."
    return textwrap.fill(text, 96, initial_indent=" " * 4, subsequent_indent=" " * 8)
