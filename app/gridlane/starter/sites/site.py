"""One row of a list of chargers, whatever its format."""

import math
from dataclasses import dataclass, field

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
    ports: list[Ports] = field(default_factory=list)
    assumed: set[str] = field(default_factory=set)
    connection_kw: float = math.nan
    """The most that all its ports can draw together, if the list says."""

    def add(self, count: float, kw: float, usual_kw: float, usual_count: int = USUAL_PORTS) -> None:
        """Add ports. The usual figure stands in for one that is missing or absurd."""
        if not 1 <= count <= MOST_PORTS:
            count = usual_count
            self.assumed.add("ports")
        if not 1 <= kw <= MOST_KW:
            kw = usual_kw
            self.assumed.add("power")
        self.ports.append(Ports(round(count), kw))

    def keep_strongest(self, most: float) -> None:
        """Plugs may outnumber the vehicles that can charge at once. Then the strongest count."""
        if 1 <= most <= MOST_PORTS:
            room, kept = round(most), []
            for ports in sorted(self.ports, key=lambda ports: -ports.kw):
                if room > 0:
                    kept.append(Ports(min(ports.count, room), ports.kw))
                    room -= ports.count
            self.ports = kept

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
