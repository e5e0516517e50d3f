"""How kernels are compiled, and where the compiled code is kept."""

import hashlib
import logging
import os
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

NO_ROOM = -1
"""What a kernel returns when a buffer is too small."""

# Without Numba's runtime, arrays carry no reference counts, which would be atomic and shared by threads.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_SOURCES = {path.stem: path.read_bytes() for path in Path(__file__).parent.glob("*.py")}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It runs without the GIL and is cached on disk."""
    # Numba checks only a function's own file for changes, so the cache's name covers what that imports too.
    sources = _with_imports(function.__module__.rpartition(".")[2])
    function.__qualname__ += f"_{hashlib.sha256(sources).hexdigest()[:10]}"
    try:
        return _compile(function, cache=True, nogil=True)
    except RuntimeError:  # neither the install folder nor the user's cache folder can be written
        return _compile(function, cache=_cache_in_temporary_folder(), nogil=True)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _compile(function, forceinline=True, no_cpython_wrapper=True)


def never_compiled(compiled: Any) -> bool:
    """Whether a kernel has a cache folder with no trace of it, which shows sooner than a call does."""
    folder = compiled.stats.cache_path
    return bool(folder) and not any(Path(folder).glob(f"*{compiled.py_func.__qualname__}*"))


def _with_imports(module: str) -> bytes:
    """The source of a module of this package, and of all those here that it uses."""
    source = _SOURCES.get(module, b"")
    return source + b"".join(
        _with_imports(name.decode()) for name in re.findall(rb"kernels\.(\w+) import", source)
    )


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


class _FirstCompile(event.Listener):
    """Says why the first start is slow."""

    announced = False

    def on_start(self, started: event.Event) -> None:
        """Warn once, when Numba starts on a function of this package."""
        if not self.announced and started.data["dispatcher"].py_func.__module__.startswith(__package__):
            self.announced = True
            logging.getLogger(__name__).warning(
                "Compiling the road solver for this machine. It takes some seconds, and later runs reuse it."
            )

    def on_end(self, ended: event.Event) -> None:
        """Nothing more to say."""


event.register("numba:compile", _FirstCompile())
