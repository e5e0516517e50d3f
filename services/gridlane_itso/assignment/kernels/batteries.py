"""One battery after another takes its exact best plan, given the load of all the others.

A battery's problem is a separable convex allocation with nested bounds, solved by decomposition (Groenevelt,
1991; van der Klauw et al., 2017): ignore the level's bounds, fix the level where they are broken most, and
solve each side again. Each part is a continuous quadratic knapsack.

These functions also run as plain Python, which spares small fleets the wait for the compiler.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numba.extending import register_jitable

from gridlane_itso.assignment.kernels.jit import kernel
from gridlane_itso.assignment.kernels.layout import Indices
from gridlane_shared.arrays import Floats

Function = TypeVar("Function", bound=Callable[..., Any])

_OFFERS_PER_SLOT = 4
_LEVEL_NOISE_KWH = 1e-12
_UNSIGNED = 0xFFFFFFFF
"""A mask that shows the compiler that an index is not negative, which spares a test on each access."""
_STEP = 1e300
"""The rate of an offer whose cost does not rise."""


class Batteries(NamedTuple):
    """Battery ``b`` lives through the slots ``start[b]:start[b + 1]``, and then through the first again."""

    start: Indices
    mw_per_kwh: Floats
    efficiency: Floats
    most_charge_kwh: Floats
    most_feed_kwh: Floats
    use_kwh: Floats
    lowest_kwh: Floats
    highest_kwh: Floats
    wear: Floats
    time_cost: Floats


class Draws(NamedTuple):
    """The cells that each slot loads. A cell is a point or a station's queue, in one period."""

    start: Indices
    cell: Indices
    weight: Floats
    """The cell's load for each MW of the slot."""
    overlap: Floats
    """How many draws of the same battery load this cell."""


class Cells(NamedTuple):
    """A cell costs ``base + slope * load``."""

    base: Floats
    slope: Floats
    load: Floats


class Plans(NamedTuple):
    """By slot: the kWh at the plug, and their difference before the last sweep."""

    charge_kwh: Floats
    feed_kwh: Floats
    before_kwh: Floats


class Offers(NamedTuple):
    """One battery's ways to gain charge, starting from feeding back all the time.

    An offer's cost for each kWh gained rises evenly from `low` to `high`.
    """

    low: Floats
    high: Floats
    size: Floats
    rate: Floats
    """The kWh that each further dollar for a MWh buys."""
    less_feed: Floats
    taken: Floats
    open: Indices
    first: Indices
    """By position in the battery's cycle: its first offer."""
    fall: Floats
    """By position: what the level loses if no offer is taken."""
    level: Floats
    stack: Indices


def new_offers(slots: int) -> Offers:
    """The buffers for a battery of up to so many slots."""
    low, high, size, rate, less_feed, taken, fall, level = np.zeros((8, _OFFERS_PER_SLOT * slots + 1))
    still_open, first, stack = np.zeros((3, _OFFERS_PER_SLOT * slots + 1), np.uint32)
    return Offers(low, high, size, rate, less_feed, taken, still_open, first, fall, level, stack)


def _helper(function: Function) -> Function:
    """A function that is compiled with the kernel, and that Python can still call."""
    register_jitable(_nrt=False, error_model="numpy", forceinline=True)(function)
    return function


@kernel
def sweep_batteries(
    own: Batteries, draws: Draws, cells: Cells, plans: Plans, order: Indices, momentum: float, offers: Offers
) -> None:
    """Give each battery in `order` its best plan, and keep the cells' loads up to date.

    The loads must start as if every plan had repeated this share of its last move.
    """
    zero = len(order) * 0  # for a plain 0, Numba would compile the helpers once more
    for battery in order:
        start = zero + own.start[battery]
        count = own.start[battery + 1] - start
        for slot in range(own.start[battery], own.start[battery + 1]):
            net = plans.charge_kwh[slot] - plans.feed_kwh[slot]
            plans.charge_kwh[slot] += momentum * (net - plans.before_kwh[slot])
            plans.before_kwh[slot] = net
        end = start + count - 1
        bounded = own.lowest_kwh[end] == own.highest_kwh[end]
        while True:
            _list_offers(own, draws, cells, plans, start, count, end, offers)
            if bounded:
                _plan_within_bounds(own, start, count, end, offers)
                break
            _knapsack(offers, zero, count, 0.0, 0.0)
            fullest, above, _, below = _worst_breaches(own, start, count, end, offers, zero, count)
            if above + below <= _LEVEL_NOISE_KWH:
                break
            end, bounded = _slot(start, count, end, fullest), True
        _adopt(own, draws, cells, plans, start, count, end, offers)


@_helper
def _slot(start: int, count: int, end: int, position: int) -> int:
    """The slot at a position of the cycle that is cut after the slot `end`."""
    slot = end + 1 + position
    return (slot - count if slot >= start + count else slot) & _UNSIGNED


