"""From ``grid.toml`` to a validated model."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np

from gridlane_ipso.files.forms import GridFile, PointForm, PriceForm
from gridlane_ipso.files.matpower import Case, read_case
from gridlane_ipso.model import GridModel, Point
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError
from gridlane_shared.reading.entries import Entry, read_listed, refuse_repeats
from gridlane_shared.reading.findings import Findings, quoted
from gridlane_shared.reading.forms import validate, validate_rest
from gridlane_shared.reading.text import beside, standard_name
from gridlane_shared.reading.toml import read_toml

CASE_SUFFIXES = (".m", ".mat")


@dataclass(frozen=True, eq=False)
class GridReading:
    """As much as could be read, whatever the faults."""

    model: GridModel | None
    """None if there is any problem."""
    findings: Findings
    point_names: tuple[str, ...] | None = None
    """None if the list of points could not be read."""


def load_grid(path: str | PathLike[str]) -> GridModel:
    """Read a ``grid.toml``, or a bare MATPOWER case. An `InputError` lists every problem that was found."""
    reading = inspect_grid(path)
    if reading.model is None:
        raise InputError(*reading.findings.listed())
    return reading.model


def inspect_grid(path: str | PathLike[str]) -> GridReading:
    """Read like `load_grid`, but return the problems."""
    file = Path(path)
    findings = Findings(str(file))
    if file.suffix.lower() in CASE_SUFFIXES:
        case = findings.attempt(read_case, file, findings)
        model, names = case.model if case else None, None
    else:
        model, names = findings.attempt(_read, file, findings) or (None, None)
    if model is None or findings.problems:
        return GridReading(None, findings, names)
    return GridReading(replace(model, source=str(file), warnings=tuple(findings.warnings)), findings, names)


def _read(file: Path, findings: Findings) -> tuple[GridModel | None, tuple[str, ...] | None]:
    document = read_toml(file, findings)
    written_points, written_price = document.pop("points", []), document.pop("reserve_price", None)
    settings = validate_rest(GridFile, document, findings)
    if "case" not in document:
        findings.refuse("no case file is named", 'Add case = "FILE.m"', "case")
    case = findings.attempt(read_case, beside(file, settings.case), findings) if settings.case else None
    entries = findings.attempt(read_listed, PointForm, written_points, "points", findings)
    names = None if entries is None else tuple(name for entry in entries if (name := entry.name("name")))
    points = place_points(entries or [], case)
    prices = None if written_price is None else _reserve_prices(written_price, _BusNames(case), findings)
    if case is None:
        return None, names
    model = with_load_scale(case.model, settings.load_scale)
    return replace(model, points=points, reserve_price=prices, note=settings.note), names


def with_load_scale(model: GridModel, scale: float) -> GridModel:
    """A copy with every bus's Pd multiplied."""
    return replace(model, buses=replace(model.buses, demand_mw=model.buses.demand_mw * scale))


class _BusNames:
    """Buses by the numbers that users write. If the case could not be read, no number is at fault."""

    def __init__(self, case: Case | None) -> None:
        self.known = case is not None
        self.index = {str(bus): i for i, bus in enumerate(case.model.buses.ids.tolist())} if case else {}
        self.isolated = {str(bus) for bus in case.isolated} if case else set()

    def find(self, name: str, findings: Findings, where: str) -> int | None:
        if name in self.isolated:
            findings.refuse(f"bus {name} is isolated (type 4) in the case", "Choose another bus", where)
        elif self.known and name not in self.index:
            findings.refuse(f"the case has no bus {quoted(name)}", "Give a number from its bus table", where)
        return self.index.get(name)


def place_points(entries: list[Entry[PointForm]], case: Case | None) -> tuple[Point, ...]:
    """The sound points, on their buses."""
    refuse_repeats(entries, "point")
    buses, points = _BusNames(case), []
    for entry in entries:
        name = entry.name("bus")
        bus = buses.find(name, entry.place.findings, entry.place.of("bus")) if name else None
        if entry.form and bus is not None:
            points.append(Point(entry.form.name, bus, entry.form.max_mw))
    return tuple(points)


def _reserve_prices(written: object, buses: _BusNames, findings: Findings) -> Floats:
    if not isinstance(written, dict):
        return np.full(len(buses.index), _price(written, findings, "reserve_price"))
    prices = np.full(len(buses.index), np.nan)
    for key, value in written.items():
        where = f"reserve_price.{key[:40]}"
        price, bus = _price(value, findings, where), buses.find(standard_name(key), findings, where)
        if bus is not None:
            prices[bus] = price
    return prices


def _price(written: object, findings: Findings, where: str) -> float:
    form = validate(PriceForm, {"price": written}, findings, lambda _: where)
    return form.price if form else np.nan
