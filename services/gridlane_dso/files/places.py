"""Coordinates that a network's own file lacks, or has in another system than longitude and latitude."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from gridlane_dso.files.network import Names, Network
from gridlane_shared.reading.crs import to_degrees
from gridlane_shared.reading.findings import Findings
from gridlane_shared.reading.table import read_table

_COLUMNS = {"bus": ("name", "id"), "lon": ("longitude", "x"), "lat": ("latitude", "y")}


def placed(
    network: Network, table_path: Path | None, crs: str | None, findings: Findings, where: str
) -> Network:
    """The network with a table's places in the stead of its own, and with all places in degrees."""
    xy, branches = np.array([bus.xy for bus in network.buses]), network.branches
    if table_path:
        table, names = (
            read_table(table_path, _COLUMNS, _COLUMNS, findings),
            Names("bus", network.buses, any_case=bool(network.phased)),
        )
        given = np.column_stack([table.numbers(axis, blank=np.nan, signed=True) for axis in ("lon", "lat")])
        xy[:], branches = np.nan, [branch._replace(course=()) for branch in branches]
        for row, name in enumerate(table.names("bus")):
            if (bus := names.find(name, table.findings, table.where(row))) is not None:
                xy[bus] = given[row]
    if crs:
        bends = np.array([bend for branch in branches for bend in branch.course]).reshape(-1, 2)
        xy, bends = np.split(to_degrees(np.vstack([xy, bends]), crs, findings, where), [len(xy)])
        turned = iter((x, y) for x, y in bends.tolist())
        branches = [branch._replace(course=tuple(next(turned) for _ in branch.course)) for branch in branches]
    buses = [bus._replace(xy=(x, y)) for bus, (x, y) in zip(network.buses, xy.tolist(), strict=True)]
    return replace(network, buses=buses, branches=branches)
