"""The distribution operator as its peers see it: one method for each call on the wire."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gridlane_dso.flow.base import NO_ROWS, State
from gridlane_dso.model import FeederModel
from gridlane_dso.pricing.capacity import LinearLimit, broken_limits
from gridlane_dso.pricing.limits import Limits
from gridlane_dso.pricing.linear import Linearisation, Pricing
from gridlane_dso.pricing.regret import judge
from gridlane_dso.pricing.serving import Service
from gridlane_dso.pricing.shortfall import shortage, weighted_purchase
from gridlane_dso.pricing.step import Sale, SupplyTerms, Terms, best_sales
from gridlane_dso.results import DsoResult
from gridlane_dso.results.readout import Outcome, read_out
from gridlane_shared import wire
from gridlane_shared.arrays import Bools, Floats
from gridlane_shared.blas import keep_one_blas_thread
from gridlane_shared.errors import InputError, Problem, RequestError, SolverError, TimeLimitError
from gridlane_shared.threads import spread, thread_count
from gridlane_shared.tolerances import LEAST_SERVED_MW
from gridlane_shared.wire import trade, v2

_NO_BOUND = wire.LARGEST**2
"""The figure that stands for one with no bound."""

_SMALL = 20_000
"""Up to so many buses and periods, threads only wait for each other."""

T = TypeVar("T")
Figures = Mapping[str, float | Sequence[float]]
"""By point: one number for all periods, or one for each."""


class LinearPurchase(NamedTuple):
    """What one feeder buys near a demand: ``offset_mw + sum of slopes * MW`` in each period."""

    supply: str
    points: tuple[str, ...]
    slopes: Floats
    offset_mw: Floats


class FeederOperator:
    """Feeders that are ready to answer. Its methods keep no state, and threads may call them at once."""

    def __init__(self, model: FeederModel) -> None:
        keep_one_blas_thread(self)
        self.model, self.horizon = model, model.horizon
        self.points, self.buys = model.point_names, model.supply_names
        large = sum(len(one.buses.ids) for one in model.feeders) * model.horizon.periods > _SMALL
        self.threads = thread_count() if large else 1
        self.limits = self.each(lambda feeder: Limits(feeder, model.horizon), model.feeders)
        if faults := [fault for one in self.limits if (fault := one.divergence(model.horizon))]:
            raise InputError(*faults)
        self._known = frozenset(self.points + self.buys)

    @property
    def outline(self) -> trade.TradeOutline:
        """What a coordinator is told before a run."""
        time = v2.Outline.of((), self.horizon).time
        return trade.TradeOutline(points=list(self.points), buys=list(self.buys), time=time)

    def each(self, work: Callable[..., T], *by_feeder: Iterable[Any]) -> list[T]:
        """Like `map`, with the feeders side by side."""
        return spread(lambda own: work(*own), list(zip(*by_feeder, strict=True)), self.threads)

    def open_session(self) -> "FeederSession":
        """The state of one run."""
        return FeederSession(self)

    def serve(self, demand_mw: Figures, supply_prices: Figures | None = None) -> DsoResult:
        """Any demand by exact flow, with what it needs built. Other operators' points are ignored."""
        prices = self.at_supply({**dict.fromkeys(self.buys, 0.0), **(supply_prices or {})})
        services = self.services(demand_mw)
        pricings = zip(services, self.each(Service.pricing, services, prices), strict=True)
        return read_out(self.model, [Outcome(one, pricing.prices, pricing) for one, pricing in pricings])

    def broken_limits(self, demand_mw: Figures, *, building: bool = True) -> list[LinearLimit]:
        """Rows that cut a demand off; none if it keeps the limits. Without `building`, nothing gives way."""
        parts = self.services(demand_mw), self.used(demand_mw)
        return [
            row
            for own in self.each(lambda service, used: list(broken_limits(service, used, building)), *parts)
            for row in own
        ]

    def purchases(self, demand_mw: Figures) -> list[LinearPurchase]:
        """Each feeder's tangent at a demand. Losses are convex, so no other demand buys less than it says."""
        found = []
        for service, used in zip(self.services(demand_mw), self.used(demand_mw), strict=True):
            feeder, plane = (
                service.limits.feeder,
                weighted_purchase(service, used, np.ones(self.horizon.periods)),
            )
            points = tuple(point.name for point in feeder.points if point.name in demand_mw)
            offset_mw = plane.mw - (plane.slopes * service.demand_mw).sum(axis=0)
            found.append(LinearPurchase(feeder.supply, points, plane.slopes[used], offset_mw))
        return found

    def services(self, demand_mw: Figures, near: Sequence[State] = ()) -> list[Service]:
        """Each feeder serving its part of a demand. Flows that are `near` it save time."""
        return self.each(
            Service, self.limits, self.at_points(demand_mw), near or [one.base for one in self.limits]
        )

    def at_points(self, values: Figures) -> list[Floats]:
        """By feeder, an array by point and period, with 0 for a point that has no value."""
        return [
            self.horizon.array(values.get(point.name, 0.0) for point in one.points)
            for one in self.model.feeders
        ]

    def at_supply(self, values: Figures) -> Floats:
        """By feeder, the values at its supply point."""
        return self.horizon.array(values[feeder.supply] for feeder in self.model.feeders)

    def used(self, values: Figures) -> list[Bools]:
        """By feeder, which points have a value."""
        return [
            np.array([point.name in values for point in one.points], dtype=np.bool_)
            for one in self.model.feeders
        ]

    def require(self, request: wire.Message, **needed: Sequence[str]) -> None:
        """Refuse a request with an unknown point, a list of the wrong length, or none for a needed point."""
        for field, names in needed.items():
            values = getattr(request, field)
            wire.require_points(field, values, self._known, every=False)
            wire.require_points(
                field, {name for name in names if name in values}, dict.fromkeys(names), every=True
            )
        if fault := v2.wrong_length(request, self.horizon):
            raise RequestError(Problem(fault, "Give one for each period"))


