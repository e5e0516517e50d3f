"""The grid operator's validated data, in MW and dollars per hour.

Out-of-service elements and isolated buses are already gone. Buses are numbered from 0 in the order
of `Buses.ids`.
"""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, Self

import numpy as np

from gridlane_ipso.schedules import Budget, FlowSchedule, Range, StoreSchedule, stacked
from gridlane_shared.arrays import Bools, Floats, Ints
from gridlane_shared.building import Site
from gridlane_shared.errors import Problem
from gridlane_shared.horizon import HOUR, Horizon


@dataclass(frozen=True, eq=False)
class Buses:
    """Buses in file order."""

    ids: Ints
    """The numbers that the case file gives them."""
    demand_mw: Floats
    """Pd, with `load_scale` applied."""
    shunt_mw: Floats
    """Gs, which counts as load and is never scaled."""
    reference: Bools
    names: tuple[str, ...] | None = None
    """Where the case has names in place of numbers. `ids` then count from 1."""
    lon_lat: Floats | None = None
    """Degrees, with shape (buses, 2). NaN where a bus has none."""

    @property
    def labels(self) -> tuple[str, ...]:
        """What files, results and messages call each bus."""
        return self.names or tuple(map(str, self.ids.tolist()))

    def site(self, bus: int) -> Site:
        """A bus, with its place on the map if it has one."""
        name = self.names[bus] if self.names else str(self.ids[bus])
        if self.lon_lat is None or np.isnan(self.lon_lat[bus]).any():
            return Site(name=name)
        return Site(name=name, lon=self.lon_lat[bus, 0], lat=self.lon_lat[bus, 1])

    @property
    def load_mw(self) -> Floats:
        """The base load u of (13)."""
        return self.demand_mw + self.shunt_mw


@dataclass(frozen=True, eq=False)
class Branches:
    """Lines and transformers: ``flow = base_mva * (angle[tail] - angle[head] - shift_rad) / reactance``."""

    rows: Ints
    """Each one's row in the case file's table, from 1."""
    tail: Ints
    head: Ints
    reactance: Floats
    """x times the tap ratio, per unit. It may be negative or zero."""
    shift_rad: Floats
    limit_mw: Floats
    """Infinite where there is none."""
    angle_min_rad: Floats
    """The least ``angle[tail] - angle[head]``; minus infinity where there is none."""
    angle_max_rad: Floats
    names: tuple[str, ...] | None = None

    @property
    def labels(self) -> tuple[str, ...]:
        """What files, results and messages call each branch: its name, or else its row."""
        return self.names or tuple(map(str, self.rows.tolist()))


@dataclass(frozen=True)
class CostCurve:
    """A convex piecewise-linear cost through these corners. Its end segments extend beyond them."""

    mw: tuple[float, ...]
    dollars: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Generators:
    """Each costs ``quadratic * g^2 + linear * g + constant``. Where one has a curve, those three are 0."""

    rows: Ints
    """Each one's row in the case file's table, from 1."""
    bus: Ints
    min_mw: Floats
    max_mw: Floats
    """Either limit may be infinite."""
    quadratic: Floats
    linear: Floats
    constant: Floats
    curves: dict[int, CostCurve]
    """By index into these arrays."""
    names: tuple[str, ...] | None = None
    fuels: tuple[str, ...] | None = None
    """Empty text where one is not known."""
    ramp_mw_per_h: Floats | None = None
    """Infinite where there is no limit. Ramps bind between periods, and do not wrap round the horizon."""
    co2_t_per_mwh: Floats | None = None

    @property
    def labels(self) -> tuple[str, ...]:
        """What files, results and messages call each generator: its name, or else its row."""
        return self.names or tuple(map(str, self.rows.tolist()))


