"""A synthetic fleet that can make every trip, and the power that it draws."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridlane_itso.assignment.reach import unreachable
from gridlane_itso.model import Battery, RoadModel, Vehicle
from gridlane_itso.service.assign import assign
from gridlane_shared.errors import InputError
from gridlane_shared.horizon import by_period

KWH_PER_KM = 0.18
TOP_UP_KWH = 5.0
LOW_SHARE = 1 / 3
"""The part of the electric fleet that starts low."""

BUSIEST_USE = 0.6
"""How full real stations are made at the peak."""

_USUAL_BATTERIES = ((60.0, 10.0), (60.0, 20.0), (60.0, 30.0), (100.0, 60.0))
"""Size and starting charge, in kWh."""

_TYPICAL_PRICE = 50.0
_MOST_DOUBLINGS = 40


def fleet(low: Battery, ev_share: float, low_part: float = LOW_SHARE) -> tuple[Vehicle, ...]:
    """Petrol cars, EVs that start well charged, and EVs that start low."""
    charged = Battery(low.capacity_kwh, max(0.75 * low.capacity_kwh, low.initial_kwh), low.kwh_per_km)
    low_share = float(f"{low_part * ev_share:.3g}")
    return (
        Vehicle("petrol", round(1 - ev_share, 12)),
        Vehicle("ev-charged", round(ev_share - low_share, 12), charged),
        Vehicle("ev-low", low_share, low),
    )


def smallest_battery(model: RoadModel) -> Battery:
    """The battery of the low class: the first with which the model's stations make every trip feasible."""
    for battery in _batteries():
        if battery.arrive_kwh and not model.stations:
            continue
        problems = unreachable(replace(model, vehicles=(Vehicle("ev-low", 1.0, battery),)))
        if not problems:
            return battery
    raise InputError(*problems)


def _batteries() -> Iterator[Battery]:
    """First those that must arrive fuller than they start, so that each trip charges. Then any at all."""
    for size, start in _USUAL_BATTERIES:
        yield Battery(size, start, KWH_PER_KM, start + TOP_UP_KWH)
    for size, start in ((60.0, 2.0), (60.0, 5.0), *_USUAL_BATTERIES):
        yield Battery(size, start, KWH_PER_KM)
    for doublings in range(_MOST_DOUBLINGS):
        yield Battery(100.0 * 2**doublings, 100.0 * 2**doublings, KWH_PER_KM)


def fitting_low_part(model: RoadModel, ev_share: float) -> float:
    """The part of EVs that start low: the usual one, or as many as the stations' ports can serve."""
    stops = BUSIEST_USE * sum(station.capacity for station in model.stations)
    return min(LOW_SHARE, stops / max(ev_share * float(model.trips.per_hour.sum()), 1e-9))


def full_demand_mw(model: RoadModel, low: Battery, low_part: float, queued_at: float = 0) -> dict[str, float]:
    """MW by point on empty roads, for each unit of the EV share.

    Stations are empty too, or have their queues at the EV share `queued_at`. Congestion is never a hard
    limit, so if the grid can serve this demand the scenario is feasible.
    """
    if not model.stations:
        return {}
    share = queued_at or 1.0
    empty = replace(
        model,
        links=replace(model.links, delay_minutes=np.zeros_like(model.links.km)),
        trips=replace(model.trips, per_hour=share * model.trips.per_hour),
        stations=tuple(own if queued_at else replace(own, delay_minutes=0.0) for own in model.stations),
        vehicles=tuple(vehicle for vehicle in fleet(low, 1.0, low_part) if vehicle.battery),
    )
    demand_mw = assign(empty, objective="user", prices=_TYPICAL_PRICE).demand_mw
    return {point: float(by_period(mw).max()) / share for point, mw in demand_mw.items()}
