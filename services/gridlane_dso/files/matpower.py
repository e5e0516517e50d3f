"""From a MATPOWER case to a network, by the equations of its AC power flow."""

from pathlib import Path

import numpy as np

from gridlane_dso.files.network import Branch, Bus, Device, Network
from gridlane_shared.arrays import Bools
from gridlane_shared.errors import InputError
from gridlane_shared.matpower.library import BUS_TYPES
from gridlane_shared.matpower.tables import CaseTable, CaseTables, read_tables
from gridlane_shared.reading.findings import Findings, some
from gridlane_shared.reading.text import standard_name

_CHANGE_THE_FLOW = ("dcline", "dcbranch", "branchdc", "dcconv", "convdc", "storage", "switch")


def read_matpower(path: Path, findings: Findings) -> Network:
    """The parts that are in service. A line counts as 1 km, since a case has no lengths."""
    own = Findings(str(path), warnings=findings.warnings)
    tables = read_tables(path, own)
    if left_out := [tables.prefix + name for name in _CHANGE_THE_FLOW if tables.has(name)]:
        own.warn(f"these parts of the case are left out: {some(left_out)}", "Write them as loads or branches")
    bus = tables.bus
    if not len(bus):
        raise own.fatal("the case has no bus", "Fill in the table", bus.name)
    ids, kinds = [f"{one:.15g}" for one in bus.column("BUS_I")], bus.column("BUS_TYPE")
    place = {one: row for row, one in enumerate(ids)}
    repeated = np.array([place[one] != row for row, one in enumerate(ids)])
    bus.refuse(repeated, lambda row: f"bus {ids[row]} is listed twice", "Give each bus its own number")
    bus.refuse(
        ~np.isin(kinds, list(BUS_TYPES.values())), lambda _: "this is no bus type", "Give 1, 2, 3 or 4"
    )
    names, live = _names(tables, "bus_name", bus), kinds != BUS_TYPES["NONE"]
    kv = bus.column("BASE_KV", live)
    buses = [Bus(one, names[row], kv[row], in_service=bool(live[row])) for row, one in enumerate(ids)]
    load_mva = (bus.column("PD", live) + 1j * bus.column("QD", live)).tolist()
    admittance = (bus.column("GS", live) + 1j * bus.column("BS", live)).tolist()

    gen, running = tables.gen, tables.gen.column("GEN_STATUS") > 0
    at, gen_names = _at(gen, "GEN_BUS", place, running), _names(tables, "gen_name", gen)
    gen_mva, held_pu = gen.column("PG", running) + 1j * gen.column("QG", running), gen.column("VG", running)
    holding, feeding = (running & (kinds[at] == BUS_TYPES[kind]) for kind in ("PV", "REF"))
    mend = "Give its bus the type 1, and it keeps its Pg and Qg"
    gen.refuse(holding, lambda _: "a generator that holds its bus's voltage is not modelled", mend)
    gen.refuse(feeding & (held_pu <= 0), lambda row: f"VG is {held_pu[row]:g}", "Give a voltage above 0")
    network = Network(
        buses,
        _branches(tables, place, buses),
        sources=[(at[row], held_pu[row]) for row in np.flatnonzero(feeding)],
        loads=[
            Device(ids[row], names[row], row, mva) for row, mva in enumerate(load_mva) if mva and live[row]
        ],
        generators=[
            Device(str(row + 1), gen_names[row], at[row], gen_mva[row])
            for row in np.flatnonzero(running & ~feeding)
        ],
        shunts=[(row, value) for row, value in enumerate(admittance) if value and live[row]],
    )
    if own.problems:
        raise InputError(*own.listed())
    return network


def _branches(tables: CaseTables, place: dict[str, int], buses: list[Bus]) -> list[Branch]:
    table = tables.branch
    used, names = table.column("BR_STATUS") != 0, _names(tables, "branch_name", table)
    ends = list(zip(_at(table, "F_BUS", place, used), _at(table, "T_BUS", place, used), strict=True))
    r, x, b, tap = (table.column(name, used) for name in ("BR_R", "BR_X", "BR_B", "TAP"))
    rating = table.column("RATE_A", used, limit=True)
    table.refuse(
        used & (np.min([r, tap, rating], axis=0) < 0),
        lambda _: "BR_R, TAP or RATE_A is below 0",
        "Correct it",
    )
    branches = []
    for row in np.flatnonzero(used).tolist():
        transforms = tap[row] not in (0, 1) or buses[ends[row][0]].kv != buses[ends[row][1]].kv
        half = 0.5j * b[row] * tables.base_mva
        branches.append(
            Branch(
                "transformer" if transforms else "line",
                str(row + 1),
                names[row],
                ends[row],
                complex(r[row], x[row]) / tables.base_mva,
                (half, half),
                ratio=tap[row] or 1.0,
                rating_mva=rating[row] or np.inf,
                km=0.0 if transforms else 1.0,
            )
        )
    return branches


def _at(table: CaseTable, column: str, place: dict[str, int], used: Bools) -> list[int]:
    ids = [f"{one:.15g}" for one in table.column(column, used)]
    unknown = used & np.array([one not in place for one in ids], dtype=np.bool_)
    table.refuse(unknown, lambda row: f"there is no bus {ids[row]}", "Name a bus of the bus table")
    return [place.get(one, 0) for one in ids]


def _names(tables: CaseTables, field: str, table: CaseTable) -> list[str]:
    return [standard_name(row[0]) if row else "" for row in tables.texts(field, table)] or [""] * len(table)
