"""What an owner chose to build, and what building more would be worth."""

from collections.abc import Iterable
from typing import Literal

from gridlane_shared.records import Record

Asset = Literal["connection", "line", "storage", "station", "transformer", "cable", "voltage"]

UNITS: dict[Asset, str] = {
    "connection": "MW",
    "line": "MW",
    "storage": "MW",
    "station": "stops/h",
    "transformer": "MVA",
    "cable": "MVA",
    "voltage": "0.01 pu",
}
"""What each kind is measured in. A cable is any line of a feeder, and voltage is the width of its band."""


class Built(Record):
    """An expansion that the scenario allowed."""

    kind: Asset
    name: str
    amount: float
    """In the kind's unit. It is 0 where building does not pay."""
    limit: float
    """The most that could have been added."""
    cost: float
    """Dollars for the horizon."""


class Site(Record):
    """A bus, so that it can be found on a map."""

    name: str
    """Its name, or else its number."""
    lon: float | None = None
    lat: float | None = None

    def __str__(self) -> str:
        name = f"bus {self.name}" if self.name.isdigit() else self.name
        if self.lon is None or self.lat is None:
            return name
        lat, lon = f"{abs(self.lat):.4f}°{'NS'[self.lat < 0]}", f"{abs(self.lon):.4f}°{'EW'[self.lon < 0]}"
        return f"{name} ({lat} {lon})"


class Value(Record):
    """What one more unit of something would save."""

    kind: Asset
    name: str
    saving: float
    """Dollars for the horizon, for each unit."""
    kink: bool = False
    """True where one more unit may save less than this, and one unit less may cost more."""
    due_to_charging: float | None = None
    """`saving`, less what the same unit would save with no charging. None where that is not known."""
    unsettled: bool = False
    """True where the run did not pin this down, so that `saving` is only an estimate."""
    ends: tuple[Site, ...] = ()
    """A line's two buses, or the one bus of a connection."""

    @property
    def where(self) -> str:
        """Its ends in words; empty if it has none."""
        return ("at {}" if len(self.ends) == 1 else "from {} to {}").format(*self.ends) if self.ends else ""


def ranked(values: Iterable[Value]) -> tuple[Value, ...]:
    """Largest first: by the part due to charging, if that is known, and then by the whole saving."""

    def rank(value: Value) -> tuple[float, float]:
        return -(value.saving if value.due_to_charging is None else value.due_to_charging), -value.saving

    return tuple(sorted(values, key=rank))
