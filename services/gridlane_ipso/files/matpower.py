"""From a MATPOWER case to the DC model, by MATPOWER's conventions."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridlane_ipso.files.costs import read_costs
from gridlane_ipso.files.matlab.library import BUS_TYPES
from gridlane_ipso.files.tables import CaseTable, CaseTables, read_tables
from gridlane_ipso.model import Branches, Buses, Generators, GridModel
from gridlane_shared.arrays import Bools, Floats, Ints
from gridlane_shared.reading.findings import Findings

FULL_TURN_DEGREES = 360


@dataclass(frozen=True, eq=False)
class Case:
    """A grid without delivery points."""

    model: GridModel
    isolated: frozenset[int]
    """The ids of the buses that were left out."""


@dataclass(frozen=True, eq=False)
class _Numbering:
    """Bus ids in rising order, each with its index in the model, or -1 if it is isolated."""

    ids: Floats
    indices: Ints

    def look_up(self, table: CaseTable, column: str, used: Bools) -> Ints:
        ids = table.column(column, used)
        places = np.searchsorted(self.ids, ids).clip(max=len(self.ids) - 1)
        known = self.ids[places] == ids
        faulty = used & ~known & ~np.isnan(ids)
        table.refuse(faulty, lambda row: f"there is no bus {ids[row]:.15g}", "Name a bus of the bus table")
        return np.where(known, self.indices[places], -1)


def read_case(path: Path, findings: Findings) -> Case:
    """The parts of a case that are in service."""
    findings = findings.about(path)
    tables = read_tables(path, findings)
    if not len(tables.bus):
        raise findings.fatal("the case has no bus", "Fill in the table", tables.bus.name)
    ids, kinds = _ids_and_kinds(tables.bus)
    live = kinds != BUS_TYPES["NONE"]
    order = np.argsort(ids)
    numbering = _Numbering(ids[order], np.where(live, np.cumsum(live) - 1, -1)[order])
    whole_ids = np.nan_to_num(ids).astype(np.int64)
    demand, shunt = tables.bus.column("PD", live), tables.bus.column("GS", live)
    if lost := np.nansum(demand[~live]):
        cause = f"{lost:g} MW of load at isolated buses is left out"
        findings.warn(cause, "Give such a bus another type than 4 to serve it", tables.bus.name)
    buses = Buses(whole_ids[live], demand[live], shunt[live], kinds[live] == BUS_TYPES["REF"])
    branches, generators = _branches(tables.branch, numbering), _generators(tables, numbering)
    model = GridModel(tables.base_mva, buses, branches, generators, source=str(path))
    return Case(model, frozenset(whole_ids[~live].tolist()))


def _ids_and_kinds(table: CaseTable) -> tuple[Floats, Floats]:
    ids, kinds = table.column("BUS_I"), table.column("BUS_TYPE")
    table.refuse((ids < 0) | (ids % 1 > 0), lambda row: f"{ids[row]:g} is no bus id", "Give a whole number")
    repeated = ~np.isnan(ids)
    repeated[np.unique(ids, return_index=True)[1]] = False
    table.refuse(repeated, lambda row: f"bus {ids[row]:.15g} is listed twice", "Give each bus its own id")
    unknown = ~np.isin(kinds, list(BUS_TYPES.values())) & ~np.isnan(kinds)
    table.refuse(unknown, lambda row: f"{kinds[row]:g} is no bus type", "Give 1, 2, 3 or 4")
    return ids, kinds


def _branches(table: CaseTable, numbering: _Numbering) -> Branches:
    used = table.column("BR_STATUS") != 0
    tail, head = numbering.look_up(table, "F_BUS", used), numbering.look_up(table, "T_BUS", used)
    used &= (tail >= 0) & (head >= 0)
    x, tap, shift = (table.column(name, used) for name in ("BR_X", "TAP", "SHIFT"))
    rate, low, high = (table.column(name, used, limit=True) for name in ("RATE_A", "ANGMIN", "ANGMAX"))
    table.refuse(used & (rate < 0), lambda row: f"RATE_A is {rate[row]:g}", "Give MW, or 0 for no limit")
    crossed = used & ((low > high) | (low == np.inf) | (high == -np.inf))
    table.refuse(
        crossed, lambda row: f"no angle lies from {low[row]:g} to {high[row]:g}", "Correct ANGMIN or ANGMAX"
    )
    free = (low == 0) & (high == 0)
    return Branches(
        rows=np.flatnonzero(used) + 1,
        tail=tail[used],
        head=head[used],
        reactance=(x * np.where(tap == 0, 1, tap))[used],
        shift_rad=np.radians(shift[used]),
        limit_mw=np.where(rate == 0, np.inf, rate)[used],
        angle_min_rad=np.where(free | (low <= -FULL_TURN_DEGREES), -np.inf, np.radians(low))[used],
        angle_max_rad=np.where(free | (high >= FULL_TURN_DEGREES), np.inf, np.radians(high))[used],
    )


def _generators(tables: CaseTables, numbering: _Numbering) -> Generators:
    table = tables.gen
    used = table.column("GEN_STATUS") > 0
    bus = numbering.look_up(table, "GEN_BUS", used)
    used &= bus >= 0
    if not used.any():
        mend = "Give one the status 1, on a bus that is not isolated"
        raise table.findings.fatal("no generator is in service", mend, table.name)
    low, high = table.column("PMIN", used, limit=True), table.column("PMAX", used, limit=True)
    crossed = used & ((low > high) | (low == np.inf) | (high == -np.inf))
    table.refuse(
        crossed, lambda row: f"no output lies from {low[row]:g} to {high[row]:g} MW", "Correct PMIN or PMAX"
    )
    if tables.gencost is None or not len(tables.gencost):
        mend = "Add a gencost table with one row for each generator"
        raise table.findings.fatal("the case has no generator costs, and prices need costs", mend)
    costs = read_costs(tables.gencost, used)
    constant, linear, quadratic = np.ascontiguousarray(costs.coefficients[used].T)
    index = np.cumsum(used) - 1
    return Generators(
        rows=np.flatnonzero(used) + 1,
        bus=bus[used],
        min_mw=low[used],
        max_mw=high[used],
        quadratic=quadratic,
        linear=linear,
        constant=constant,
        curves={int(index[row]): curve for row, curve in costs.curves.items()},
    )
