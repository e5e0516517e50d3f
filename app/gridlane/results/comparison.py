"""The result of a comparison of charging policies."""

from typing import Literal

from pydantic import Field

from gridlane.results.runs import Costs
from gridlane_coordinator.results import Status
from gridlane_ipso.results.records import Totals
from gridlane_shared.horizon import HOUR, Figure, Horizon
from gridlane_shared.records import Record


class Payments(Record):
    """Who pays what, in dollars for the horizon. These are transfers, and no part of the costs."""

    en_route: float
    """Drivers, for the energy that they take at stations."""
    parked: float
    """Parked vehicles, for energy, less what they earn by feeding back."""
    tolls: float
    fees: float
    by_operator: dict[str, float]
    """The energy bills again, by road or fleet operator."""
    charging_at_grid_prices: float | None = None
    """What the same charging costs at the grid's own prices. Whoever sells it bears the difference."""
    other_load: float | None = None
    """The grid's own load, at the prices of its buses."""


class Policy(Record):
    """One way to charge, and what comes of it. One that the grid cannot serve has no costs or totals."""

    kind: Literal["unmanaged", "tariff", "day-ahead", "coordinated"]
    status: Status | Literal["failed"]
    """For ``coordinated``, the run's. For the others, that of the grid's dispatch of their demand."""
    reason: str
    costs: Costs | None = None
    totals: Totals | None = None
    over_limit_mwh: float = 0.0
    """The energy drawn or fed back beyond the points' ``max_mw``."""
    over_limit_by_point: dict[str, float] = Field(default_factory=dict)
    missing_mwh: float | None = None
    gap: float | None = None
    """Only ``coordinated`` has one."""
    payments: Payments | None = None
    charging_mw: Figure | None = None
    """Summed over the points. A demand that cannot be served has it too."""
    prices: dict[str, Figure] = Field(default_factory=dict)
    """The $/MWh that vehicles see."""
    demand_mw: dict[str, Figure] = Field(default_factory=dict)


class Comparison(Record):
    """What ``comparison.json`` holds."""

    format: Literal[1] = 1
    scenario: str
    notes: tuple[str, ...] = ()
    horizon: Horizon = HOUR
    tolls: Literal["all", "stations", "none"] = "all"
    finding: str
    """The outcome in plain words."""
    base_load_mw: Figure
    """The grid's own load, without charging."""
    policies: dict[str, Policy]
    """``unmanaged``, then each tariff by name, ``day-ahead`` and ``coordinated``."""
