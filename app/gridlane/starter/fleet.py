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

_USUAL_BATTERIES = ((60.0, 10.0), (60.0, 20.0), (60.0, 30.0), (100.0, 60.0))
"""Size and starting charge, in kWh."""

_TYPICAL_PRICE = 50.0
_MOST_DOUBLINGS = 40


def fleet(low: Battery, ev_share: float) -> tuple[Vehicle, ...]:
    """Petrol cars, EVs that start well charged, and EVs that start low."""
    charged = Battery(low.capacity_kwh, max(0.75 * low.capacity_kwh, low.initial_kwh), low.kwh_per_km)
    low_share = float(f"{LOW_SHARE * ev_share:.3g}")
    return (
        Vehicle("petrol", round(1 - ev_share, 12)),
        Vehicle("ev-charged", round(ev_share - low_share, 12), charged),
        Vehicle("ev-low", low_share, low),
    )


def smallest_battery(model: RoadModel) -> Battery:
    """The battery of the low class: the first with which the model's stations make every trip feasible."""
    for battery in _batteries():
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


def full_demand_mw(model: RoadModel, low: Battery) -> dict[str, float]:
    """MW by point if every trip were electric and roads were empty. It is proportional to the EV share.

    Congestion is never a hard limit, so if the grid can serve this demand the scenario is feasible.
    """
    empty = replace(
        model,
        links=replace(model.links, delay_minutes=np.zeros_like(model.links.km)),
        stations=tuple(replace(station, delay_minutes=0.0) for station in model.stations),
        vehicles=tuple(vehicle for vehicle in fleet(low, 1.0) if vehicle.battery),
    )
    demand_mw = assign(empty, objective="user", prices=_TYPICAL_PRICE).demand_mw
    return {point: float(by_period(mw).max()) for point, mw in demand_mw.items()}
