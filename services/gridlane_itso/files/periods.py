"""How trips vary over the horizon: `trip_profile`, and the `trip_tables` that some periods name."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from gridlane_itso.files.clock import read_span
from gridlane_itso.files.network import Network
from gridlane_itso.files.network_forms import NetworkForm, TripTableForm
from gridlane_itso.files.sources import read_trips
from gridlane_itso.model import DAY_HOURS, RoadModel, Trips
from gridlane_shared.arrays import Bools, Floats
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.entries import Entry, Place, read_listed
from gridlane_shared.reading.findings import Findings, count
from gridlane_shared.reading.text import beside


def with_trip_tables(
    model: RoadModel, written: object, network: Network, form: NetworkForm | None, findings: Findings
) -> RoadModel:
    """The model with a table of their own for the periods that name one. The others keep its trips."""
    entries = read_listed(TripTableForm, written, "trip_tables", findings)
    tables, owners = [model.trips], ["trips"]
    table_of_period = np.zeros(model.horizon.periods, np.int64)
    for entry in entries:
        if not entry.form or (chosen := _periods(entry.form, model.horizon, entry.place)) is None:
            continue
        if len(taken := np.flatnonzero(chosen & (table_of_period > 0))):
            owner, label = owners[table_of_period[taken[0]]], model.horizon.labels[taken[0]]
            cause = f"period {taken[0] + 1} ({label}) already has the table of {owner}"
            entry.place.refuse("", cause, "Give each period one table")
        elif trips := _trips(entry, entry.form, network, form):
            table_of_period[chosen] = len(tables)
            tables.append(trips)
            owners.append(entry.place.label)
    if len(tables) == 1:
        return model
    if not len(model.trips.per_hour) and (empty := int((table_of_period == 0).sum())):
        findings.warn(
            f"no table gives trips for {count(empty, 'period')}", "Add trips for them", "trip_tables"
        )
    used, table_of_period = np.unique(table_of_period, return_inverse=True)
    trips, volumes = _joined([tables[number] for number in used], len(network.nodes.names))
    return replace(model, trips=trips, trip_tables=volumes, table_of_period=table_of_period)


def _periods(form: TripTableForm, horizon: Horizon, place: Place) -> Bools | None:
    """Those that are listed, or whose middle lies between the two times."""
    numbers = np.arange(1, horizon.periods + 1)
    if form.periods:
        if wrong := [number for number in form.periods if number not in numbers]:
            mend = f"Give whole numbers from 1 to {horizon.periods}" if horizon.stated else "Add [time]"
            place.refuse("periods", f"there is no period {wrong[0]:g}", mend)
            return None
        return np.isin(numbers, form.periods)
    span = read_span({"from": form.begin, "to": form.end}, horizon, place)
    if span is None:
        return None
    cycle = DAY_HOURS if span.daily else horizon.hours
    since_begin = ((numbers - 0.5) * horizon.period_hours - span.begin) % cycle
    chosen: Bools = since_begin < ((span.end - span.begin) % cycle or cycle)
    if not chosen.any():
        place.refuse("to", "the middle of no period lies between from and to", "Widen the span")
        return None
    return chosen


def _trips(
    entry: Entry[TripTableForm], form: TripTableForm, network: Network, files: NetworkForm | None
) -> Trips | None:
    findings = entry.place.findings
    scale = form.demand_scale or (files.demand_scale if files else 1.0)
    lookup = form.lookup or (files.lookup if files and form.matrix else None)
    path = beside(Path(findings.file), form.trips)
    return read_trips(path, network, findings, scale=scale, matrix=form.matrix, lookup=lookup)


def _joined(tables: list[Trips], nodes: int) -> tuple[Trips, Floats]:
    """Every pair that is in any table, and each table's volumes for them."""
    keys = [table.origin * nodes + table.destination for table in tables]
    pairs = np.unique(np.concatenate(keys))
    volumes = np.zeros((len(tables), len(pairs)))
    for row, (table, own) in enumerate(zip(tables, keys, strict=True)):
        volumes[row, np.searchsorted(pairs, own)] = table.per_hour
    return Trips(pairs // nodes, pairs % nodes, volumes.max(axis=0)), volumes