@_helper
def _list_offers(
    own: Batteries, draws: Draws, cells: Cells, plans: Plans, start: int, count: int, end: int, offers: Offers
) -> None:
    listed = 0
    for position in range(count):
        slot = _slot(start, count, end, position)
        price = slope = 0.0
        for draw in range(draws.start[slot], draws.start[slot + 1]):
            cell, weight = draws.cell[draw], draws.weight[draw]
            price += weight * (cells.base[cell] + cells.slope[cell] * cells.load[cell])
            slope += weight * weight * cells.slope[cell] * draws.overlap[draw]
        slope *= own.mw_per_kwh[slot]
        price += own.time_cost[slot] - slope * (plans.charge_kwh[slot] - plans.feed_kwh[slot])
        efficiency, most, least = own.efficiency[slot], own.most_charge_kwh[slot], 0.0
        offers.first[position], offers.fall[position] = listed, own.use_kwh[slot]
        if own.most_feed_kwh[slot] > 0:
            offers.fall[position] += own.most_feed_kwh[slot] / efficiency
            listed, least = _list_feeding(own, slot, price, slope, offers, listed)
        low, high = (price + slope * least) / efficiency, (price + slope * most) / efficiency
        listed = _offer(offers, listed, low, high, (most - least) * efficiency, 0.0)
    offers.first[count] = listed


@_helper
def _list_feeding(
    own: Batteries, slot: int, price: float, slope: float, offers: Offers, listed: int
) -> tuple[int, float]:
    """The offers that end feeding back. Return how many are listed then, and the kWh that they charge.

    While stored energy is worth less than `waste`, it pays to burn it. The slot then shares all its time
    between charging and feeding back, up to a `net` draw.
    """
    efficiency, wear = own.efficiency[slot], own.wear[slot]
    charge, feed = own.most_charge_kwh[slot], own.most_feed_kwh[slot]
    net = -feed
    if efficiency < 1:
        waste = -wear / (1 / efficiency - efficiency)
        if price + slope * charge < waste * efficiency:
            net = charge
        elif price - slope * feed < waste * efficiency:
            net = (waste * efficiency - price) / slope
        share, swing = (net + feed) / (charge + feed), charge * efficiency + feed / efficiency
        low = ((price - slope * feed) * (charge + feed) - wear * feed) / swing
        high = low + slope * (net + feed) * (charge + feed) / swing
        listed = _offer(offers, listed, low, high, share * swing, share * feed)
        burnt = (1 - share) * feed - max(-net, 0.0)
        listed = _offer(offers, listed, waste, waste, burnt * (1 / efficiency - efficiency), burnt)
    low, high = (price + slope * net - wear) * efficiency, (price - wear) * efficiency
    return _offer(offers, listed, low, high, -net / efficiency, -net), max(net, 0.0)


@_helper
def _offer(offers: Offers, listed: int, low: float, high: float, size: float, less_feed: float) -> int:
    if size <= 0:
        return listed
    listed &= _UNSIGNED
    offers.low[listed], offers.high[listed] = low, high
    offers.rate[listed] = min(size / (high - low), _STEP) if high > low else _STEP
    offers.size[listed], offers.less_feed[listed] = size, less_feed
    return listed + 1


@_helper
def _plan_within_bounds(own: Batteries, start: int, count: int, end: int, offers: Offers) -> None:
    """The best plan that leaves the battery at its highest after the slot `end`."""
    begin, level, depth = 0, own.highest_kwh[end], 1
    offers.stack[0], offers.level[0] = count, level
    while depth:
        stop = offers.stack[depth - 1] & _UNSIGNED
        _knapsack(offers, begin, stop, level, offers.level[depth - 1])
        fullest, above, emptiest, below = _worst_breaches(own, start, count, end, offers, begin, stop - 1)
        if max(above + level, below - level) <= _LEVEL_NOISE_KWH:
            depth -= 1
            begin, level = stop, offers.level[depth]
            continue
        if above + level > below - level:
            position, bound = fullest, own.highest_kwh[_slot(start, count, end, fullest)]
        else:
            position, bound = emptiest, own.lowest_kwh[_slot(start, count, end, emptiest)]
        offers.stack[depth], offers.level[depth] = position + 1, bound
        depth += 1


@_helper
def _worst_breaches(
    own: Batteries, start: int, count: int, end: int, offers: Offers, begin: int, stop: int
) -> tuple[int, float, int, float]:
    """Where a level that begins at 0 is most above its highest, and by how much; then below its lowest."""
    level, fullest, above, emptiest, below = 0.0, begin, -np.inf, begin, -np.inf
    for position in range(begin, stop):
        level -= offers.fall[position]
        for offer in range(offers.first[position], offers.first[position + 1]):
            level += offers.taken[offer]
        slot = _slot(start, count, end, position)
        if level - own.highest_kwh[slot] > above:
            fullest, above = position, level - own.highest_kwh[slot]
        if own.lowest_kwh[slot] - level > below:
            emptiest, below = position, own.lowest_kwh[slot] - level
    return fullest, above, emptiest, below


