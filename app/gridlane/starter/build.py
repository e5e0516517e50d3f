"""Putting a scenario together: read, make up what is missing, write, and read back."""

import datetime
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

from gridlane.scenario import DAY_EXAMPLE, EXAMPLE, Scenario, load
from gridlane.schemas import FileKind, schema_name, schema_text
from gridlane.starter.diaries.request import DiaryRequest
from gridlane.starter.inputs import copy_inputs, plan_inputs
from gridlane.starter.request import Request, asked_time
from gridlane.starter.writing import Draft, schema_line
from gridlane_itso.files.units import LengthUnit, TimeUnit
from gridlane_shared.atomic import write_text
from gridlane_shared.errors import InputError, Problem
from gridlane_shared.kinds import FEEDERS
from gridlane_shared.reading.account import recording
from gridlane_shared.reading.findings import Findings
from gridlane_shared.reading.time import Start

AnyPath = str | PathLike[str]

_KINDS: tuple[FileKind, ...] = ("roads", "grid")


def init(
    folder: AnyPath,
    *,
    network: AnyPath | None = None,
    trips: AnyPath | None = None,
    case: AnyPath | None = None,
    stations: int | AnyPath | None = None,
    points: AnyPath | None = None,
    nodes: AnyPath | None = None,
    length_unit: LengthUnit | None = None,
    time_unit: TimeUnit | None = None,
    matrix: str | None = None,
    lookup: str | None = None,
    demand_scale: float = 1.0,
    load_scale: float = 1.0,
    ev_share: float | None = None,
    seed: int = 0,
    force: bool = False,
    day: bool = False,
    osm: AnyPath | None = None,
    country: str | None = None,
    buses: AnyPath | None = None,
    bus_crs: str | None = None,
    sessions: AnyPath | None = None,
    zones: AnyPath | None = None,
    crs: str | int | None = None,
    capacity_per: Literal["lane", "link"] | None = None,
    block_centroids: bool | None = None,
    drop_unreachable: bool | None = None,
    toll_factor: float | None = None,
    prices: AnyPath | None = None,
    start: Start | None = None,
    periods: int | None = None,
    minutes: float | None = None,
    columns: Mapping[str, str] | None = None,
    timezone: str | None = None,
    feeders: AnyPath | Iterable[AnyPath] = (),
    diaries: AnyPath | None = None,
    vehicles: int | None = None,
    home_plugs: float | None = None,
    work_plugs: float | None = None,
    date: datetime.date | str | None = None,
) -> Scenario:
    """Write a commented, runnable scenario to a folder, and return it. With no files it is the corridor.

    `network` is a TNTP file or a GMNS folder, or `osm` an OpenStreetMap extract with the speed limits of
    `country`. `case` is a MATPOWER or PyPSA case, and `buses` a table of its buses' coordinates, in degrees
    or `bus_crs`. `stations` is how many to place, a table of them, or a downloaded list of chargers;
    `points` is a table. `sessions` is a log of charging sessions, which needs no network. The options from
    `zones` to `toll_factor` are the keys of ``[network]``.

    `prices` is a file of prices in place of a case, and needs no network either. `start`, `periods` and
    `minutes` are the keys of ``[time]``, and cut a day from prices or snapshots. `columns` gives the header
    to take for something in a table, and `timezone` names the local clock. `feeders` are networks of a
    distribution operator, at whose loads vehicles park.

    `diaries` is a table of trips, the US travel survey, MATSim's plans or trips, or a GTFS feed with its
    `date`. `vehicles` scales them to so many EVs, or makes synthetic ones, of which the shares `home_plugs`
    and `work_plugs` have those plugs. `network` may then be MATSim's.

    The fleet, and any stations and links to buses that are not given, are synthetic and depend only on the
    inputs and `seed`. Without `ev_share`, it is 0.3 or as much as the grid can serve. Files outside the
    folder are copied into its ``inputs``. Only `force` replaces a file. With `day`, the trips and the case's
    load are the peak of a synthetic day, on which parked vehicles charge too.
    """
    target = Path(folder)
    settings = {
        "trips": _path(trips),
        "nodes": _path(nodes),
        "zones": _path(zones),
        "crs": crs,
        "length_unit": length_unit,
        "time_unit": time_unit,
        "matrix": matrix,
        "lookup": lookup,
        "capacity_per": capacity_per,
        "block_centroids": block_centroids,
        "drop_unreachable": drop_unreachable,
        "toll_factor": toll_factor,
    }
    networks = tuple(map(Path, [feeders] if isinstance(feeders, str | PathLike) else feeders))
    days = DiaryRequest(_path(diaries), vehicles, home_plugs, work_plugs, date)
    has_diaries = days != DiaryRequest()
    time = asked_time(start=start, periods=periods, minutes=minutes)
    others = (network, osm, country, case, buses, bus_crs, stations, points, sessions, ev_share, prices)
    idle = not (time or columns or timezone or networks or has_diaries) and demand_scale == load_scale == 1
    if idle and all(value is None for value in (*others, *settings.values())):
        return _write_corridor(DAY_EXAMPLE if day else EXAMPLE, target, force=force)
    has_vehicles = has_diaries or any(source is not None for source in (network, osm, sessions))
    if not (prices or networks or (case and has_vehicles)):
        mend = "Give --case with --network, --osm, --sessions or --diaries; --prices or --feeder; or nothing"
        raise InputError(Problem(f"no {'grid' if has_vehicles else 'road network'} was given", mend))
    keys = {key: value for key, value in settings.items() if value is not None}
    request = Request(
        network=_path(network),
        osm=_path(osm),
        country=country,
        network_keys=keys | {"demand_scale": demand_scale},
        case=_path(case),
        prices=_path(prices),
        feeders=networks,
        bus_table=_path(buses),
        bus_crs=bus_crs,
        station_count=stations if isinstance(stations, int) else None,
        station_table=None if isinstance(stations, int) else _path(stations),
        point_table=_path(points),
        session_log=_path(sessions),
        diaries=days if has_diaries else None,
        load_scale=load_scale,
        ev_share=ev_share,
        seed=seed,
        day=day or sessions is not None or bool(time or networks or has_diaries),
        time=time,
        columns=dict(columns or {}),
        timezone=timezone,
    )
    return _write_draft(request, target, force=force)


