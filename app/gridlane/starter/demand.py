"""Who charges in a new scenario, and how much each delivery point must be able to deliver."""

from dataclasses import dataclass
from typing import Any

from gridlane.starter.day import SITE, Day, site_groups, unmanaged_mw, usual_day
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
    """A day gets synthetic parked vehicles only where neither a list nor a log gives any."""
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
    if not (roads.has_network or known):
        known = site_groups(sources.grid.point_names or [SITE], horizon)
    if request.day or horizon.stated:
        day = usual_day(roads, horizon, parking=not (sources.log or (known and request.station_table)))
        full_mw = day.peak_mw(roads, full_mw)
    installed_mw = {hub.name: hub.installed_mw for hub in sources.hubs}
    needs = {
        point: Need(full_mw.get(point, 0.0), float(mw.max()), installed_mw.get(point))
        for point, mw in unmanaged_mw(roads, known, horizon).items()
    }
    return Demand(battery, low_part, day, known, needs)
