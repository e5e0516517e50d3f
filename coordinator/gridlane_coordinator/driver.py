"""The one loop that plays a scheme's rounds and decides the status."""

from collections.abc import Callable

import numpy as np

from gridlane_coordinator.certificate import certify, gap_text
from gridlane_coordinator.exchange import Exchange
from gridlane_coordinator.feasibility import Feasibility
from gridlane_coordinator.operators import Operator
from gridlane_coordinator.results import Certificate, Round, RunResult, Scheme, Status
from gridlane_coordinator.schemes.admm import Admm
from gridlane_coordinator.schemes.base import Method, Step
from gridlane_coordinator.schemes.greedy import Greedy
from gridlane_coordinator.schemes.subgradient import Subgradient
from gridlane_coordinator.settings import Settings
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError, Problem
from gridlane_shared.wire import AGREED_MW

Watcher = Callable[[Round], None]
"""Told of each round as it ends."""

METHODS: dict[Scheme, Callable[[Exchange, Settings], Method]] = {
    "greedy": Greedy,
    "subgradient": Subgradient,
    "admm": Admm,
}
MOST_SHORTFALL_ROUNDS = 100
"""Once infeasibility is proven, this many more exchanges may go into measuring it."""


def require_method(settings: Settings) -> None:
    """Refuse a scheme that cannot be played between two operators."""
    if settings.scheme not in METHODS:
        cause = f"{settings.scheme} needs both operators' data, which a coordinator never has"
        raise InputError(Problem(cause, f"Choose one of {', '.join(METHODS)}", where="scheme"))


def drive(itso: Operator, ipso: Operator, settings: Settings, watcher: Watcher | None = None) -> RunResult:
    """Play rounds until the certificate holds, the scheme fails or the rounds run out."""
    require_method(settings)
    return _Run(Exchange(itso, ipso), settings, watcher).play()


class _Run:
    def __init__(self, exchange: Exchange, settings: Settings, watcher: Watcher | None) -> None:
        self._exchange = exchange
        self._settings = settings
        self._watcher = watcher
        self._history: list[Round] = []

    def play(self) -> RunResult:
        exchange = self._exchange
        base = exchange.shortfall(np.zeros(len(exchange.points)))
        if base.status == "infeasible":
            reason = f"The grid cannot serve even its own load: {base.shortfall_mw:,.2f} MW is missing."
            return self._result("infeasible", reason, {}, {}, missing_mw=base.shortfall_mw)
        method = METHODS[self._settings.scheme](exchange, self._settings)
        feasibility = Feasibility(exchange)
        while True:
            exchange.round += 1
            step = method.play()
            self._record(step)
            if step.unserved_mw is not None:
                return self._unserved(step, step.unserved_mw)
            feasibility.narrow(step.demand_mw)
            if feasibility.proven_infeasible:
                return self._infeasible(step, feasibility)
            if step.cycle or exchange.round >= self._settings.last_round:
                outcome = (step.next_prices, step.demand_mw) if step.agreed else method.conclude(step)
                return self._judged(*outcome, certify(exchange, *outcome), step.cycle)
            if step.agreed and (proof := certify(exchange, step.next_prices, step.demand_mw)).holds:
                return self._judged(step.next_prices, step.demand_mw, proof, None)

    def _record(self, step: Step) -> None:
        record = Round(
            round=self._exchange.round,
            prices=self._exchange.all_prices(step.prices),
            demand_mw=self._exchange.all_demand(step.demand_mw),
            mismatch_mw=step.mismatch_mw,
            mismatch_price=step.mismatch_price,
            violation_mw=step.violation_mw,
            reserves=step.reserves,
        )
        self._history.append(record)
        if self._watcher:
            self._watcher(record)

    def _judged(self, prices: Floats, demand_mw: Floats, proof: Certificate, cycle: int | None) -> RunResult:
        distance = f"at most {gap_text(proof.gap)} above the social optimum"
        if proof.shortfall_mw > AGREED_MW:
            distance = f"for a demand that the grid misses by {proof.shortfall_mw:,.2f} MW"
        status: Status
        if cycle:
            status = "oscillating"
            reason = f"Prices repeat every {cycle} rounds and never settle. The last cost is {distance}."
        elif proof.holds:
            status, reason = "optimal", f"The total cost is certified to be {distance}."
        else:
            status, reason = "not_converged", f"The rounds ran out. The last cost is {distance}."
        return self._result(
            status, reason, *self._by_point(prices, demand_mw), certificate=proof, cycle=cycle
        )

    def _unserved(self, step: Step, missing_mw: float) -> RunResult:
        reason = (
            f"At these prices drivers draw {step.demand_mw.sum():,.2f} MW, and {missing_mw:,.2f} MW of it "
            "cannot be delivered. Other prices may avoid that: try the scheme admm."
        )
        by_point = self._by_point(step.prices, step.demand_mw)
        return self._result("infeasible", reason, *by_point, missing_mw=missing_mw)

    def _infeasible(self, step: Step, feasibility: Feasibility) -> RunResult:
        for _ in range(MOST_SHORTFALL_ROUNDS):
            if feasibility.settled:
                break
            self._exchange.round += 1
            feasibility.narrow(step.demand_mw)
        self._exchange.round += 1
        self._exchange.shortfall(step.demand_mw)  # so that the grid's owner sees the causes for this demand
        missing_mw = feasibility.at_least_mw
        need_mw = float(feasibility.nearest_mw.sum())
        amount = f"{missing_mw:,.2f} MW" if feasibility.settled else f"at least {missing_mw:,.2f} MW"
        reason = f"No prices can help. Wherever drivers charge, the grid's limits are missed by {amount}."
        if feasibility.settled and feasibility.lacks_supply:
            reason = (
                f"No prices can help: {amount} is missing wherever drivers charge. At best they need "
                f"{need_mw:,.2f} MW where the grid can spare {need_mw - missing_mw:,.2f} MW."
            )
        by_point = self._by_point(step.prices, step.demand_mw)
        return self._result("infeasible", reason, *by_point, missing_mw=missing_mw)

    def _by_point(self, prices: Floats, demand_mw: Floats) -> tuple[dict[str, float], dict[str, float]]:
        return self._exchange.all_prices(prices), self._exchange.all_demand(demand_mw)

    def _result(
        self,
        status: Status,
        reason: str,
        prices: dict[str, float],
        demand_mw: dict[str, float],
        *,
        certificate: Certificate | None = None,
        missing_mw: float | None = None,
        cycle: int | None = None,
    ) -> RunResult:
        return RunResult(
            scheme=self._settings.scheme,
            status=status,
            reason=reason,
            rounds=len(self._history),
            gap=certificate.gap if certificate else None,
            prices=prices,
            demand_mw=demand_mw,
            missing_mw=missing_mw,
            cycle=cycle,
            certificate=certificate,
            bound=self._settings.bound if self._settings.reserves else None,
            history=tuple(self._history),
            traffic=self._exchange.traffic,
        )
