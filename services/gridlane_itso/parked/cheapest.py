"""Each vehicle's least bill at fixed prices. It is found by sorting, so it is exact and needs no solver."""

from bisect import insort
from itertools import pairwise

import numpy as np

from gridlane_itso.parked.slots import Plugs, Slots
from gridlane_shared.arrays import Floats
from gridlane_shared.deadline import check_deadline


def cheapest_plugs(slots: Slots, price: Floats, wear: Floats) -> Plugs:
    """The least bill plus wear, at a price for each slot. A tie goes to early charging, and no feeding."""
    plugs = Plugs(fill_in_order(slots, price), np.zeros(len(slots)))
    if (feeding := slots.most_feed_kwh > 0).any():
        traded = _trade(slots[feeding], price[feeding], wear[feeding])
        plugs.charge_kwh[feeding], plugs.feed_kwh[feeding] = traded.charge_kwh, traded.feed_kwh
    return plugs


def fill_in_order(slots: Slots, rank: Floats) -> Floats:
    """Charge at full power in each stay's slots of lowest rank, until the battery has its energy."""
    order = np.lexsort((rank, slots.stay))
    most = slots.most_charge_kwh[order]
    charge = np.zeros(len(slots))
    charge[order] = (slots.need_kwh / slots.efficiency - (slots.so_far(most) - most)).clip(0, most)
    return charge


def _trade(slots: Slots, price: Floats, wear: Floats) -> Plugs:
    """Start from feeding back all the time, and buy the level up by the cheapest offers.

    A slot makes two offers: to feed back less, and then to charge. Where a price below zero pays for
    wasting energy, it makes one instead: to shift its time from feeding back to charging.
    """
    efficiency = slots.efficiency
    rise, fall = slots.most_charge_kwh * efficiency, slots.most_feed_kwh / efficiency
    hold_cost, charge_cost = (price - wear) * efficiency, price / efficiency
    wasting = hold_cost > charge_cost
    shift_cost = (hold_cost * fall + charge_cost * rise) / (rise + fall)
    cost = np.array([hold_cost, np.where(wasting, shift_cost, charge_cost)])
    size = np.array([np.where(wasting, 0, fall), np.where(wasting, rise + fall, rise)])
    bought = np.zeros_like(size)
    for start, stop in pairwise([*np.flatnonzero(slots.first).tolist(), len(slots)]):
        check_deadline()
        own = slice(start, stop)
        limits = (float(kwh[start]) for kwh in (slots.lowest_kwh, slots.highest_kwh, slots.need_kwh))
        offers = _buy(
            cost[:, own].ravel().tolist(), size[:, own].ravel().tolist(), fall[own].tolist(), *limits
        )
        bought[:, own] = np.reshape(offers, (2, -1))
    charging = (bought[1] / size[1]).clip(0, 1)
    feeding = np.where(wasting, 1 - charging, 1 - bought[0] / fall).clip(0, 1)
    return Plugs(charging * slots.most_charge_kwh, feeding * slots.most_feed_kwh)


def _buy(
    cost: list[float], size: list[float], fall: list[float], lowest: float, highest: float, need: float
) -> list[float]:
    """The kWh bought of each offer in one stay. Slot s makes the offers s and s + len(fall).

    Whenever the level would end a slot too low, the cheapest open offers are bought. Whenever buying all
    would lift it too high, the dearest are withdrawn.
    """
    bought, slots = [0.0] * len(size), len(fall)
    offers: list[tuple[float, int]] = []
    level = reach = 0.0
    for slot in range(slots):
        level -= fall[slot]
        reach -= fall[slot]
        for offer in (slot, slot + slots):
            insort(offers, (cost[offer], offer))
            reach += size[offer]
        floor = need if slot == slots - 1 else lowest
        while level < floor and offers:
            offer = offers[0][1]
            if size[offer] > floor - level:
                bought[offer] += floor - level
                size[offer] -= floor - level
                level = floor
            else:
                bought[offer] += size[offer]
                level += size[offer]
                del offers[0]
        while reach > highest and offers:
            offer = offers[-1][1]
            if size[offer] > reach - highest:
                size[offer] -= reach - highest
                reach = highest
            else:
                reach -= size[offer]
                del offers[-1]
    return bought
