"""The decorator for this package's Numba kernels."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from whalesim_cache import keep_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that uses nothing of ours outside its folder, and keep it for later."""
    folder = Path(inspect.getfile(function)).parent
    return cast(Function, keep_on_disk(numba.njit(function), folder))
