"""When each kind of fleet charges."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from gridlane_itso.results.records import ParkedResult, PlaceResult, RoadResult
from gridlane_itso.view.diaries import place_label
from gridlane_itso.view.tables import kind_of
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Horizon, by_period
from gridlane_shared.pages.canvas import COLOURS, FAINT, SOFT
from gridlane_shared.pages.page import Chart, Key
from gridlane_shared.pages.periods import during
from gridlane_shared.pages.scales import Scale
from gridlane_shared.pages.table import Column, Table
from gridlane_shared.pages.timelines import NOTHING, Band, stack_chart
from gridlane_shared.pages.units import COUNT, MW, MWH, PRICE, VEHICLES, money

MOST_KINDS = 6
SHOWN_KINDS = 30


def fleet_chart(results: Sequence[RoadResult]) -> Chart:
    """Charging en route, by the diaries' places and by each kind of parked group, over all operators."""
    horizon = results[0].horizon
    kinds: dict[str, list[ParkedResult | PlaceResult]] = {}
    for place in (place for result in results if result.diaries for place in result.diaries.places):
        if place.kind != "station":
            kinds.setdefault(f"Place: {place_label(place)}", []).append(place)
    for kind, groups in _by_kind([group for result in results for group in result.parked]).items():
        kinds[f"Parked: {kind}"] = list(groups)
    keys = [Key(kind, colour) for kind, colour in zip(kinds, COLOURS[:MOST_KINDS], strict=False)]
    shown = list(kinds.values())[:MOST_KINDS]
    if others := [group for alike in list(kinds.values())[MOST_KINDS:] for group in alike]:
        keys.append(Key("Parked: other kinds", FAINT))
        shown.append(others)
    stations = [station.demand_mw for result in results for station in result.stations]
    bands = [Band(Key("En route", SOFT), horizon.array(stations).sum(axis=0))]
    for key, alike in zip(keys, shown, strict=True):
        drawn, fed = _power(alike, horizon)
        bands += [Band(key, drawn.sum(axis=0)), Band(key, -fed.sum(axis=0))]
    total = np.sum([band.values for band in bands], axis=0)
    description = f"Charging peaks at {MW.amount(total.max())}{during(horizon, int(total.argmax()))}."
    if min(band.values.min() for band in bands) <= -NOTHING:
        description += " Below zero, vehicles feed back."
    scale = Scale(MW.label("Charging"), from_zero=True)
    return stack_chart("Charging by kind of fleet", description, horizon, bands, scale)


def traffic_chart(result: RoadResult) -> Chart:
    """How busy the roads are in each period."""
    horizon = result.horizon
    flows = horizon.array(link.flow for link in result.links).mean(axis=0)
    description = f"The roads are busiest{during(horizon, int(flows.argmax()))}, which the maps show."
    scale = Scale(VEHICLES.label("Mean flow on a link"), from_zero=True)
    return stack_chart("Traffic", description, horizon, [Band(Key("", COLOURS[0]), flows)], scale)


def busiest_period(result: RoadResult) -> int:
    """The period, counted from 0, with the most traffic."""
    return int(result.horizon.array(link.flow for link in result.links).sum(axis=0).argmax())


def kind_table(result: RoadResult) -> Table:
    """What each kind of parked group draws, feeds back and pays."""
    horizon, kinds = result.horizon, _by_kind(result.parked)
    drawn_mwh, fed_mwh, bills = [], [], []
    for groups in kinds.values():
        drawn, fed = (mw * horizon.period_hours for mw in _power(groups, horizon))
        prices = horizon.array(result.prices.get(group.point, 0.0) for group in groups)
        drawn_mwh.append(float(drawn.sum()))
        fed_mwh.append(float(fed.sum()))
        bills.append(float((prices * (drawn - fed)).sum()))
    net_mwh = np.subtract(drawn_mwh, fed_mwh).tolist()
    columns = [
        Column("Kind", list(kinds)),
        Column("Vehicles", [sum(group.count for group in groups) for groups in kinds.values()], COUNT),
        Column("Drawn", drawn_mwh, MWH),
        Column("Fed back", fed_mwh, MWH),
        Column("Bill", bills, money(horizon)),
        Column(
            "Price paid", [b / n if n > NOTHING else None for b, n in zip(bills, net_mwh, strict=True)], PRICE
        ),
        Column(
            "Battery wear", [sum(group.wear for group in each) for each in kinds.values()], money(horizon)
        ),
    ]
    note = "The bill is for what is drawn, less what feeding back earns."
    return Table("Parked vehicles", columns, note).largest("Drawn", SHOWN_KINDS)


def _by_kind(groups: Sequence[ParkedResult]) -> dict[str, list[ParkedResult]]:
    """From the kind that draws the most to the one that draws the least."""
    kinds: defaultdict[str, list[ParkedResult]] = defaultdict(list)
    for group in groups:
        kinds[kind_of(group)].append(group)
    return dict(sorted(kinds.items(), key=lambda item: -sum(by_period(g.charge_mw).sum() for g in item[1])))


def _power(groups: Sequence[ParkedResult | PlaceResult], horizon: Horizon) -> tuple[Floats, Floats]:
    """The MW that each group draws, and the MW that it feeds back."""
    drawn = horizon.array(group.charge_mw for group in groups)
    return drawn, horizon.array(group.discharge_mw for group in groups)
