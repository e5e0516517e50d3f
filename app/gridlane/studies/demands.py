"""All that a fleet of any size could draw, as linear rules. Twice the fleet can draw just twice as much.

Unknowns are scaled to MW. The first is the fleet's size: its scale times `unit_mw`.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from gridlane_ipso.pricing.headroom import DemandCone
from gridlane_itso.model import ParkedGroup
from gridlane_itso.parked.slots import cut_slots
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.horizon import Horizon

Entries = list[tuple[Ints, Ints, Floats]]

SIZE = 0


class FleetRules:
    """The rules, as they are being written."""

    def __init__(self, points: Sequence[str], horizon: Horizon, unit_mw: float) -> None:
        self._points, self._horizon = points, horizon
        self._unit_mw = unit_mw
        self._largest = [np.ones(1)]
        self._least: list[Floats] = []
        self._unknown_count, self._row_count = 1, 0
        self._draws: Entries = []
        self._rules: Entries = []

    def add_fixed(self, demand_mw: Floats) -> None:
        """A demand by point and period that only grows with the fleet."""
        _add(self._draws, np.arange(demand_mw.size), SIZE, demand_mw.ravel() / self._unit_mw)

    def add_mix(self, points: Ints, ratios: Mapping[int, float], choices_mw: Floats) -> None:
        """MW by share, choice and point, of which each share takes any mix.

        The sum is drawn in each of some periods, times that period's ratio.
        """
        drawn, sums = self._unknowns(choices_mw.max(axis=1).sum(axis=0)), self._rows(len(points), equal=True)
        _add(self._rules, sums, drawn, -1.0)
        for period, ratio in ratios.items():
            _add(self._draws, points * self._horizon.periods + period, drawn, ratio)
        for share in choices_mw:
            choices = np.unique(share, axis=0)
            if not (size_mw := float(choices.sum(axis=1).max())):
                continue
            parts = self._unknowns(np.full(len(choices), size_mw))
            choice, point = np.nonzero(choices)
            _add(self._rules, sums[point], parts[choice], choices[choice, point] / size_mw)
            whole = self._rows(1, equal=True)
            _add(self._rules, whole, parts, 1.0)
            _add(self._rules, whole, SIZE, -size_mw / self._unit_mw)

    def add_free(self, points: Ints, period: int) -> None:
        """Any further demand at these points in one period."""
        unknowns = self._unknowns(np.full(len(points), self._unit_mw))
        _add(self._draws, points * self._horizon.periods + period, unknowns, 1.0)

    def add_parked(self, groups: Sequence[ParkedGroup]) -> None:
        """Every schedule that gives these vehicles their energy within their limits."""
        slots = cut_slots(groups, self._points, self._horizon)
        mw = slots.count / (1000 * self._horizon.period_hours)
        charge_mw, feed_mw = mw * slots.most_charge_kwh, mw * slots.most_feed_kwh
        feeds, cells = feed_mw > 0, slots.point * self._horizon.periods + slots.period
        charge, feed = self._unknowns(charge_mw), self._unknowns(feed_mw[feeds])
        _add(self._draws, cells, charge, 1.0)
        _add(self._draws, cells[feeds], feed, -1.0)

        plugged_in = self._rows(len(slots), equal=False)
        _add(self._rules, plugged_in, charge, 1.0)
        _add(self._rules, plugged_in[feeds], feed, charge_mw[feeds] / feed_mw[feeds])
        _add(self._rules, plugged_in, SIZE, -charge_mw / self._unit_mw)

        # A vehicle that only charges has one balance for its stay, and any other has one for each slot.
        starts = slots.first | feeds
        balance = self._rows(int(starts.sum()), equal=True)[np.cumsum(starts) - 1]
        _add(self._rules, balance, charge, slots.efficiency)
        _add(self._rules, balance[feeds], feed, -1 / slots.efficiency[feeds])
        _add(self._rules, balance[slots.last], SIZE, -(mw * slots.need_kwh)[slots.last] / self._unit_mw)

        inner = feeds & ~slots.last
        lowest_mw, highest_mw = (mw * slots.lowest_kwh)[inner], (mw * slots.highest_kwh)[inner]
        above_lowest = self._unknowns(highest_mw - lowest_mw)
        for rows, sign in ((balance[inner], -1.0), (balance[inner] + 1, 1.0)):
            _add(self._rules, rows, above_lowest, sign)
            _add(self._rules, rows, SIZE, sign * lowest_mw / self._unit_mw)
        room = self._rows(len(above_lowest), equal=False)
        _add(self._rules, room, above_lowest, 1.0)
        _add(self._rules, room, SIZE, (lowest_mw - highest_mw) / self._unit_mw)

    def finished(self) -> DemandCone:
        """The rules in the form that the grid takes."""
        largest, least = np.concatenate(self._largest), np.concatenate([np.zeros(0), *self._least])
        to_mw = _matrix(self._draws, len(self._points) * self._horizon.periods, len(largest))
        return DemandCone(to_mw, largest, _matrix(self._rules, len(least), len(largest)), least)

    def _unknowns(self, most_at_scale_one: Floats) -> Ints:
        """Their bounds are wide enough never to bind before the size's does."""
        first, self._unknown_count = self._unknown_count, self._unknown_count + len(most_at_scale_one)
        self._largest.append(2 * most_at_scale_one / self._unit_mw)
        return first + np.arange(len(most_at_scale_one))

    def _rows(self, count: int, *, equal: bool) -> Ints:
        """Rows that are 0, or at most 0."""
        first, self._row_count = self._row_count, self._row_count + count
        self._least.append(np.full(count, 0.0 if equal else -np.inf))
        return first + np.arange(count)


def _add(entries: Entries, rows: Ints | int, columns: Ints | int, factors: Floats | float) -> None:
    row, column, factor = (part.ravel() for part in np.broadcast_arrays(rows, columns, factors))
    entries.append((row, column, factor))


def _matrix(entries: Entries, rows: int, columns: int) -> sparse.coo_array:
    if not entries:
        return sparse.coo_array((rows, columns))
    row, column, factor = map(np.concatenate, zip(*entries, strict=True))
    matrix = sparse.coo_array((factor, (row, column)), shape=(rows, columns))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix
