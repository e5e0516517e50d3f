"""A policy's accounts: who pays what, what it does to the feeders, and the figures behind both."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from gridlane.results import Payments, Policy
from gridlane.results.comparison import Upgrade, Workings
from gridlane.results.runs import feeder_summaries
from gridlane_dso.results import Breach, DsoResult, FeederResult
from gridlane_ipso.results import GridResult
from gridlane_itso.results import RoadResult
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Figure, Horizon, by_period, summed

_RATING_SLACK = 2e-3
"""A plan keeps a rating if it is within this share of it, so less is no upgrade."""


@dataclass(frozen=True)
class Outcome:
    """A policy, with the operators' own results behind it."""

    policy: Policy
    roads: Mapping[str, RoadResult] = field(default_factory=dict)
    grid: GridResult | None = None
    dsos: Mapping[str, DsoResult] = field(default_factory=dict)
    error: float = 0.0
    """The dollars by which its run may have missed the cost."""

    @property
    def feeders(self) -> dict[str, FeederResult]:
        """Every distribution operator's, by name."""
        results = (feeder for own in self.dsos.values() for feeder in own.feeders.values())
        return dict(zip(feeder_summaries(self.dsos), results, strict=True))

    def amended(self, **fields: Any) -> Self:
        """The same, with other values in these fields of its policy."""
        return replace(self, policy=self.policy.model_copy(update=fields))


def by_point(pairs: Iterable[tuple[str, Figure | Floats]], horizon: Horizon) -> dict[str, Figure]:
    """The sum of the MW at each point."""
    sums: dict[str, Floats] = {}
    for point, mw in pairs:
        sums[point] = sums.get(point, np.zeros(horizon.periods)) + mw
    return {point: horizon.figure(mw) for point, mw in sums.items()}


def vehicles_mw(roads: Mapping[str, RoadResult], horizon: Horizon) -> dict[str, Figure]:
    """What all operators' vehicles draw, by point."""
    return by_point((pair for own in roads.values() for pair in own.demand_mw.items()), horizon)


def supply_prices(grid: GridResult, dsos: Mapping[str, DsoResult]) -> dict[str, Figure]:
    """What one more MWh costs at each point of the grid and the feeders."""
    return grid.prices | {point: price for own in dsos.values() for point, price in own.prices.items()}


def accounted(outcome: Outcome, limits_mw: dict[str, float]) -> Outcome:
    """An outcome with its policy's payments, feeders and workings."""
    policy, roads, grid, feeders = outcome.policy, outcome.roads, outcome.grid, outcome.feeders
    if grid is None:
        return outcome
    horizon = grid.horizon

    def dollars(pairs: Iterable[tuple[Figure, Figure | Floats]]) -> Floats:
        paid = (by_period(price) * np.asarray(amount) for price, amount in pairs)
        return horizon.period_hours * sum(paid, np.zeros(horizon.periods))

    def bill(demand_mw: Mapping[str, Figure], at: Mapping[str, Figure] = policy.prices) -> float:
        return float(dollars((at[point], mw) for point, mw in demand_mw.items()).sum())

    drawn_mw = vehicles_mw(roads, horizon)
    stations = [station for own in roads.values() for station in own.stations]
    en_route_mw = by_point(((own.point, own.demand_mw) for own in stations), horizon)
    tolls = dollars((link.toll, link.flow) for own in roads.values() for link in own.links)
    fees = dollars((own.fee, own.flow) for own in stations)
    by_operator = {name: bill(own.demand_mw) for name, own in roads.items()}
    places = [place for own in roads.values() if own.diaries for place in own.diaries.places]
    en_route = bill(en_route_mw) + sum(place.cost for place in places if place.kind == "road")
    paid: dict[str, Any] = {"en_route": en_route, "tolls": tolls.sum(), "fees": fees.sum()}
    paid["parked"] = round(sum(by_operator.values()) - paid["en_route"], 8)
    shown: dict[str, Any] = {"tolls": horizon.figure(tolls), "fees": horizon.figure(fees)}
    losses = ((own.supply, np.subtract(own.added_mw, own.charging_mw)) for own in feeders.values())
    lost_mw = by_point(losses, horizon)
    if grid.status == "optimal":
        prices = supply_prices(grid, outcome.dsos)
        shed_mw = horizon.array(bus.unserved_mw or 0.0 for bus in grid.buses)
        other_load = dollars((bus.lmp, bus.load_mw - mw) for bus, mw in zip(grid.buses, shed_mw, strict=True))
        paid |= {"other_load": other_load.sum(), "charging_at_grid_prices": bill(drawn_mw, prices)}
        shown |= {
            "other_load": horizon.figure(other_load),
            "unserved_mw": horizon.figure(shed_mw.sum(axis=0)),
            "grid_prices": {point: prices[point] for point in policy.demand_mw},
            "output_mw": {str(own.row): own.output_mw for own in grid.generators},
        }
        outcome = outcome.amended(loss_cost=bill(lost_mw, prices))
    charging_mw = summed(drawn_mw, horizon)
    charged = {"charging_mwh": horizon.period_hours * float(charging_mw.sum())}
    return outcome.amended(
        charging_mw=horizon.figure(charging_mw),
        totals=policy.totals and policy.totals.model_copy(update=charged),
        payments=Payments(by_operator=by_operator, **paid),
        feeders={name: own.summary for name, own in feeders.items()},
        breaches=tuple(one for name, own in feeders.items() for one in _worst_of_each_kind(name, own)),
        upgrades=tuple(one for name, own in feeders.items() for one in _upgrades(name, own)),
        collapses=any(np.min(own.carried) < 1 for own in feeders.values()),
        workings=Workings(
            en_route_mw=en_route_mw,
            parked_mw=by_point(
                [*drawn_mw.items(), *((at, -by_period(mw)) for at, mw in en_route_mw.items())], horizon
            ),
            limit_mw=limits_mw,
            loss_mw=horizon.figure(summed(lost_mw, horizon)),
            **shown,
        ),
    )


def _worst_of_each_kind(name: str, feeder: FeederResult) -> Iterable[Breach]:
    worst = {own.kind: own for own in reversed(feeder.broken) if own.kind != "connection"}
    return (own.model_copy(update={"feeder": name}) for own in worst.values())


def _upgrades(name: str, feeder: FeederResult) -> Iterable[Upgrade]:
    """The ratings that were added to, and those that are passed because nothing may be added."""
    lacking_mva = {(own.kind, own.name): own.worst - own.limit for own in feeder.broken}
    for own in feeder.branches:
        mva = own.added_mva + lacking_mva.get((own.kind, own.name), 0.0)
        if own.rating_mva and own.loading is not None and mva > _RATING_SLACK * own.rating_mva:
            loading = float(np.max(own.loading)) * (1 + own.added_mva / own.rating_mva)
            yield Upgrade(
                feeder=name,
                kind="transformer" if own.kind == "transformer" else "line",
                name=own.name,
                loading=loading,
                mva=mva,
                priced=own.added_mva > 0,
            )
