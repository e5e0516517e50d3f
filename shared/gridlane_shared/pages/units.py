"""Units, and how a number in each is written for a reader."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from gridlane_shared.horizon import Horizon

MOST_DECIMALS = 6


@dataclass(frozen=True)
class Unit:
    """A unit with its two spellings."""

    symbol: str
    """For people, as in ``$/MWh``."""
    suffix: str
    """For the end of a CSV header, as in ``usd_per_mwh``."""
    decimals: int = 2
    fine: bool = False
    """Whether a small value matters, and so gets more decimals instead of being rounded to 0."""
    bound: bool = False
    """Whether values are upper bounds, and so are rounded up."""
    least: float = 10.0**-MOST_DECIMALS
    """Anything smaller is a solver's rounding, and gets no more decimals."""

    def number(self, value: float) -> str:
        """The bare number, as in ``1,250.00``."""
        decimals = self.decimals
        if self.fine and self.least <= abs(value) < 1:
            decimals = min(max(decimals, 1 - math.floor(math.log10(abs(value)))), MOST_DECIMALS)
        if self.bound:
            value = math.ceil(round(value * 10**decimals, 6)) / 10**decimals
        return f"{value:z,.{decimals}f}"

    def amount(self, value: float) -> str:
        """The number with its unit, as in ``$57.38/MWh`` or ``12.50 MW``."""
        return self.around(self.number(value))

    def span(self, values: Collection[float]) -> str:
        """From the least to the most, or one amount if the two read alike."""
        least, most = self.number(min(values)), self.number(max(values))
        return self.around(*dict.fromkeys((least, most)))

    def around(self, *numbers: str) -> str:
        """Add the unit to a written number, or to the two ends of a range."""
        if self.symbol.startswith("$"):
            return " to ".join(f"${number}".replace("$-", "-$") for number in numbers) + self.symbol[1:]
        space = "" if self.symbol in ("", "%") else " "
        return " to ".join(numbers) + space + self.symbol

    def label(self, quantity: str) -> str:
        """The title of an axis or a legend."""
        return f"{quantity} ({self.symbol})" if self.symbol else quantity


COUNT = Unit("", "", 0)
MULTIPLE = Unit("× the scenario's", "", 3, fine=True)
FRACTION = Unit("of all trips", "", 3, fine=True)
PERCENT = Unit("%", "percent", 1, fine=True)
MW = Unit("MW", "mw")
MWH = Unit("MWh", "mwh", 1, fine=True, least=1e-3)
TONNES = Unit("t", "t", 1, fine=True, least=1e-3)
KWH = Unit("kWh", "kwh", 1)
KM = Unit("km", "km")
MINUTES = Unit("min", "min")
VEHICLES = Unit("veh/h", "veh_per_h", 0, fine=True)
VEHICLE_MINUTES = Unit("veh-min/h", "veh_min_per_h", 0, fine=True)
PRICE = Unit("$/MWh", "usd_per_mwh")
DOLLARS = Unit("$", "usd", fine=True)
HOURLY = Unit("$/h", "usd_per_h", fine=True)
PER_MINUTE = Unit("$/min", "usd_per_min", 3, fine=True)


class Terms(NamedTuple):
    """How a horizon's figures are worded: as sums over its periods, or as an hour's rates."""

    money: Unit
    gap: Unit
    """That of a bound on a cost."""
    drawn: Unit
    driven: Unit
    rate: str
    """What follows a count, as in ``12 stops an hour``."""
    mean: str
    """What goes before a figure that stands for all periods."""


_SUMS = Terms(
    DOLLARS, replace(DOLLARS, bound=True), MWH, replace(VEHICLE_MINUTES, symbol="veh-min"), "", "Mean"
)
_RATES = Terms(HOURLY, Unit("$/h", "usd_per_h", 4, bound=True), MW, VEHICLE_MINUTES, " an hour", "")


def terms(horizon: Horizon) -> Terms:
    """Sums, or rates for a scenario without ``[time]``."""
    return _SUMS if horizon.stated else _RATES


def money(horizon: Horizon) -> Unit:
    """The unit of a cost."""
    return terms(horizon).money


def counted(count: int, noun: str, plural: str = "") -> str:
    """As in ``1 round`` or ``2,000 buses``."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(words: Sequence[str]) -> str:
    """As in ``a, b and c``."""
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))