@dataclass(frozen=True)
class Store:
    """Storage that ends the horizon as full as it starts, at a level of its choice."""

    name: str
    bus: int
    mw: float
    """The most that it charges, and the most that it discharges, at the bus."""
    mwh: float
    efficiency: float = 1.0
    """Each way."""
    expand_mw: float = 0.0
    """How much power may be added, with its hours of storage unchanged."""
    expand_price: float = 0.0
    """Dollars per MW added, for the horizon."""
    schedule: StoreSchedule | None = None
    """Finer terms that hold in place of all the above. `mw` and `mwh` then only describe its size."""

    @property
    def start_mwh(self) -> float | None:
        """The level before the first period, unless that is the level after the last."""
        level_mwh = self.schedule.initial_mwh[0] if self.schedule else np.nan
        return None if np.isnan(level_mwh) else float(level_mwh)


@dataclass(frozen=True)
class DcLine:
    """A controlled flow. It takes x MW at `tail`, and gives ``x - loss_mw - loss_share * x`` at `head`."""

    row: int
    """Its row in the case file's table, from 1."""
    tail: int
    head: int
    min_mw: float
    max_mw: float
    loss_mw: float = 0.0
    loss_share: float = 0.0
    name: str = ""
    schedule: FlowSchedule | None = None
    """Finer terms that hold in place of its limits and `loss_share`."""


@dataclass(frozen=True, eq=False)
class Series:
    """What changes from period to period. Where one is None, the case's own values hold throughout."""

    demand_mw: Floats | None = None
    """Pd with every scale applied, with shape (buses, periods)."""
    max_mw: Floats | None = None
    """With shape (generators, periods). It caps a generator's output and leaves its cost curve alone."""
    limit_mw: Floats | None = None
    """Branches' ratings, with shape (branches, periods)."""
    min_mw: Floats | None = None
    """Generators' least output. This and the rest have the shape (generators, periods)."""
    linear: Floats | None = None
    quadratic: Floats | None = None
    """In place of the generators' own terms. With `quadratic`, none has a constant or a minimum above 0."""
    change_mw: Range | None = None
    """How each output may differ from that of the period before. `ramp_mw_per_h` holds as well."""
    co2_t_per_mwh: Floats | None = None


@dataclass(frozen=True, eq=False)
class Security:
    """The outages that one dispatch must survive, each on its own."""

    outages: Ints
    """By index into the branches. Those that would split the grid are among them."""
    rating_mw: Floats
    """Each branch's emergency rating; infinite where there is none."""
    series_mw: Floats | None = None
    """The same with shape (branches, periods), where ratings change from period to period."""


@dataclass(frozen=True)
class Point:
    """A place where the grid delivers power to charging stations."""

    name: str
    bus: int
    max_mw: float | None = None
    """It bounds what vehicles draw, and what they feed back."""
    expand_mw: float = 0.0
    """How much may be added to `max_mw`."""
    expand_price: float = 0.0
    """Dollars per MW added, for the horizon."""


