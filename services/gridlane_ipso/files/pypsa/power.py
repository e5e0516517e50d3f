"""PyPSA's generators, links and loads."""

from collections.abc import Mapping

import numpy as np

from gridlane_ipso.files.pypsa.parts import Parts, times
from gridlane_ipso.model import DcLine, Generators, Series
from gridlane_ipso.schedules import FlowSchedule, Range
from gridlane_shared.arrays import Bools, Floats
from gridlane_shared.reading.numbers import SMALLEST_SIZE


def read_loads(loads: Parts, buses: Parts) -> Floats:
    """MW by bus and period."""
    load_mw = -loads.numbers("sign")[:, None] * loads.by_period("p_set")
    demand_mw = np.zeros((len(buses), load_mw.shape[1]))
    np.add.at(demand_mw, loads.buses("bus", buses.index), load_mw)
    return demand_mw


def read_generators(
    units: Parts, buses: Parts, co2_by_carrier: Mapping[str, float]
) -> tuple[Generators, Series]:
    """The generators and their series. An output is in MW at the bus: PyPSA's p times its sign."""
    sign = units.numbers("sign")[:, None]
    units.refuse(np.abs(sign) < SMALLEST_SIZE, "sign is 0", "Give 1, or make it inactive")
    sign[np.abs(sign) < SMALLEST_SIZE] = 1
    size_mw = units.size("p_nom")
    limits, changes = _limits(units, size_mw)
    (least_mw, most_mw), (fall_mw, rise_mw) = (
        np.sort(np.array(pair) * sign, axis=0) for pair in (limits, changes)
    )
    linear, quadratic = units.costs()
    linear, quadratic = linear / sign, quadratic / sign**2

    fuels = units.texts("carrier")
    rates = per_output(units, np.array([co2_by_carrier.get(fuel, 0.0) for fuel in fuels])) / sign
    units.warn(
        _varies(rates), "efficiency changes by snapshot", "Totals and co2_price take the mean CO2 per MWh"
    )
    installed_mw = np.where(_varies(most_mw) & (sign[:, 0] > 0), size_mw * sign[:, 0], -np.inf)
    generators = Generators(
        rows=units.rows + 1,
        bus=units.buses("bus", buses.index),
        min_mw=np.minimum(least_mw.min(axis=1), np.where(_varies(quadratic), 0, np.inf)),
        max_mw=np.maximum(most_mw.max(axis=1), installed_mw),
        quadratic=quadratic[:, 0].copy(),
        linear=linear[:, 0].copy(),
        constant=np.zeros(len(units)),
        curves={},
        names=tuple(units.names),
        fuels=tuple(fuels),
        co2_t_per_mwh=rates.mean(axis=1),
    )
    return generators, Series(
        max_mw=_if_other(most_mw, generators.max_mw),
        min_mw=_if_other(least_mw, generators.min_mw),
        linear=_if_other(linear, generators.linear),
        quadratic=_if_other(quadratic, generators.quadratic),
        change_mw=(fall_mw, rise_mw) if np.isfinite(changes).any() else None,
    )


def per_output(units: Parts, per_fuel_mwh: Floats) -> Floats:
    """A rate per MWh of each generator's fuel, as one per MWh of its p, by period."""
    efficiency, rates = units.by_period("efficiency"), per_fuel_mwh[:, None]
    burning = np.broadcast_to(rates != 0, efficiency.shape)
    units.refuse(burning & (efficiency < SMALLEST_SIZE), "efficiency is not above 0", "Correct it")
    return np.divide(rates, efficiency, out=np.zeros_like(efficiency), where=efficiency >= SMALLEST_SIZE)


def read_links(links: Parts, buses: Parts) -> tuple[DcLine, ...]:
    """Each link as a DC line."""
    tail, head = (links.buses(end, buses.index).tolist() for end in ("bus0", "bus1"))
    (least_mw, most_mw), (fall_mw, rise_mw) = _limits(links, links.size("p_nom"))
    efficiency, (linear, quadratic) = links.by_period("efficiency"), links.costs()
    return tuple(
        DcLine(
            row + 1,
            tail[k],
            head[k],
            float(least_mw[k].min()),
            float(most_mw[k].max()),
            loss_share=1 - float(efficiency[k, 0]),
            name=links.names[k],
            schedule=FlowSchedule(
                (least_mw[k], most_mw[k]), efficiency[k], linear[k], quadratic[k], (fall_mw[k], rise_mw[k])
            ),
        )
        for k, row in enumerate(links.rows.tolist())
    )


def _limits(parts: Parts, size_mw: Floats) -> tuple[Range, Range]:
    """The range of p, and that of its change. PyPSA's ramps are shares of the size per snapshot.

    A committable part may be off, so its range reaches down to 0. Any other keeps its minimum.
    """
    least_mw, most_mw = (times(parts.by_period(f"p_{end}_pu"), size_mw) for end in ("min", "max"))
    steps_mw = []
    for way, switching in (("down", "shut_down"), ("up", "start_up")):
        share = parts.by_period(f"ramp_limit_{way}")
        parts.refuse(share < 0, f"ramp_limit_{way} is negative", "Give 0 or more")
        unstated = np.where(np.isnan(parts.numbers(f"ramp_limit_{switching}")), np.nan, 1.0)[:, None]
        share = np.where(np.isnan(share), unstated, share)
        steps_mw.append(np.where(np.isnan(share), np.inf, times(share.clip(0), size_mw)))
    fall_mw, rise_mw = steps_mw
    before_mw = parts.numbers("p_init")
    least_mw[:, 0] = np.fmax(least_mw[:, 0], before_mw - fall_mw[:, 0])
    most_mw[:, 0] = np.fmin(most_mw[:, 0], before_mw + rise_mw[:, 0])
    stopping = parts.flags("committable")
    least_mw[stopping] = np.minimum(least_mw[stopping], 0)
    return parts.within(least_mw, most_mw, "p_set"), (-fall_mw, rise_mw)


def _varies(values: Floats) -> Bools:
    return np.asarray((values != values[:, :1]).any(axis=1))


def _if_other(by_period: Floats, usual: Floats) -> Floats | None:
    return by_period if (by_period != usual[:, None]).any() else None
