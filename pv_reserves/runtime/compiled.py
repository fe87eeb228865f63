"""How kernels are compiled: lazily, without the GIL, and cached on disk."""

import logging
import sys
import zlib
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

any_int: Callable[[int], int] = cast(Any, np.int64)
any_bool: Callable[[bool], bool] = cast(Any, np.bool_)
"""numba compiles a subroutine anew for each constant that it is given. Wrapped in one of these, a value is none."""

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function`, which may then run on any thread. It cannot make arrays, so its caller must.

    Without them numba counts no references. Those counts are slow to compile, and threads would queue for them.
    """
    return _compile(function, _nrt=False)


def allocating_kernel(function: Function) -> Function:
    """Compile a `function` that makes arrays."""
    return _compile(function)


def subroutine(function: Function) -> Function:
    """Compile a `function` that only kernels call. It is cached as a part of each."""
    return cast(Function, _jit(no_cpython_wrapper=True, _nrt=False)(function))


def inlined(function: Function) -> Function:
    """Compile a small `function` into each kernel that calls it."""
    return _compile(function, inline="always")


def awaits_caching(function: Any) -> bool:
    """Whether a kernel has a cache on disk that does not hold it yet."""
    folder = getattr(getattr(function, "stats", None), "cache_path", None)
    return folder is not None and not any(Path(folder).glob(f"*.{function.py_func.__qualname__}-*.nbi"))


def _jit(**options: Any) -> Any:
    return numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)


def _compile(function: Function, **options: Any) -> Function:
    # numba names its cache files after the function, and does not notice an edit to a callee in another file.
    function.__qualname__ += f"_{_fingerprint(function.__module__):08x}"
    jit = partial(_jit, **options)
    try:
        return cast(Function, jit(cache=True)(function))
    except RuntimeError:  # numba can write neither beside the source nor in the home folder.
        _say_that_nothing_is_cached()
        return cast(Function, jit(cache=False)(function))


@cache
def _say_that_nothing_is_cached() -> None:
    # It is logged, because a warning would stop the import in a program that turns warnings into errors.
    logging.getLogger("pv_reserves").warning(
        "pv_reserves has no folder to keep its compiled code in, so every run compiles it again. "
        "To save that time, set NUMBA_CACHE_DIR to a folder that you can write in."
    )


@cache
def _fingerprint(module_name: str) -> int:
    """Return a checksum of a module's source, and of every module of this package that it imports from."""
    module = sys.modules[module_name]
    checksum = zlib.crc32(Path(str(module.__file__)).read_bytes())
    origins = {str(getattr(value, "__module__", "")) for value in vars(module).values()}
    for origin in sorted(origins - {module_name}):
        if origin.startswith("pv_reserves."):
            checksum = zlib.crc32(_fingerprint(origin).to_bytes(4, "little"), checksum)
    return checksum
