"""Finding every problem of a scenario without pricing it."""

import os
from collections.abc import Collection
from os import PathLike
from pathlib import Path

from pydantic import Field

from gridlane.copies import copies_in_models
from gridlane.runs.summaries import (
    FeederCheck,
    GridSummary,
    RoadSummary,
    summarise_feeders,
    summarise_grid,
    summarise_roads,
)
from gridlane_dso.files import FeedersReading, inspect_feeders
from gridlane_ipso.files import GridReading, inspect_grid, is_case
from gridlane_ipso.model import GridModel
from gridlane_itso.files import RoadReading, inspect_roads
from gridlane_itso.model import RoadModel
from gridlane_shared.errors import InputError, Problem
from gridlane_shared.horizon import HOUR, Horizon
from gridlane_shared.kinds import FEEDERS, GRID, ROADS, Kind
from gridlane_shared.matching import differing_horizons, fullest_horizon, twice_sold, unknown_points
from gridlane_shared.pages.units import terms
from gridlane_shared.reading.account import recording
from gridlane_shared.reading.findings import Findings
from gridlane_shared.reading.toml import read_toml
from gridlane_shared.records import Record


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
    feeders: dict[str, FeederCheck] = Field(default_factory=dict)


def check(path: str | PathLike[str]) -> Check:
    """Check a scenario folder, one operator's file or a MATPOWER case.

    Beyond reading the files, this makes sure that every trip can be made, that the grid can serve
    its own load, that each point in use has one seller, and that all operators cover the same periods.
    """
    with recording() as tables:
        operators, dsos, grid = _read(Path(path))
    for roads in operators.values():
        if roads.model:
            roads.findings.problems.extend(impossible_trips(roads.model))
    if grid and grid.model:
        grid.findings.problems.extend(unserved_load(grid.model))
    twice = _match_points(operators.values(), dsos.values(), grid) if grid else []
    readings: list[RoadReading | FeedersReading | GridReading] = [*operators.values(), *dsos.values()]
    readings += [grid] if grid else []
    horizons = [(reading.findings.file, reading.horizon) for reading in reversed(readings) if reading.horizon]
    problems = [problem for reading in readings for problem in reading.findings.listed()]
    problems += twice + differing_horizons(horizons)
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
        feeders=summarise_feeders(
            {name: own.model for name, own in dsos.items() if own.model}, models.values()
        ),
    )


def impossible_trips(roads: RoadModel) -> list[Problem]:
    """The problems of trips with no route, or none within a battery's range."""
    from gridlane_itso.assignment.reach import unreachable

    return unreachable(roads) if roads.has_network else []


def unserved_load(grid: GridModel) -> list[Problem]:
    """The problem of a grid that cannot be dispatched even with no charging, if this is one."""
    from gridlane_ipso.pricing.dispatch import dispatch

    try:
        result = dispatch(grid, {})
    except InputError as error:
        return list(error.problems)
    if result.status == "optimal":
        return []
    missing = f"{result.shortfall_mwh:,.6g} {terms(grid.horizon).drawn.symbol}"
    cause = f"even without charging, the grid misses its own load by {missing}"
    mend = "Change load_scale, or the limits in the case"
    return [Problem(". ".join([cause, *(text.rstrip(".") for text in result.causes[:3])]), mend, grid.source)]


def _match_points(
    operators: Collection[RoadReading], dsos: Collection[FeedersReading], grid: GridReading
) -> list[Problem]:
    """Note each unknown point where it is used, if all lists could be read. Gives those with two sellers."""
    sellers: list[GridReading | FeedersReading] = [grid, *dsos]
    sold = {one.findings.file: one.point_names for one in sellers if one.point_names is not None}
    for dso in dsos if grid.point_names is not None else ():
        dso.findings.problems.extend(unknown_points(dso.uses, grid.point_names or (), grid.findings.file))
    known = [name for names in sold.values() for name in names]
    for roads in operators if len(sold) == len(sellers) else ():
        roads.findings.problems.extend(unknown_points(roads.points, known, " or ".join(sold)))
    return twice_sold(sold)


def _read(path: Path) -> tuple[dict[str, RoadReading], dict[str, FeedersReading], GridReading | None]:
    if os.path.isdir(path) and not is_case(path):  # noqa: PTH112 (Path.is_dir raises for a name that is too long)
        operators = {name: inspect_roads(file) for name, file in ROADS.files(path).items()}
        dsos = {name: inspect_feeders(file) for name, file in FEEDERS.files(path).items()}
        return operators, dsos, inspect_grid(path / "grid.toml")
    kind = _kind_of(path)
    return (
        {"": inspect_roads(path)} if kind is ROADS else {},
        {"": inspect_feeders(path)} if kind is FEEDERS else {},
        inspect_grid(path) if kind is GRID else None,
    )


def _kind_of(file: Path) -> Kind:
    """Told by its keys, or else by its name."""
    if is_case(file):
        return GRID
    findings = Findings()
    keys = (findings.attempt(read_toml, file, findings) or {}).keys()
    telling = {
        ROADS: {"links", "network", "stations", "vehicles", "parked", "diaries"},
        FEEDERS: {"feeders"},
        GRID: {"case", "prices"},
    }
    by_keys = (kind for kind, own in telling.items() if keys & own)
    by_name = (kind for kind in (FEEDERS, GRID) if kind.stem in file.name.lower())
    return next(by_keys, None) or next(by_name, GRID if "points" in keys else ROADS)
