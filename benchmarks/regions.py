"""Whole runs at regional scale, on all cores. Fleets, stations and their links to buses are synthetic.

The unit of time is one PYPOWER dispatch of 2000_goc, measured in the same run.
"""

import csv
import os
import subprocess
import tempfile
import tomllib
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import tomli_w

import gridlane
from benchmarks.coupled import GRIDLANE, Measured, run
from benchmarks.grids import case, pypower_dispatch
from benchmarks.measure import data_folder, timed
from gridlane_itso.assignment.horizon.column_generation import ColumnGeneration
from gridlane_itso.assignment.horizon.objective import Objective
from gridlane_itso.assignment.horizon.sweeps import Tolerance
from gridlane_itso.assignment.reach import checked_search
from gridlane_itso.assignment.warmup import load_all_kernels
from gridlane_itso.files import load_roads

MORE_STATIONS = 5
DAYS = 7
SMALL_OPTIONS_KWH = tuple(float(kwh) for kwh in range(1, 9))

Toml = dict[str, Any]


def read_case(folder: Path) -> tuple[Toml, Toml]:
    """A scenario's two files, with paths that hold from anywhere."""
    roads, grid = (tomllib.loads((folder / f"{side}.toml").read_text("utf-8")) for side in ("roads", "grid"))
    grid["case"] = str(folder / grid["case"])
    for key in roads["network"].keys() & {"tntp", "trips", "nodes"}:
        roads["network"][key] = str(folder / roads["network"][key])
    return roads, grid


def run_case(roads: Toml, grid: Toml) -> Measured:
    """Price a scenario that has no folder yet."""
    with tempfile.TemporaryDirectory() as folder:
        for side, content in (("roads", roads), ("grid", grid)):
            Path(folder, f"{side}.toml").write_text(tomli_w.dumps(content), encoding="utf-8")
        return run(Path(folder))


def with_more_stations(folder: Path) -> tuple[Toml, Toml]:
    """Each station's capacity split among several, on seeded nodes and at the same delivery point."""
    (roads, grid), model = read_case(folder), load_roads(folder / "roads.toml")
    stations, taken = roads["stations"], [own.node for own in model.stations]
    free = np.random.default_rng(0).permutation(np.setdiff1d(np.flatnonzero(model.nodes.through), taken))
    roads["stations"] = [
        own
        | {"name": f"S{node}", "node": model.nodes.names[node], "capacity": own["capacity"] / MORE_STATIONS}
        for own, node in zip(stations * MORE_STATIONS, [*taken, *free], strict=False)
    ]
    return roads, grid


def as_week(folder: Path) -> tuple[Toml, Toml]:
    """A day seven times over."""
    roads, grid = read_case(folder)
    with (folder / roads["parked"]).open(encoding="utf-8") as table:
        groups = list(csv.DictReader(table))
    roads["parked"] = [{key: _daily(key, text) for key, text in group.items() if text} for group in groups]
    roads["trip_profile"] *= DAYS
    grid["series"]["load_scale"] *= DAYS
    roads["time"]["periods"] = grid["time"]["periods"] = len(roads["trip_profile"])
    return roads, grid


def _daily(key: str, text: str) -> str | float:
    """A parked group's value. Its hours become clock times, which hold on every day."""
    if key in ("arrive", "leave"):
        return "{:02}:{:02}".format(*divmod(round(60 * float(text)), 60))
    return text if key in ("name", "point") else float(text)


def whole_runs(cases: Path, unit: float) -> None:
    """Austin and the Chicago day, and each made larger."""
    for name, target, larger, change, most in (
        ("austin", 95, "with 1,000 stations", with_more_stations, 2),
        ("chicago-day", 30, "for a week", as_week, 8),
    ):
        own = run(cases / name)
        print(f"  {name}: {own}; cost ${own.result['costs']['total']:,.2f}")
        print(f"    {own.seconds / unit:.0f} units (target {target}, under 2,000 MB)", flush=True)
        more = run_case(*change(cases / name))
        print(f"  {name} {larger}: {more}")
        time, memory = more.seconds / own.seconds, more.peak_mb / own.peak_mb
        print(f"    {time:.1f}× the time (target {most}×) and {memory:.1f}× the memory", flush=True)


def small_options(cases: Path) -> None:
    """One search near Chicago's optimum where trips need many stops, with and without its floors."""
    model = load_roads(cases / "chicago" / "roads.toml")
    stations = tuple(replace(own, options_kwh=SMALL_OPTIONS_KWH) for own in model.stations)
    load_all_kernels()
    search = checked_search(replace(model, stations=stations))
    objective = Objective(search.graph, np.full((len(model.points), 1), 40.0))
    period = ColumnGeneration(search, objective, Tolerance(relative=1e-3)).solve().assignment.periods[0]
    unit_cost = period.pricing.unit_cost
    work = partial(search.cheaper_paths, unit_cost, period.known.costs(unit_cost)[1])
    guided = timed(work, 3)[0]
    with patch.object(search, "_guided", None):
        plain = timed(work)[0]
    print(f"  Chicago with options of 1 to 8 kWh: a search takes {guided:.2f} s")
    print(f"    {plain / guided:.1f}× faster than without floors (target 5×)")


def first_run() -> None:
    """The corridor with nothing compiled, and again."""
    with tempfile.TemporaryDirectory() as cache:
        command, env = [GRIDLANE, "run", gridlane.EXAMPLE], os.environ | {"NUMBA_CACHE_DIR": cache}
        work = partial(subprocess.run, command, env=env, capture_output=True, check=True)
        first, later = timed(work)[0], timed(work, 3)[0]
    print(f"  The first run takes {first - later:.1f} s more than later ones (target 9 s)")


def main() -> None:
    """Print each time beside its target."""
    unit, cases = timed(pypower_dispatch(case("2000_goc")), 3)[0], data_folder() / "cases"
    print(f"Regions: wall time on all cores, in units of {unit:.2f} s")
    first_run()
    small_options(cases)
    whole_runs(cases, unit)


if __name__ == "__main__":
    main()
