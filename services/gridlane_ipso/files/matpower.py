"""From a MATPOWER case to the DC model, by MATPOWER's conventions."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from gridlane_ipso.files.case import Case, RowNames
from gridlane_ipso.files.costs import read_costs
from gridlane_ipso.files.extras import warn_of_fields, warn_of_references
from gridlane_ipso.files.forms import GridFile
from gridlane_ipso.model import Branches, Buses, DcLine, Generators, GridModel
from gridlane_shared.arrays import Bools, Floats, Ints
from gridlane_shared.horizon import Horizon
from gridlane_shared.matpower.library import BUS_TYPES, COST
from gridlane_shared.matpower.tables import CaseTable, CaseTables, read_tables
from gridlane_shared.reading.findings import Findings
from gridlane_shared.reading.time import Start, read_time

FULL_TURN_DEGREES = 360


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


class MatpowerFile:
    """A MATPOWER case as its file has it."""

    def __init__(self, path: Path, findings: Findings) -> None:
        self._findings = findings.about(path)
        self._tables = tables = read_tables(path, self._findings)
        warn_of_fields(tables.filled, tables.prefix, self._findings)
        if not len(tables.bus):
            raise self._findings.fatal("the case has no bus", "Fill in the table", tables.bus.name)
        named = tables.texts("gen_name", tables.gen)
        self._names = _column(named, 0)
        self._fuels = _column(tables.texts("genfuel", tables.gen), 0) or _column(named, 2)
        self._branch_names = _column(tables.texts("branch_name", tables.branch), 0)
        self.generator_rows = RowNames("generator", self._names or [""] * len(tables.gen))
        self.branch_rows = RowNames("branch", self._branch_names or [""] * len(tables.branch))

    def horizon(self, written: object, findings: Findings, start: Start | None) -> Horizon | None:
        """A case has no times of its own."""
        return read_time(written, findings, start)

    def case(self, horizon: Horizon, settings: GridFile, running: Collection[int] = ()) -> Case:
        """The parts that are in service, which the generators in the rows `running` are too."""
        tables, findings = self._tables, self._findings
        buses, numbering, live = _buses(tables, findings)
        branches = _branches(tables.branch, numbering)
        branches = replace(branches, names=_chosen(self._branch_names, branches.rows, str))
        warn_of_references(buses, branches, findings, tables.bus.name)
        generators = _generators(tables, numbering, running)
        names, fuels = _chosen(self._names, generators.rows, str), _chosen(self._fuels, generators.rows)
        model = GridModel(
            tables.base_mva,
            buses,
            branches,
            replace(generators, names=names, fuels=fuels),
            source=findings.file,
            horizon=horizon,
            commitment=settings.commitment,
            dc_lines=_dc_lines(tables, numbering, settings.dc_lines) if tables.has("dcline") else (),
        )
        isolated = frozenset(f"{bus:.15g}" for bus in tables.bus.column("BUS_I", False)[~live])
        areas = tuple(map(cache("{:.15g}".format), tables.bus.column("BUS_AREA", False)[live].tolist()))
        ratings = {c: tables.branch.column(f"RATE_{c}", False, limit=True)[branches.rows - 1] for c in "BC"}
        return Case(model, isolated, areas, ratings)


def _column(rows: list[list[str]], place: int) -> list[str]:
    return [row[place].strip() for row in rows] if all(len(row) > place for row in rows) else []


def _chosen(
    texts: list[str], rows: Ints, blank: Callable[[int], str] = lambda _: ""
) -> tuple[str, ...] | None:
    return tuple(texts[row - 1] or blank(row) for row in rows.tolist()) if texts else None


def _buses(tables: CaseTables, findings: Findings) -> tuple[Buses, _Numbering, Bools]:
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
    return buses, numbering, live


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


def _dc_lines(tables: CaseTables, numbering: _Numbering, applied: bool | None) -> tuple[DcLine, ...]:
    if not applied:
        if applied is None:
            mend = "Set dc_lines = true in a grid.toml to apply them, or false to go without"
            tables.bus.findings.warn("the case's DC lines are left out", mend, f"{tables.prefix}dcline")
        return ()
    table = tables.optional("dcline")
    used = table.column("BR_STATUS") > 0
    tail, head = numbering.look_up(table, "F_BUS", used), numbering.look_up(table, "T_BUS", used)
    used &= (tail >= 0) & (head >= 0)
    low, high = _limits(table, used, "flow")
    columns = (tail, head, low, high, table.column("LOSS0", used), table.column("LOSS1", used))
    if (
        tables.has("dclinecost")
        and (costs := tables.optional("dclinecost")).values[:, COST["COST"] - 1 :].any()
    ):
        table.findings.warn(
            "the costs of the case's DC lines are left out", "Their flows are free", costs.name
        )
    return tuple(
        DcLine(row + 1, *(part[row].item() for part in columns)) for row in np.flatnonzero(used).tolist()
    )


def _limits(table: CaseTable, used: Bools, noun: str) -> tuple[Floats, Floats]:
    low, high = table.column("PMIN", used, limit=True), table.column("PMAX", used, limit=True)
    crossed = used & ((low > high) | (low == np.inf) | (high == -np.inf))
    table.refuse(
        crossed, lambda row: f"no {noun} lies from {low[row]:g} to {high[row]:g} MW", "Correct PMIN or PMAX"
    )
    return low, high


def _generators(tables: CaseTables, numbering: _Numbering, running: Collection[int]) -> Generators:
    table = tables.gen
    used = (table.column("GEN_STATUS") > 0) | np.isin(np.arange(1, len(table) + 1), list(running))
    bus = numbering.look_up(table, "GEN_BUS", used)
    used &= bus >= 0
    if not used.any():
        mend = "Give one the status 1, on a bus that is not isolated"
        raise table.findings.fatal("no generator is in service", mend, table.name)
    low, high = _limits(table, used, "output")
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
