"""Who charges in a new scenario, and how much each delivery point must be able to deliver."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gridlane.starter.day import SITE, SITE_VEHICLES, Day, standing_day, unmanaged_mw, usual_day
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

    def groups(self, ev_share: float) -> list[dict[str, Any]]:
        """All parked groups, as they are to be written."""
        return self.known + (self.day.groups(ev_share) if self.day else [])


def plan_demand(request: Request, sources: Sources) -> Demand:
    """A day gets synthetic parked vehicles at feeders' homes, or else where no list gives any.

    A log takes the place of them all.
    """
    roads, horizon = sources.roads, sources.grid.horizon
    if request.day and not horizon.stated:
        horizon = request.day_horizon
    battery = smallest_battery(roads) if roads.has_network else None
    low_part, queued_at = LOW_SHARE, 0.0
    if sources.has_real_stations:
        queued_at = request.ev_share or USUAL_EV_SHARE
        low_part = fitting_low_part(roads, queued_at)
    full_mw = full_demand_mw(roads, battery, low_part, queued_at) if battery else {}
    known = slow_groups(sources.hubs, horizon) + (sources.log.groups if sources.log else [])
    day = None
    homes = {} if sources.log else {point: home.homes for point, home in sources.feeders.homes.items()}
    if not (roads.has_network or known or homes):
        points = sources.grid.point_names or (SITE,)
        known = standing_day(dict.fromkeys(points, SITE_VEHICLES / len(points)), horizon).groups(1)
    if request.day or horizon.stated:
        parking = not (sources.log or (known and request.station_table))
        day = standing_day(homes, horizon) if homes else usual_day(roads, horizon, parking=parking)
        full_mw = day.peak_mw(roads, full_mw)
    known_mw = unmanaged_mw(roads, known, horizon)
    installed_mw = {hub.name: hub.installed_mw for hub in sources.hubs}
    needs = {
        point: Need(full_mw.get(point, 0.0), float(np.max(known_mw.get(point, 0))), installed_mw.get(point))
        for point in {**known_mw, **full_mw}
    }
    return Demand(battery, low_part, day, known, needs)
