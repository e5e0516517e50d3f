"""The road operator's own results. They go to its owner and never to a peer."""

from typing import Literal

from pydantic import ConfigDict, Field, SerializerFunctionWrapHandler, model_serializer

from gridlane_itso.tolls import TollRule
from gridlane_shared.building import Built
from gridlane_shared.horizon import HOUR, Figure, Horizon
from gridlane_shared.records import Record


class NodePlace(Record):
    """Where a node lies, if the files say."""

    name: str
    x: float | None = None
    y: float | None = None


class LinkResult(Record):
    """A link under load. In JSON its ends are ``from`` and ``to``."""

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    tail: str = Field(alias="from")
    head: str = Field(alias="to")
    km: float
    capacity: float
    flow: Figure
    """Vehicles per hour."""
    minutes: Figure
    """One passage at this flow, with what `toll_factor` and `distance_factor` add."""
    toll: Figure
    """Dollars per vehicle, from (20). Zero in a drivers' equilibrium without tolls."""
    link_id: str | None = None
    """What the network's file calls it. JSON leaves it out where there is none, and `shape` likewise."""
    shape: tuple[tuple[float, float], ...] = ()
    """For maps: the x and y of its bends, without its ends."""

    @model_serializer(mode="wrap")
    def _without_blanks(self, serialize: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        """A return type would take the place of the fields in the JSON Schema."""
        return {
            key: value for key, value in serialize(self).items() if value or key not in ("link_id", "shape")
        }


class StationResult(Record):
    """A station under load."""

    name: str
    node: str
    point: str
    flow: Figure
    """Stops per hour."""
    demand_mw: Figure
    wait_minutes: Figure
    fee: Figure
    """The plug-in fee in dollars per stop, from (20). Zero in a drivers' equilibrium without tolls."""
    capacity: float | None = None
    """Stops per hour, with what was built. None for a station that has no queue."""
    capacity_value: float = 0.0
    """Dollars of true cost over the horizon that one more unit would save, once drivers have answered it."""
    capacity_value_rough: bool = False
    """True where that value and the amount built are not pinned down, or hold only while prices stay."""


class Stop(Record):
    """One charge on a route."""

    station: str
    kwh: float
    position: int
    """Where it happens, as an index into the route's nodes."""


class ChargingRoute(Record):
    """A route on which vehicles charge, with the flow that takes it."""

    vehicle: str
    flow: float
    nodes: tuple[str, ...]
    stops: tuple[Stop, ...]
    period: int | None = None
    """Counted from 1, where the scenario has periods."""


class ParkedResult(Record):
    """A group of parked vehicles. Power is the whole group's, at the plug."""

    name: str
    point: str
    count: float
    charge_mw: Figure
    discharge_mw: Figure
    level_kwh: Figure
    """Each battery's charge above that on arrival, at the end of each period; 0 while it is away."""
    wear: float
    """Dollars for the horizon."""


class PlaceResult(Record):
    """What diaries draw at one kind of place. Power is that of all vehicles, at the plug."""

    name: str
    kind: Literal["stay", "road", "station"]
    """Stops at a `station` also count in that station's own figures."""
    charge_mw: Figure
    discharge_mw: Figure
    mwh: float
    """Drawn, less fed back."""
    cost: float
    """Dollars for that energy, at the result's prices."""
    wear: float


class Charges(Record):
    """What passes each vehicle's plug, from which every level follows. It lists only what is not zero."""

    start_kwh: tuple[float, ...]
    """By vehicle, in the order of the diaries: the level when its first trip begins."""
    row: tuple[int, ...]
    """The row of the diaries, from 1, with each vehicle's rows together and daily ones once for each day."""
    step: tuple[int, ...]
    """0 for that row's trip, 1 for the period in which its stay begins, 2 for the next, and so on."""
    charge_kwh: tuple[float, ...]
    discharge_kwh: tuple[float, ...]
    """For one vehicle, at the plug."""


class DiaryResult(Record):
    """The vehicles that have diaries."""

    diaries: int
    vehicles: float
    """How many the diaries stand for."""
    km_per_day: float
    kwh_per_day: float
    """For each vehicle: what is drawn less what is fed back, in 24 hours."""
    peak_kw: float
    """The highest power of all of them together, for each vehicle."""
    plug_minutes: float
    """What all drivers spend at plugs on the road. It is a part of `total_minutes`."""
    places: tuple[PlaceResult, ...]
    charges: Charges


class SelfishResult(Record):
    """The drivers' equilibrium (19) at the same prices, with no toll or fee."""

    converged: bool
    relative_gap: float
    total_minutes: float
    travel_cost: float
    demand_mw: dict[str, Figure]
    link_flows: tuple[Figure, ...]
    """Vehicles per hour, in the order of the links."""
    price_of_anarchy: float | None
    """Its travel cost plus charging bill over the optimum's. None where the optimum's is not above zero."""


class RoadResult(Record):
    """An assignment of every trip to routes and charging plans."""

    objective: Literal["user", "system"]
    converged: bool
    """Whether the solve reached the gap that was asked for."""
    relative_gap: float
    solve_seconds: float
    beckmann: float
    total_minutes: float
    """Vehicle-minutes over the horizon on links, in queues and while charging."""
    travel_cost: float
    """`total_minutes` at the value of time, in dollars. Tolls, fees and bills are transfers and stay out."""
    prices: dict[str, Figure]
    demand_mw: dict[str, Figure]
    """En route and parked together, less what is fed back."""
    links: tuple[LinkResult, ...]
    stations: tuple[StationResult, ...]
    nodes: tuple[NodePlace, ...]
    routes: tuple[ChargingRoute, ...]
    """The busiest charging routes."""
    selfish: SelfishResult | None = None
    """What drivers would do without tolls and fees, where that was asked for."""
    note: str = ""
    credit: str = ""
    """Whom the map's data must be credited to."""
    horizon: Horizon = HOUR
    parked: tuple[ParkedResult, ...] = ()
    wear_cost: float = 0.0
    """Dollars for the horizon."""
    tolls: TollRule | None = None
    """Where drivers paid for the delay that they cause. None in results that were saved without it."""
    built: tuple[Built, ...] = ()
    """Each station that could be expanded."""
    building_cost: float = 0.0
    """Dollars for the horizon."""
    diaries: DiaryResult | None = None


class Waypoint(Record):
    """A node on one driver's way."""

    node: str
    km: float
    """Driven so far."""
    minutes: float
    """Since the start, on arrival."""
    arrival_kwh: float | None
    """The charge on arrival. None without a battery."""
    departure_kwh: float | None


class PlannedStop(Stop):
    """A charge in one driver's plan."""

    minutes: float
    """In the queue and at the plug."""
    price: float
    """$/MWh."""
    fee: float


class RoutePlan(Record):
    """One driver's cheapest way, from (7). Money is in dollars."""

    vehicle: str
    cost: float
    """`time_cost` + `energy_cost` + `tolls` + `fees`."""
    time_cost: float
    energy_cost: float
    tolls: float
    fees: float
    minutes: float
    km: float
    nodes: tuple[str, ...]
    stops: tuple[PlannedStop, ...]
    waypoints: tuple[Waypoint, ...]
    """One for each of `nodes`."""
