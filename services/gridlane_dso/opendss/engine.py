"""OpenDSS itself. Only the process that `sandbox` starts imports this."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from dss import DSS, DSSException

from gridlane_dso.opendss.records import Complexes, Settled
from gridlane_dso.opendss.script import Script
from gridlane_dso.opendss.syntax import Vocabulary

_TOO_MANY_CONTROL_STEPS = 485
_WHOLE_MATRIX = 2
_TOLERANCE_PU = 1e-9
_LEAST_ITERATIONS = 200
_REMEMBERING = ("invcontrol", "expcontrol", "storagecontroller", "gendispatcher", "swtcontrol")
_FIXED_KVAR = (6, 7)
_PROTECTION = ("fuse", "relay", "recloser")


class Language:
    """The names that this version of OpenDSS knows."""

    def __init__(self) -> None:
        self._engine = engine = DSS.NewContext()
        listed = engine.Executive
        self.commands = Vocabulary(listed.Command(place + 1) for place in range(listed.NumCommands))
        self.options = Vocabulary(listed.Option(place + 1) for place in range(listed.NumOptions))
        engine.Text.Command = "new circuit.names"
        self._classes: dict[str, Vocabulary | None] = {name.lower(): None for name in engine.Classes}

    def properties(self, kind: str) -> Vocabulary | None:
        """Those of a class, if there is such a class."""
        if kind in self._classes and self._classes[kind] is None:
            with suppress(DSSException):  # a control complains that it has nothing to control
                self._engine.Text.Command = f"new {kind}.sample"
            self._classes[kind] = Vocabulary(self._engine.ActiveCircuit.ActiveDSSElement.AllPropertyNames)
        return self._classes.get(kind)


class Engine:
    """A circuit, built from a checked script."""

    def __init__(self, master: Path, note: Callable[[str, int], None]) -> None:
        DSS.AllowChangeDir = DSS.AllowDOScmd = DSS.AllowEditor = DSS.AllowForms = False
        self.script, self._note = Script(master, Language(), note), note
        self.circuit: Any = DSS.ActiveCircuit
        self.build()

    def run(self, command: str) -> str:
        """OpenDSS's answer to a command."""
        DSS.Text.Command = command
        return str(DSS.Text.Result)

    def build(self) -> None:
        """Bring the circuit to the state in which its script leaves it."""
        findings = self.script.findings
        self.run("clear")
        for text, file, line in self.script.commands:
            self._note(file, line)
            try:
                self.run(text)
            except DSSException as error:
                if error.args[0] != _TOO_MANY_CONTROL_STEPS:
                    raise findings.about(file).fatal(said(error), "Mend this line", f"line {line}") from None
        self._note(findings.file, 0)
        if not DSS.NumCircuits:
            raise findings.fatal("the file makes no circuit", "Name the master file, which has New Circuit")
        for kind in _PROTECTION:
            self.run(f"batchedit {kind}..* enabled=no")
        self.circuit.Solution.BuildYMatrix(_WHOLE_MATRIX, True)

    def each(self, kind: str) -> Iterator[Any]:
        """The enabled elements of a class, each made the active one in turn."""
        self.circuit.SetActiveClass(kind)
        element = self.circuit.ActiveCktElement
        for name in DSS.ActiveClass.AllNames if DSS.ActiveClass.Count else ():
            self.circuit.SetActiveElement(f"{kind}.{name}")
            if element.Enabled:
                yield element

    def element(self, name: str) -> Any:
        """Make one active."""
        self.circuit.SetActiveElement(name)
        return self.circuit.ActiveCktElement

    def settle(self, elements: dict[int, str], injectors: list[str], mva: Complexes) -> Settled:
        """Each period's flow with the injectors at this power, from the script's own taps and capacitors.

        `elements` are those that controls act on.
        """
        sources = [element.Name for element in self.each("vsource")]
        remembering = any(True for kind in _REMEMBERING for _ in self.each(kind))
        own = [matrix(self.element(name)) for name in elements.values()]
        distinct, column = np.unique(mva, axis=1, return_inverse=True)
        found, moved = [], False
        for power in distinct.T:
            if moved:
                self.build()
            self._note(self.script.findings.file, 0)
            self._set(injectors, power)
            converged, rested = self._solve()
            siemens = [matrix(self.element(name)) for name in elements.values()]
            moved = remembering or not (converged and rested and all(map(np.array_equal, own, siemens)))
            drawn = [self.element(name).Powers.view(np.complex128).sum() / 1000 for name in injectors]
            amps = np.concatenate([self.element(name).Currents for name in sources]).view(np.complex128)
            found.append((self.volts(), np.array(drawn, np.complex128), amps, converged, rested, *siemens))
        volts, drawn_mva, source_amps, all_converged, all_rested, *matrices = (
            np.stack(part, axis=-1)[..., column.ravel()] for part in zip(*found, strict=True)
        )
        diverged, hunting = (np.flatnonzero(~good).tolist() for good in (all_converged, all_rested))
        return Settled(
            volts, drawn_mva, source_amps, dict(zip(elements, matrices, strict=True)), diverged, hunting
        )

    def volts(self) -> Complexes:
        """By node."""
        return np.array(self.circuit.YNodeVarray).view(np.complex128)

    def _set(self, injectors: list[str], mva: Complexes) -> None:
        circuit = self.circuit
        circuit.Solution.LoadMult = circuit.Solution.GenMult = 1.0
        for full_name, kva in zip(injectors, (1000 * mva).tolist(), strict=True):
            kind, _, name = full_name.partition(".")
            if kind in ("load", "generator"):
                chosen = circuit.Loads if kind == "load" else circuit.Generators
                chosen.Name = name
                kvar = chosen.kvar if kind == "load" and chosen.Model in _FIXED_KVAR else kva.imag
                chosen.kW = kva.real
                chosen.kvar = kvar
            elif kind == "pvsystem":
                circuit.PVSystems.Name = name
                circuit.PVSystems.Irradiance = max(kva.real, 0.0) / (circuit.PVSystems.Pmpp or 1.0)

    def _solve(self) -> tuple[bool, bool]:
        """Whether the flow converged, and whether the controls came to rest."""
        solution, rested = self.circuit.Solution, True
        solution.Tolerance = min(solution.Tolerance, _TOLERANCE_PU)
        solution.MaxIterations = max(solution.MaxIterations, _LEAST_ITERATIONS)
        solution.MaxControlIterations = max(solution.MaxControlIterations, _LEAST_ITERATIONS // 2)
        solution.LoadModel = 1
        if solution.ControlMode > 0:
            solution.ControlMode = 0
        solution.BuildYMatrix(_WHOLE_MATRIX, False)
        try:
            solution.SolveSnap()
        except DSSException as error:
            if error.args[0] != _TOO_MANY_CONTROL_STEPS:
                raise
            rested = False
            self.run("set controlmode=off")
            solution.SolveNoControl()
        if not solution.Converged:  # rounding in a tiny impedance can keep it from so fine a tolerance
            solution.Tolerance = 1000 * _TOLERANCE_PU
            solution.SolveSnap()
        return solution.Converged and bool(np.isfinite(self.volts()).all()), rested


def matrix(element: Any) -> Complexes:
    """An element's primitive admittances."""
    entries = np.array(element.Yprim).view(np.complex128)
    return entries.reshape(2 * [round(len(entries) ** 0.5)]).T


def said(error: Exception) -> str:
    """OpenDSS's own message, on one line."""
    return "OpenDSS says: " + " ".join(str(error.args[-1]).split())[:400].rstrip(".")
