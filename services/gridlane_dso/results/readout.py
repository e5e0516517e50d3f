"""From flows and multipliers to the owner's records."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gridlane_dso.model import FeederModel, LimitKind
from gridlane_dso.pricing.limits import ROUNDING, Limits
from gridlane_dso.pricing.linear import Pricing
from gridlane_dso.pricing.serving import Service
from gridlane_dso.results.records import BranchResult, Breach, BusResult, DsoResult, FeederResult, PointResult
from gridlane_shared.arrays import Bools, Floats
from gridlane_shared.building import Asset, Built, Value, ranked
from gridlane_shared.horizon import Horizon

_LEAST_SAVING = 1e-3
"""Dollars for each unit and hour. Less is the solver's rounding."""
_BAND_UNIT_PU = 0.01
_ASSETS: dict[str, Asset] = {"line": "cable", "transformer": "transformer", "connection": "connection"}


class Outcome(NamedTuple):
    """One feeder's service, the prices at its points, and the multipliers that explain those."""

    service: Service
    prices: Floats
    pricing: Pricing


def read_out(model: FeederModel, outcomes: Sequence[Outcome]) -> DsoResult:
    """The result of all feeders. Where there are several, each asset's name starts with its feeder's."""
    horizon, services = model.horizon, [outcome.service for outcome in outcomes]
    feeders = {service.limits.feeder.name: _feeder(service, horizon) for service in services}
    prefixes = [f"{name}: " * (len(feeders) > 1) for name in feeders]
    named = list(zip(outcomes, prefixes, strict=True))
    return DsoResult(
        within_limits=all(service.fits for service in services),
        feeders=feeders,
        points=tuple(point for outcome in outcomes for point in _points(outcome, horizon)),
        supply_mw=horizon.figures(model.supply_names, model.by_supply([one.added_mw for one in services])),
        building_cost=sum(feeder.building_cost for feeder in feeders.values()),
        voltage_cost=sum(feeder.voltage_cost for feeder in feeders.values()),
        built=tuple(one for outcome, prefix in named for one in _built(outcome.service, prefix)),
        needed=tuple(one for outcome, prefix in named for one in _needed(outcome.service, prefix)),
        values=ranked(one for outcome, prefix in named for one in _values(outcome.pricing, prefix)),
        horizon=horizon,
        note=model.note,
    )


def moved_limits(limits: Limits, horizon: Horizon) -> tuple[Breach, ...]:
    """The limits that a feeder breaks with no charging, the worst first."""
    stated = np.broadcast_to(limits.stated, limits.limit.shape)
    return _breaches(limits, horizon, limits.limit, stated, limits.limit > stated + ROUNDING * limits.slack)


def _breaches(
    limits: Limits, horizon: Horizon, readings: Floats, limit: Floats, passed: Bools
) -> tuple[Breach, ...]:
    over, labels, breaches = (
        np.subtract(readings, limit, out=np.zeros(passed.shape), where=passed) / limits.slack,
        horizon.labels,
        [],
    )
    phases: dict[tuple[LimitKind, str, tuple[int, ...]], list[int]] = {}
    gauges = np.flatnonzero(passed.any(axis=1))
    for gauge in gauges[np.argsort(-over[gauges].max(axis=1), kind="stable")].tolist():
        phases.setdefault(limits.describe(gauge), []).append(gauge)
    for (kind, name, buses), (gauge, *others) in phases.items():
        period = over[gauge].argmax()
        breaches.append(
            Breach(
                feeder=limits.feeder.name,
                kind=kind,
                name=name,
                ends=tuple(map(limits.feeder.buses.site, buses)),
                limit=abs(limit[gauge, period]),
                worst=abs(readings[gauge, period]),
                when=labels[period] * horizon.stated,
                periods=np.flatnonzero(passed[[gauge, *others]].any(axis=0)).tolist(),
            )
        )
    return tuple(breaches)