class _Step(NamedTuple):
    """The latest ADMM step, from which the next one and the certificate start."""

    target_mw: v2.ByPoint
    sales: list[Sale]


class FeederSession:
    """One run. The same calls in the same order give the same replies, bit for bit."""

    def __init__(self, operator: FeederOperator) -> None:
        self._operator, self._model = operator, operator.model
        self._step: _Step | None = None
        self._outcomes: list[Outcome] | None = None
        self._served: tuple[v2.ByPoint, list[Service]] | None = None

    def dispatch(self, request: trade.Order) -> trade.TradeQuote:
        """The cost of one more MW at each point.

        At a limit that price is not unique. So for the demand that the latest ADMM step aimed at, the limits
        keep that step's multipliers.
        """
        operator = self._operator
        self._require_order(request, operator.buys)
        with _solving():
            services, supply = self._services(request.demand_mw), operator.at_supply(request.prices)
            if self._step and self._step.target_mw == request.demand_mw:
                pricings = self._resumed(self._step, supply)
            else:
                pricings = operator.each(Service.pricing, services, supply)
            shortfall_mw = self._missed_mw(services, request.demand_mw)
            reply = trade.TradeQuote(
                status="infeasible" if any(shortfall_mw) else "optimal",
                prices={} if any(shortfall_mw) else self._at_points([one.prices for one in pricings]),
                shortfall_mw=shortfall_mw,
                demand_mw=self._bought([service.added_mw for service in services]),
            )
        self._outcomes = [Outcome(one, own.prices, own) for one, own in zip(services, pricings, strict=True)]
        return reply

    def admm_step(self, request: v2.Proposal) -> trade.Trade:
        """The MW that it would sell and buy under the ADMM penalty, and its prices there."""
        operator, buys = self._operator, self._operator.buys
        traded = [*request.target_mw, *buys]
        operator.require(request, target_mw=buys, prices=traded, rho=traded)
        target_mw = {name: mw for name, mw in request.target_mw.items() if name not in buys}
        fields = request.prices, request.target_mw, request.rho
        terms = list(map(Terms, operator.used(target_mw), *map(operator.at_points, fields)))
        bought = (operator.horizon.array(field[name] for name in buys) for field in fields)
        with _solving():
            starts = self._starts(target_mw, operator.at_supply(request.prices))
            sales = best_sales(
                starts, terms, SupplyTerms(self._model.supply_of_feeder, *bought), threads=operator.threads
            )
            reply = trade.Trade(
                prices=self._at_points([sale.prices for sale in sales]),
                supply_mw=self._at_points([sale.pricing.linear.state.charging_mw for sale in sales]),
                demand_mw=self._bought([sale.pricing.linear.added_mw for sale in sales]),
            )
        self._step = _Step(target_mw, sales)
        return reply

    def shortfall(self, request: trade.Order) -> trade.TradeShortfall:
        """How far a demand is from one that keeps the limits exactly, with no slack."""
        operator = self._operator
        self._require_order(request, operator.buys)
        with _solving():
            services, used = self._services(request.demand_mw), operator.used(request.demand_mw)
            own = operator.each(shortage, services, used)
            bought = operator.each(weighted_purchase, services, used, operator.at_supply(request.prices))
            reply = trade.TradeShortfall(
                status="optimal",
                shortfall_mw=np.sum([one.mw for one in own], axis=0).tolist(),
                prices=self._at_points(
                    [one.slopes + other.slopes for one, other in zip(own, bought, strict=True)]
                ),
                demand_mw=self._bought([one.mw for one in bought]),
                doubt_mw=_size(sum(one.doubt_mw for one in own + bought)),
            )
            if any(reply.shortfall_mw):
                pricings = [service.pricing(np.zeros(operator.horizon.periods)) for service in services]
                self._outcomes = [
                    Outcome(one, own.prices, own) for one, own in zip(services, pricings, strict=True)
                ]
        return reply

    def regret(self, request: v2.Outcome) -> trade.TradeRegret:
        """The operator's share of the certificate. This outcome becomes the session's result."""
        operator = self._operator
        self._require_order(request, [*request.demand_mw, *operator.buys])
        with _solving():
            services, supply = self._services(request.demand_mw), operator.at_supply(request.prices)
            used, prices = operator.used(request.demand_mw), operator.at_points(request.prices)
            if self._step and self._step.target_mw.keys() == request.demand_mw.keys():
                starts = self._resumed(self._step, supply)
            else:
                starts = operator.each(Service.pricing, services, supply)
            found = operator.each(judge, services, used, prices, starts)
            reply = trade.TradeRegret(
                regret=_size(sum(one.regret for one in found)),
                local_regret=_size(sum(one.local_regret for one in found)),
                shortfall_mw=self._missed_mw(services, request.demand_mw),
                demand_mw=self._bought([service.added_mw for service in services]),
            )
        self._outcomes = [
            Outcome(service, np.where(own[:, None], given, one.pricing.prices), one.pricing)
            for service, own, given, one in zip(services, used, prices, found, strict=True)
        ]
        return reply

    def result(self) -> DsoResult | None:
        """The latest outcome, for the owner. None until there is one."""
        return None if self._outcomes is None else read_out(self._model, self._outcomes)

    def _require_order(self, request: v2.Outcome, priced: Sequence[str]) -> None:
        self._operator.require(request, demand_mw=(), prices=priced)
        if bought := request.demand_mw.keys() & self._operator.buys:
            raise RequestError(
                Problem(f'it buys at "{min(bought)}", and sells nothing there', where="demand_mw")
            )

    def _starts(self, target_mw: v2.ByPoint, supply: Floats) -> list[Pricing]:
        """The latest step's answers, but no charging at a supply point where one of them did not settle."""
        points = self._model.supply_of_feeder
        last = self._step.sales if self._step and self._step.target_mw.keys() == target_mw.keys() else []
        anew = {point for point, sale in zip(points, last, strict=False) if not sale.settled}
        return [
            last[feeder].pricing
            if last and points[feeder] not in anew
            else Pricing(Linearisation(limits, limits.base, NO_ROWS), supply[feeder], np.zeros(0))
            for feeder, limits in enumerate(self._operator.limits)
        ]

    def _services(self, demand_mw: v2.ByPoint) -> list[Service]:
        """A certificate asks about one demand several times, and the latest step has come close to it."""
        if not self._served or self._served[0] != demand_mw:
            near = [sale.pricing.linear.state for sale in self._step.sales] if self._step else []
            self._served = demand_mw, self._operator.services(demand_mw, near)
        return self._served[1]

    def _resumed(self, step: _Step, supply: Floats) -> list[Pricing]:
        return [replace(sale.pricing, supply=own) for sale, own in zip(step.sales, supply, strict=True)]

    def _missed_mw(self, services: Sequence[Service], demand_mw: v2.ByPoint) -> list[float]:
        """The shortfall of the feeders that are beyond their slack, which is never as small as rounding."""
        total_mw = np.zeros(self._operator.horizon.periods)
        for service, used in zip(services, self._operator.used(demand_mw), strict=True):
            if not service.fits:
                missed = service.broken.any(axis=0) | (service.carried < 1)
                total_mw += missed * np.maximum(shortage(service, used).mw, 2 * LEAST_SERVED_MW)
        by_period: list[float] = total_mw.tolist()
        return by_period

    def _at_points(self, by_feeder: Sequence[Floats]) -> v2.ByPoint:
        return _named(self._operator.points, np.vstack(by_feeder))

    def _bought(self, by_feeder: Sequence[Floats]) -> v2.ByPoint:
        return _named(self._operator.buys, self._model.by_supply(by_feeder))


@contextmanager
def _solving() -> Iterator[None]:
    """A solve that fails says nothing private."""
    try:
        with np.errstate(all="ignore"):
            yield
    except TimeLimitError:
        raise
    except SolverError as error:
        cause = "the feeders' solver cannot reach an answer for these numbers"
        raise RequestError(Problem(cause, "Use prices, slopes and MW of a realistic size")) from error


def _named(names: Sequence[str], values: Floats) -> v2.ByPoint:
    if not np.isfinite(values).all():
        raise SolverError("A feeder's answer left the range of numbers.")
    return dict(zip(names, values.clip(-wire.LARGEST, wire.LARGEST).tolist(), strict=True))


def _size(bound: float) -> float:
    return max(bound, 0.0) if bound < _NO_BOUND else _NO_BOUND
