"""Noticing that code was replaced at run time.

Kernels and saved work are named by their source files. Code that was patched in memory is not the
code of those files, so nothing that it makes may be kept under their name.
"""

import os
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from types import CodeType
from typing import Any


@dataclass
class _Module:
    """A module's names as they were first defined, beside its live namespace."""

    namespace: dict[str, Any]
    values: dict[str, Any] = field(default_factory=dict)
    functions: list[tuple[Any, CodeType]] = field(default_factory=list)
    found_unchanged: list[Any] | None = None

    def changed_name(self) -> str | None:
        # A model asks this in every step, and two lists of the same objects compare at once.
        now = [*self.namespace.values(), *[function.__code__ for function, _ in self.functions]]
        with suppress(ValueError):  # An array was replaced, and has no single truth.
            if now == self.found_unchanged:
                return None
        for name, value in self.values.items():
            if self.namespace.get(name) is not value:
                return name
        for function, code in self.functions:
            if function.__code__ is not code:
                return function.__name__
        self.found_unchanged = now
        return None


_watched: dict[Path, dict[str, _Module]] = {}
_compiled_patches: dict[Path, str] = {}


def watch(function: Any, decorated: Any, sources: Path) -> None:
    """Note a function of this file or folder as it is defined, with all that stands above it."""
    file = function.__code__.co_filename
    if file != str(sources) and not file.startswith(f"{sources}{os.sep}"):
        return
    namespace = function.__globals__
    module = _watched.setdefault(sources, {}).setdefault(file, _Module(namespace))
    for name, value in namespace.items():
        if not name.startswith("__"):
            module.values.setdefault(name, value)
    if function.__qualname__.isidentifier():
        module.values.setdefault(function.__name__, decorated)
    module.functions.append((function, function.__code__))


def find_patch(sources: Path) -> str | None:
    """The full name of something in this file or folder that was replaced, if anything was."""
    for module in _watched.get(sources, {}).values():
        if name := module.changed_name():
            return f"{module.namespace['__name__']}.{name}"
    return _compiled_patches.get(sources)


def is_compiling_a_patch(sources: Path) -> bool:
    """Call this as a kernel is compiled. Numba keeps what it compiled after a patch is undone."""
    if patch := find_patch(sources):
        _compiled_patches[sources] = patch
    return patch is not None


def any_patch() -> str | None:
    """As `find_patch`, for all the code that has kernels."""
    return next(filter(None, map(find_patch, list(_watched))), None)