def _feeder(service: Service, horizon: Horizon) -> FeederResult:
    limits, feeder = service.limits, service.limits.feeder
    buses, branches, readings = feeder.buses, feeder.branches, limits.readings(service.state)
    voltage_pu, added_mva = readings[limits.voltages], service.given[limits.periods :][: len(branches.ids)]
    lowest_pu, highest_pu = -limits.at_buses.highest(-voltage_pu), limits.at_buses.highest(voltage_pu)
    phased = len(voltage_pu) > len(buses.ids)
    loading = (
        limits.at_branches.highest(readings[limits.ratings]) / (branches.rating_mva + added_mva)[:, None]
    )
    charging_mw, rated = service.demand_mw.sum(axis=0), np.isfinite(branches.rating_mva)
    xy = [[one if np.isfinite(one) else None for one in pair] for pair in buses.xy.tolist()]
    return FeederResult(
        min_pu=voltage_pu.min(),
        max_pu=voltage_pu.max(),
        max_loading=loading.max(initial=0),
        added_loss_mwh=(service.added_mw - charging_mw).sum() * limits.hours,
        supply=feeder.supply,
        band_pu=(feeder.min_pu, feeder.max_pu),
        in_degrees=buses.in_degrees,
        own_mw=horizon.figure(limits.base.import_mw),
        charging_mw=horizon.figure(charging_mw),
        added_mw=horizon.figure(service.added_mw),
        lowest_pu=horizon.figure(voltage_pu.min(axis=0)),
        highest_pu=horizon.figure(voltage_pu.max(axis=0)),
        highest_loading=horizon.figure(loading.max(axis=0, initial=0)),
        carried=horizon.figure(service.carried),
        building_cost=service.costs[limits.periods :].sum(),
        voltage_cost=service.costs[: limits.periods].sum(),
        buses=tuple(
            BusResult(
                name=buses.labels[bus],
                id=buses.ids[bus],
                kv=buses.kv[bus],
                km=buses.km[bus],
                upstream=None if upstream == bus else buses.labels[upstream],
                x=xy[bus][0],
                y=xy[bus][1],
                voltage_pu=horizon.figure(lowest_pu[bus]),
                highest_pu=highest_pu[bus].max() if phased else None,
            )
            for bus, upstream in enumerate(buses.upstream.tolist())
        ),
        branches=tuple(
            BranchResult(
                name=branches.labels[branch],
                id=branches.ids[branch],
                kind=branches.kinds[branch],
                ends=(buses.labels[near], buses.labels[far]),
                km=branches.km[branch],
                rating_mva=branches.rating_mva[branch] if rated[branch] else None,
                added_mva=added_mva[branch],
                loading=horizon.figure(loading[branch]) if rated[branch] else None,
                course=branches.courses[branch],
            )
            for branch, (near, far) in enumerate(branches.ends.tolist())
        ),
        moved=moved_limits(limits, horizon),
        broken=_breaches(limits, horizon, readings, limits.utmost, service.broken),
    )


def _points(outcome: Outcome, horizon: Horizon) -> Iterator[PointResult]:
    """The losses take up what a run that was cut short leaves between a price and its other parts."""
    feeder, parts = outcome.service.limits.feeder, outcome.pricing.parts()
    parts = parts._replace(losses=parts.losses + outcome.prices - sum(parts))
    for place, point in enumerate(feeder.points):
        yield PointResult(
            name=point.name,
            feeder=feeder.name,
            bus=feeder.buses.labels[point.bus],
            demand_mw=horizon.figure(outcome.service.demand_mw[place]),
            max_mw=point.max_mw,
            price=horizon.figure(outcome.prices[place]),
            **{name: horizon.figure(part[place]) for name, part in parts._asdict().items()},
        )


def _assets(limits: Limits, prefix: str, chosen: Bools) -> Iterator[tuple[int, Asset, str, tuple[int, ...]]]:
    """The chosen groups that are ratings or connections: each with its kind, its name and its buses."""
    for group in np.flatnonzero(chosen).tolist():
        if group >= limits.periods:
            kind, name, buses = limits.describe(limits.first_gauge(group))
            yield group, _ASSETS[kind], name if kind == "connection" else prefix + name, buses


def _built(service: Service, prefix: str) -> Iterator[Built]:
    """Every connection that may grow, and the ratings that do."""
    room = service.limits.room
    for group, kind, name, _ in _assets(
        service.limits, prefix, np.where(np.isinf(room), service.given, room) > 0
    ):
        amount = service.given[group]
        limit = amount if np.isinf(room[group]) else room[group]
        yield Built(kind=kind, name=name, amount=amount, limit=limit, cost=service.costs[group])


def _needed(service: Service, prefix: str) -> Iterator[Built]:
    limits, lacking = service.limits, service.needed - service.given
    for group, kind, name, _ in _assets(
        limits, prefix, np.isin(np.arange(len(lacking)), limits.group[service.broken])
    ):
        yield Built(kind=kind, name=name, amount=lacking[group], limit=0, cost=0)


def _values(pricing: Pricing, prefix: str) -> Iterator[Value]:
    """With no charging a feeder has nothing to choose, so all of each saving is due to charging."""
    linear, limits = pricing.linear, pricing.linear.limits
    savings = np.bincount(linear.group, pricing.multipliers, len(limits.room)) * limits.hours
    least, site = _LEAST_SAVING * limits.hours, limits.feeder.buses.site
    for group, kind, name, buses in _assets(limits, prefix, savings > least):
        saving, closed = savings[group], not limits.stated[limits.first_gauge(group), 0]
        yield Value(
            kind=kind,
            name=name,
            saving=saving,
            kink=closed,
            due_to_charging=saving,
            ends=tuple(map(site, buses)),
        )
    if (saving := savings[: limits.periods].sum() * _BAND_UNIT_PU) > least:
        gauge = np.bincount(linear.rows.gauge, pricing.multipliers)[: limits.ratings.start].argmax()
        ends = tuple(map(site, limits.describe(int(gauge))[2]))
        yield Value(kind="voltage", name=limits.feeder.name, saving=saving, due_to_charging=saving, ends=ends)