@dataclass(frozen=True, eq=False)
class GridModel:
    """Everything in a ``grid.toml`` and the case file that it names."""

    base_mva: float
    buses: Buses
    branches: Branches
    generators: Generators
    points: tuple[Point, ...] = ()
    reserve_price: Floats | None = None
    """Dollars per MW at each bus; NaN at a bus that a table by bus leaves out."""
    source: str = ""
    """The file's path, for messages."""
    warnings: tuple[Problem, ...] = ()
    note: str = ""
    """What a reader of results should know about this data."""
    horizon: Horizon = HOUR
    series: Series = field(default_factory=Series)
    storage: tuple[Store, ...] = ()
    dc_lines: tuple[DcLine, ...] = ()
    """Those that are applied."""
    commitment: Literal["relaxed"] | None = None
    """When relaxed, a unit may run from 0, at the convex envelope of being off or on within its limits."""
    co2_price: float = 0.0
    """Dollars per tonne."""
    unserved_price: float | None = None
    """The $/MWh at which the grid's own load may be shed, if it may."""
    security: Security | None = None
    budgets: tuple[Budget, ...] = ()
    weights: Floats | None = None
    """How many times each period's cost counts, where that is not once for all. Only without points."""
    price_only: bool = False
    """Whether it stands for ``prices``: one bus, no load, and a generator without limits either way."""
    currency: str = "$"
    """The symbol that is shown. It changes no number."""

    @property
    def feeds_back(self) -> bool:
        """Whether vehicles may feed power back. This is the one rule in which a bare hour differs."""
        return self.horizon.stated

    @property
    def demand_mw(self) -> Floats:
        """Pd, with shape (buses, periods)."""
        return self._by_period(self.series.demand_mw, self.buses.demand_mw)

    @property
    def load_mw(self) -> Floats:
        """The base load u of (13), with shape (buses, periods)."""
        return self.demand_mw + self.buses.shunt_mw[:, None]

    @property
    def output_limits_mw(self) -> tuple[Floats, Floats]:
        """The least and the most that each generator may make, both with shape (generators, periods)."""
        least_mw = self._by_period(self.series.min_mw, self.generators.min_mw)
        most_mw = self._by_period(self.series.max_mw, self.generators.max_mw)
        if self.commitment == "relaxed":
            least_mw = np.minimum(least_mw, 0)
        return np.minimum(least_mw, most_mw), most_mw

    @property
    def co2_t_per_mwh(self) -> Floats:
        """Each generator's emissions, with shape (generators, periods)."""
        rates, none = self.generators.co2_t_per_mwh, np.zeros(len(self.generators.rows))
        return self._by_period(self.series.co2_t_per_mwh, none if rates is None else rates)

    @property
    def output_changes_mw(self) -> Range:
        """How each output may differ from that of the period before, with shape (generators, periods)."""
        step_mw = np.full((len(self.generators.rows), self.horizon.periods), np.inf)
        if self.generators.ramp_mw_per_h is not None:
            step_mw[:] = self.generators.ramp_mw_per_h[:, None] * self.horizon.period_hours
        least_mw, most_mw = self.series.change_mw or (-step_mw, step_mw)
        return np.maximum(least_mw, -step_mw), np.minimum(most_mw, step_mw)

    @property
    def store_schedule(self) -> StoreSchedule:
        """The terms of all stores before any is enlarged, with shape (stores, periods)."""
        steady = partial(StoreSchedule.steady, self.horizon)
        each = [store.schedule or steady(store.mw, store.mwh, store.efficiency) for store in self.storage]
        return stacked(each, steady(0, 0, 1))

    @property
    def dc_schedule(self) -> FlowSchedule:
        """The terms of all DC lines but `loss_mw`, with shape (lines, periods)."""
        steady = partial(FlowSchedule.steady, self.horizon)
        each = [
            line.schedule or steady(line.min_mw, line.max_mw, 1 - line.loss_share) for line in self.dc_lines
        ]
        return stacked(each, steady(0, 0, 1))

    @property
    def limit_mw(self) -> Floats:
        """Each branch's rating, with shape (branches, periods)."""
        return self._by_period(self.series.limit_mw, self.branches.limit_mw)

    @property
    def emergency_mw(self) -> Floats:
        """Each branch's rating after an outage, with shape (branches, periods)."""
        if self.security is None:
            return np.full((len(self.branches.rows), self.horizon.periods), np.inf)
        return self._by_period(self.security.series_mw, self.security.rating_mw)

    def with_load_scale(self, scale: float) -> Self:
        """A copy with every bus's Pd multiplied, in every period."""
        series = self.series
        if series.demand_mw is not None:
            series = replace(series, demand_mw=series.demand_mw * scale)
        return replace(self, buses=replace(self.buses, demand_mw=self.buses.demand_mw * scale), series=series)

    @property
    def point_names(self) -> tuple[str, ...]:
        """The names of the delivery points, in file order."""
        return tuple(point.name for point in self.points)

    def _by_period(self, series: Floats | None, steady: Floats) -> Floats:
        return np.repeat(steady[:, None], self.horizon.periods, axis=1) if series is None else series
