"""How many EVs fit: the largest fleet that the grid can serve, with and without coordination.

Only feasibility decides it, so no run is solved. Under coordination it is one linear program over the grid's
limits and all that the fleet could draw, to which the feeders add cutting planes. A large parked fleet is
first balanced on the feeders alone, which settles it unless the grid is the tighter.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gridlane.results import Capacity, Headroom
from gridlane.results.capacity import Threshold, times
from gridlane.saving import output
from gridlane.scenario import Folder, Scenario
from gridlane.studies.balancing import balance
from gridlane.studies.compare import UNMANAGED_PRICE
from gridlane.studies.demands import FleetRules
from gridlane.studies.en_route import EnRouteColumns
from gridlane.studies.feeder_cuts import Hosted, Hosting, thresholds
from gridlane.studies.parked_columns import ParkedColumns
from gridlane_dso.service.operator import FeederOperator
from gridlane_ipso.market.backends import InaccurateError, InfeasibleError
from gridlane_ipso.pricing.dispatch import dispatch
from gridlane_ipso.pricing.headroom import HostingProblem
from gridlane_itso.model import RoadModel
from gridlane_itso.parked import ParkedFleets
from gridlane_itso.service.growth import Growth
from gridlane_shared.arrays import Floats
from gridlane_shared.tolerances import NOISE_MW

ACCURACY = 2e-3
"""The share by which a scale may be too low."""
MOST_PROGRAMS = 100
MOST_ASSIGNMENTS = 24
FEW_SLOTS = 2000
"""Up to so many chances to charge, the linear program is quick on feeders too."""
MOST_CROWDED = 1e4
"""Drivers are followed up to this scale in search of a station that has a limit."""
FEEDER_POINT_MW = 1.0
"""A first guess at what a point on a feeder lets through. It bounds nothing."""
_GROWTH = 10
_UNCOVERED = " The search did not cover every way to charge, so somewhat more may fit."


def capacity(
    scenario: Scenario,
    *,
    out: Folder | None = None,
    force: bool = False,
    starting: Callable[[str], None] = lambda name: None,
) -> Capacity:
    """The largest `demand_scale` that the grid can serve without shedding more of its own load.

    All that the scenario allows to be built counts as built. `starting` is told of each of the two searches.
    """
    with output.destination(Capacity, out, force=force) as folder:
        grid, dsos = HostingProblem(scenario.grid), [FeederOperator(own) for own in scenario.dsos.values()]
        used = (point for own in scenario.operators.values() for point in own.points)
        points = tuple(dict.fromkeys((*scenario.grid.point_names, *used)))
        search = _Search(scenario, Hosting(grid, points, dsos, scenario.horizon, building=True))
        ways = standing = search.both(starting)
        if any(limits.room.any() for own in dsos for limits in own.limits):
            search = _Search(scenario, Hosting(grid, points, dsos, scenario.horizon, building=False))
            standing = search.both(lambda name: starting(f"{name}, no upgrades"))
        same_stops = search.same_stops(starting)
        found = Capacity(
            scenario=scenario.name,
            notes=scenario.notes,
            horizon=scenario.horizon,
            currency=scenario.grid.currency,
            finding=_finding(ways, standing, same_stops),
            base_load_mw=scenario.horizon.figure(scenario.grid.load_mw.sum(axis=0)),
            coordinated=ways["coordinated"],
            unmanaged=ways["unmanaged"],
            without_upgrades={} if standing is ways else standing,
            same_road_stops=same_stops,
            upgrades=search.upgrades(dsos, same_stops or standing["coordinated"], standing["unmanaged"]),
        )
        if folder:
            output.write(found, folder)
    return found


@dataclass(frozen=True)
class _Search:
    scenario: Scenario
    hosting: Hosting

    def guarded(self, search: Callable[[], Headroom]) -> Headroom:
        try:
            return search()
        except InfeasibleError:
            if dispatch(self.scenario.grid).status == "optimal":
                raise InaccurateError(
                    "The search found no fleet that fits, yet the grid runs with none."
                ) from None
            reason = "The grid cannot keep its limits with a fleet of any size, nor with none."
            return Headroom(scale=0.0, reason=reason)

    def both(self, starting: Callable[[str], None]) -> dict[str, Headroom]:
        found = {}
        for name, search in (("coordinated", self.coordinated), ("unmanaged", self.unmanaged)):
            starting(name)
            found[name] = self.guarded(search)
        return found

    def same_stops(self, starting: Callable[[str], None]) -> Headroom | None:
        """Where diaries could leave the feeders for fast chargers, the fleet that fits if they do not."""
        at_grid, operators = self.scenario.grid.point_names, self.scenario.operators.values()
        diaries = [own.diaries for own in operators if own.diaries and self.scenario.dsos]
        if not any(own.points[at] in at_grid for own in diaries for at in set(own.road_point) if at >= 0):
            return None
        starting("coordinated, no upgrades or added stops")
        return self.guarded(partial(self.coordinated, same_stops=True))

    def upgrades(
        self, dsos: list[FeederOperator], coordinated: Headroom, unmanaged: Headroom
    ) -> tuple[Threshold, ...]:
        """Drivers are taken to stop as they do at the first limit."""
        if not dsos:
            return ()
        operators, managed, first = self.scenario.operators.values(), coordinated.scale, unmanaged.scale
        shape_mw = self._unmanaged_mw([Growth(own, UNMANAGED_PRICE) for own in operators], first or 1.0)
        by_point = dict(zip(self.hosting.points, shape_mw, strict=True))
        managed = np.inf if managed is None else managed
        return thresholds(dsos, by_point, first or 0.0, managed, sum(own.fleet_vehicles for own in operators))

    def coordinated(self, *, same_stops: bool = False) -> Headroom:
        """The fleet charges wherever and whenever the grid has room."""
        operators, points = self.scenario.operators.values(), self.hosting.points
        at_grid_mw = self.hosting.grid.most_mw
        most_mw = np.append(at_grid_mw, np.full(len(points) - len(at_grid_mw), FEEDER_POINT_MW))
        trips = [
            EnRouteColumns(own, points, most_mw) for own in operators if own.stations and own.has_batteries
        ]
        fleets = [
            ParkedColumns(
                ParkedFleets(own, same_stops=same_stops),
                list(map(points.index, own.points)),
                with_cuts=bool(self.scenario.dsos),
            )
            for own in operators
            if own.has_fleets
        ]
        parked_mw = np.zeros((len(points), 1))
        for fleet in fleets:
            parked_mw[fleet.places, 0] += fleet.unmanaged_mw.sum(axis=1)
        unit_mw = float(parked_mw.sum()) + sum(own.least_mw for own in trips)
        if unit_mw <= NOISE_MW:
            return Headroom(scale=None, reason="No vehicle needs to charge, so the grid sets no limit.")
        self.hosting.cut_along(np.repeat(parked_mw, self.scenario.horizon.periods, axis=1))
        large = not trips and sum(len(own.fleets.slots) for own in fleets) > FEW_SLOTS
        if large and (found := self._balanced(fleets, unit_mw)):
            return found

        def written() -> FleetRules:
            rules = self._rules(unit_mw)
            for own in trips:
                own.add_to(rules)
            for fleet in fleets:
                fleet.add_to(rules)
            return rules

        open_share = 0.0
        for left in reversed(range(MOST_PROGRAMS)):
            roughly = open_share > ACCURACY and left > 0
            hosted = self.hosting.maximise(written, roughly=roughly)
            # The weights price the fleet at scale 1 at `unit_mw`, so this is the share still to be won.
            enough = ACCURACY * unit_mw / max(len(trips), 1)
            gains = [
                own.price_out(hosted.weights, hosted.demand_mw, enough) for own in trips if hosted.limits
            ]
            gains += [own.price_out(hosted.weights) for own in fleets if hosted.limits]
            open_share = sum(gains) / unit_mw
            if open_share <= ACCURACY and (hosted.settled or not roughly):
                break
        remark = ""
        if open_share > ACCURACY or not all(own.exact for own in trips):
            remark = _UNCOVERED
        if any(own.looping for own in trips) and any(own.kind == "line" for own in hosted.limits):
            remark += " It may count on detours to charge where that relieves a line."
        return self._headroom(hosted, unit_mw, remark)

    def _balanced(self, fleets: list[ParkedColumns], unit_mw: float) -> Headroom | None:
        """The answer, if the grid and the exact flow carry the balanced schedule up to the feeders' bound."""
        parts = [(own.fleets, own.places) for own in fleets]
        if not (found := balance(self.hosting, parts, self.scenario.horizon.periods, ACCURACY / 2)):
            return None
        for own, demand_mw in zip(fleets, found.demand_mw, strict=True):
            own.suggest(demand_mw)
        rules = self._rules(unit_mw)
        rules.add_fixed(found.demand_mw.sum(axis=0))
        try:
            hosted = self.hosting.maximise(lambda: rules)
        except InfeasibleError:  # the grid may need the fleet to draw or feed back at other times
            return None
        open_share = 1 - hosted.size_mw / unit_mw / found.most_scale
        if not (hosted.settled and open_share <= 2 * ACCURACY):
            return None
        remark = _UNCOVERED if open_share > ACCURACY else ""
        return self._headroom(replace(hosted, limits=found.limits), unit_mw, remark)

    def unmanaged(self) -> Headroom:
        """The fleet charges as it comes. Congestion moves its stops, so the scale is a fixed point.

        It is found by the secant method, with bisection as a safeguard.
        """
        driven = [own for own in self.scenario.operators.values() if own.stations and own.has_batteries]
        fleets = [Growth(own, UNMANAGED_PRICE) for own in self.scenario.operators.values()]
        scale, below, above = 1.0, 0.0, np.inf
        before: tuple[float, float] | None = None
        for _ in range(MOST_ASSIGNMENTS):
            shape_mw = self._unmanaged_mw(fleets, scale)
            if (unit_mw := float(shape_mw.sum())) <= NOISE_MW:
                return Headroom(scale=None, reason="No vehicle charges, so the grid sets no limit.")
            hosted = self.hosting.maximise(partial(self._multiples, shape_mw))
            fits = hosted.size_mw / unit_mw
            if not driven or hosted.size_mw <= NOISE_MW or (np.isinf(fits) and self._any_stop_fits(driven)):
                return self._headroom(hosted, unit_mw)
            room = fits - scale
            below, above = (scale, above) if room > 0 else (below, scale)
            if np.isinf(fits):  # but a larger fleet may spill over to a station that has a limit
                hosted = replace(hosted, size_mw=scale * unit_mw, demand_mw=scale * shape_mw, at_least=True)
                fits, room, before = scale * _GROWTH, np.inf, None
                if scale >= MOST_CROWDED:
                    return self._headroom(hosted, unit_mw)
            elif min(abs(room), above - below) <= ACCURACY * scale:
                fits = min(max(fits, below), above)
                hosted = replace(hosted, size_mw=fits * unit_mw, demand_mw=fits * shape_mw)
                return self._headroom(hosted, unit_mw)
            guess = fits
            if before and room != before[1]:
                guess = scale - room * (scale - before[0]) / (room - before[1])
            before = (scale, room) if np.isfinite(room) else None
            scale = next((own for own in (guess, fits) if below < own < above), (below + above) / 2)
        remark = " Drivers' stops shift with the fleet's size, so this is approximate."
        return self._headroom(hosted, unit_mw, remark)

    def _unmanaged_mw(self, fleets: list[Growth], scale: float) -> Floats:
        """The demand at this scale, divided by it."""
        points = self.hosting.points
        shape_mw = np.zeros((len(points), self.scenario.horizon.periods))
        for fleet, roads in zip(fleets, self.scenario.operators.values(), strict=True):
            shape_mw[[points.index(name) for name in roads.points]] += fleet.shape_mw(scale)
        return shape_mw

    def _any_stop_fits(self, driven: list[RoadModel]) -> bool:
        """Whether every station could draw without end, wherever drivers go as the roads fill."""
        points, periods = np.array(self.hosting.points), range(self.scenario.horizon.periods)
        return all(
            point in self.scenario.grid.point_names
            and self.hosting.grid.ray(self._multiples(np.outer(points == point, trips)).draft) is not None
            for own in driven
            if any(trips := [float(own.trips_per_hour(period).sum()) for period in periods])
            for point in {station.point for station in own.stations}
        )

    def _multiples(self, shape_mw: Floats) -> FleetRules:
        rules = self._rules(float(shape_mw.sum()))
        rules.add_fixed(shape_mw)
        return rules

    def _rules(self, unit_mw: float) -> FleetRules:
        return FleetRules(self.hosting.points, self.scenario.horizon, unit_mw)

    def _headroom(self, hosted: Hosted, unit_mw: float, remark: str = "") -> Headroom:
        if np.isinf(hosted.size_mw):
            return Headroom(scale=None, reason="The grid has no limit that stops the fleet.")
        horizon, operators = self.scenario.horizon, self.scenario.operators.values()
        scale = hosted.size_mw / unit_mw if hosted.size_mw > NOISE_MW else 0.0
        remark += " The search stopped short of the feeders' limits, so less may fit." * (not hosted.settled)
        remark += " No limit was found up to that size, so more may fit." * hosted.at_least
        electric_trips = sum(
            float(own.trips_per_hour(period).sum()) * vehicle.share
            for own in operators
            for vehicle in own.vehicles
            for period in range(horizon.periods * bool(vehicle.battery))
        )
        return Headroom(
            scale=scale,
            at_least=hosted.at_least,
            reason=f"The grid can serve {times(scale)} times the scenario's fleet.{remark}",
            limits=hosted.limits,
            parked_vehicles=scale * sum(own.fleet_vehicles for own in operators),
            ev_trips=scale * electric_trips * horizon.period_hours,
            charging_mw=horizon.figure(hosted.demand_mw.sum(axis=0)),
        )


def _finding(ways: dict[str, Headroom], standing: dict[str, Headroom], same_stops: Headroom | None) -> str:
    def fleet(own: Headroom) -> str:
        if own.scale is None:
            return "a fleet of any size"
        least = "at least " * own.at_least
        return f"{least}{times(own.scale, 3)} times this fleet" if own.scale else "no fleet at all"

    managed, unmanaged = map(fleet, ways.values())
    said = f"With coordination the grid can serve {managed}. Unmanaged, it can serve {unmanaged}."
    leeway = ["all be built that has a price"] * (standing is not ways)
    leeway += ["drivers stop at fast chargers as often as it takes"] * bool(same_stops)
    if not leeway:
        return said
    managed, unmanaged = fleet(same_stops or standing["coordinated"]), fleet(standing["unmanaged"])
    return (
        f"With no upgrade and within their voltage band, the feeders can serve {managed} with coordination, "
        f"and {unmanaged} unmanaged. Now let {', and '.join(leeway)}. {said}"
    )
