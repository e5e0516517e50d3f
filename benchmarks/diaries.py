"""Diaries at scale on the grid of Chicago's day, and beside PyPSA with a store for each vehicle.

Times are CPU, and each run has a process of its own. The trips are the survey's, moved in time and stretched
so that no two diaries are alike. Cars, plugs and their points are synthetic.
"""

import csv
import logging
import sys
import warnings
from functools import partial
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import tomli_w

import gridlane
from benchmarks.measure import Run, apart, data_folder, measured
from gridlane_itso.assignment.warmup import load_all_kernels

SIZES = (10_000, 100_000)
VEHICLES = 500_000
"""What the diaries of any size stand for together: about as many as Chicago's day parks."""

PEER_DIARIES, PEER_POINTS, PEER_KW_EACH = 1000, 10, 1.5
"""The points beside PyPSA allow so many kW for each vehicle, which binds in the cheapest hours."""
PRICES = 80 + 25 * np.sin(np.arange(24) / 24 * 2 * np.pi - 2.4) + 10 * np.sin(np.arange(24) / 12 * 2 * np.pi)

Row = dict[str, Any]


def drawn_diaries(size: int, points: int, count: float, *, simple: bool = False) -> list[list[Row]]:
    """`simple` ones have plugs that suffice and batteries that never bind, which PyPSA's hours can hold."""
    with (data_folder() / "cases" / "nhts-day" / "diaries.csv").open(encoding="utf-8") as stream:
        days = [list(rows) for _, rows in groupby(csv.DictReader(stream), lambda row: row["vehicle"])]
    if simple:
        days = [rows for rows in days if rows[-1]["point"] and _is_easy(rows)]
    random, diaries = np.random.default_rng(0), []
    for number, day in enumerate(random.integers(len(days), size=size)):
        rows, (home, work, road) = days[day], (f"P{own + 1}" for own in random.integers(points, size=3))
        earliest, latest = float(rows[0]["depart"]), float(rows[-1]["arrive"])
        shift, stretch = random.uniform(-min(earliest, 0.5), min(24 - latest, 0.5)), random.uniform(0.8, 1.2)
        diaries.append(
            [
                row
                | {key: round(float(row[key]) + shift, 4) for key in ("depart", "arrive")}
                | {"vehicle": number, "count": count, "km": round(float(row["km"]) * stretch, 2)}
                | {"point": row["point"] and (home if row["place"] == "home" else work)}
                | ({"road_point": "", "road_kw": ""} if simple else {"road_point": road})
                for row in rows
            ]
        )
    return diaries


def _is_easy(rows: list[Row]) -> bool:
    car, night = rows[-1], 24 + float(rows[0]["depart"]) - float(rows[-1]["arrive"])
    kwh = 1.2 * float(car["kwh_per_km"]) * sum(float(row["km"]) for row in rows)
    return kwh < min(float(car["battery_kwh"]) - float(car["reserve_kwh"]), 0.9 * night * float(car["kw"]))


def write_roads(folder: Path, diaries: list[list[Row]]) -> None:
    """A ``roads.toml`` with these diaries alone."""
    with (folder / "diaries.csv").open("w", newline="", encoding="utf-8") as stream:
        table = csv.DictWriter(stream, diaries[0][0])
        table.writeheader()
        table.writerows(row for rows in diaries for row in rows)
    (folder / "roads.toml").write_text('diaries = "diaries.csv"\n[time]\nperiods = 24\n', encoding="utf-8")


def on_chicagos_grid(folder: Path, size: int) -> None:
    """Write the scenario of so many diaries."""
    case = data_folder() / "cases" / "chicago-day"
    grid = (
        (case / "grid.toml").read_text(encoding="utf-8").replace('"../../', f'"{data_folder().as_posix()}/')
    )
    (folder / "grid.toml").write_text(grid, encoding="utf-8")
    write_roads(folder, drawn_diaries(size, 60, VEHICLES / size))


def beside_pypsa(folder: Path) -> None:
    """Write a scenario on a grid that is only a price, with a limit at each point."""
    most_mw = PEER_KW_EACH * PEER_DIARIES / PEER_POINTS / 1000
    points = [{"name": f"P{own + 1}", "max_mw": most_mw} for own in range(PEER_POINTS)]
    grid = {"prices": PRICES.tolist(), "points": points, "time": {"periods": 24}}
    (folder / "grid.toml").write_text(tomli_w.dumps(grid), encoding="utf-8")
    write_roads(folder, drawn_diaries(PEER_DIARIES, PEER_POINTS, 1, simple=True))


