"""The result of asking how many EVs fit."""

from typing import Literal

from pydantic import Field

from gridlane.results.priced import Priced
from gridlane_shared.horizon import HOUR, Figure, Horizon
from gridlane_shared.records import Record


def times(scale: float, digits: int = 4) -> str:
    """A scale as a planner writes it, with no power of ten."""
    return f"{scale:,.0f}" if scale >= 10 ** (digits - 1) else f"{scale:.{digits}g}"


class Limit(Record):
    """Something that stops the fleet from growing."""

    kind: Literal["point", "line", "generation", "transformer", "bus"]
    name: str
    periods: tuple[int, ...]
    """Those in which it does, counted from 1."""
    text: str
    """The same in a sentence."""


class Headroom(Record):
    """The largest fleet that the grid can serve under one way of charging."""

    scale: float | None
    """As ``--demand-scale``. None where nothing limits it."""
    reason: str
    limits: tuple[Limit, ...] = ()
    parked_vehicles: float | None = None
    ev_trips: float | None = None
    """Over the horizon."""
    charging_mw: Figure | None = None
    """At that scale, summed over the points. Under coordination it is one schedule of many that fit."""
    at_least: bool = False
    """True where the search gave up at `scale` without meeting a limit, or proving that there is none."""


class Threshold(Record):
    """The unmanaged fleet at which a transformer, or a feeder's first other limit, is reached."""

    feeder: str
    kind: Literal["point", "line", "transformer", "bus"]
    name: str
    scale: float
    parked_vehicles: float
    """In the whole scenario, at that scale."""
    deferred: bool
    """Whether that fleet, coordinated, needs no upgrade on any feeder."""


class Capacity(Priced):
    """What ``capacity.json`` holds."""

    format: Literal[1] = 1
    scenario: str
    notes: tuple[str, ...] = ()
    horizon: Horizon = HOUR
    finding: str
    """The outcome in plain words."""
    base_load_mw: Figure
    """The grid's own load, without charging."""
    coordinated: Headroom
    unmanaged: Headroom
    without_upgrades: dict[str, Headroom] = Field(default_factory=dict)
    """Both again, where feeders may be upgraded or leave their band at a price, and none does."""
    same_road_stops: Headroom | None = None
    """Coordinated with no upgrade, if no diary buys more on the road than it does unmanaged.

    It is there only where the road's chargers are off the feeders, so that drivers could escape their limits.
    """
    upgrades: tuple[Threshold, ...] = ()
    """Soonest first."""
