"""Putting a scenario together: read, make up what is missing, write, and read back."""

import os
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path

from gridlane.scenario import DAY_EXAMPLE, EXAMPLE, Scenario, load
from gridlane.schemas import FileKind, schema_name, schema_text
from gridlane.starter.inputs import copy_inputs, plan_inputs
from gridlane.starter.sources import Request, network_keys
from gridlane.starter.writing import schema_line
from gridlane_itso.files import LengthUnit, TimeUnit
from gridlane_shared.atomic import write_text
from gridlane_shared.errors import InputError, Problem
from gridlane_shared.reading.findings import Findings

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
) -> Scenario:
    """Write a commented, runnable scenario to a folder, and return it. With no files it is the corridor.

    `network` is a TNTP file or a GMNS folder, and `case` a MATPOWER file. `stations` is how many to
    place, or a CSV table of them; `points` is a CSV table. The fleet, and any stations and links to
    buses that are not given, are synthetic and depend only on the inputs and `seed`. Without
    `ev_share`, it is 0.3 or as much as the grid can serve. Files outside the folder are
    copied into its ``inputs``. Only `force` replaces a file. With `day`, the trips and the case's load
    are the peak of a synthetic day, on which parked vehicles charge too.
    """
    target = Path(folder)
    settings = {"length_unit": length_unit, "time_unit": time_unit, "matrix": matrix, "lookup": lookup}
    others = (network, trips, case, stations, points, nodes, ev_share, *settings.values())
    if all(value is None for value in others) and demand_scale == load_scale == 1:
        return _write_corridor(DAY_EXAMPLE if day else EXAMPLE, target, force=force)
    if network is None or case is None:
        mend = "Give both --network and --case, or no option at all for the corridor"
        raise InputError(Problem(f"no {'road network' if network is None else 'grid'} was given", mend))
    keys = {"nodes": _path(nodes), **settings, "demand_scale": demand_scale}
    request = Request(
        network=network_keys(Path(network), _path(trips), keys),
        case=Path(case),
        station_count=stations if isinstance(stations, int) else None,
        station_table=None if isinstance(stations, int) else _path(stations),
        point_table=_path(points),
        load_scale=load_scale,
        ev_share=ev_share,
        seed=seed,
        day=day,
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

    findings = Findings()
    files = {key: path for key, path in request.network.items() if isinstance(path, Path)}
    inputs = plan_inputs({**files, "case": request.case}, folder)
    _require_room(folder, inputs.copies, force=force)
    texts = draft(request, inputs, findings)
    _require_room(folder, texts, force=force)
    copy_inputs(inputs, folder)
    scenario = _write(folder, texts)
    roads = replace(scenario.roads, warnings=tuple(findings.warnings))
    return replace(scenario, roads=roads, grid=replace(scenario.grid, warnings=()))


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
    return load(folder)
