"""One row of a list of chargers, whatever its format."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

MOST_SLOW_KW = 22
FAST_KW = 150.0
SLOW_KW = 7.0
SOCKET_KW = 1.9
"""The power of a port whose list gives only its kind: fast, slow, or a household socket."""

USUAL_PORTS = 2
MOST_PORTS = 2000
MOST_KW = 4000

NOT_PUBLIC = "not open to the public"
NOT_WORKING = "not in service"
NOT_FOR_CARS = "not for cars"
NO_PORTS = "no ports"


class Plugs(NamedTuple):
    """Like plugs as a list states them, with NaN for what it does not."""

    number: float
    kw: float
    usual_kw: float

    @property
    def counted(self) -> bool:
        return 1 <= self.number <= MOST_PORTS

    @property
    def rated(self) -> bool:
        return 1 <= self.kw <= MOST_KW


@dataclass(frozen=True)
class Ports:
    """Like ports, each of which charges one vehicle at a time."""

    count: int
    kw: float

    @property
    def fast(self) -> bool:
        return round(self.kw) > MOST_SLOW_KW


@dataclass
class Site:
    """A row, with what it leaves out assumed."""

    where: str
    name: str
    lon: float
    lat: float
    id: str = ""
    """The list's own. Rows with the same id and place describe the same ports."""
    left_out: str = ""
    """Why the row is of no use, if it is not."""
    is_part: bool = False
    """Whether its ports are counted in an earlier row with its id."""
    ports: list[Ports] = field(default_factory=list)
    assumed: set[str] = field(default_factory=set)
    connection_kw: float = math.nan
    """The most that all its ports can draw together, if the list says."""

    def add(self, count: float, kw: float, usual_kw: float) -> None:
        """Add ports. The usual figure stands in for one that is missing or absurd."""
        if not 1 <= count <= MOST_PORTS:
            count = USUAL_PORTS
            self.assumed.add("ports")
        if not 1 <= kw <= MOST_KW:
            kw = usual_kw
            self.assumed.add("power")
        self.ports.append(Ports(round(count), kw))

    def fit(self, plugs: Sequence[Plugs], bays: float) -> None:
        """Add plugs as ports, up to the vehicles that can charge at once.

        The strongest count, and those of which nothing is stated come last. Kinds without a number share the
        bays that are left, or have one plug each.
        """
        room = round(bays) if 1 <= bays <= MOST_PORTS else math.inf
        spare = room - sum(round(one.number) for one in plugs if one.counted) if room < math.inf else 0
        sharing = kinds = sum(not one.counted for one in plugs)
        for one in sorted(
            plugs, key=lambda p: (not (p.counted or p.rated), -(p.kw if p.rated else p.usual_kw))
        ):
            number = round(one.number) if one.counted else max(math.ceil(spare / sharing), 1)
            if room > 0:
                self.add(min(number, room), one.kw, one.usual_kw)
                if not one.counted and (kinds > 1 or spare < 1):
                    self.assumed.add("ports")
            if not one.counted:
                spare, sharing = spare - number, sharing - 1
            room -= number

    @property
    def installed_kw(self) -> float:
        """The most that it can draw."""
        total = sum(ports.count * ports.kw for ports in self.ports)
        return min(total, self.connection_kw) if self.connection_kw >= 1 else total

    @property
    def placed(self) -> bool:
        """Whether it has a place on the globe. Lists write 0, 0 for none."""
        return abs(self.lon) <= 180 and abs(self.lat) <= 90 and (self.lon, self.lat) != (0, 0)


def highest(values: list[float]) -> float:
    """The highest that is a number, or NaN."""
    return max((value for value in values if not math.isnan(value)), default=math.nan)
