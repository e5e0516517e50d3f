"""Finding every problem of a scenario without pricing it, and summing up what was read."""

import os
from os import PathLike
from pathlib import Path

import numpy as np

from gridlane_ipso.files import GridReading, inspect_grid
from gridlane_ipso.files.grid import CASE_SUFFIXES
from gridlane_ipso.model import GridModel
from gridlane_itso.files import RoadReading, inspect_roads
from gridlane_itso.files.units import speeds_kmh
from gridlane_itso.model import RoadModel
from gridlane_shared.errors import InputError, Problem
from gridlane_shared.reading.findings import Findings, quoted
from gridlane_shared.reading.toml import read_toml
from gridlane_shared.records import Record


class Speeds(Record):
    """Free-flow speeds that lengths and times imply, in km/h, over the links that have both."""

    lowest: float
    median: float
    highest: float


class RoadSummary(Record):
    """What the road operator's files hold."""

    nodes: int
    links: int
    km: float
    pairs: int
    trips_per_hour: float
    vehicle_classes: int
    ev_share: float
    stations: int
    points: int
    speed_kmh: Speeds | None


class GridSummary(Record):
    """What the grid operator's files hold, counting only what is in service."""

    buses: int
    branches: int
    generators: int
    load_mw: float
    capacity_mw: float | None
    """None if a generator has no upper limit."""
    points: int


class Check(Record):
    """The verdict on a scenario or on one file. A side that could not be read has no summary."""

    format: int = 1
    ok: bool
    problems: tuple[Problem, ...]
    warnings: tuple[Problem, ...]
    notes: tuple[str, ...]
    roads: RoadSummary | None
    grid: GridSummary | None


def check(path: str | PathLike[str]) -> Check:
    """Check a scenario folder, a ``roads.toml``, a ``grid.toml`` or a MATPOWER case.

    Beyond reading the files, this makes sure that every trip can be made, that the grid can serve
    its own load, and that it has each point that a station uses.
    """
    roads, grid = _read(Path(path))
    if roads and roads.model:
        roads.findings.problems.extend(impossible_trips(roads.model))
    if grid and grid.model:
        grid.findings.problems.extend(unserved_load(grid.model))
    if roads and grid and grid.point_names is not None:
        _refuse_unknown_points(roads, grid.point_names, grid.findings.file)
    readings = [reading for reading in (roads, grid) if reading]
    problems = tuple(problem for reading in readings for problem in reading.findings.listed())
    return Check(
        ok=not problems,
        problems=problems,
        warnings=tuple(warning for reading in readings for warning in reading.findings.warnings),
        notes=tuple(dict.fromkeys(r.model.note for r in readings if r.model and r.model.note)),
        roads=summarise_roads(roads.model) if roads and roads.model else None,
        grid=summarise_grid(grid.model) if grid and grid.model else None,
    )


def impossible_trips(roads: RoadModel) -> list[Problem]:
    """The problems of trips with no route, or none within a battery's range."""
    from gridlane_itso.assignment.reach import unreachable

    return unreachable(roads)


def unserved_load(grid: GridModel) -> list[Problem]:
    """The problem of a grid that cannot be dispatched even with no charging, if this is one."""
    from gridlane_ipso.pricing.dispatch import dispatch

    try:
        result = dispatch(grid, {})
    except InputError as error:
        return list(error.problems)
    if result.status == "optimal":
        return []
    cause = f"even without charging, the grid misses its own load by {result.shortfall_mw:,.6g} MW"
    mend = "Change load_scale, or the limits in the case"
    return [Problem(". ".join([cause, *(text.rstrip(".") for text in result.causes[:3])]), mend, grid.source)]


def summarise_roads(model: RoadModel) -> RoadSummary:
    """Counts, totals and implied speeds."""
    kmh = speeds_kmh(model.links)
    return RoadSummary(
        nodes=len(model.nodes.names),
        links=len(model.links.km),
        km=model.links.km.sum(),
        pairs=len(model.trips.per_hour),
        trips_per_hour=model.trips.per_hour.sum(),
        vehicle_classes=len(model.vehicles),
        ev_share=sum(vehicle.share for vehicle in model.vehicles if vehicle.battery),
        stations=len(model.stations),
        points=len(model.points),
        speed_kmh=Speeds(lowest=kmh.min(), median=float(np.median(kmh)), highest=kmh.max())
        if len(kmh)
        else None,
    )


def summarise_grid(model: GridModel) -> GridSummary:
    """Counts, load and capacity."""
    capacity_mw = model.generators.max_mw.sum()
    return GridSummary(
        buses=len(model.buses.ids),
        branches=len(model.branches.rows),
        generators=len(model.generators.rows),
        load_mw=model.buses.load_mw.sum(),
        capacity_mw=capacity_mw if np.isfinite(capacity_mw) else None,
        points=len(model.points),
    )


def _read(path: Path) -> tuple[RoadReading | None, GridReading | None]:
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises for a name that is too long)
        return inspect_roads(path / "roads.toml"), inspect_grid(path / "grid.toml")
    return (None, inspect_grid(path)) if _is_grid(path) else (inspect_roads(path), None)


def _is_grid(file: Path) -> bool:
    """Told by its keys, or else by its name."""
    if file.suffix.lower() in CASE_SUFFIXES:
        return True
    findings = Findings()
    keys = (findings.attempt(read_toml, file, findings) or {}).keys()
    if keys & {"links", "network", "stations", "vehicles"}:
        return False
    return bool(keys & {"case", "points"}) or "grid" in file.name.lower()


def _refuse_unknown_points(roads: RoadReading, known: tuple[str, ...], grid_file: str) -> None:
    names = set(known)
    for point, place in roads.points:
        if point not in names and not place.findings.full:
            mend = place.findings.suggest(point, known) or "Add it to the grid's points"
            place.refuse("point", f"{grid_file} has no point {quoted(point)}", mend)
