"""A feeder with its limits: where they stand, how far each may give way and at what price, and which break.

The flow's gauges are followed here by two for each point's connection: its MW, and minus its MW.
"""

import numpy as np

from gridlane_dso.flow.base import Envelope, Flow, Rows, State
from gridlane_dso.flow.radial import RadialFlow
from gridlane_dso.model import Circuit, Feeder, LimitKind
from gridlane_shared.arrays import Bools, Floats, Ints
from gridlane_shared.errors import Problem
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.findings import quoted, some
from gridlane_shared.tolerances import LEAST_SERVED_MW

SLACK_PU = 1e-3
SLACK_SHARE = 2e-3
"""A plan keeps the limits if it is within so many pu of the band, and within this share of each rating."""
ROUNDING = 1e-4
"""A limit that is passed by less than this share of its slack counts as met exactly."""

MOST_STRAY_PU = 0.3
"""Even at `voltage_price`, no bus may leave the band by more. Beyond that the voltage collapses."""
MOST_POINT_MW = 1e4
"""A point without `max_mw` is taken to draw no more than this."""

_PERIODS_AT_ONCE = 3
_BISECTIONS = 8


def _flow(feeder: Feeder) -> Flow:
    if isinstance(feeder.circuit, Circuit):
        return RadialFlow(feeder, feeder.circuit)
    from gridlane_dso.flow.phased import PhasedFlow  # Numba is slow to import

    return PhasedFlow(feeder.points, feeder.circuit)


