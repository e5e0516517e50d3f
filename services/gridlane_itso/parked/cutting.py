"""Cuts the stays of groups, and the stays and trips of diaries, into slots."""

from dataclasses import replace

import numpy as np

from gridlane_itso.assignment.kernels.batteries import Draws
from gridlane_itso.assignment.network.costs import MINUTES_PER_HOUR
from gridlane_itso.assignment.network.graph import KWH_PER_MWH
from gridlane_itso.assignment.paths.columns import starts_of
from gridlane_itso.diaries import Diaries
from gridlane_itso.model import RoadModel
from gridlane_itso.parked.slots import Slots
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.horizon import Horizon

_SLIVER = 1e-9
"""A share of a period that is only the rounding of a time."""


def cut_slots(model: RoadModel) -> Slots:
    """The groups' slots, with those of one point together, and then the diaries'."""
    groups = _group_slots(model)
    if model.diaries is None:
        return groups
    return groups + _diary_slots(model, model.diaries) if model.parked else _diary_slots(model, model.diaries)


def list_draws(model: RoadModel, slots: Slots) -> Draws:
    """What each slot loads. Cells count the points and then the stations' queues, each by period."""
    periods, parked = model.horizon.periods, np.flatnonzero(~slots.on_road)
    parts = [(parked, slots.point[parked] * periods + slots.period[parked], np.ones(len(parked)))]
    if diaries := model.diaries:
        stops = np.flatnonzero(slots.on_road)
        rows = slots.owner[stops]
        trip, period, hours = _pieces(diaries.depart[rows], diaries.arrive[rows], model.horizon)
        share, slot, row = hours / np.bincount(trip, hours)[trip], stops[trip], rows[trip]
        parts.append((slot, slots.point[slot] * periods + period, share))
        queued = diaries.station[row] >= 0
        station, vehicle = diaries.station[row[queued]], diaries.vehicle[row[queued]]
        room_kwh = ((diaries.battery_kwh - diaries.reserve_kwh) / diaries.efficiency)[vehicle]
        stop_kwh = np.minimum(np.array([max(own.options_kwh) for own in model.stations])[station], room_kwh)
        queue = (len(model.points) + station) * periods + period[queued]
        parts.append((slot[queued], queue, share[queued] * KWH_PER_MWH / stop_kwh))
    slot, cell, weight = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(slot, kind="stable")
    key = slots.battery[slot[order]] * (cell.max(initial=0) + 1) + cell[order]
    _, alike, overlap = np.unique(key, return_inverse=True, return_counts=True)
    start = starts_of(np.bincount(slot, minlength=len(slots)))
    return Draws(
        start.astype(np.uint32),
        cell[order].astype(np.uint32),
        weight[order],
        overlap[alike].astype(np.float64),
    )


def _group_slots(model: RoadModel) -> Slots:
    groups, horizon = model.parked, model.horizon
    point = _numbers(model, tuple(group.point for group in groups))
    by_point = np.argsort(point, kind="stable").tolist()
    stays = [(number, *stay) for number in by_point for stay in groups[number].stays(horizon)]
    owner, arrive, length = np.array(stays, np.float64).reshape(-1, 3).T
    stay, period, hours = _pieces(arrive, arrive + length, horizon)
    group, first = owner.astype(np.int64)[stay], np.diff(stay, prepend=-1) > 0

    def each(key: str) -> Floats:
        return np.array([getattr(one, key) for one in groups], np.float64)[group]

    kwh, efficiency, last = each("kwh"), each("efficiency"), np.roll(first, -1)
    spare_kwh = np.minimum(each("spare_kwh"), each("discharge_kw") * length[stay] / efficiency)
    room_kwh = np.minimum(each("room_kwh"), each("kw") * length[stay])
    return Slots(
        owner=group,
        in_diary=np.zeros(len(stay), np.bool_),
        on_road=np.zeros(len(stay), np.bool_),
        point=point[group],
        period=period,
        first=first,
        mw_per_kwh=each("count") / (KWH_PER_MWH * horizon.period_hours),
        most_charge_kwh=each("kw") * hours,
        most_feed_kwh=each("discharge_kw") * hours,
        efficiency=efficiency,
        wear=each("wear"),
        time_cost=np.zeros(len(stay)),
        use_kwh=kwh * first,
        lowest_kwh=np.where(last, kwh, -spare_kwh),
        highest_kwh=np.where(last, kwh, kwh + room_kwh),
    )


