"""The records of ``grid.toml``: points, stores, generators' details and reserve prices."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from gridlane_ipso.files.case import BusNames, Case, RowNames
from gridlane_ipso.files.forms import AnyPointForm, AnyStoreForm, GeneratorForm, PriceForm
from gridlane_ipso.model import Generators, Point, Store
from gridlane_shared.arrays import Floats
from gridlane_shared.reading.entries import Entry, Place, refuse_repeats
from gridlane_shared.reading.findings import Findings, quoted
from gridlane_shared.reading.forms import validate
from gridlane_shared.reading.text import standard_name

P = TypeVar("P", bound=AnyPointForm)


def place_points(entries: list[Entry[P]], case: Case | None) -> tuple[Point, ...]:
    """The sound points, on their buses."""
    refuse_repeats(entries, "point")
    buses, points = BusNames(case), []
    for entry in entries:
        bus = buses.find(entry.name("bus"), entry.place.findings, entry.place.of("bus"))
        if (form := entry.form) and bus is not None:
            points.append(Point(form.name, bus, form.max_mw, form.expand_mw or 0.0, form.expand_price or 0.0))
    return tuple(points)


def place_stores(entries: list[Entry[AnyStoreForm]], case: Case | None) -> tuple[Store, ...]:
    """The case's own stores, and then the sound ones of the list."""
    refuse_repeats(entries, "store")
    buses, stores = BusNames(case), list(case.model.storage if case else ())
    taken = {store.name for store in stores}
    for entry in entries:
        if (name := entry.name("name")) in taken:
            entry.place.refuse("name", f"the case has a store {quoted(name)}", "Give each store its own name")
        bus = buses.find(entry.name("bus"), entry.place.findings, entry.place.of("bus"))
        if (form := entry.form) and bus is not None:
            building = form.expand_mw or 0.0, form.expand_price or 0.0
            stores.append(Store(form.name, bus, form.mw, form.mwh, form.efficiency, *building))
    return tuple(stores)


def describe_generators(entries: list[Entry[GeneratorForm]], rows: RowNames, given: Generators) -> Generators:
    """The generators with what the records add. A record of one that is out of service does nothing."""
    if not entries:
        return given
    total, index = len(given.rows), {row: place for place, row in enumerate(given.rows.tolist())}
    fuels = list(given.fuels or [""] * total)
    ramps = np.full(total, np.inf) if given.ramp_mw_per_h is None else given.ramp_mw_per_h.copy()
    rates = np.zeros(total) if given.co2_t_per_mwh is None else given.co2_t_per_mwh.copy()
    first: dict[int, Place] = {}
    for entry in entries:
        name, place, form = entry.name("generator"), entry.place, entry.form
        row = rows.find(name, place.findings, place.of("generator")) if name else None
        if row is not None and first.setdefault(row, place) is not place:
            cause = f"generator {quoted(name)} is also in {first[row].label}"
            place.refuse("generator", cause, "Give each generator one record")
        if form and row in index:
            unit = index[row]
            fuels[unit] = standard_name(form.fuel or "") or fuels[unit]
            if form.ramp_mw_per_h is not None:
                ramps[unit] = form.ramp_mw_per_h
            if form.co2_t_per_mwh is not None:
                rates[unit] = form.co2_t_per_mwh
    return replace(given, fuels=tuple(fuels), ramp_mw_per_h=ramps, co2_t_per_mwh=rates)


def reserve_prices(written: object, buses: BusNames, findings: Findings) -> Floats:
    """Dollars per MW at each bus, from one number or a table by bus."""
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
