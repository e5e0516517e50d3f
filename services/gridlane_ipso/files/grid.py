"""From ``grid.toml`` to a validated model."""

from collections.abc import Set
from dataclasses import dataclass, replace
from os import PathLike
from os.path import lexists
from pathlib import Path
from typing import Any

from gridlane_ipso.files.case import BusNames, Case, CaseFile
from gridlane_ipso.files.forms import (
    AnyPointForm,
    AnyStoreForm,
    GeneratorForm,
    GridFile,
    PointForm,
    StoreForm,
)
from gridlane_ipso.files.matpower import MatpowerFile
from gridlane_ipso.files.places import read_bus_places
from gridlane_ipso.files.prices import price_grid, refuse_case_keys
from gridlane_ipso.files.records import describe_generators, place_points, place_stores, reserve_prices
from gridlane_ipso.files.security import read_security
from gridlane_ipso.files.series import SeriesReader
from gridlane_ipso.model import GridModel
from gridlane_shared.errors import InputError
from gridlane_shared.horizon import HOUR, Horizon
from gridlane_shared.reading.entries import listed_under, read_listed
from gridlane_shared.reading.findings import Findings
from gridlane_shared.reading.forms import validate_rest
from gridlane_shared.reading.text import beside
from gridlane_shared.reading.time import Start, read_time
from gridlane_shared.reading.toml import read_toml

_CASE_SUFFIXES = (".m", ".mat")
_NETWORK_SUFFIXES = (".nc", ".nc4", ".netcdf", ".h5", ".hdf5")

_READ_APART = "points generators storage reserve_price time series security prices co2_t_per_mwh"


@dataclass(frozen=True, eq=False)
class GridReading:
    """As much as could be read, whatever the faults."""

    model: GridModel | None
    """None if there is any problem."""
    findings: Findings
    point_names: tuple[str, ...] | None = None
    """None if the list of points could not be read."""
    horizon: Horizon | None = None
    """None if the periods could not be read."""


def load_grid(path: str | PathLike[str], *, start: Start | None = None) -> GridModel:
    """Read a ``grid.toml``, or a bare MATPOWER case or PyPSA network.

    A `start` replaces that of ``[time]``, and so picks another day from the series. An `InputError` lists
    every problem that was found.
    """
    reading = inspect_grid(path, start=start)
    if reading.model is None:
        raise InputError(*reading.findings.listed())
    return reading.model


def inspect_grid(path: str | PathLike[str], *, start: Start | None = None) -> GridReading:
    """Read like `load_grid`, but return the problems."""
    file = Path(path)
    findings = Findings(str(file))
    if is_case(file):
        case = findings.attempt(read_case, file, findings, start)
        reading = GridReading(case.model, findings, None, case.model.horizon) if case else None
    else:
        reading = findings.attempt(_read, file, findings, start)
    if reading is None or reading.model is None or findings.problems:
        return replace(reading, model=None) if reading else GridReading(None, findings)
    return replace(reading, model=replace(reading.model, source=str(file), warnings=tuple(findings.warnings)))


def is_case(path: Path) -> bool:
    """Whether a path is a case by itself, and not a ``grid.toml`` or a scenario's folder."""
    return path.suffix.lower() in _CASE_SUFFIXES or _is_network(path)


def read_case(path: Path, findings: Findings, start: Start | None = None) -> Case:
    """The parts of a case that are in service."""
    file = open_case(path, findings)
    return file.case(file.horizon(None, findings.about(path), start) or HOUR, GridFile())


def open_case(path: Path, findings: Findings) -> CaseFile:
    """A MATPOWER case or a PyPSA network, before its periods are chosen."""
    in_folder = lexists(path) and path.is_dir()
    if not (in_folder or _is_network(path)):
        return MatpowerFile(path, findings)
    from gridlane_ipso.files.pypsa import PypsaFile, read_folder, read_netcdf

    return PypsaFile((read_folder if in_folder else read_netcdf)(path, findings.about(path)))