def by_gridlane(folder: Path, *, reading: bool) -> tuple[Run, str]:
    """A coordinated run, from the files or from the data as read, and how it ended."""
    load_all_kernels()
    scenario, ends = None if reading else gridlane.load(folder), []
    if scenario:
        gridlane.solve(scenario, max_rounds=1)  # imports, which PyPSA is spared too

    def solve() -> float:
        result = gridlane.solve(scenario or gridlane.load(folder))
        ends.append(f"{result.status} in {result.rounds} rounds")
        return result.costs.total if result.costs else float("nan")

    return measured(solve), ends[0]


def by_pypsa() -> Run:
    """A bus, a store and a load for each vehicle, and a link for each of its plugs. Building is not timed."""
    import pandas
    import pypsa

    pypsa.options.general.allow_network_requests = False
    warnings.simplefilter("ignore")
    for name in ("pypsa", "linopy"):
        logging.getLogger(name).setLevel(logging.ERROR)
    cars, driving, plugs = {}, {}, {}
    for rows in drawn_diaries(PEER_DIARIES, PEER_POINTS, 1, simple=True):
        car, leaves = f"v{rows[0]['vehicle']}", [row["depart"] for row in rows[1:]] + [rows[0]["depart"] + 24]
        cars[car], driving[car] = float(rows[0]["battery_kwh"]), np.zeros(24)
        for row, leave in zip(rows, leaves, strict=True):
            driving[car][int(row["depart"])] += row["km"] * float(row["kwh_per_km"])
            if row["point"]:
                hours = np.diff(np.clip(np.arange(49), row["arrive"], leave)).reshape(2, 24).sum(axis=0)
                key = car, row["point"], float(row["efficiency"])
                plugs[key] = plugs.get(key, 0) + hours * float(row["kw"])
    network, points = pypsa.Network(snapshots=range(24)), [f"P{own + 1}" for own in range(PEER_POINTS)]
    network.add("Bus", [*points, *cars])
    cost = pandas.DataFrame(dict.fromkeys(points, PRICES / 1000))
    network.add(
        "Generator", points, bus=points, p_nom=PEER_KW_EACH * PEER_DIARIES / PEER_POINTS, marginal_cost=cost
    )
    network.add("Store", list(cars), bus=list(cars), e_nom=list(cars.values()), e_cyclic=True)
    network.add("Load", list(cars), bus=list(cars), p_set=pandas.DataFrame(driving))
    kw = pandas.DataFrame({f"{car} {point}": own for (car, point, _), own in plugs.items()})
    to, at, efficiency = map(list, zip(*plugs, strict=True))
    network.add("Link", kw.columns, bus0=at, bus1=to, efficiency=efficiency, p_nom=1, p_max_pu=kw)

    def solve() -> float:
        network.optimize(solver_name="highs", progress=False, solver_options={"output_flag": False})
        return float(network.objective)

    return measured(solve)


def peer() -> None:
    """Print both tools' time and cost."""
    with TemporaryDirectory() as name:
        beside_pypsa(Path(name))
        ours, end = apart(partial(by_gridlane, reading=False), Path(name))
    print(f"  {PEER_DIARIES:,} diaries: {ours.seconds:.2f} s, {end}, ${ours.cost:,.2f}", flush=True)
    theirs = apart(by_pypsa)
    ratio = theirs.seconds / ours.seconds
    print(f"  PyPSA: {theirs.seconds:.2f} s, ${theirs.cost:,.2f}. That is {ratio:.0f}× as long (target 20×)")


def scale(sizes: tuple[int, ...], *, with_case: bool) -> None:
    """Print each size's time and memory, reading included, beside those of Chicago's day."""
    work, case = partial(by_gridlane, reading=True), None
    if with_case:
        case, end = apart(work, data_folder() / "cases" / "chicago-day")
        print(f"  Chicago's day: {case.seconds:.1f} s, {case.peak_mb:,.0f} MB, {end}", flush=True)
    for size in sizes:
        with TemporaryDirectory() as name:
            on_chicagos_grid(Path(name), size)
            run, end = apart(work, Path(name))
        share = f", {run.seconds / case.seconds:.2f}× that day (target 2×, 3,000 MB)" if case else ""
        print(f"  {size:,} diaries: {run.seconds:.1f} s, {run.peak_mb:,.0f} MB, {end}{share}", flush=True)


def main() -> None:
    """Both parts."""
    print("Diaries: CPU time, and the process's peak memory")
    peer()
    scale(SIZES, with_case=True)


if __name__ == "__main__":
    scale(tuple(map(int, sys.argv[1:])), with_case=False) if sys.argv[1:] else main()
