"""PyPSA's storage units and stores."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridlane_ipso.files.pypsa.parts import Parts, distinct, times
from gridlane_ipso.model import Store
from gridlane_ipso.schedules import Range, StoreSchedule
from gridlane_shared.arrays import Floats
from gridlane_shared.reading.numbers import SMALLEST_SIZE


def read_storage(units: Parts, stores: Parts, buses: Parts, hours: Floats) -> tuple[Store, ...]:
    """The storage units and then the stores. Each period fills them for its `hours`."""
    for kind in (units, stores):
        kind.refuse(kind.numbers("sign") != 1, "sign is not 1", "Scale its size and costs instead")
        cause = "a snapshot's weight stores is 0, so its power would come from nowhere"
        kind.refuse(np.full(len(kind), not hours.all()), cause, "Give each snapshot its hours")
    hours = np.where(hours > 0, hours, 1.0)
    bus = np.concatenate([kind.buses("bus", buses.index) for kind in (units, stores)]).tolist()
    sized = _units(units, hours) + _stores(stores, hours)
    return tuple(
        Store(name, place, mw, mwh, schedule=schedule)
        for name, place, (mw, mwh, schedule) in zip(
            distinct(units.names, stores.names, "store"), bus, sized, strict=True
        )
    )


def _units(units: Parts, hours: Floats) -> list[tuple[float, float, StoreSchedule]]:
    size_mw = _finite_size(units, "p_nom")
    size_mwh = size_mw * units.numbers("max_hours")
    storing, dispatching = units.by_period("efficiency_store"), units.by_period("efficiency_dispatch")
    units.refuse((storing < 0) | (dispatching < SMALLEST_SIZE), "an efficiency is not above 0", "Correct it")
    nothing = np.zeros_like(storing)
    terms: dict[str, Floats | Range] = {
        "charge_mw": units.within(nothing, times(-units.by_period("p_min_pu"), size_mw), "p_store_set"),
        "discharge_mw": units.within(nothing, times(units.by_period("p_max_pu"), size_mw), "p_dispatch_set"),
        "level_mwh": units.within(nothing, nothing + size_mwh[:, None], "state_of_charge_set"),
        "gain_h": storing * hours,
        "drain_h": hours / dispatching.clip(SMALLEST_SIZE),
        "inflow_mwh": units.by_period("inflow") * hours,
        "net_mw": units.as_applied("p_set", units.by_period("p_set")),
        "spill_price": units.by_period("spill_cost") / hours,
    }
    schedules = _schedules(units, hours, "cyclic_state_of_charge", "state_of_charge_initial", terms)
    return list(zip(size_mw.tolist(), size_mwh.tolist(), schedules, strict=True))


def _stores(stores: Parts, hours: Floats) -> list[tuple[float, float, StoreSchedule]]:
    """A store's power has no limit. It gets one that its level keeps it well within."""
    size_mwh = _finite_size(stores, "e_nom")
    least_mwh, most_mwh = (times(stores.by_period(f"e_{end}_pu"), size_mwh) for end in ("min", "max"))
    reach_mwh = np.abs([least_mwh, most_mwh]).max(axis=(0, 2)) + np.abs(stores.numbers("e_initial"))
    reach_mw, nothing = 1 + 3 * reach_mwh[:, None] / hours, np.zeros_like(most_mwh)
    terms: dict[str, Floats | Range] = {
        "charge_mw": (nothing, nothing),
        "discharge_mw": stores.within(-reach_mw, reach_mw, "p_set"),
        "level_mwh": stores.within(least_mwh, most_mwh, "e_set"),
        "gain_h": nothing + hours,
        "drain_h": nothing + hours,
        "inflow_mwh": nothing,
        "net_mw": nothing + np.nan,
        "spill_price": nothing,
    }
    schedules = _schedules(stores, hours, "e_cyclic", "e_initial", terms)
    return list(zip((size_mwh / hours.min()).tolist(), size_mwh.tolist(), schedules, strict=True))


def _finite_size(parts: Parts, attribute: str) -> Floats:
    size = parts.size(attribute)
    parts.refuse(np.isinf(size), f"{attribute} is infinite", "Give a size that it never reaches")
    return np.where(np.isinf(size), 0.0, size)


def _schedules(
    parts: Parts, hours: Floats, cyclic: str, initial: str, terms: Mapping[str, Floats | Range]
) -> list[StoreSchedule]:
    """Each part's row of these terms and of those that both kinds share. An initial level loses nothing."""
    loss, wraps, initial_mwh = parts.by_period("standing_loss"), parts.flags(cyclic), parts.numbers(initial)
    parts.refuse(
        (loss < 0) | (loss > 1), "standing_loss is no share", "Give the share lost in an hour, from 0 to 1"
    )
    kept = (1 - loss.clip(0, 1)) ** hours
    kept[~wraps, 0] = 1
    linear, quadratic = parts.costs()
    level_price = parts.by_period("marginal_cost_storage")
    before_mwh = np.where(wraps, np.nan, initial_mwh)[:, None]
    terms = {
        **terms,
        "initial_mwh": before_mwh,
        "kept": kept,
        "linear": linear,
        "quadratic": quadratic,
        "level_price": level_price,
    }
    schedules = []
    for k in range(len(parts)):
        own: dict[str, Any] = {
            key: (term[0][k], term[1][k]) if isinstance(term, tuple) else term[k]
            for key, term in terms.items()
        }
        schedules.append(StoreSchedule(**own))
    return schedules