class Limits:
    """Each gauge belongs in each period to a group, whose limits give way together.

    A rating or a connection is one group for all periods, and the band is one group in each period.
    """

    def __init__(self, feeder: Feeder, horizon: Horizon) -> None:
        self.feeder, self.periods, self.hours = feeder, horizon.periods, horizon.period_hours
        branches, points = feeder.branches, feeder.points
        self.at_buses, self.at_branches = at_buses, at_branches = feeder.gauges
        self.flow = _flow(feeder)
        self.base = self.flow.solve(np.zeros((len(points), self.periods)))
        """The flow with no charging."""
        count = len(at_buses.of)
        self.voltages = slice(count, 2 * count)
        self.ratings = slice(2 * count, 2 * count + len(at_branches.of))
        self.connections = slice(self.ratings.stop, self.ratings.stop + len(points))

        max_mw = np.array([np.inf if point.max_mw is None else point.max_mw for point in points])
        band = np.repeat([-feeder.min_pu, feeder.max_pu], count)
        self.stated = np.concatenate([band, branches.rating_mva[at_branches.of], max_mw, max_mw])[:, None]
        self.limit = np.maximum(self.stated, self.readings(self.base))
        """By gauge and period. A limit that is broken with no charging is moved to that level."""
        self.slack = np.maximum(SLACK_SHARE * np.nan_to_num(self.stated, posinf=0), LEAST_SERVED_MW)
        self.slack[: 2 * count] = SLACK_PU

        connections = len(branches.ids) + np.arange(len(points))
        self.group: Ints = np.empty(self.limit.shape, dtype=np.int64)
        self.group[: 2 * count] = np.arange(self.periods)
        self.group[2 * count :] = (
            self.periods + np.concatenate([at_branches.of, connections, connections])[:, None]
        )
        priced = np.isfinite(feeder.upgrade_prices)
        self.price = np.concatenate(
            [
                np.full(self.periods, feeder.voltage_price or 0.0),
                np.where(priced, feeder.upgrade_prices, 0) / self.hours,
                [point.expand_price / self.hours for point in points],
            ]
        )
        """By group: the dollars for giving way by one unit, over the hours of one period."""
        stray_pu = np.full(self.periods, 0.0 if feeder.voltage_price is None else MOST_STRAY_PU)
        self.room = np.concatenate([stray_pu, np.where(priced, np.inf, 0), [one.expand_mw for one in points]])
        """By group: how far it may give way."""
        self.utmost = self.limit + self.room[self.group]
        """By gauge and period, with all that room."""

        upstream = [at_buses.upstream, count + at_buses.upstream, 2 * count + at_branches.upstream]
        self._upstream = np.concatenate([*upstream, np.arange(self.ratings.stop, len(self.limit))])
        self._endless = np.isinf(self.room[self.group[:, 0]])

    def divergence(self, horizon: Horizon) -> Problem | None:
        """The fault of a feeder that cannot carry even its own load."""
        failed = np.flatnonzero(~self.base.solved).tolist()
        if not failed:
            return None
        when = f" at {some((horizon.labels[period] for period in failed), 4)}" * horizon.stated
        cause = f"the power flow of feeder {quoted(self.feeder.name)} diverges with no charging{when}"
        cause += f": it cannot carry its own {self.feeder.load_mva[:, failed[0]].real.sum():.4g} MW"
        return Problem(cause, "Check load_scale, and that loads are in MW and impedances in ohms")

    def readings(self, state: State) -> Floats:
        """By gauge and period."""
        return np.vstack([state.readings, state.charging_mw, -state.charging_mw])

    def envelope(self, used: Bools) -> Envelope:
        """What every plan keeps to, if only these points are in use."""
        point_mw = np.minimum(self.utmost[self.connections, :1], MOST_POINT_MW) * used[:, None]
        return Envelope(self.utmost[: self.ratings.stop], point_mw)

    def needed(self, excess: Floats, rows: Rows | None = None) -> Floats:
        """By group, how far it must give way for an excess over its limits, or for that of some rows."""
        needed = np.zeros(len(self.room))
        if rows is None:
            rows = Rows.where(excess > 0)
        np.maximum.at(needed, self.group[rows.gauge, rows.period], rows.of(excess))
        return needed

    def worst(self, excess: Floats) -> Rows:
        """The rows to watch first among those in excess.

        A limit is mostly broken along a stretch of the feeder, and mending the worst place mends the rest.
        That is not so where each line can grow by itself, so there each has its worst periods.
        """
        gauges = np.flatnonzero(excess.max(axis=1) / self.slack[:, 0] > ROUNDING)
        over, endless = excess[gauges] / self.slack[gauges], self._endless[gauges]
        upstream = np.searchsorted(gauges, self._upstream[gauges]).clip(max=len(gauges) - 1)
        fed = np.flatnonzero((gauges[upstream] == self._upstream[gauges]) & (gauges[upstream] != gauges))
        firm, downstream = np.where(endless[:, None], -np.inf, over), np.full(over.shape, -np.inf)
        np.maximum.at(downstream, upstream[fed], firm[fed])
        peak = firm >= downstream
        peak[fed] &= firm[fed] > firm[upstream[fed]]
        peak[endless] = (
            np.argsort(np.argsort(-over[endless], axis=1, kind="stable"), axis=1) < _PERIODS_AT_ONCE
        )
        row, period = np.nonzero(peak & (over > ROUNDING))
        return Rows(gauges[row], period)

    def foremost(self, rows: Rows, excess: Floats, most: int) -> Rows:
        """In each period, so many of the dearest rows that can grow, and of the worst that cannot."""
        endless, price = self._endless[rows.gauge], self.price[self.group[rows.gauge, rows.period]]
        kind = 2 * rows.period + endless
        order = np.lexsort((-rows.of(excess) * np.where(endless, price, 1 / self.slack[rows.gauge, 0]), kind))
        rank = np.arange(len(rows)) - np.searchsorted(kind[order], kind[order])
        return rows[np.sort(order[rank < most])]

    def carry(self, demand_mw: Floats, start: State | None = None) -> tuple[State, Floats]:
        """The flow of a demand, and by period the share that it carries: 1, unless the voltage collapses."""
        state = self.flow.solve(demand_mw, start)
        share, failing = state.solved.astype(np.float64), np.ones(self.periods)
        if state.solved.all():
            return state, share
        for _ in range(64 + _BISECTIONS):
            trial = (share + failing) / 2
            solved = self.flow.solve(demand_mw * trial).solved
            share, failing = np.where(solved, trial, share), np.where(solved, failing, trial)
            if (failing - share <= failing / 2**_BISECTIONS).all():
                break
        return self.flow.solve(demand_mw * share), share

    def first_gauge(self, group: int) -> int:
        """That of a rating or a connection."""
        own = self.group[self.ratings.start : self.connections.stop, 0]
        return self.ratings.start + int(np.searchsorted(own, group))

    def describe(self, gauge: int) -> tuple[LimitKind, str, tuple[int, ...]]:
        """A gauge's kind, the name of its bus, branch or point, and the buses at which that stands."""
        feeder = self.feeder
        if gauge < self.ratings.start:
            high, own = divmod(gauge, self.voltages.start)
            bus = int(self.at_buses.of[own])
            return "high voltage" if high else "low voltage", feeder.buses.labels[bus], (bus,)
        if gauge < self.ratings.stop:
            branches, branch = feeder.branches, int(self.at_branches.of[gauge - self.ratings.start])
            return branches.kinds[branch], branches.labels[branch], tuple(branches.ends[branch].tolist())
        point = feeder.points[(gauge - self.ratings.stop) % len(feeder.points)]
        return "connection", point.name, (point.bus,)
