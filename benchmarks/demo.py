"""How long the demo takes, against a bare start of Python with NumPy and SciPy."""

import subprocess
import sys
import tempfile

import psutil

from benchmarks.measure import timed

BARE = ("-c", "import numpy, scipy.sparse.linalg")


def measured(arguments: tuple[str, ...], repeats: int) -> tuple[float, float]:
    """The median seconds on the wall clock, and the mean CPU seconds, after one run that fills the caches."""

    def start() -> None:
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)

    start()
    before = sum(psutil.Process().cpu_times()[2:4])
    seconds, _ = timed(start, repeats)
    return seconds, (sum(psutil.Process().cpu_times()[2:4]) - before) / repeats


def main() -> None:
    """Time both. Only Linux tells the CPU time of children."""
    bare, demo = measured(BARE, 9), measured(("-m", "gridlane", "demo"), 3)
    print("| Clock | Bare start (s) | Demo (s) | Ratio |\n|---|---|---|---|")
    for clock, short, long in zip(("Wall", "CPU"), bare, demo, strict=True):
        if short:
            print(f"| {clock} | {short:.2f} | {long:.1f} | {long / short:.1f} |")
