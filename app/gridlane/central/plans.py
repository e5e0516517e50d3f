"""Routes with their charging stops: all the loop-free ones, and the cheapest of any shape."""

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass

from gridlane_itso.model import CHARGE_TOLERANCE_KWH, Battery, RoadModel
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError, Problem

MOST_PATHS = 20_000
MOST_MOVES = 200_000
"""Dead ends cost time too, so the moves of one enumeration or search are limited as well."""
COST_NOISE = 1e-12

NO_BATTERY = Battery(capacity_kwh=0.0, initial_kwh=0.0, kwh_per_km=0.0)


@dataclass(frozen=True)
class Move:
    """One arc of the extended graph: a link, or a stop that buys `kwh`."""

    resource: int
    """A link's index, or the count of links plus a station's index."""
    kwh: float = 0.0


Plan = tuple[Move, ...]


@dataclass(frozen=True)
class Tariff:
    """What moves cost, in dollars."""

    per_use: Floats
    per_kwh: Floats
    """Both by resource."""

    def cost(self, move: Move) -> float:
        """The cost of one move."""
        return float(self.per_use[move.resource] + self.per_kwh[move.resource] * move.kwh)


@dataclass(frozen=True, eq=False)
class _State:
    """A vehicle partway through a plan."""

    node: int
    charge_kwh: float
    plugged: frozenset[int] = frozenset()
    """The stations used since the last link."""
    driven: bool = False
    move: Move | None = None
    before: "_State | None" = None

    def trail(self) -> Iterator["_State"]:
        state: _State | None = self
        while state is not None:
            yield state
            state = state.before

    def plan(self) -> Plan:
        return tuple(state.move for state in self.trail() if state.move)[::-1]


def too_many_paths(roads: RoadModel) -> InputError:
    """The refusal of a network that is too large."""
    cause = f"the scheme central lists every path, and refuses more than {MOST_PATHS:,} or a search as long"
    return InputError(Problem(cause, "Use --scheme admm, which lists none", roads.source))


class ExtendedGraph:
    """The moves open to one class of vehicle (III-C)."""

    def __init__(self, roads: RoadModel, battery: Battery | None) -> None:
        self._roads = roads
        self._battery = battery or NO_BATTERY
        self._moves_left = MOST_MOVES
        self._leaving = defaultdict(list)
        links = zip(
            roads.links.tail.tolist(), roads.links.head.tolist(), roads.links.km.tolist(), strict=True
        )
        for link, (tail, head, km) in enumerate(links):
            self._leaving[tail].append((link, head, km * self._battery.kwh_per_km))
        self._stations = defaultdict(list)
        for resource, station in enumerate(roads.stations, len(roads.links.km)):
            self._stations[station.node].append((resource, station))

    def loop_free(self, origin: int, destinations: set[int]) -> Iterator[tuple[int, Plan]]:
        """Every energy-feasible plan from the origin that visits no node twice, with where it ends."""
        stack = [(_State(origin, self._battery.initial_kwh), frozenset([origin]))]
        while stack:
            state, visited = stack.pop()
            if state.node in destinations and self._may_end(state):
                yield state.node, state.plan()
            stack.extend((stopped, visited) for stopped in self._stops(state))
            if not destinations <= visited:
                onward = (moved for moved in self._drives(state) if moved.node not in visited)
                stack.extend((moved, visited | {moved.node}) for moved in onward)

    def cheapest(self, origin: int, tariff: Tariff) -> tuple[dict[int, tuple[float, Plan]], bool]:
        """The cheapest plan to each node, detours included, and whether a loop was found that earns money.

        A state is dropped where another is as full and cheaper by all that a fuller battery can forgo.
        """
        self._moves_left = MOST_MOVES
        forgone_per_kwh = max(0.0, -float(tariff.per_kwh.min(initial=0.0)))
        start = _State(origin, self._battery.initial_kwh)
        costs, kept = {start: 0.0}, defaultdict(list, {origin: [start]})

        def beats(one: _State, other: _State) -> bool:
            fuller_kwh = one.charge_kwh - other.charge_kwh
            return (
                fuller_kwh >= -COST_NOISE
                and one.plugged <= other.plugged
                and one.driven <= other.driven
                and costs[one] + forgone_per_kwh * fuller_kwh <= costs[other] + COST_NOISE
            )

        queue, earning_loop = deque([start]), False
        while queue:
            state = queue.popleft()
            if state not in kept[state.node]:
                continue
            for child in (*self._stops(state), *self._drives(state)):
                assert child.move is not None
                costs[child] = costs[state] + tariff.cost(child.move)
                if any(beats(other, child) for other in kept[child.node]):
                    continue
                if any(_same_place(child, earlier) for earlier in state.trail()):
                    earning_loop = True
                    continue
                kept[child.node] = [other for other in kept[child.node] if not beats(child, other)] + [child]
                queue.append(child)
        ends = {node: [state for state in states if self._may_end(state)] for node, states in kept.items()}
        best = {node: min(states, key=costs.__getitem__) for node, states in ends.items() if states}
        return {node: (costs[state], state.plan()) for node, state in best.items()}, earning_loop

    def _may_end(self, state: _State) -> bool:
        return state.charge_kwh >= self._battery.arrive_kwh - CHARGE_TOLERANCE_KWH

    def _drives(self, state: _State) -> Iterator[_State]:
        if state.driven and not self._roads.nodes.through[state.node]:
            return
        for link, head, kwh in self._leaving[state.node]:
            if state.charge_kwh - kwh >= -CHARGE_TOLERANCE_KWH:
                yield self._counted(
                    _State(head, state.charge_kwh - kwh, frozenset(), True, Move(link), state)
                )

    def _stops(self, state: _State) -> Iterator[_State]:
        room_kwh = self._battery.capacity_kwh - state.charge_kwh
        for resource, station in self._stations[state.node] if room_kwh > CHARGE_TOLERANCE_KWH else ():
            if resource in state.plugged or (station.at_origin and state.driven):
                continue
            for kwh in sorted({min(option, room_kwh) for option in station.options_kwh}):
                plugged, move = state.plugged | {resource}, Move(resource, kwh)
                yield self._counted(
                    _State(state.node, state.charge_kwh + kwh, plugged, state.driven, move, state)
                )

    def _counted(self, state: _State) -> _State:
        self._moves_left -= 1
        if self._moves_left < 0:
            raise too_many_paths(self._roads)
        return state


def _same_place(one: _State, other: _State) -> bool:
    """Whether the same moves are open from both states, so that what lies between them can be repeated."""
    alike = (one.node, one.plugged, one.driven) == (other.node, other.plugged, other.driven)
    return alike and abs(one.charge_kwh - other.charge_kwh) <= COST_NOISE
