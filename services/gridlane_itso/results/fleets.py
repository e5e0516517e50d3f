"""Reads a schedule back into results: each group's, and the diaries' by place."""

from typing import Literal

import numpy as np

from gridlane_itso.assignment.network.costs import dot
from gridlane_itso.diaries import Diaries
from gridlane_itso.model import DAY_HOURS
from gridlane_itso.parked import ParkedFleets, Schedule
from gridlane_itso.results.records import Charges, DiaryResult, ParkedResult, PlaceResult
from gridlane_shared.arrays import Floats, Ints

_DECIMALS = 6
"""Of a battery's kWh. More would only lengthen a saved result."""

_Kind = Literal["stay", "road", "station"]
_STOPS: list[tuple[str, _Kind]] = [("on the road", "road"), ("at stations", "station")]


def group_results(fleets: ParkedFleets, schedule: Schedule) -> tuple[ParkedResult, ...]:
    """The schedule of each group, in the model's order."""
    model, slots, plugs, horizon = fleets.model, fleets.slots, schedule.plugs, fleets.model.horizon
    if not model.parked:
        return ()
    group = np.where(slots.in_diary, -1, slots.owner)
    charge_mw, feed_mw = (
        _mw(fleets, kwh, group, len(model.parked)) for kwh in (plugs.charge_kwh, plugs.feed_kwh)
    )
    level, levels = slots.so_far(plugs.gain_kwh(slots)), np.zeros(charge_mw.shape)
    # Where vehicles leave and come back within one period, it ends in the new stay.
    for shown in (~slots.first & ~slots.in_diary, slots.first & ~slots.in_diary):
        levels[group[shown], slots.period[shown]] = level[shown]
    return tuple(
        ParkedResult(
            name=own.name,
            point=own.point,
            count=own.count,
            charge_mw=horizon.figure(charge),
            discharge_mw=horizon.figure(feed),
            level_kwh=horizon.figure(level),
            wear=own.wear * float(feed.sum()) * horizon.period_hours,
        )
        for own, charge, feed, level in zip(model.parked, charge_mw, feed_mw, levels, strict=True)
    )


def station_mw(fleets: ParkedFleets, schedule: Schedule) -> Floats:
    """What diaries draw at each station, by period."""
    model, slots = fleets.model, fleets.slots
    station = np.full(len(slots), -1)
    if model.diaries:
        station[slots.on_road] = model.diaries.station[slots.owner[slots.on_road]]
    return _mw(fleets, schedule.plugs.charge_kwh, station, len(model.stations))


def diary_result(fleets: ParkedFleets, schedule: Schedule, prices: Floats) -> DiaryResult | None:
    """The diaries' totals by place, and what each battery does."""
    diaries, slots, plugs, horizon = fleets.model.diaries, fleets.slots, schedule.plugs, fleets.model.horizon
    if diaries is None:
        return None
    labels: list[tuple[str, _Kind]] = [(name, "stay") for name in diaries.places]
    row, hours, rows = slots.owner * slots.in_diary, horizon.period_hours, len(labels) + len(_STOPS)
    place = np.where(slots.on_road, len(labels) + (diaries.station[row] >= 0), diaries.place[row])
    place[~slots.in_diary] = -1
    charge_mw, feed_mw = (_mw(fleets, kwh, place, rows) for kwh in (plugs.charge_kwh, plugs.feed_kwh))
    costs = _mw(fleets, plugs.charge_kwh - plugs.feed_kwh, place, rows, prices).sum(axis=1) * hours
    wear = _mw(fleets, slots.wear * plugs.feed_kwh, place, rows).sum(axis=1) * hours
    net_mw, vehicles = charge_mw - feed_mw, float(diaries.count.sum())
    per_vehicle = 1 / vehicles if vehicles else 0.0
    return DiaryResult(
        diaries=len(diaries.names),
        vehicles=vehicles,
        km_per_day=dot(diaries.km, diaries.count[diaries.vehicle]) * per_vehicle * DAY_HOURS / horizon.hours,
        kwh_per_day=1000 * net_mw.sum(axis=0).mean() * DAY_HOURS * per_vehicle,
        peak_kw=1000 * net_mw.sum(axis=0).max() * per_vehicle,
        plug_minutes=schedule.plug_minutes,
        places=tuple(
            PlaceResult(
                name=name,
                kind=kind,
                charge_mw=horizon.figure(charge_mw[number]),
                discharge_mw=horizon.figure(feed_mw[number]),
                mwh=net_mw[number].sum() * hours,
                cost=costs[number],
                wear=wear[number],
            )
            for number, (name, kind) in enumerate(labels + _STOPS)
            if (place == number).any()
        ),
        charges=_charges(fleets, diaries, schedule),
    )


def _charges(fleets: ParkedFleets, diaries: Diaries, schedule: Schedule) -> Charges:
    slots, plugs = fleets.slots, schedule.plugs
    last = np.flatnonzero(slots.last & slots.in_diary)
    vehicle, start_kwh = diaries.vehicle[slots.owner[last]], diaries.battery_kwh.copy()
    last_row = diaries.first_row[1:].copy()
    last_row[vehicle], start_kwh[vehicle] = slots.owner[last], plugs.level_kwh(slots)[last]
    later = np.arange(len(diaries.km)) > last_row[diaries.vehicle]
    start_kwh -= np.bincount(diaries.vehicle, diaries.trip_kwh * later)
    charge, feed = plugs.charge_kwh.round(_DECIMALS), plugs.feed_kwh.round(_DECIMALS)
    used = slots.in_diary & ((charge > 0) | (feed > 0))
    index = np.arange(len(slots))
    opening = np.maximum.accumulate(index * (slots.first | (np.diff(slots.owner, prepend=-1) != 0)))
    return Charges(
        start_kwh=start_kwh.round(_DECIMALS).tolist(),
        row=(slots.owner[used] + 1).tolist(),
        step=(index - opening + ~slots.on_road[opening])[used].tolist(),
        charge_kwh=charge[used].tolist(),
        discharge_kwh=feed[used].tolist(),
    )


def _mw(fleets: ParkedFleets, kwh: Floats, row: Ints, rows: int, prices: Floats | None = None) -> Floats:
    """All vehicles' mean power by row and period, or its cost an hour. Slots of row -1 are left out."""
    draws, periods = fleets.draws, fleets.model.horizon.periods
    slot = np.repeat(np.arange(len(row)), np.diff(draws.start))
    kept = np.flatnonzero(((row >= 0) & (kwh != 0))[slot] & (draws.cell < len(fleets.model.points) * periods))
    slot, cell = slot[kept], draws.cell[kept]
    mw = fleets.slots.mw_per_kwh[slot] * kwh[slot] * draws.weight[kept]
    values = mw if prices is None else mw * prices.ravel()[cell]
    sums = np.bincount(row[slot] * periods + cell % periods, values, rows * periods)
    return sums.reshape(rows, periods).astype(np.float64)
