"""What a distribution operator's owner sees. Every figure is from the exact AC flow."""

from gridlane_dso.model import BranchKind, LimitKind
from gridlane_shared.building import Built, Site, Value
from gridlane_shared.horizon import HOUR, Figure, Horizon
from gridlane_shared.records import Record


class PointResult(Record):
    """A point. Its price is ``supply + losses + ratings + voltage + connection``, in $/MWh."""

    name: str
    feeder: str
    bus: str
    demand_mw: Figure
    max_mw: float | None
    price: Figure
    supply: Figure
    """The price at the feeder's supply point."""
    losses: Figure
    ratings: Figure
    voltage: Figure
    connection: Figure


class BusResult(Record):
    """A bus that a source feeds."""

    name: str
    id: str
    """Its index or number in the network's file."""
    kv: float
    km: float
    """The length of the lines from its source."""
    upstream: str | None
    """The name of the next bus towards the source."""
    x: float | None
    y: float | None
    voltage_pu: Figure
    """That of its lowest phase."""
    highest_pu: float | None = None
    """The highest of any phase in any period, if the network is unbalanced."""


class BranchResult(Record):
    """A line, a transformer, or a switch with an impedance."""

    name: str
    id: str
    kind: BranchKind
    ends: tuple[str, str]
    """The names of the bus nearer to the source and of the other. An open end repeats the first."""
    km: float
    rating_mva: float | None
    """Before any upgrade."""
    added_mva: float
    loading: Figure | None
    """Current over rating, with what was added. 1 is the rating."""
    course: tuple[tuple[float, float], ...] = ()
    """The coordinates along it, if the network has them."""


class Breach(Record):
    """A limit that is passed, at its worst."""

    feeder: str
    kind: LimitKind
    name: str
    """That of the bus, the branch or the point."""
    ends: tuple[Site, ...]
    limit: float
    """In pu for a voltage, MVA for a rating and MW for a connection."""
    worst: float
    when: str
    """The label of the worst period; empty for a lone hour."""
    periods: tuple[int, ...]
    """All in which it is passed."""

    def __str__(self) -> str:
        when = f" at {self.when}" * bool(self.when)
        if self.kind.endswith("voltage"):
            return f'the voltage at bus "{self.name}", {self.worst:.4f} pu against {self.limit:.4g}{when}'
        unit = "MW" if self.kind == "connection" else "MVA"
        return f'{self.kind} "{self.name}", {self.worst:.4g} {unit} against {self.limit:.4g}{when}'


class FeederSummary(Record):
    """A feeder's extremes over all its buses, branches and periods."""

    min_pu: float
    max_pu: float
    max_loading: float
    """1 is the rating, with what was added."""
    added_loss_mwh: float
    """What charging adds to the import, less the charging itself."""


class FeederResult(FeederSummary):
    """One feeder through the horizon."""

    supply: str
    band_pu: tuple[float, float]
    in_degrees: bool
    """Whether coordinates are longitude and latitude, and not a sketch."""
    own_mw: Figure
    """The import with no charging."""
    charging_mw: Figure
    added_mw: Figure
    """What charging adds to the import, losses included."""
    lowest_pu: Figure
    highest_pu: Figure
    highest_loading: Figure
    carried: Figure
    """The share of the charging that the flow is of. It is below 1 where the voltage would collapse."""
    building_cost: float
    voltage_cost: float
    buses: tuple[BusResult, ...]
    branches: tuple[BranchResult, ...]
    moved: tuple[Breach, ...]
    """The limits that are broken with no charging, and so were moved; the worst first."""
    broken: tuple[Breach, ...]
    """The limits that the charging passes, even with all that may be built; the worst first."""

    @property
    def summary(self) -> FeederSummary:
        """Its four main figures."""
        return FeederSummary(**{name: getattr(self, name) for name in FeederSummary.model_fields})


class DsoResult(Record):
    """A demand as the feeders serve it, whether or not it keeps their limits."""

    within_limits: bool
    """To 0.001 pu and 0.2% of a rating."""
    feeders: dict[str, FeederResult]
    points: tuple[PointResult, ...]
    supply_mw: dict[str, Figure]
    """What is bought at each supply point. The grid's costs cover it."""
    building_cost: float
    """Dollars for all that is `built`."""
    voltage_cost: float
    """Dollars for leaving the band at `voltage_price`."""
    built: tuple[Built, ...] = ()
    """Ratings have no most that could be added, so their `limit` is their `amount`."""
    needed: tuple[Built, ...] = ()
    """What the demand needs beyond that, and the file gives no price or no room for. Its `cost` is 0."""
    values: tuple[Value, ...] = ()
    """What one more unit of each limit that binds would save, with the most first."""
    horizon: Horizon = HOUR
    note: str = ""

    @property
    def cost(self) -> float:
        """The operator's own part of the total cost."""
        return self.building_cost + self.voltage_cost

    @property
    def prices(self) -> dict[str, Figure]:
        """$/MWh by point."""
        return {point.name: point.price for point in self.points}
