"""The tables of a MATPOWER case, with columns by name and faults by line."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridlane_shared.arrays import Bools, Floats
from gridlane_shared.matpower import library
from gridlane_shared.matpower.expressions import Workspace
from gridlane_shared.matpower.program import Program, read_program
from gridlane_shared.matpower.tokens import Cells, MatlabError
from gridlane_shared.reading.findings import Findings, count
from gridlane_shared.reading.numbers import LARGEST_NUMBER
from gridlane_shared.reading.text import MIB, read_text

LARGEST_CASE = 64 * MIB

_LAYOUTS = {
    "bus": (library.BUS, "VMIN"),
    "gen": (library.GEN, "PMIN"),
    "branch": (library.BRANCH, "BR_STATUS"),
    "gencost": (library.COST, "NCOST"),
    "dcline": (library.DC_LINE, "LOSS1"),
    "dclinecost": (library.COST, "NCOST"),
}
"""Each table's columns, and the last one that it must have."""


@dataclass(frozen=True, eq=False)
class CaseTable:
    """One matrix of a case."""

    name: str
    values: Floats
    columns: Mapping[str, int]
    lines: list[int] | None
    findings: Findings

    def __len__(self) -> int:
        return len(self.values)

    def where(self, row: int) -> str:
        """The place of a row, for a message."""
        place = f"{self.name} row {row + 1}"
        return f"line {self.lines[row]} ({place})" if self.lines else place

    def refuse(self, faulty: Bools, cause: Callable[[int], str], mend: str) -> None:
        """Note a fault in each row of a mask."""
        self.findings.refuse_rows(faulty, self.where, cause, mend)

    def column(self, name: str, used: Bools | bool = True, *, limit: bool = False) -> Floats:
        """A column that is sound in the rows that are used; zeros if the table ends before it.

        A `limit` may be infinite, and counts as infinite where it is too large to bind.
        """
        place = self.columns[name] - 1
        values = self.values[:, place] if place < self.values.shape[1] else np.zeros(len(self))
        huge = np.abs(values) > LARGEST_NUMBER
        faulty = np.isnan(values) | (huge & (not limit))
        mend = f"Give a number of at most {LARGEST_NUMBER:g} in size"
        self.refuse(faulty & used, lambda row: f"{name} is {values[row]:g}".replace("nan", "NaN"), mend)
        return np.where(faulty, np.nan, np.where(huge, np.copysign(np.inf, values), values))


@dataclass(frozen=True, eq=False)
class CaseTables:
    """What a case file holds once its statements are applied."""

    base_mva: float
    bus: CaseTable
    gen: CaseTable
    branch: CaseTable
    gencost: CaseTable | None
    workspace: Workspace
    prefix: str
    """What the name of each field starts with, such as ``mpc.``."""

    @property
    def filled(self) -> list[str]:
        """The case's fields that hold something."""
        return [
            name.removeprefix(self.prefix)
            for name, value in self.workspace.values.items()
            if name.startswith(self.prefix)
            and (value.rows if isinstance(value, Cells) else isinstance(value, MatlabError) or value.size)
        ]

    def has(self, name: str) -> bool:
        """Whether a field holds anything."""
        return name in self.filled

    def optional(self, kind: str) -> CaseTable:
        """A table that is only judged when it is needed."""
        try:
            return _table(self.workspace, self.prefix, kind, self.bus.findings)
        except MatlabError as error:
            raise self.bus.findings.fatal(error.cause, error.mend, f"line {error.line}") from None

    def texts(self, name: str, table: CaseTable) -> list[list[str]]:
        """A cell array with a row for each row of a table; no rows if the case has none that fits."""
        if not self.has(name):
            return []
        cells = self.workspace.values[self.prefix + name]
        rows = cells.rows if isinstance(cells, Cells) else []
        if len(rows) == 1 and len(table) > 1:
            rows = [[text] for text in rows[0]]
        if len(rows) == len(table):
            return rows
        mend = f"Write it out with one text in quotes for each row of {table.name}"
        table.findings.warn("this list does not fit its table, and is left out", mend, self.prefix + name)
        return []


def read_tables(path: Path, findings: Findings) -> CaseTables:
    """Parse a case of MATPOWER's version 1 or 2."""
    text = read_text(path, findings, largest=LARGEST_CASE, names=False)
    try:
        program = read_program(text)
        prefix, workspace = _prefix(program), program.workspace
        struct = workspace.values.get(prefix.rstrip("."))
        if isinstance(struct, MatlabError) and (".bus" in text or "loadcase" in text):
            raise struct  # a case that came from a call may hold anything
        for name in ("bus", "gen", "branch", "baseMVA"):
            if prefix + name not in workspace.values:
                mend = "A MATPOWER case sets baseMVA, bus, gen, branch and gencost"
                raise findings.fatal(f"this is no whole MATPOWER case: it never sets {prefix}{name}", mend)
        base = workspace.get(f"{prefix}baseMVA", 0)
        bus, gen, branch = (_table(workspace, prefix, name, findings) for name in ("bus", "gen", "branch"))
        has_costs = f"{prefix}gencost" in workspace.values
        gencost = _table(workspace, prefix, "gencost", findings) if has_costs else None
    except MatlabError as error:
        raise findings.fatal(error.cause, error.mend, f"line {error.line}") from None
    if base.size != 1 or not 0 < base.item() <= LARGEST_NUMBER:
        raise findings.fatal("baseMVA is not one number above 0", "Most cases use 100", f"{prefix}baseMVA")
    return CaseTables(float(base.item()), bus, gen, branch, gencost, workspace, prefix)


def _prefix(program: Program) -> str:
    """Version 2 returns one struct, of any name. Version 1 returns the tables themselves."""
    if program.outputs:
        return f"{program.outputs[0]}." if len(program.outputs) == 1 else ""
    structs = [name.removesuffix("bus") for name in program.workspace.values if name.endswith(".bus")]
    return structs[0] if len(structs) == 1 else "mpc."


def _table(workspace: Workspace, prefix: str, kind: str, findings: Findings) -> CaseTable:
    name, (columns, last) = prefix + kind, _LAYOUTS[kind]
    values = workspace.get(name, 0).astype(np.float64, copy=False)
    if kind == "branch" and not prefix and values.shape[1] > columns["ANGMAX"]:
        values = values[:, : columns[last]]  # version 1 has results where version 2 has angle limits
    table = CaseTable(
        name, values if values.size else values[:0], columns, workspace.lines.get(name), findings
    )
    if values.size and values.shape[1] < columns[last]:
        cause = f"the table has {count(values.shape[1], 'column')}"
        raise findings.fatal(cause, f"Give it at least {columns[last]}, up to {last}", table.where(0))
    if kind == "branch" and values.size and values.shape[1] == columns["ANGMIN"]:
        raise findings.fatal("the table has ANGMIN without ANGMAX", "Give both or neither", table.where(0))
    return table
