"""Compiling loops with Numba, and where the compiled code is kept. They may allocate nothing."""

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime, arrays carry no reference counts, which would be atomic and shared by threads.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def cached(function: Function) -> Function:
    """Compile a function that Python calls. It runs without the GIL and is cached on disk."""
    try:
        return _compile(function, cache=True, nogil=True)
    except RuntimeError:  # neither the install folder nor the user's cache folder can be written
        return _compile(function, cache=_cache_in_temporary_folder(), nogil=True)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _compile(function, forceinline=True, no_cpython_wrapper=True)


def _compile(function: Function, **options: Any) -> Function:
    compiled: Function = numba.njit(**_OPTIONS, **options)(function)
    return compiled


def _cache_in_temporary_folder() -> bool:
    """Point Numba at a folder of this user's own. It runs what it finds there, so nobody else may write."""
    with suppress(OSError, AttributeError):
        folder = Path(tempfile.gettempdir(), f"gridlane-kernels-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        if found.st_uid == os.getuid() and not found.st_mode & 0o077 and os.access(folder, os.W_OK):
            vars(numba.config)["CACHE_DIR"] = str(folder)
            return True
    return False
