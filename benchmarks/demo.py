"""How long the demo takes, against a bare start of Python with NumPy and SciPy."""

import subprocess
import sys
import tempfile
import time
from statistics import median

import psutil

BARE = ("-c", "import numpy, scipy.sparse.linalg")
NO_TOWN = "from gridlane.cli import demo, main; del demo.BUNDLED['town']; main()"
DEMOS = {"Whole": ("-m", "gridlane", "demo"), "Without the town": ("-c", NO_TOWN, "demo")}
REPEATS = 3


def measured(arguments: tuple[str, ...]) -> tuple[float, float]:
    """The seconds on the wall clock, and the CPU seconds. Only Linux tells those of children."""
    with tempfile.TemporaryDirectory() as folder:
        began, used = time.perf_counter(), sum(psutil.Process().cpu_times()[2:4])
        subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - began, sum(psutil.Process().cpu_times()[2:4]) - used


def main() -> None:
    """Give medians. Bare starts come before and after each demo, since a machine's speed drifts."""
    measured(DEMOS["Whole"])  # fills the caches
    print("| Demo | Clock | Bare start (s) | Demo (s) | Ratio |\n|---|---|---|---|---|")
    for name, arguments in DEMOS.items():
        runs = [[measured(one) for one in (BARE, BARE, arguments, BARE, BARE)] for _ in range(REPEATS)]
        for place, clock in enumerate(("Wall", "CPU")):
            long = median(run[2][place] for run in runs)
            if short := median(one[place] for run in runs for one in run[:2] + run[3:]):
                print(f"| {name} | {clock} | {short:.2f} | {long:.1f} | {long / short:.1f} |")
