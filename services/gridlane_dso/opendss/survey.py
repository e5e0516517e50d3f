"""What a circuit is made of, read from OpenDSS as plain data."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gridlane_dso.opendss.engine import Engine, matrix
from gridlane_dso.opendss.records import Description, Element, Injector, Shape
from gridlane_shared.reading.findings import some

_ELEMENTS = ("vsource", "line", "transformer", "autotrans", "reactor", "capacitor", "fault")
_MODELS = {"load": range(1, 9), "generator": (1, 2, 4, 5, 7), "pvsystem": (1, 2), "storage": (1, 2)}
_REFUSED = ("isource", "vccs", "upfc", "indmach012", "gicsource", "gicline", "gictransformer", "vsconverter")
_KM = {"mi": 1.609344, "kft": 0.3048, "m": 1e-3, "ft": 0.3048e-3, "in": 2.54e-5, "cm": 1e-5, "mm": 1e-6}
_SWITCH_KM = 1e-3
_ROOT_3 = 3**0.5


def describe(engine: Engine) -> Description:
    """A part that is not modelled raises `InputError`."""
    circuit, findings = engine.circuit, engine.script.findings
    refused = [element.Name for kind in _REFUSED for element in engine.each(kind)]
    refused += [
        f"{element.Name} (model {model})"
        for kind, models in _MODELS.items()
        for element in engine.each(kind)
        if (model := int(_text(element, "model"))) not in models
    ]
    if refused:
        raise findings.fatal(f"these are not modelled: {some(refused)}", "Disable them, or make them loads")
    if engine.run("get cktmodel").lower().startswith("p"):
        raise findings.fatal("the circuit is a positive-sequence model", "Give it with all its phases")
    elements = [_element(engine, kind, element) for kind in _ELEMENTS for element in engine.each(kind)]
    injectors = [_injector(engine, kind, element) for kind in _MODELS for element in engine.each(kind)]
    if not all(bus.kVBase for bus in _buses(engine)):
        _guess_bases(engine)
    buses = {bus.Name: (bus.kVBase, bus.Coorddefined and (bus.x, bus.y)) for bus in _buses(engine)}
    index = {name: place for place, name in enumerate(buses)}
    nodes = [name.lower().rpartition(".") for name in circuit.YNodeOrder]
    circuit.Solution.SolveDirect()
    used = {name for one in injectors for name in (one.daily, one.yearly) if name}
    return Description(
        Path(findings.file),
        list(engine.script.files),
        list(buses),
        np.array([kv for kv, _ in buses.values()]),
        {name: xy for name, (_, xy) in buses.items() if xy} | engine.script.places,
        np.array([index[bus] for bus, _, _ in nodes]),
        np.array([int(number) for _, _, number in nodes]),
        engine.volts(),
        elements,
        injectors,
        {name: _shape(circuit.LoadShapes, name) for name in sorted(used)},
        findings.warnings,
    )


def _text(element: Any, name: str) -> str:
    return str(element.Properties(name).Val).lower()


def _buses(engine: Engine) -> Iterator[Any]:
    for place in range(engine.circuit.NumBuses):
        engine.circuit.SetActiveBusi(place)
        yield engine.circuit.ActiveBus


def _guess_bases(engine: Engine) -> None:
    """For buses without a nominal voltage: the script's own list, or else the windings' ratings."""
    if not any(command.text.startswith("set voltagebases") for command in engine.script.commands):
        levels = set()
        for kind, name in (("vsource", "basekv"), ("transformer", "kvs"), ("autotrans", "kvs")):
            for element in engine.each(kind):
                factor = _ROOT_3 if element.NumPhases == 1 else 1.0
                levels |= {round(kv * factor, 4) for kv in _numbers(_text(element, name))}
        engine.run(f"set voltagebases={sorted(levels)}")
        cause = "the file sets no VoltageBases, so the ratings of its sources and windings are taken"
        engine.script.findings.warn(cause, "To choose others, add Set VoltageBases and CalcVoltageBases")
    engine.run("calcvoltagebases")


def _numbers(text: str) -> list[float]:
    return [float(part) for part in text.strip("[]() ").replace(",", " ").split()]


def _is_rated(engine: Engine, kind: str, name: str) -> bool:
    """A reactor's or a capacitor's own default has nothing to do with what it can carry in series."""
    if kind not in ("reactor", "capacitor"):
        return kind not in ("vsource", "fault")
    named = f'"{name.lower()}"'
    return any(" normamps=" in one.text and named in one.text.lower() for one in engine.script.commands)


def _element(engine: Engine, kind: str, element: Any) -> Element:
    km = _SWITCH_KM
    if kind == "line" and not _text(element, "switch").startswith(("y", "t")):
        units, code, km = _text(element, "units"), _text(element, "linecode"), float(_text(element, "length"))
    else:
        units = code = ""
    found = Element(
        kind,
        element.Name.partition(".")[2],
        np.array(element.NodeRef, dtype=np.int64).reshape(element.NumTerminals, -1) - 1,
        element.NumPhases,
        matrix(element),
        element.NumControls > 0,
        element.NormalAmps if _is_rated(engine, kind, element.Name) else 0.0,
        float(_text(element, "normhkva")) if kind in ("transformer", "autotrans") else 0.0,
        0.0,
    )
    if units == "none" and code:
        units = engine.run(f'? "linecode.{code}.units"').lower()
    return found if found.normal_kva else found._replace(km=km * _KM.get(units, 1.0))


def _injector(engine: Engine, kind: str, element: Any) -> Injector:
    def number(name: str) -> float:
        return float(_text(element, name))

    nodes, phases, model = [node - 1 for node in element.NodeRef], element.NumPhases, int(number("model"))
    delta = _text(element, "conn").startswith(("d", "ll"))
    legs = [(int(nodes[leg]), int(nodes[(leg + 1) % len(nodes) if delta else -1])) for leg in range(phases)]
    status = _text(element, "status") if kind in ("load", "generator") else "variable"
    if kind == "pvsystem":
        kva = complex(number("pmpp") * number("irradiance"))
    else:
        solution = engine.circuit.Solution
        factor = {"load": solution.LoadMult, "generator": solution.GenMult}.get(kind, 1.0)
        kva = complex(number("kw"), number("kvar")) * (factor if status == "variable" else 1.0)
    terms: list[float] = []
    if kind == "load" and model in (4, 8):
        terms = [number("cvrwatts"), number("cvrvars")] if model == 4 else _numbers(_text(element, "zipv"))
    shaped = status != "fixed" and kind != "storage"
    return Injector(
        kind,
        element.Name.partition(".")[2],
        legs,
        number("kv") / (1.0 if delta or phases == 1 else _ROOT_3),
        kva / 1000,
        model,
        (number("vlowpu") if kind == "load" else 0.0, number("vminpu"), number("vmaxpu")),
        tuple(terms),
        _text(element, "daily") * shaped,
        _text(element, "yearly") * shaped,
        status != "variable",
    )


def _shape(shapes: Any, name: str) -> Shape:
    shapes.Name = name
    count = shapes.Npts
    if not count:
        return Shape(np.ones(1), np.ones(1), None, False)
    active, reactive = np.array(shapes.Pmult), np.array(shapes.Qmult)
    own = len(reactive) == count and (count > 1 or reactive.any())
    hours = shapes.HrInterval * np.arange(1, count + 1) if shapes.HrInterval else np.array(shapes.TimeArray)
    return Shape(hours, active, reactive if own else None, shapes.UseActual)
