"""Keeps working the imports of released scripts, whose modules have since moved."""

import importlib
import importlib.util
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_NEW_NAMES = {
    "experiments.energetic.regression": "experiments.energetic.regress",
    "experiments.energetic.yields": "experiments.energetic.yield_curves",
    "experiments.field.abundance": "experiments.field.fit",
    "experiments.field.calving": "experiments.field.calving_variability",
    "experiments.field.rates": "experiments.field.meta_analysis",
    "experiments.field.recruitment": "experiments.field.stock_recruit",
}


class _OldNames:
    """A finder and loader. The base classes in ``importlib.abc`` are slow to import."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader) if name in _NEW_NAMES else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_NEW_NAMES[module.__name__])


def from_study(package: str) -> Callable[[str], Any]:
    """A ``__getattr__`` for a study's folder, which gives the names in its ``study.py``."""

    def get(name: str) -> Any:
        # Python asks here first for a module of the folder, which it then imports by itself.
        if name.startswith("_") or importlib.util.find_spec(f"{package}.{name}"):
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{package}.study"), name)

    return get


def keep_importable() -> None:
    """Make each old name import the module under its new name, without a file for each."""
    sys.meta_path.append(_OldNames())