def _diary_slots(model: RoadModel, own: Diaries) -> Slots:
    horizon, stops = model.horizon, np.flatnonzero(own.road_point >= 0)
    plugged = np.flatnonzero((own.point >= 0) & (own.leave - own.arrive > _SLIVER * horizon.period_hours))
    stay, period, hours = _pieces(own.arrive[plugged], own.leave[plugged], horizon)
    row = np.append(stops, plugged[stay])
    order = np.argsort(row, kind="stable")
    row, on_road, hours = row[order], order < len(stops), np.append(np.zeros(len(stops)), hours)[order]
    setting_out = (own.depart[stops] // horizon.period_hours).astype(np.int64) % horizon.periods
    vehicle = own.vehicle[row]
    efficiency, reserve, battery = own.efficiency[vehicle], own.reserve_kwh[vehicle], own.battery_kwh[vehicle]
    most_on_road = (battery - reserve + own.trip_kwh[row]) / efficiency
    dollars_per_hour = model.value_of_time * MINUTES_PER_HOUR * on_road
    slots = Slots(
        owner=row,
        in_diary=np.ones(len(row), np.bool_),
        on_road=on_road,
        point=_numbers(model, own.points)[np.where(on_road, own.road_point[row], own.point[row])],
        period=np.append(setting_out, period)[order],
        first=np.diff(vehicle, prepend=-1) > 0,
        mw_per_kwh=own.count[vehicle] / (KWH_PER_MWH * horizon.period_hours),
        most_charge_kwh=np.where(on_road, most_on_road, own.kw[row] * hours),
        most_feed_kwh=own.discharge_kw[row] * hours,
        efficiency=efficiency,
        wear=own.wear[row],
        time_cost=dollars_per_hour * KWH_PER_MWH / np.where(on_road, own.road_kw[row], 1.0),
        use_kwh=own.trip_kwh[row] * on_road,
        lowest_kwh=reserve,
        highest_kwh=battery,
    )
    # A trip without a stop lies between two slots: the first must leave enough for it.
    stopless = np.flatnonzero((own.road_point < 0) & np.isin(own.vehicle, vehicle))
    begin, end = (np.searchsorted(vehicle, own.vehicle[stopless], side) for side in ("left", "right"))
    place, kwh = np.searchsorted(row, stopless), own.trip_kwh[stopless]
    before = np.bincount(np.where(place > begin, place, end) - 1, kwh, len(row))
    after = np.bincount(np.where(place < end, place, begin), kwh, len(row))
    return replace(slots, use_kwh=slots.use_kwh + after, lowest_kwh=np.minimum(reserve + before, battery))


def _pieces(begin_hours: Floats, end_hours: Floats, horizon: Horizon) -> tuple[Ints, Ints, Floats]:
    """The parts of these spans that lie in one period each: their span, their period and their hours."""
    begin, end = begin_hours / horizon.period_hours, end_hours / horizon.period_hours
    opening = np.floor(begin + _SLIVER).astype(np.int64)
    lengths = np.maximum(np.ceil(end - _SLIVER).astype(np.int64) - opening, 1)
    span = np.repeat(np.arange(len(begin)), lengths)
    period = opening[span] + np.arange(len(span)) - starts_of(lengths)[span]
    share = (np.minimum(end[span], period + 1) - np.maximum(begin[span], period)).clip(min=_SLIVER)
    return span, period % horizon.periods, share * horizon.period_hours


def _numbers(model: RoadModel, points: tuple[str, ...]) -> Ints:
    number = {point: index for index, point in enumerate(model.points)}
    return np.array([number[point] for point in points], np.int64)
