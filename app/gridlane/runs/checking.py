"""Finding every problem of a scenario without pricing it, and summing up what was read."""

import os
from os import PathLike
from pathlib import Path

import numpy as np
from pydantic import Field

from gridlane.copies import copies_in_models
from gridlane_ipso.files import GridReading, inspect_grid, is_case
from gridlane_ipso.model import GridModel
from gridlane_itso.files import RoadReading, inspect_roads, speeds_kmh
from gridlane_itso.model import RoadModel
from gridlane_shared.errors import InputError, Problem
from gridlane_shared.horizon import HOUR, Horizon
from gridlane_shared.kinds import ROADS
from gridlane_shared.matching import differing_horizons, fullest_horizon, unknown_points
from gridlane_shared.reading.account import recording
from gridlane_shared.reading.findings import Findings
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
    """In the busiest period."""
    vehicle_classes: int
    ev_share: float
    stations: int
    points: int
    speed_kmh: Speeds | None
    parked_groups: int = 0
    parked_vehicles: float = 0.0
    parked_mwh: float = 0.0
    """What their batteries gain over the horizon."""


class GridSummary(Record):
    """What the grid operator's files hold, counting only what is in service."""

    buses: int
    branches: int
    generators: int
    load_mw: float
    """In the period where it is highest."""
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
    others: dict[str, RoadSummary] = Field(default_factory=dict)
    """Further road operators, by the NAME of their ``roads.NAME.toml``."""
    horizon: Horizon = HOUR
    tables: tuple[str, ...] = ()
    """For each table, which column was taken for what."""


def check(path: str | PathLike[str]) -> Check:
    """Check a scenario folder, a ``roads.toml``, a ``grid.toml`` or a MATPOWER case.

    Beyond reading the files, this makes sure that every trip can be made, that the grid can serve
    its own load and has each point that is used, and that all operators cover the same periods.
    """
    with recording() as tables:
        operators, grid = _read(Path(path))
    for roads in operators.values():
        if roads.model:
            roads.findings.problems.extend(impossible_trips(roads.model))
        if grid and grid.point_names is not None:
            roads.findings.problems.extend(unknown_points(roads.points, grid.point_names, grid.findings.file))
    if grid and grid.model:
        grid.findings.problems.extend(unserved_load(grid.model))
    readings = [reading for reading in (*operators.values(), grid) if reading]
    horizons = [(reading.findings.file, reading.horizon) for reading in reversed(readings) if reading.horizon]
    problems = [problem for reading in readings for problem in reading.findings.listed()]
    problems += differing_horizons(horizons)
    models = {name: roads.model for name, roads in operators.items() if roads.model}
    summaries = {name: summarise_roads(model) for name, model in models.items()}
    warnings = [warning for reading in readings for warning in reading.findings.warnings]
    return Check(
        ok=not problems,
        problems=tuple(problems),
        warnings=(*warnings, *copies_in_models(models)),
        notes=tuple(dict.fromkeys(r.model.note for r in readings if r.model and r.model.note)),
        roads=summaries.pop(next(iter(operators), ""), None),
        grid=summarise_grid(grid.model) if grid and grid.model else None,
        others=summaries,
        horizon=fullest_horizon(horizon for _, horizon in horizons),
        tables=tuple(tables),
    )


def impossible_trips(roads: RoadModel) -> list[Problem]:
    """The problems of trips with no route, or none within a battery's range."""
    from gridlane_itso.assignment.reach import unreachable

    return unreachable(roads) if roads.has_network else []


def unserved_load(grid: GridModel) -> list[Problem]:
    """The problem of a grid that cannot be dispatched even with no charging, if this is one."""
    from gridlane_ipso.pricing.dispatch import dispatch
    from gridlane_shared.pages.points import drawn_unit

    try:
        result = dispatch(grid, {})
    except InputError as error:
        return list(error.problems)
    if result.status == "optimal":
        return []
    missing = f"{result.shortfall_mwh:,.6g} {drawn_unit(grid.horizon).symbol}"
    cause = f"even without charging, the grid misses its own load by {missing}"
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
        trips_per_hour=max(model.trips_per_hour(period).sum() for period in range(model.horizon.periods)),
        vehicle_classes=len(model.vehicles),
        ev_share=sum(vehicle.share for vehicle in model.vehicles if vehicle.battery),
        stations=len(model.stations),
        points=len(model.points),
        speed_kmh=Speeds(lowest=kmh.min(), median=float(np.median(kmh)), highest=kmh.max())
        if len(kmh)
        else None,
        parked_groups=len(model.parked),
        parked_vehicles=sum(group.count for group in model.parked),
        parked_mwh=sum(group.count * group.kwh * len(group.stays(model.horizon)) for group in model.parked)
        / 1000,
    )


def summarise_grid(model: GridModel) -> GridSummary:
    """Counts, load and capacity."""
    capacity_mw = model.output_limits_mw[1].sum(axis=0).max()
    return GridSummary(
        buses=len(model.buses.ids),
        branches=len(model.branches.rows),
        generators=len(model.generators.rows),
        load_mw=model.load_mw.sum(axis=0).max(),
        capacity_mw=capacity_mw if np.isfinite(capacity_mw) else None,
        points=len(model.points),
    )


def _read(path: Path) -> tuple[dict[str, RoadReading], GridReading | None]:
    if os.path.isdir(path) and not is_case(path):  # noqa: PTH112 (Path.is_dir raises for a name that is too long)
        operators = {name: inspect_roads(file) for name, file in ROADS.files(path).items()}
        return operators, inspect_grid(path / "grid.toml")
    return ({}, inspect_grid(path)) if _is_grid(path) else ({"": inspect_roads(path)}, None)


def _is_grid(file: Path) -> bool:
    """Told by its keys, or else by its name."""
    if is_case(file):
        return True
    findings = Findings()
    keys = (findings.attempt(read_toml, file, findings) or {}).keys()
    if keys & {"links", "network", "stations", "vehicles", "parked"}:
        return False
    return bool(keys & {"case", "prices", "points"}) or "grid" in file.name.lower()
