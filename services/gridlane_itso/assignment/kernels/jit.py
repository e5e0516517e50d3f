"""How kernels are compiled, and where the compiled code is kept."""

import hashlib
import logging
import re
from pathlib import Path
from typing import Any

from numba.core import event

from gridlane_shared.jit import Function, cached
from gridlane_shared.jit import inner as inner

NO_ROOM = -1
"""What a kernel returns when a buffer is too small."""

_SOURCES = {path.stem: path.read_bytes() for path in Path(__file__).parent.glob("*.py")}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It runs without the GIL and is cached on disk."""
    # Numba checks only a function's own file for changes, so the cache's name covers what that imports too.
    sources = _with_imports(function.__module__.rpartition(".")[2])
    function.__qualname__ += f"_{hashlib.sha256(sources).hexdigest()[:10]}"
    return cached(function)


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
