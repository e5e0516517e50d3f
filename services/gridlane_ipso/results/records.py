"""The grid operator's own results. They go to its owner and never to a peer."""

from typing import Literal

from gridlane_shared.records import Record

ReserveMethod = Literal["sampled", "exact", "conservative"]


class PointResult(Record):
    """A delivery point. Its price is ``energy + congestion + connection``, in $/MWh."""

    name: str
    bus: int
    demand_mw: float
    max_mw: float | None
    price: float
    energy: float
    congestion: float
    connection: float


class BusResult(Record):
    """A bus. Its LMP is ``energy + congestion``, in $/MWh."""

    bus: int
    load_mw: float
    charging_mw: float
    generation_mw: float
    lmp: float
    energy: float
    congestion: float


class LineResult(Record):
    """A line or transformer, known by its row in the case file."""

    row: int
    from_bus: int
    to_bus: int
    flow_mw: float
    limit_mw: float | None
    """The limit in the direction of the flow, from the rating or the angle limit, whichever is tighter."""
    shadow_price: float
    """$/h saved per MW of extra limit; above zero only where the limit binds."""


class GeneratorResult(Record):
    """A generator, known by its row in the case file."""

    row: int
    bus: int
    output_mw: float
    min_mw: float | None
    max_mw: float | None
    cost: float
    """Dollars per hour."""


class ReserveResult(Record):
    """Reserves that cover the violations of (29)."""

    method: ReserveMethod
    imbalance_mw: float
    overload_mw: float
    total_mw: float
    cost: float
    by_bus: dict[str, float]
    """MW by bus id."""


class GridResult(Record):
    """A dispatch with its prices. An infeasible one has the shortfall and its causes.

    Where a run was cut short at a demand that the grid cannot serve, the tables are those of the
    nearest demand that it can.
    """

    status: Literal["optimal", "infeasible"]
    cost: float | None = None
    """Generation cost in $/h."""
    shortfall_mw: float = 0.0
    causes: tuple[str, ...] = ()
    """The limits behind the shortfall, in words."""
    points: tuple[PointResult, ...] = ()
    buses: tuple[BusResult, ...] = ()
    lines: tuple[LineResult, ...] = ()
    generators: tuple[GeneratorResult, ...] = ()
    reserves: ReserveResult | None = None
    note: str = ""

    @property
    def prices(self) -> dict[str, float]:
        """$/MWh by point."""
        return {point.name: point.price for point in self.points}

    @property
    def lmp(self) -> dict[str, float]:
        """$/MWh by bus id."""
        return {str(bus.bus): bus.lmp for bus in self.buses}
