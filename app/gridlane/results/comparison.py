"""The result of a comparison of charging policies."""

from typing import Literal

from pydantic import Field

from gridlane.results.priced import Priced
from gridlane.results.runs import SOLVED, Costs
from gridlane_coordinator.results import Status
from gridlane_dso.results import Breach, FeederResult, FeederSummary
from gridlane_ipso.results.records import Totals
from gridlane_shared.building import Built
from gridlane_shared.horizon import HOUR, Figure, Horizon
from gridlane_shared.records import Record

Kind = Literal["unmanaged", "tariff", "day-ahead", "coordinated", "hindsight"]


class Payments(Record):
    """Who pays what, in dollars for the horizon. These are transfers, and no part of the costs."""

    en_route: float
    """Drivers, for the energy that they take at stations and other plugs on the road."""
    parked: float
    """Parked vehicles, for energy, less what they earn by feeding back."""
    tolls: float
    fees: float
    by_operator: dict[str, float]
    """The energy bills again, by road or fleet operator."""
    charging_at_grid_prices: float | None = None
    """What the same charging costs at the marginal prices of grid and feeders. Its seller bears the rest."""
    other_load: float | None = None
    """The grid's own load, at the prices of its buses."""


class Workings(Record):
    """The figures by period from which a policy's totals and payments follow."""

    en_route_mw: dict[str, Figure]
    """By point: the part of the demand that is drawn at stations."""
    parked_mw: dict[str, Figure]
    """The rest, with what diaries draw at their own ``road_point``."""
    loss_mw: Figure
    """What charging adds to the feeders' losses."""
    limit_mw: dict[str, float]
    """By point: ``max_mw`` with what was built, as far as ``expand_mw`` allows."""
    tolls: Figure
    fees: Figure
    """Dollars in each period. All that follows is known only where the grid serves the demand."""
    other_load: Figure | None = None
    unserved_mw: Figure | None = None
    grid_prices: dict[str, Figure] = Field(default_factory=dict)
    output_mw: dict[str, Figure] = Field(default_factory=dict)
    """By the generator's row in the case."""


class Upgrade(Record):
    """A feeder's transformer or line that a policy's charging takes beyond its rating."""

    feeder: str
    kind: Literal["transformer", "line"]
    name: str
    loading: float
    """At its highest, before the upgrade. 1 is the rating."""
    mva: float
    """What must be added."""
    priced: bool
    """Whether it is among what is built and paid for. If not, the rating is broken."""


class Policy(Record):
    """One way to charge, and what comes of it. One that the grid cannot serve has no costs or totals."""

    kind: Kind
    status: Status | Literal["failed"]
    """For a coordinated run, its own. For a demand that is served as it comes, that of its dispatch."""
    reason: str
    costs: Costs | None = None
    totals: Totals | None = None
    over_limit_mwh: float = 0.0
    """The energy drawn or fed back beyond the points' ``max_mw`` and what could be added to it."""
    over_limit_by_point: dict[str, float] = Field(default_factory=dict)
    missing_mwh: float | None = None
    gap: float | None = None
    """Only a run that was coordinated on the grid that serves it has one."""
    payments: Payments | None = None
    charging_mw: Figure | None = None
    """Summed over the points. A demand that cannot be served has it too."""
    prices: dict[str, Figure] = Field(default_factory=dict)
    """The $/MWh that vehicles see."""
    demand_mw: dict[str, Figure] = Field(default_factory=dict)
    built: tuple[Built, ...] = ()
    """Everything that could be expanded, with how much was."""
    saving: float | None = None
    """How much less it costs than ``unmanaged``. A difference within the gap is 0."""
    peak_at_most_mw: float | None = None
    """Only where other plans that cost the same may have a higher peak: a bound on theirs."""
    promised_costs: Costs | None = None
    promised_saving: float | None = None
    """With an actual grid, these two are the forecast's, and all other figures are what really came."""
    kept_share: float | None = None
    """`saving` over `promised_saving`, if a saving was promised."""
    feeders: dict[str, FeederSummary] = Field(default_factory=dict)
    """By name, from the exact flow."""
    upgrades: tuple[Upgrade, ...] = ()
    breaches: tuple[Breach, ...] = ()
    """For each feeder, the worst limit of each kind that is broken even with all that may be built."""
    collapses: bool = False
    """Whether a feeder's voltage would collapse. Its figures are then those of the most that it can carry."""
    loss_cost: float = 0.0
    """The part of ``costs.generation`` that buys the feeders' added losses, at the supply points' price."""
    workings: Workings | None = None

    @property
    def settled(self) -> bool:
        """Whether it is served, and any run behind it reached an optimum."""
        return self.status in SOLVED

    @property
    def outcome(self) -> str:
        """The status, with ``served`` where ``optimal`` is only that of the grid's dispatch."""
        is_run = self.kind in ("coordinated", "hindsight") and self.promised_costs is None
        return "served" if self.status == "optimal" and not is_run else self.status


class DatedPolicy(Record):
    """One policy on one date, with the building that this date alone needs."""

    date: str
    policy: str
    status: Status | Literal["failed"]
    costs: Costs | None = None
    totals: Totals | None = None
    saving: float | None = None


class Comparison(Priced):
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
    """``unmanaged``, then each tariff by name, ``day-ahead``, ``coordinated`` and any ``hindsight``."""
    actual: bool = False
    """Whether the policies were planned on a forecast, and costed on the grid that really came."""
    vehicles: float | None = None
    """How many EVs there are, if all that charge are counted as vehicles and not as trips."""
    flows: dict[str, dict[str, FeederResult]] = Field(default_factory=dict)
    """Every bus and branch of each feeder, under ``unmanaged`` and ``coordinated``."""
    dates: tuple[DatedPolicy, ...] = ()
    """If there are any, each policy is a sum over them, and its figures by period are of the `hardest`."""
    hardest: str = ""

    @property
    def proven(self) -> bool:
        """Whether every coordinated run ended ``optimal``, and its schedule was served."""
        runs = (own for own in self.policies.values() if own.kind in ("coordinated", "hindsight"))
        return all(own.settled for own in runs)
