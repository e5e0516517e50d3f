"""What an owner chose to build, and what building more would be worth."""

from typing import Literal

from gridlane_shared.records import Record

Asset = Literal["connection", "line", "storage", "station"]

UNITS: dict[Asset, str] = {"connection": "MW", "line": "MW", "storage": "MW", "station": "stops/h"}
"""What each kind is measured in."""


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


class Value(Record):
    """What one more unit of something would save."""

    kind: Asset
    name: str
    saving: float
    """Dollars for the horizon, for each unit."""
    kink: bool = False
    """True where one more unit may save less than this, and one unit less may cost more."""
