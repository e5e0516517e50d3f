"""What the reader of ``grid.toml`` needs from a case, whatever its format."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from gridlane_ipso.files.forms import GridFile
from gridlane_ipso.model import GridModel
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.findings import Findings, quoted, some
from gridlane_shared.reading.text import standard_name
from gridlane_shared.reading.time import Start


@dataclass(frozen=True, eq=False)
class Case:
    """A grid without delivery points."""

    model: GridModel
    isolated: frozenset[str] = frozenset()
    """The buses that were left out."""
    areas: tuple[str, ...] = ()
    """Each bus's area, if the format has areas."""
    ratings_mw: Mapping[str, Floats] = field(default_factory=dict)
    """Each branch's ratings B and C as written, if the format has them."""


class RowNames:
    """The rows of a case's table by what users call them: a name, or a number from 1."""

    def __init__(self, noun: str, names: Sequence[str]) -> None:
        self.noun, self.total = noun, len(names)
        self.rows: dict[str, list[int]] = {}
        for row, name in enumerate(names, 1):
            if name:
                self.rows.setdefault(standard_name(name), []).append(row)
        numbers = {str(row): [row] for row in range(1, self.total + 1)}
        self._numbered = self.rows.keys().isdisjoint(numbers)
        if self._numbered:
            self.rows |= numbers

    def find(self, name: str, findings: Findings, where: str) -> int | None:
        """The row, or None with the fault noted."""
        rows = self.rows.get(name, [])
        if len(rows) == 1:
            return rows[0]
        if rows:
            findings.refuse(f"the rows {some(rows)} are all called {quoted(name)}", "Give the row", where)
        else:
            mend = f"Give its name{f', or its row from 1 to {self.total}' * self._numbered}"
            mend = findings.suggest(name, self.rows) or mend
            findings.refuse(f"the case has no {self.noun} {quoted(name)}", mend, where)
        return None


class BusNames:
    """Buses by what users call them. If the case could not be read, no name is at fault."""

    def __init__(self, case: Case | None) -> None:
        self.case = case
        labels: Iterable[str] = case.model.buses.labels if case else ()
        if case and case.model.buses.names:
            labels = map(standard_name, labels)
        self.index = {label: bus for bus, label in enumerate(labels)}

    def find(self, name: str | None, findings: Findings, where: str) -> int | None:
        """The bus's index, or None with the fault noted."""
        if self.case and self.case.model.price_only:
            return 0
        if self.case is None or name is None:
            return None
        if name in self.case.isolated:
            findings.refuse(f"bus {name} is isolated (type 4) in the case", "Choose another bus", where)
        elif name not in self.index:
            mend = "Give a number from its bus table"
            if self.case.model.buses.names:
                mend = findings.suggest(name, self.index) or "Give the name of one of its buses"
            findings.refuse(f"the case has no bus {quoted(name)}", mend, where)
        return self.index.get(name)


class CaseFile(Protocol):
    """A case as its file has it, with the parts that are out of service."""

    generator_rows: RowNames
    branch_rows: RowNames

    def horizon(self, written: object, findings: Findings, start: Start | None) -> Horizon | None:
        """The periods that go with a ``time`` key, or None with the faults noted."""

    def case(self, horizon: Horizon, settings: GridFile, running: Collection[int] = ()) -> Case:
        """The parts that are in service, which the generators in the rows `running` are too."""
