"""The grid operator's own results. They go to its owner and never to a peer."""

from typing import Literal

from gridlane_shared.horizon import HOUR, Figure, Horizon
from gridlane_shared.records import Record

ReserveMethod = Literal["sampled", "exact", "conservative"]


class PointResult(Record):
    """A delivery point. Its price is ``energy + congestion + connection``, in $/MWh."""

    name: str
    bus: int
    demand_mw: Figure
    max_mw: float | None
    price: Figure
    energy: Figure
    congestion: Figure
    connection: Figure


class BusResult(Record):
    """A bus. Its LMP is ``energy + congestion``, in $/MWh."""

    bus: int
    load_mw: Figure
    charging_mw: Figure
    generation_mw: Figure
    lmp: Figure
    energy: Figure
    congestion: Figure
    unserved_mw: Figure | None = None
    """Its own load that is shed, if any is."""


class LineResult(Record):
    """A line or transformer, known by its row in the case file."""

    row: int
    from_bus: int
    to_bus: int
    flow_mw: Figure
    limit_mw: Figure | None
    """The limit in the direction of the flow, from the rating or the angle limit, whichever is tighter."""
    shadow_price: Figure
    """$/h saved per MW of extra limit; above zero only where the limit binds."""


class GeneratorResult(Record):
    """A generator, known by its row in the case file."""

    row: int
    bus: int
    output_mw: Figure
    min_mw: Figure | None
    max_mw: Figure | None
    cost: Figure
    """Dollars in each period, with the price of its CO2."""
    name: str = ""
    fuel: str = ""


class StoreResult(Record):
    """A store of energy. Power is measured at its bus."""

    name: str
    bus: int
    mw: float
    mwh: float
    charge_mw: Figure
    discharge_mw: Figure
    level_mwh: Figure
    """At the end of each period. The horizon starts at the last one's level."""


class DcLineResult(Record):
    """A DC line, known by its row in the case file."""

    row: int
    from_bus: int
    to_bus: int
    flow_mw: Figure
    """What it takes at `from_bus`."""
    loss_mw: Figure


class Totals(Record):
    """The whole grid over the whole horizon."""

    charging_mwh: float
    """What vehicles draw, less what they feed back."""
    peak_mw: float
    """The grid's own load plus charging, in the period where that is highest."""
    co2_t: float
    curtailed_mwh: float
    """What generators with a series could have made, and did not."""
    unserved_mwh: float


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
    """Dollars for the horizon: generation, shed load and CO2."""
    shortfall_mw: float = 0.0
    """In the period where it is largest."""
    causes: tuple[str, ...] = ()
    """The limits behind the shortfall, in words."""
    points: tuple[PointResult, ...] = ()
    buses: tuple[BusResult, ...] = ()
    lines: tuple[LineResult, ...] = ()
    generators: tuple[GeneratorResult, ...] = ()
    reserves: ReserveResult | None = None
    note: str = ""
    horizon: Horizon = HOUR
    shortfall_mwh: float = 0.0
    totals: Totals | None = None
    storage: tuple[StoreResult, ...] = ()
    dc_lines: tuple[DcLineResult, ...] = ()

    @property
    def prices(self) -> dict[str, Figure]:
        """$/MWh by point."""
        return {point.name: point.price for point in self.points}

    @property
    def lmp(self) -> dict[str, Figure]:
        """$/MWh by bus id."""
        return {str(bus.bus): bus.lmp for bus in self.buses}
