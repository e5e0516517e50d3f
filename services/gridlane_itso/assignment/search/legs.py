"""The legs between stops: Pareto fronts of cost and length, which all classes and trips share."""

from collections.abc import Sequence

import numpy as np

from gridlane_itso.assignment.kernels.fronts import BEST, LABEL, Measures, grow_front, write_legs
from gridlane_itso.assignment.kernels.heap import ENTRY
from gridlane_itso.assignment.kernels.jit import NO_ROOM
from gridlane_itso.assignment.kernels.layout import Indices, Legs, Records, Star
from gridlane_itso.assignment.paths.columns import join_starts
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.errors import Problem, RequestError

_LABELS_PER_ARC = 32
_MOST_LABELS_WITH_DETOURS = 1 << 16


class EndlessLoopError(RequestError):
    """The prices are so far below zero that the more a vehicle drives, the more it earns."""

    def __init__(self, *problems: Problem) -> None:
        cause = "at these prices, driving a loop or a detour only to charge again would earn money"
        super().__init__(
            *problems or [Problem(cause, "Raise the prices that are below zero", where="prices")]
        )


class LegFinder:
    """Finds the legs from one node after another at the same link costs.

    `refund_per_km` is the most that a vehicle can earn by buying back the energy of a km. A shorter leg
    beats a longer one only if it is also cheaper after that refund.
    """

    def __init__(self, star: Star, link_cost: Floats, terminal: Ints, refund_per_km: float) -> None:
        self._star, self._terminal, self._terminals = star, terminal, int(terminal.max(initial=-1)) + 1
        self._refund_per_km = refund_per_km
        self._net_cost = link_cost[star.link] - refund_per_km * star.km
        self.detours_pay = bool((self._net_cost < 0).any())
        """Whether a link can earn more than it costs. Legs are then found by length, and bound nothing."""

    def legs(self, source: int, limit_km: Floats) -> Legs:
        """The legs from a node: the cheapest to each terminal, and all within each node's limit."""
        km, net_cost = self._star.km, self._net_cost
        if self.detours_pay:
            measures = Measures(km, net_cost, float(limit_km.max()), np.full(len(limit_km), np.inf))
        else:
            measures = Measures(net_cost, km, np.inf, limit_km)
        labels, kept = self._grow(measures, source)
        legs = _new_legs(self._terminals, len(kept))
        links, count = write_legs(labels, kept, self._terminal, legs), legs.start[-1]
        first, second = legs.floor[:count].copy(), legs.km[:count].copy()
        km, net_cost = (first, second) if self.detours_pay else (second, first)
        return Legs(
            start=legs.start,
            cost=net_cost + self._refund_per_km * km,
            floor=np.full(count, -np.inf) if self.detours_pay else net_cost,
            km=km,
            tip=legs.tip[:count].copy(),
            link=legs.link[:links].copy(),
            back=legs.back[:links].copy(),
        )

    def floors(self, legs: Legs) -> Floats:
        """By terminal and source, the least that the way between them can add to a trip."""
        if self.detours_pay:
            floors = np.full(len(legs.start) - 1, -np.inf)
        else:
            floors = np.where(np.diff(legs.start), np.append(legs.floor, np.inf)[legs.start[:-1]], np.inf)
        return floors.reshape(-1, self._terminals).T.copy()

    def _grow(self, measures: Measures, source: int) -> tuple[Records, Indices]:
        best = np.empty(len(self._terminal), BEST)
        room = _LABELS_PER_ARC * len(self._star.head) + 1
        while True:
            labels, kept = np.empty(room, LABEL), np.empty(room, np.uint32)
            count = grow_front(self._star, measures, source, best, labels, np.empty(room, ENTRY), kept)
            if count != NO_ROOM:
                return labels, kept[:count]
            if self.detours_pay and room > _MOST_LABELS_WITH_DETOURS:
                raise EndlessLoopError
            room *= 4


def join_legs(rows: Sequence[Legs]) -> Legs:
    """One table with a row for each source."""
    start, cost, floor, km, tip, link, back = zip(_new_legs(0, 0), *rows, strict=True)
    offsets = np.cumsum([0, *map(len, link[:-1])])
    tips = [places + offset for places, offset in zip(tip, offsets, strict=True)]
    return Legs(join_starts(start), *map(np.concatenate, (cost, floor, km, tips, link, back)))


def _new_legs(terminals: int, room: int) -> Legs:
    return Legs(
        start=np.zeros(terminals + 1, np.int64),
        cost=np.empty(0),
        floor=np.empty(room),
        km=np.empty(room),
        tip=np.empty(room, np.int64),
        link=np.empty(room, np.uint32),
        back=np.empty(room, np.uint32),
    )
