"""The decorators that compile kernels with Numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk for later runs."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        # Neither the package's folder nor the user's cache can be written.
        return cast(Function, numba.njit(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A small piece of a kernel, compiled into each caller."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


def also_compiled(function: Function) -> Function:
    """A plain function, for arrays as for numbers, that kernels may call too."""
    return cast(Function, register_jitable(forceinline=True, error_model="numpy")(function))
