"""A city: a day of Greensboro's 19 unbalanced feeders with 20,000 EVs, beside OpenDSS's own power flows.

``python -m benchmarks.city [FEEDERS ...]`` runs the first so many feeders, with EVs in proportion to their
buses; by default 5 and all. It times ``gridlane run`` with all its processes, from the files to the report.
"""

import csv
import json
import subprocess
import sys
import time
import tomllib
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import psutil

from benchmarks.measure import data_folder
from gridlane.starter.distribution import read_feeders
from gridlane_shared.reading.findings import Findings

VEHICLES = 20_000
GRIDLANE = (sys.executable, "-m", "gridlane")
LOOK_SECONDS = 0.5


class Usage(NamedTuple):
    """What a command took, with all its processes."""

    seconds: float
    cpu_seconds: float
    peak_gb: float


def main(counts: Sequence[int] = ()) -> None:
    """Print the time and the memory of each size, and each for 1,000 buses."""
    masters = sorted((data_folder() / "data" / "feeders" / "smartds_greensboro").glob("*/*/Master.dss"))
    buses = [len(one.with_name("Buscoords.dss").read_text("utf-8").split()) // 3 for one in masters]
    print("A city: Greensboro's feeders for a day (target: all 19 under 15 minutes and 4 GB on two cores)")
    for count in counts or (5, len(masters)):
        size = sum(buses[:count])
        with TemporaryDirectory() as name:
            folder, vehicles = Path(name), round(VEHICLES * size / sum(buses))
            feeders = [f"--feeder={master}" for master in masters[:count]]
            _used([*GRIDLANE, "init", folder / "city", *feeders, f"--vehicles={vehicles}"], folder / "init")
            _add_points(folder / "city" / "points.csv", masters[:count])
            used = _used(
                [*GRIDLANE, "run", folder / "city", "--out", folder / "out", "--json"], folder / "run"
            )
            result = json.loads((folder / "run").read_text("utf-8"))
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                flows = pool.submit(opendss_seconds, folder / "city").result()
        points, each = len(result["demand_mw"]) - len(result["resold_mw"]), 1000 / size
        print(
            f"  {count:2} feeders, {size:,} buses, {vehicles:,} EVs at {points:,} points: "
            f"{result['status']} in {result['rounds']} rounds\n"
            f"     {used.seconds:,.0f} s, {used.cpu_seconds:,.0f} s of CPU, {used.peak_gb:.2f} GB; "
            f"for 1,000 buses {each * used.cpu_seconds:.1f} s of CPU and {each * used.peak_gb:.3f} GB\n"
            f"     OpenDSS reads them and solves the day in {flows:.1f} s of CPU: "
            f"the run takes {used.cpu_seconds / flows:.0f} times that",
            flush=True,
        )


def _add_points(table: Path, masters: list[Path]) -> None:
    """``init`` lists only the service transformers at which a diary parks."""
    with table.open(encoding="utf-8", newline="") as file:
        rows = {row["name"]: [row["feeder"], row["bus"]] for row in csv.DictReader(file)}
    rows |= {name: [home.feeder, home.bus] for name, home in read_feeders(masters, Findings()).homes.items()}
    with table.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["name", "feeder", "bus"], *([name, *own] for name, own in rows.items())])


def opendss_seconds(folder: Path) -> float:
    """The CPU time of one power flow for each feeder and period, at OpenDSS's own tolerance."""
    from dss import DSS

    began = time.process_time()
    for feeder in tomllib.loads((folder / "feeders.toml").read_text("utf-8"))["feeders"]:
        DSS.Text.Command = f'compile "{folder / feeder["network"]}"'
        for scale in feeder["load_scale"]:
            DSS.ActiveCircuit.Solution.LoadMult = scale
            DSS.ActiveCircuit.Solution.Solve()
    return time.process_time() - began


def _used(command: list[str | Path], output: Path) -> Usage:
    began, cpu, peak = time.perf_counter(), dict[int, float](), 0
    with output.open("w") as out, output.with_suffix(".log").open("w") as log:
        process = psutil.Popen(command, stdout=out, stderr=log, stdin=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(one.memory_info().rss for one in family))
                # An operator's time includes that of its ended children, which ran OpenDSS.
                cpu |= {one.pid: sum(one.cpu_times()[:4]) for one in process.children()}
                cpu[process.pid] = sum(process.cpu_times()[:2])
            time.sleep(LOOK_SECONDS)
    if not output.stat().st_size:
        sys.exit(output.with_suffix(".log").read_text("utf-8"))
    return Usage(time.perf_counter() - began, sum(cpu.values()), peak / 1e9)


if __name__ == "__main__":
    main(list(map(int, sys.argv[1:])))
