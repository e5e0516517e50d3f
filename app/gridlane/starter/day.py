"""A synthetic day: how trips and the grid's load vary, and vehicles that charge while they are parked."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from gridlane.starter.placement import trip_ends_near
from gridlane.starter.supply import serves
from gridlane_ipso.model import GridModel
from gridlane_itso.files.forms import ParkedForm
from gridlane_itso.files.parked import place_groups
from gridlane_itso.model import RoadModel
from gridlane_itso.parked import ParkedFleets
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.entries import read_entries
from gridlane_shared.reading.findings import Findings

SITE = "Site"
SITE_VEHICLES = 100
"""The point and the fleet of a scenario that has only prices."""

TRIPS_BY_HOUR = np.ravel(
    [
        (0.07, 0.04, 0.03, 0.04, 0.09, 0.3, 0.62, 0.92, 0.82, 0.64, 0.6, 0.65),
        (0.7, 0.72, 0.8, 0.9, 1.0, 1.0, 0.8, 0.56, 0.4, 0.3, 0.22, 0.13),
    ]
)
LOAD_BY_HOUR = np.ravel(
    [
        (0.67, 0.63, 0.61, 0.6, 0.61, 0.65, 0.73, 0.8, 0.83, 0.85, 0.86, 0.87),
        (0.88, 0.89, 0.9, 0.92, 0.95, 0.99, 1.0, 0.99, 0.95, 0.88, 0.8, 0.72),
    ]
)

PARKED_PER_TRIP = 2.0
"""Parked EVs for each electric trip of the busiest hour."""

_FEEDING = {"discharge_kw": 7, "spare_kwh": 15, "room_kwh": 5, "wear": 8}
_KINDS: dict[str, tuple[float, dict[str, Any]]] = {
    "home-early": (0.3, {"arrive": "17:00", "leave": "07:00", "kwh": 9, "kw": 7}),
    "home-late": (0.3, {"arrive": "19:30", "leave": "07:30", "kwh": 9, "kw": 7}),
    "work": (0.25, {"arrive": "08:30", "leave": "17:00", "kwh": 8, "kw": 7}),
    "home-v2g": (0.14, {"arrive": "18:00", "leave": "07:00", "kwh": 9, "kw": 7, **_FEEDING}),
    "depot": (0.01, {"arrive": "20:00", "leave": "05:00", "kwh": 120, "kw": 22}),
}
"""Each kind's share of the parked vehicles, and its keys."""

_EFFICIENCY = 0.92


@dataclass(frozen=True, eq=False)
class Day:
    """What a day adds to the scenario of its busiest hour."""

    horizon: Horizon
    trip_profile: list[float]
    parked: list[dict[str, Any]]
    """The groups as they are to be written, with the counts of an EV share of 1."""
    digits: int | None = None
    """Those of a count. None means whole vehicles."""

    def peak_mw(self, roads: RoadModel, en_route_mw: dict[str, float]) -> dict[str, float]:
        """Each point's highest demand at an EV share of 1, if all vehicles charge as they arrive."""
        profile = np.array(self.trip_profile)
        return {
            point: float((en_route_mw.get(point, 0.0) * profile + mw).max())
            for point, mw in unmanaged_mw(roads, self.parked, self.horizon).items()
        }

    def groups(self, ev_share: float) -> list[dict[str, Any]]:
        """The groups at an EV share."""
        counted = (group | {"count": round(group["count"] * ev_share, self.digits)} for group in self.parked)
        return [group for group in counted if group["count"]]


def time_keys(horizon: Horizon) -> dict[str, Any]:
    """Those of ``[time]``."""
    start = {"start": horizon.start} if horizon.start else {}
    return {"periods": horizon.periods, "minutes": horizon.minutes, **start}


def unmanaged_mw(roads: RoadModel, parked: list[dict[str, Any]], horizon: Horizon) -> dict[str, Floats]:
    """What some groups draw at each point in each period, if they charge as they arrive."""
    groups = place_groups(read_entries(ParkedForm, parked, "parked", Findings()), horizon)
    model = replace(roads, horizon=horizon, parked=groups)
    if not groups:
        return dict.fromkeys(model.points, np.zeros(horizon.periods))
    return dict(zip(model.points, ParkedFleets(model).unmanaged().demand_mw, strict=True))


def usual_day(roads: RoadModel, horizon: Horizon, *, parking: bool = True) -> Day:
    """With `parking`, vehicles park at the stations' points, in proportion to the trips that end near each.

    Their stays need whole days, so another horizon gets none.
    """
    profile = by_period(TRIPS_BY_HOUR, horizon)
    if not (parking and roads.stations):
        return Day(horizon, profile, [])
    ends = trip_ends_near(roads, [station.node for station in roads.stations])
    vehicles = dict.fromkeys(roads.points, 0.0)
    for station, own in zip(roads.stations, ends.tolist(), strict=True):
        vehicles[station.point] += PARKED_PER_TRIP * own / 2
    return Day(horizon, profile, _parked(vehicles) if horizon.hours % 24 == 0 else [])


def standing_day(vehicles: dict[str, float], horizon: Horizon) -> Day:
    """So many vehicles at each point, if all were electric. In part of a day they stay throughout."""
    stay = {"arrive": 0, "leave": horizon.hours, "kwh": round(min(9, 3.5 * horizon.hours), 2), "kw": 7}
    parked = [
        {"name": f"{point} parked", "point": point, "count": own, **stay} for point, own in vehicles.items()
    ]
    return Day(
        horizon, by_period(TRIPS_BY_HOUR, horizon), parked if horizon.hours % 24 else _parked(vehicles), 3
    )


def _parked(vehicles: dict[str, float]) -> list[dict[str, Any]]:
    return [
        {"name": f"{point} {kind}", "point": point, "count": share * count, **keys, "efficiency": _EFFICIENCY}
        for point, count in vehicles.items()
        for kind, (share, keys) in _KINDS.items()
    ]


def by_period(by_hour: Floats, horizon: Horizon) -> list[float]:
    """A figure for each hour of the day, as one for each period."""
    first = horizon.start or datetime.min
    begins = (first + timedelta(minutes=horizon.minutes * period) for period in range(horizon.periods))
    return [float(by_hour[begin.hour]) for begin in begins]


def grid_day(grid: GridModel, horizon: Horizon, findings: Findings, *, can_relax: bool) -> dict[str, Any]:
    """The keys that make a case's one hour the peak of a day that its generators can follow."""
    profile = LOAD_BY_HOUR
    keys: dict[str, Any] = {}
    if not serves(grid.with_load_scale(profile.min()), {}):
        relaxed = replace(grid, commitment="relaxed").with_load_scale(profile.min())
        if can_relax and serves(relaxed, {}):
            keys["commitment"] = "relaxed"
            findings.warn("the generators cannot all stay on through the night, so commitment is relaxed")
        else:
            profile = np.ones(len(profile))
            findings.warn("the grid cannot serve a lower load at night, so its load is the same all day")
    return keys | {"time": time_keys(horizon), "series": {"load_scale": by_period(profile, horizon)}}
