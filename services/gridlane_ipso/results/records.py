"""The grid operator's own results. They go to its owner and never to a peer."""

from typing import Literal

from gridlane_shared.building import Built, Value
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
    outage_congestion: Figure | None = None
    """The part of `congestion` that outages cause, where the grid must survive some."""
    price_unique: bool = True
    """False if other prices would fit this dispatch as well, in any period."""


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
    outage_congestion: Figure | None = None
    """The part of `congestion` that outages cause, where the grid must survive some."""
    name: str = ""
    lon: float | None = None
    lat: float | None = None
    price_unique: bool = True
    """False if other prices would fit as well, in any period. The LMP is then the cost of the next MW."""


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
    name: str = ""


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
    """At the end of each period. The horizon starts at `start_mwh`, or else at the last one's level."""
    start_mwh: float | None = None


class DcLineResult(Record):
    """A DC line, known by its row in the case file."""

    row: int
    from_bus: int
    to_bus: int
    flow_mw: Figure
    """What it takes at `from_bus`."""
    loss_mw: Figure
    name: str = ""


class Totals(Record):
    """The whole grid over the whole horizon."""

    charging_mwh: float
    """What vehicles draw, less what they feed back."""
    peak_mw: float
    """The grid's own load plus charging, less what is shed, in the period where that is highest."""
    co2_t: float
    curtailed_mwh: float
    """What generators with a series and no fuel to save could have made, and did not."""
    unserved_mwh: float


class BindingOutage(Record):
    """A line that is at its emergency rating once another is lost. Both are known by their rows."""

    line: int
    outage: int
    line_name: str = ""
    outage_name: str = ""
    flow_mw: Figure
    """On the line, after the outage."""
    limit_mw: Figure | None
    shadow_price: Figure
    """$/h saved per MW of extra emergency rating; above zero only in the periods where it binds."""


class SecurityResult(Record):
    """The outages that the dispatch survives."""

    outages: int
    """How many are covered."""
    skipped: int
    """How many are left out, because each would split the grid."""
    skipped_lines: tuple[str, ...] = ()
    """Those lines' names, or else their rows."""
    binding: tuple[BindingOutage, ...] = ()
    """Dearest first."""
    cost: float | None = None
    """How many dollars less the same demand would cost if no outage had to be survived."""


class ReserveResult(Record):
    """Reserves that cover the violations of (29)."""

    method: ReserveMethod
    imbalance_mw: float
    overload_mw: float
    """Both are those of the period where they are largest."""
    total_mw: Figure
    cost: float
    """Dollars for the horizon."""
    by_bus: dict[str, Figure]
    """MW by bus name, or else by its id."""
    lower_bound_mw: Figure | None = None
    """No reserves that cover these violations add up to less. None in results that were saved without it."""
    lower_bound_cost: float | None = None
    """And none cost less."""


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
    period_hours: tuple[float, ...] = ()
    """The hours that each period stands for, where the case weighs them unequally."""
    shortfall_mwh: float = 0.0
    totals: Totals | None = None
    storage: tuple[StoreResult, ...] = ()
    dc_lines: tuple[DcLineResult, ...] = ()
    surplus_mw: float = 0.0
    """The part of the shortfall that is power with nowhere to go, in the period where it is largest."""
    surplus_mwh: float = 0.0
    building_cost: float = 0.0
    """Dollars for all that is `built`. They are not in `cost`."""
    built: tuple[Built, ...] = ()
    values: tuple[Value, ...] = ()
    """What one more MW of each connection or line that binds would save, as `ranked` orders them."""
    security: SecurityResult | None = None
    price_only: bool = False
    """The grid is only a price. Its one generator is what is bought, and below zero what is sold."""
    currency: str = "$"
    """The symbol to show for money."""

    @property
    def prices(self) -> dict[str, Figure]:
        """$/MWh by point."""
        return {point.name: point.price for point in self.points}

    @property
    def lmp(self) -> dict[str, Figure]:
        """$/MWh by bus name, or else by its id."""
        return {bus.name or str(bus.bus): bus.lmp for bus in self.buses}
