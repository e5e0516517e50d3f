"""The central solution as the results of parked groups and of diaries."""

from typing import Literal

import numpy as np

from gridlane.central.parking import Parking, Schedules
from gridlane.central.traffic import KWH_PER_MWH
from gridlane_itso.model import DAY_HOURS
from gridlane_itso.results.records import Charges, DiaryResult, ParkedResult, PlaceResult
from gridlane_shared.arrays import Floats

DECIMALS = 6
"""Of a battery's kWh. An interior-point solver leaves a trace in every slot."""


def group_results(parking: Parking, schedules: Schedules) -> tuple[ParkedResult, ...]:
    """Each parked group's part."""
    horizon, cycle, results = parking.roads.horizon, parking.cycle, []
    for number, group in enumerate(parking.roads.parked):
        own = [at for at, slot in enumerate(parking.slots) if (slot.kind, slot.owner) == ("group", number)]
        level_kwh = np.zeros(horizon.periods)
        # Where vehicles leave and come back within one period, it ends in the new stay.
        for at in sorted(own, key=lambda at: at == 0 or cycle[at] != cycle[at - 1]):
            level_kwh[parking.shares[at].argmax()] = schedules.level_kwh[at, 0]
        charge_mw, discharge_mw = (_mw(parking, own, kwh) for kwh in (schedules.drawn_kwh, schedules.fed_kwh))
        results.append(
            ParkedResult(
                name=group.name,
                point=group.point,
                count=group.count,
                charge_mw=horizon.figure(charge_mw),
                discharge_mw=horizon.figure(discharge_mw),
                level_kwh=horizon.figure(level_kwh),
                wear=group.wear * horizon.period_hours * discharge_mw.sum(),
            )
        )
    return tuple(results)


def diary_result(parking: Parking, schedules: Schedules, prices: Floats) -> DiaryResult | None:
    """The diaries' totals by place, and what passes each plug."""
    diaries, horizon, slots = parking.roads.diaries, parking.roads.horizon, parking.slots
    if diaries is None:
        return None
    places: dict[tuple[str, Literal["stay", "road", "station"]], list[int]]
    places = {(name, "stay"): [] for name in diaries.places}
    places |= {("on the road", "road"): [], ("at stations", "station"): []}
    start_kwh = diaries.battery_kwh.copy()
    for at, slot in enumerate(slots):
        if slot.kind != "group":
            start_kwh[diaries.vehicle[slot.owner]] = schedules.level_kwh[at, 0]
            names = {"stay": diaries.places[diaries.place[slot.owner]], "road": "on the road"}
            if slot.most_drawn_kwh or slot.most_fed_kwh:
                places[names.get(slot.kind, "at stations"), slot.kind].append(at)
    trips = {slot.owner: at for at, slot in enumerate(slots) if slot.kind in ("road", "station")}
    every = sorted(at for own in places.values() for at in own)
    drawn, fed = schedules.drawn_kwh.round(DECIMALS)[:, 0], schedules.fed_kwh.round(DECIMALS)[:, 0]
    used, net_kwh = [at for at in every if drawn[at] or fed[at]], schedules.drawn_kwh - schedules.fed_kwh
    vehicles, hours = float(diaries.count.sum()), horizon.period_hours
    kw = KWH_PER_MWH * _mw(parking, every, net_kwh) / (vehicles or 1)
    return DiaryResult(
        diaries=len(diaries.names),
        vehicles=vehicles,
        km_per_day=diaries.km @ diaries.count[diaries.vehicle] / (vehicles or 1) * DAY_HOURS / horizon.hours,
        kwh_per_day=DAY_HOURS * kw.mean(),
        peak_kw=kw.max(),
        plug_minutes=schedules.plug_minutes,
        places=tuple(
            PlaceResult(
                name=name,
                kind=kind,
                charge_mw=horizon.figure(_mw(parking, own, schedules.drawn_kwh)),
                discharge_mw=horizon.figure(_mw(parking, own, schedules.fed_kwh)),
                mwh=hours * _mw(parking, own, net_kwh).sum(),
                cost=hours * _mw(parking, own, net_kwh * (parking.at_points.T @ prices)).sum(),
                wear=hours * _mw(parking, own, schedules.fed_kwh * parking.each("wear")).sum(),
            )
            for (name, kind), own in places.items()
            if own
        ),
        charges=Charges(
            start_kwh=start_kwh.round(DECIMALS).tolist(),
            row=tuple(slots[at].owner + 1 for at in used),
            step=tuple(at - trips[slots[at].owner] for at in used),
            charge_kwh=drawn[used].tolist(),
            discharge_kwh=fed[used].tolist(),
        ),
    )


def _mw(parking: Parking, slots: list[int], kwh: Floats) -> Floats:
    """By period, what some slots' kWh make for all their vehicles."""
    return np.asarray((parking.mw_per_kwh * kwh)[slots].sum(axis=0))
