"""The decorators that compile kernels with Numba."""

import hashlib
import shutil
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk for later runs."""
    return _cached(function, _OPTIONS)


def lean_kernel(function: Function) -> Function:
    """A kernel that makes no arrays, and so can skip Numba's atomic reference counts.

    In a loop those counts make the processor wait for every cache miss in turn.
    """
    return _cached(function, {**_OPTIONS, "_nrt": False})


def inlined(function: Function) -> Function:
    """A small piece of a kernel, compiled into each caller."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


def also_compiled(function: Function) -> Function:
    """A plain function, for arrays as for numbers, that kernels may call too."""
    return cast(Function, register_jitable(forceinline=True, error_model="numpy")(function))


def _cached(function: Function, options: dict[str, Any]) -> Function:
    chosen = numba.config.CACHE_DIR
    try:
        numba.config.CACHE_DIR = chosen or _cache_folder(Path(function.__code__.co_filename).parent)
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        # Neither the package's folder nor the user's cache can be written.
        return cast(Function, numba.njit(**options)(function))
    finally:
        numba.config.CACHE_DIR = chosen


@cache
def _cache_folder(package: Path) -> str:
    """Named for the sources, since Numba misses a change to a kernel called from another file.

    If it cannot be made, Numba falls back on the user's own cache.
    """
    files = sorted({*package.glob("*.py"), *Path(__file__).parent.glob("*.py")})
    sources = b"".join(
        text for file in files if b"numba" in (text := file.read_bytes()) or b"compiling" in text
    )
    folder = package / "__pycache__" / f"kernels-{hashlib.sha256(sources).hexdigest()[:12]}"
    if not folder.exists():
        for outdated in set(folder.parent.glob("kernels-*")) - {folder}:
            shutil.rmtree(outdated, ignore_errors=True)
    return str(folder)