@_helper
def _knapsack(offers: Offers, begin: int, stop: int, level: float, last_level: float) -> None:
    """Take the cheapest offers of some positions that lead from one level to the other.

    The marginal cost is bracketed by pivots among the offers' ends, as in quickselect (Kiwiel, 2008).
    """
    need, count = last_level - level, 0
    for position in range(begin, stop):
        need += offers.fall[position]
    for offer in range(offers.first[begin], offers.first[stop]):
        offers.open[count], offers.taken[offer] = offer, 0.0
        count += 1
    low, high = -np.inf, np.inf
    while True:
        pivot = _pivot(offers, count, low, high)
        if pivot == high:
            break
        cheaper = tied = 0.0
        for index in range(count):
            offer = offers.open[index]
            cheaper += _below(offers, offer, pivot)
            tied += offers.size[offer] * ((offers.low[offer] == pivot) & (offers.high[offer] == pivot))
        if cheaper <= need <= cheaper + tied:
            _share_ties(offers, count, pivot, need - cheaper)
            return
        low, high = (low, pivot) if cheaper > need else (pivot, high)
        kept = 0
        for index in range(count):
            offer = offers.open[index]
            offers.taken[offer] = offers.size[offer] * (offers.high[offer] <= low)
            need -= offers.taken[offer]
            offers.open[kept & _UNSIGNED] = offer
            kept += (offers.high[offer] > low) & (offers.low[offer] < high)
        count = kept
    least = most = 0.0
    for index in range(count):
        least += _below(offers, offers.open[index], low)
        most += _below(offers, offers.open[index], high)
    share = min(max((need - least) / (most - least), 0.0), 1.0) if most > least else 0.0
    for index in range(count):
        offer = offers.open[index]
        offers.taken[offer] = (1 - share) * _below(offers, offer, low) + share * _below(offers, offer, high)


@_helper
def _pivot(offers: Offers, count: int, low: float, high: float) -> float:
    """An end of an open offer that lies within the bracket, or `high` if there is none."""
    for step in range(count):
        index = count // 2 + step
        offer = offers.open[index - count if index >= count else index]
        if offers.low[offer] > low:
            return float(offers.low[offer])
        if offers.high[offer] < high:
            return float(offers.high[offer])
    return high


@_helper
def _below(offers: Offers, offer: int, cost: float) -> float:
    """The kWh of an offer that cost less than this."""
    return float(min(max((cost - offers.low[offer]) * offers.rate[offer], 0.0), offers.size[offer]))


@_helper
def _share_ties(offers: Offers, count: int, cost: float, need: float) -> None:
    """Take all cheaper, and `need` kWh of what costs just this: less feeding back, then early charging."""
    for feeding in (True, False):
        for index in range(count):
            offer = offers.open[index]
            if (offers.less_feed[offer] > 0) == feeding:
                offers.taken[offer] = _below(offers, offer, cost)
                if offers.low[offer] == offers.high[offer] == cost:
                    offers.taken[offer] = min(need, offers.size[offer])
                    need -= offers.taken[offer]


@_helper
def _adopt(
    own: Batteries, draws: Draws, cells: Cells, plans: Plans, start: int, count: int, end: int, offers: Offers
) -> None:
    """Turn the offers taken into the battery's plan, and move the loads."""
    for position in range(count):
        slot = _slot(start, count, end, position)
        efficiency, charge, feed = own.efficiency[slot], 0.0, own.most_feed_kwh[slot]
        for offer in range(offers.first[position], offers.first[position + 1]):
            if offers.taken[offer]:
                less_feed = offers.less_feed[offer] * (offers.taken[offer] / offers.size[offer])
                feed -= less_feed
                charge += (offers.taken[offer] - less_feed / efficiency) / efficiency
        charge, feed = max(charge, 0.0), max(feed, 0.0)
        mw = own.mw_per_kwh[slot] * (charge - feed - (plans.charge_kwh[slot] - plans.feed_kwh[slot]))
        plans.charge_kwh[slot], plans.feed_kwh[slot] = charge, feed
        if mw:
            for draw in range(draws.start[slot], draws.start[slot + 1]):
                cells.load[draws.cell[draw]] += draws.weight[draw] * mw


def load_battery_kernel() -> None:
    """Compile the sweep, or load it from the cache."""
    none, nothing = np.zeros(0, np.uint32), np.zeros(0)
    own, draws = Batteries(none, *[nothing] * 9), Draws(none, none, nothing, nothing)
    sweep_batteries(own, draws, Cells(*[nothing] * 3), Plans(*[nothing] * 3), none, 0.0, new_offers(0))
