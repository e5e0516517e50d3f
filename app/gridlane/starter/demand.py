"""Who charges in a new scenario, and how much each delivery point must be able to deliver."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gridlane.starter.buses import point_places
from gridlane.starter.day import SITE, SITE_VEHICLES, Day, standing_day, unmanaged_mw, usual_day
from gridlane.starter.diaries.fleet import Fleet, plan_fleet
from gridlane.starter.diaries.outlets import Outlets
from gridlane.starter.fleet import LOW_SHARE, fitting_low_part, full_demand_mw, smallest_battery
from gridlane.starter.request import Request
from gridlane.starter.sites.use import slow_groups
from gridlane.starter.sources import Sources
from gridlane.starter.supply import USUAL_EV_SHARE, Need
from gridlane_itso.model import Battery


@dataclass(frozen=True, eq=False)
class Demand:
    """The fleet and the parked vehicles, before the EV share is settled."""

    battery: Battery | None
    """That of the EVs that start low. None without roads."""
    low_part: float
    day: Day | None
    known: list[dict[str, Any]]
    """The parked groups of slow ports and of a log, which the EV share leaves as they are."""
    needs: dict[str, Need]
    diaries: Fleet | None = None

    def groups(self, ev_share: float) -> list[dict[str, Any]]:
        """All parked groups, as they are to be written."""
        return self.known + (self.day.groups(ev_share) if self.day else [])


def plan_demand(request: Request, sources: Sources, random: np.random.Generator) -> Demand:
    """A day gets synthetic parked vehicles at feeders' homes, or else where no list gives any.

    A log or diaries take the place of them all. Diaries that are the traffic are also its only EVs.
    """
    roads, horizon = sources.roads, sources.grid.horizon
    if request.day and not horizon.stated:
        horizon = request.day_horizon
    battery = smallest_battery(roads) if roads.has_network and not sources.travelled else None
    low_part, queued_at = LOW_SHARE, 0.0
    if battery and sources.has_real_stations:
        queued_at = request.ev_share or USUAL_EV_SHARE
        low_part = fitting_low_part(roads, queued_at)
    full_mw = full_demand_mw(roads, battery, low_part, queued_at) if battery else {}
    diaries = None
    if sources.travel:
        diaries = plan_fleet(sources.travel, horizon, _outlets(sources), random, sources.travelled)
    known = slow_groups([] if diaries else sources.hubs, horizon) + (
        sources.log.groups if sources.log else []
    )
    day = None
    homes = (
        {} if sources.log or diaries else {point: home.homes for point, home in sources.feeders.homes.items()}
    )
    if not (roads.has_network or known or homes or diaries):
        points = sources.grid.point_names or (SITE,)
        known = standing_day(dict.fromkeys(points, SITE_VEHICLES / len(points)), horizon).groups(1)
    if request.day or horizon.stated:
        parking = not (sources.log or diaries or (known and request.station_table))
        day = standing_day(homes, horizon) if homes else usual_day(roads, horizon, parking=parking)
        full_mw = day.peak_mw(roads, full_mw)
    known_mw = {point: float(mw.max()) for point, mw in unmanaged_mw(roads, known, horizon).items()}
    for point, mw in diaries.peak_mw.items() if diaries else ():
        known_mw[point] = known_mw.get(point, 0.0) + mw
    installed_mw = {hub.name: hub.installed_mw for hub in sources.hubs}
    needs = {
        point: Need(full_mw.get(point, 0.0), known_mw.get(point, 0.0), installed_mw.get(point))
        for point in {**known_mw, **full_mw}
    }
    return Demand(battery, low_part, day, known, needs, diaries)


def _outlets(sources: Sources) -> Outlets:
    """Diaries plug in at feeders' loads, or else at the points that were given, or else at the chargers."""
    if homes := sources.feeders.homes:
        lon_lat, sizes = zip(*((home.lon_lat, home.homes) for home in homes.values()), strict=True)
        return Outlets(list(homes), np.array(lon_lat), np.array(sizes), homes=True)
    grid = sources.grid
    names = list(
        dict.fromkeys(grid.point_names or [*sources.roads.points, *(hub.name for hub in sources.hubs)])
    )
    places = point_places(sources, [*sources.roads.points, *(hub.name for hub in sources.hubs)])
    if grid.buses.lon_lat is not None:
        places = {point.name: grid.buses.lon_lat[point.bus] for point in grid.points} | places
    return Outlets(names, np.array([places.get(name, (np.nan, np.nan)) for name in names]).reshape(-1, 2))