def _is_network(path: Path) -> bool:
    scenario = any(lexists(path / name) for name in ("grid.toml", "roads.toml"))
    return path.suffix.lower() in _NETWORK_SUFFIXES or (lexists(path / "buses.csv") and not scenario)


def _read(path: Path, findings: Findings, start: Start | None) -> GridReading:
    document = read_toml(path, findings)
    written = {key: document.pop(key) for key in _READ_APART.split() if key in document}
    settings = validate_rest(GridFile, document, findings)
    price_only = _is_price_only(document.keys() | written.keys(), findings)
    file = findings.attempt(open_case, beside(path, settings.case), findings) if settings.case else None
    horizon = (file.horizon if file else read_time)(written.get("time"), findings, start)
    case = findings.attempt(_case, file, horizon, written, settings, findings) if file else None
    if price_only and horizon and (market := price_grid(written, horizon, findings)):
        case = Case(market)

    point_form, store_form = (AnyPointForm, AnyStoreForm) if price_only else (PointForm, StoreForm)
    entries = findings.attempt(read_listed, point_form, written.get("points", []), "points", findings)
    names = None if entries is None else tuple(name for entry in entries if (name := entry.name("name")))
    points = place_points(entries or [], case)
    storage = place_stores(listed_under(store_form, written, "storage", findings), case)
    details = listed_under(GeneratorForm, written, "generators", findings)
    price = written.get("reserve_price")
    prices = None if price is None else reserve_prices(price, BusNames(case), findings)
    if case is None:
        return GridReading(None, findings, names, horizon)

    model = replace(
        case.model,
        points=points,
        storage=storage,
        reserve_price=prices,
        note=settings.note,
        co2_price=settings.co2_price,
        unserved_price=settings.unserved_price,
        currency=settings.currency if "currency" in document else case.model.currency,
    )
    if file is None:
        return GridReading(model, findings, names, horizon)
    model = replace(model, generators=describe_generators(details, file.generator_rows, model.generators))
    if points and model.weights is not None:
        cause = "the network's snapshots differ in weight, and vehicles need periods of one length"
        findings.refuse(cause, "Pick snapshots of equal weight with [time]", "points")
    if "security" in written:
        model = replace(model, security=read_security(written["security"], case, file.branch_rows, findings))
    if settings.buses:
        places = findings.attempt(read_bus_places, beside(path, settings.buses), case, findings, settings.crs)
        model = replace(model, buses=replace(model.buses, lon_lat=places))
    return GridReading(model.with_load_scale(settings.load_scale), findings, names, horizon)


def _is_price_only(keys: Set[str], findings: Findings) -> bool:
    """Whether ``prices`` stands in place of ``case``. The keys of the other kind of grid are refused."""
    if "prices" in keys and "case" not in keys:
        refuse_case_keys(keys, findings)
        return True
    if "case" not in keys:
        findings.refuse(
            "no case file is named", 'Add case = "FILE.m", or prices = [...] in its place', "case"
        )
    elif "prices" in keys:
        findings.refuse("both case and prices are given", "Keep one: a case makes its own prices", "prices")
    elif "co2_t_per_mwh" in keys:
        cause = "emissions by period belong to a grid that is only a price"
        findings.refuse(cause, "Give each generator's under generators", "co2_t_per_mwh")
    return False


def _case(
    file: CaseFile, horizon: Horizon | None, written: dict[str, Any], settings: GridFile, findings: Findings
) -> Case:
    """The case with its series, which decide what is in service. They wait while the periods are at fault."""
    reader = SeriesReader(written.get("series", {}) if horizon else {}, horizon or HOUR, findings)
    caps_mw = reader.caps_mw(file.generator_rows)
    case = file.case(reader.horizon, settings, caps_mw.keys())
    return replace(case, model=replace(case.model, series=reader.series(case, caps_mw)))
