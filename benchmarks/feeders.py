"""Feeders: Oberrhein's day beside pandapower, ten Oberrheins, and rounds on seeded days.

``python -m benchmarks.feeders [speed] [rounds]`` runs a part. Times are CPU, from the files to the results,
each in a process of its own. pandapower runs in the environment that the tests build for it.
"""

import csv
import sys
import time
import tomllib
from collections import Counter
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import tomli_w

import gridlane
from benchmarks.measure import apart, data_folder, peak_bytes, reference
from tests.feeders.days import write_day
from tests.feeders.peer import ask_pandapower, pandapower_python

COPIES = 10
SEEDS = range(30)
POINT_MW = 0.8
"""What pandapower may charge at each point: about the plugs of one point's vehicles."""


class Run(NamedTuple):
    """What one solve gave and took."""

    status: str
    rounds: int
    cost: float
    seconds: float
    peak_mb: float

    def __str__(self) -> str:
        return f"{self.seconds:7.1f} s {self.peak_mb:5,.0f} MB  {self.status} in {self.rounds} rounds"


def speed() -> None:
    """Print the day's time as a share of pandapower's, and that of ten feeders as a multiple of it."""
    case, known = (
        data_folder() / "cases" / "oberrhein-day",
        reference()["local"]["oberrhein-day"]["total_cost"],
    )
    print("Feeders: CPU time from the files to the results, and the process's peak memory")
    one = apart(_solve, case)
    print(
        f"  Oberrhein's day    {one}, cost off by {one.cost / known - 1:.0e} (target: under 1 GB)", flush=True
    )
    (feeder,), prices = _toml(case / "feeders.toml")["feeders"], _toml(case / "grid.toml")["prices"]
    job = {
        "network": case / feeder["network"],
        "band_pu": [feeder["min_pu"], feeder["max_pu"]],
        "prices": prices,
    }
    job |= {
        "load_scale": feeder["load_scale"],
        "buses": [int(row["bus"]) for row in _rows(case / "points.csv")],
    }
    (peer,) = ask_pandapower(pandapower_python(), {"do": "optimal_flows", "most_mw": POINT_MW, **job})
    print(f"  pandapower's OPFs  {peer['seconds']:7.1f} s, {peer['converged']} of {len(prices)} converged")
    print(f"    the day takes {one.seconds / peer['seconds']:.2f} of that (target: a third)", flush=True)
    with TemporaryDirectory() as folder:
        write_copies(case, Path(folder), COPIES)
        many = apart(_solve, Path(folder))
    print(f"  {COPIES} Oberrheins      {many}, cost off by {many.cost / COPIES / known - 1:.0e}")
    print(f"    {many.seconds / one.seconds:.1f} times as long as one (target: 12)")


def rounds() -> None:
    """Print each seeded day's outcome, and the median and the worst."""
    print("Feeders: rounds with default settings. Networks, fleets and prices are synthetic")
    results = []
    for seed in SEEDS:
        with TemporaryDirectory() as folder:
            traits = write_day(Path(folder), seed)
            results.append(result := gridlane.solve(gridlane.load(folder)))
        print(f"  {seed:>4} {', '.join(traits):<44} {result.rounds:>3} {result.status}", flush=True)
    counts, statuses = [result.rounds for result in results], Counter(result.status for result in results)
    ended = ", ".join(f"{number} {status}" for status, number in statuses.most_common())
    print(f"    {ended}: median {median(counts):g}, worst {max(counts)}")


def write_copies(case: Path, folder: Path, copies: int) -> None:
    """The case with its feeder, points and vehicles repeated, all at the one supply point."""
    feeders = _toml(case / "feeders.toml")
    (feeder,) = feeders["feeders"]
    feeder["network"] = str((case / feeder["network"]).resolve())
    feeders["feeders"] = [feeder | {"name": f"{feeder['name']} {copy}"} for copy in range(copies)]
    (folder / "feeders.toml").write_text(tomli_w.dumps(feeders), encoding="utf-8")
    for name in ("grid.toml", "roads.toml"):
        (folder / name).write_bytes((case / name).read_bytes())
    for name in ("points.csv", "parked.csv"):
        rows = _rows(case / name)
        with (folder / name).open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            for copy in range(copies):
                named = rows[0].keys() & {"name", "feeder", "point"}
                writer.writerows(row | {key: f"{row[key]} {copy}" for key in named} for row in rows)


def _solve(folder: Path) -> Run:
    start = time.process_time()
    result = gridlane.solve(gridlane.load(folder))
    return Run(
        result.status, result.rounds, result.costs.total, time.process_time() - start, peak_bytes() / 1e6
    )


def _toml(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8"))


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def main(parts: tuple[str, ...] = ()) -> None:
    """Run the named parts, or both."""
    for part in (speed, rounds):
        if not parts or part.__name__ in parts:
            part()


if __name__ == "__main__":
    main(tuple(sys.argv[1:]))
