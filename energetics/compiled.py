"""How one piece of Python serves both engines: as it stands, and compiled by Numba."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload, register_jitable

from energetics.engines.kernel_cache import keep_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so Numba's reference counting (_nrt) is pure cost. There is no
# fastmath: it would let the result depend on the processor's vector width.
_OPTIONS: Any = {"error_model": "numpy", "_nrt": False}


def rule(function: Function) -> Function:
    """Leave a function as plain Python, and let kernels inline it."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """Compile a function, and keep its machine code until any file of this package changes."""
    return cast(Function, keep_on_disk(numba.njit(**_OPTIONS)(function), Path(__file__).parent))


def single(value: float) -> float:
    """A constant that keeps compiled arithmetic in float32, which fills twice the vector lanes."""
    return float(value)


def word32(value: int) -> int:
    """The low 32 bits of an integer."""
    return value & 0xFFFF_FFFF


def word64(value: int) -> int:
    """The low 64 bits of an integer."""
    return value & 0xFFFF_FFFF_FFFF_FFFF


def _compile_as_cast(function: Callable[[Any], Any], number_type: Any) -> None:
    overload(function, jit_options={"forceinline": True})(
        lambda value: lambda value: number_type(value)
    )


_compile_as_cast(single, np.float32)
_compile_as_cast(word32, np.uint32)
_compile_as_cast(word64, np.uint64)
