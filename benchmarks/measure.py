"""What the benchmarks share: the public data, a stopwatch and a memory gauge."""

import json
import os
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple, TypeVar

import psutil
import tomli_w

from gridlane_itso.files import load_roads
from gridlane_itso.model import RoadModel

T = TypeVar("T")


def data_folder() -> Path:
    """The folder with ``cases/``, ``data/`` and ``reference.json``."""
    if not os.environ.get("GRIDLANE_DATA"):
        raise SystemExit("Set GRIDLANE_DATA to the folder of public data.")
    return Path(os.environ["GRIDLANE_DATA"]).resolve()


def reference() -> dict[str, Any]:
    """The known answers."""
    return json.loads((data_folder() / "reference.json").read_text(encoding="utf-8"))


def tntp_model(data: Path, name: str, **network_keys: str | float) -> RoadModel:
    """One of the public networks with its trips, read with these keys of ``[network]``."""
    stem = data.resolve() / "data" / "tntp" / name
    network = {"tntp": f"{stem}_net.tntp", "trips": f"{stem}_trips.tntp", **network_keys}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "roads.toml"
        path.write_text(tomli_w.dumps({"format": 1, "network": network}), encoding="utf-8")
        return load_roads(path)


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


class Run(NamedTuple):
    """What one solve gave and took."""

    cost: float
    seconds: float
    peak_mb: float


def measured(solve: Callable[[], float]) -> Run:
    """A solve's cost and CPU time, and the peak memory of this process."""
    seconds, cost = timed(solve, clock=time.process_time)
    return Run(cost, seconds, peak_bytes() / 1e6)


def peak_bytes() -> int:
    """The most memory that this process has held."""
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    if sys.platform == "linux":  # where `ru_maxrss` starts at the parent's
        return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def apart(job: Callable[..., Any], *arguments: object) -> Any:
    """Do a job in a process of its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()