def _path(path: AnyPath | None) -> Path | None:
    return None if path is None else Path(path)


def _write_corridor(example: Path, folder: Path, *, force: bool) -> Scenario:
    named = (file for file in sorted(example.iterdir()) if file.suffix in (".m", ".csv"))
    texts = {file.name: file.read_text(encoding="utf-8") for file in named}
    _require_room(folder, texts, force=force)
    for kind in _KINDS:
        texts[f"{kind}.toml"] = schema_line(kind) + (example / f"{kind}.toml").read_text(encoding="utf-8")
    return _write(folder, texts)


def _write_draft(request: Request, folder: Path, *, force: bool) -> Scenario:
    from gridlane.starter.drafting import draft  # loads the solvers, which the corridor does not need
    from gridlane.starter.sources import read_sources

    findings = Findings()
    _require_room(folder, (), force=force)
    sources = read_sources(request, findings)
    inputs = plan_inputs(sources.files, folder, sources.feeders.files)
    drafted = draft(request, sources, findings)
    texts = drafted.texts({path: inputs.paths[key] for key, path in sources.files.items()})
    texts |= {schema_name(kind): schema_text(kind) for kind in drafted.documents if kind not in _KINDS}
    _require_room(folder, [*inputs.copies, *texts], force=force)
    _require_no_leftovers(folder, texts)
    _require_sound(drafted, sources.files)
    copy_inputs(inputs, folder)
    scenario = _write(folder, texts)
    roads = replace(scenario.roads, warnings=tuple(findings.warnings))
    known = {warning.cause for warning in findings.warnings}
    dsos = {
        name: replace(own, warnings=tuple(warning for warning in own.warnings if warning.cause not in known))
        for name, own in scenario.dsos.items()
    }
    return replace(scenario, roads=roads, grid=replace(scenario.grid, warnings=()), dsos=dsos)


def _require_sound(drafted: Draft, files: Mapping[str, Path]) -> None:
    """Have `check` pass the scenario in a folder of its own, before anything of the user's is touched."""
    from gridlane.runs.checking import check

    with TemporaryDirectory() as trial, recording():
        for name, text in drafted.texts({path: str(path.absolute()) for path in files.values()}).items():
            write_text(Path(trial, name), text)
        if problems := check(trial).problems:
            verdict = Problem("nothing was written, since the scenario would have these faults")
            named = (replace(own, file=own.file.removeprefix(trial + os.sep)) for own in problems)
            raise InputError(*named, verdict)


def _require_no_leftovers(folder: Path, texts: Mapping[str, str]) -> None:
    """An earlier scenario's feeders would be read with the new files, which they do not fit."""
    if left := [path.name for path in FEEDERS.files(folder).values() if path.name not in texts]:
        cause = f"it holds {', '.join(left)}, which would become part of the new scenario"
        raise InputError(Problem(cause, "Move that away, or choose another folder", str(folder)))


def _require_room(folder: Path, others: Iterable[str], *, force: bool) -> None:
    names = dict.fromkeys([*(f"{kind}.toml" for kind in _KINDS), *map(schema_name, _KINDS), *others])
    taken = [name for name in names if os.path.lexists(folder / name)]
    if taken and not force:
        mend = "Choose another folder, or pass --force to replace them"
        raise InputError(Problem(f"it already holds {', '.join(taken)}", mend, str(folder)))


def _write(folder: Path, texts: dict[str, str]) -> Scenario:
    """Write the files with their schemas, and read them back."""
    for name, text in ({schema_name(kind): schema_text(kind) for kind in _KINDS} | texts).items():
        write_text(folder / name, text)
    with recording():  # the tables were accounted for when they were first read
        return load(folder)
