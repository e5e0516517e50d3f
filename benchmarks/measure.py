"""What the benchmarks share: the public data, a stopwatch and a memory gauge."""

import json
import os
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any, TypeVar

T = TypeVar("T")


def data_folder() -> Path:
    """The folder with ``cases/``, ``data/`` and ``reference.json``."""
    if not os.environ.get("GRIDLANE_DATA"):
        raise SystemExit("Set GRIDLANE_DATA to the folder of public data.")
    return Path(os.environ["GRIDLANE_DATA"]).resolve()


def reference() -> dict[str, Any]:
    """The known answers."""
    return json.loads((data_folder() / "reference.json").read_text(encoding="utf-8"))


def timed(
    work: Callable[[], T], repeats: int = 1, clock: Callable[[], float] = time.perf_counter
) -> tuple[float, T]:
    """The median time of some work, by default on the wall clock, and its last answer."""
    seconds = []
    for _ in range(repeats):
        start = clock()
        answer = work()
        seconds.append(clock() - start)
    return median(seconds), answer


def peak_mb(work: Callable[[], object]) -> float:
    """The most memory that Python and NumPy hold for some work at one time. Tracing slows the work."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
