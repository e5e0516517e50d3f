"""The one loop that plays a scheme's rounds and decides the status."""

from collections.abc import Callable, Sequence

import numpy as np

from gridlane_coordinator import verdicts
from gridlane_coordinator.certificate import Certifier
from gridlane_coordinator.exchange import Exchange
from gridlane_coordinator.feasibility import Feasibility
from gridlane_coordinator.operators import GridOperator, Operator
from gridlane_coordinator.results import Certificate, DualStep, Round, RunResult, Scheme
from gridlane_coordinator.schemes.admm import Admm
from gridlane_coordinator.schemes.base import Method, Step
from gridlane_coordinator.schemes.greedy import Greedy
from gridlane_coordinator.schemes.implicit import Implicit
from gridlane_coordinator.schemes.nearest import Nearest
from gridlane_coordinator.schemes.subgradient import Subgradient
from gridlane_coordinator.settings import MOST_DAY_DUAL_ROUNDS, Settings
from gridlane_coordinator.verdicts import Missing, Verdict
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError, Problem

Watcher = Callable[[Round], None]
"""Told of each round as it ends."""

METHODS: dict[Scheme, Callable[[Exchange, Settings], Method]] = {
    "greedy": Greedy,
    "subgradient": Subgradient,
    "admm": Admm,
}
MOST_PLANES = 100
MOST_DAY_PLANES = 8
MOST_APPROACH_STEPS = 45
"""Once a scheme has ended, this many more exchanges of each kind may go into measuring a shortfall."""
STEPS_PER_LOOK = 3
REFINING_ROUNDS = 15
"""A certificate is set aside for better prices only while this many rounds are left to regain it."""


def require_method(settings: Settings) -> None:
    """Refuse a scheme that cannot be played between two operators."""
    if settings.scheme not in METHODS:
        cause = f"{settings.scheme} needs both operators' data, which a coordinator never has"
        raise InputError(Problem(cause, f"Choose one of {', '.join(METHODS)}", where="scheme"))


def drive(
    itso: Operator | Sequence[Operator],
    ipso: GridOperator,
    settings: Settings,
    watcher: Watcher | None = None,
) -> RunResult:
    """Play rounds until the certificate holds, the scheme fails or the rounds run out."""
    require_method(settings)
    itsos = itso if isinstance(itso, Sequence) else [itso]
    exchange = Exchange(itsos, ipso)
    if settings.bound == "paper" and exchange.horizon.periods > 1:
        cause = f"the paper's bound holds for one period, and this scenario has {exchange.horizon}"
        raise InputError(Problem(cause, "Use the bound observed", where="bound"))
    return _Run(exchange, settings, watcher).play()


def _dual_step(settings: Settings, ipso: GridOperator) -> DualStep | None:
    """The step of `subgradient`. The paper's suits strictly convex costs, and the implicit one any."""
    if settings.scheme != "subgradient" or settings.dual_step:
        return settings.dual_step
    explicit = settings.step is not None or settings.reserves or ipso.strictly_convex is not False
    return "explicit" if explicit else "implicit"


class _Run:
    def __init__(self, exchange: Exchange, settings: Settings, watcher: Watcher | None) -> None:
        self._exchange = exchange
        self._settings = settings
        self._watcher = watcher
        self._dual_step = _dual_step(settings, exchange.grid.operator)
        self._last_round = settings.last_round
        if exchange.is_day and self._dual_step and not settings.max_rounds:
            self._last_round = MOST_DAY_DUAL_ROUNDS
        self._history: list[Round] = []
        self._feasibility = Feasibility(exchange)
        self._certifier = Certifier(exchange)

    def play(self) -> RunResult:
        exchange, horizon = self._exchange, self._exchange.horizon
        base = exchange.grid.shortfall(np.zeros(exchange.entries.size))
        if base.status == "infeasible":
            return self._result(verdicts.own_load_unserved(horizon, base))
        scheme = Implicit if self._dual_step == "implicit" else METHODS[self._settings.scheme]
        method = scheme(exchange, self._settings)
        while True:
            step = self._round(method)
            if step.unserved_mw is not None:
                return self._unserved(step, Missing(horizon, step.unserved_mw))
            if self._feasibility.proven_infeasible:
                return self._infeasible(step)
            outcome = step.next_prices, step.demand_mw
            if step.cycle or len(self._history) >= self._last_round:
                outcome = outcome if step.agreed else method.conclude(step)
                return self._result(
                    verdicts.judged(self._certifier.certify(*outcome), step.cycle, horizon), outcome
                )
            if (proof := self._proof(step)) and proof.holds:
                spare_rounds = self._last_round - len(self._history)
                if spare_rounds < REFINING_ROUNDS or not method.refine():
                    return self._result(verdicts.judged(proof, None, horizon), outcome)

    def _round(self, method: Method) -> Step:
        self._exchange.calls.next_round()
        step = method.play()
        self._record(step)
        if step.unserved_mw is None:
            self._feasibility.watch(len(self._history), step.next_prices, step.demand_mw, step.supply_mw)
        return step

    def _proof(self, step: Step) -> Certificate | None:
        """A certificate, if it is time for one. On a day, schedules tie, so MW need not agree."""
        if self._exchange.is_day:
            estimate = step.estimate(self._exchange.horizon.period_hours)
            return self._certifier.attempt(step.next_prices, step.demand_mw, estimate)
        return self._certifier.certify(step.next_prices, step.demand_mw) if step.agreed else None

    def _record(self, step: Step) -> None:
        record = Round(
            round=len(self._history) + 1,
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

    def _unserved(self, step: Step, missing: Missing) -> RunResult:
        """The scheme is stuck at a demand that cannot be served, which does not prove that none can."""
        self._settle(step)
        if self._feasibility.proven_infeasible:
            return self._infeasible(step)
        outcome = step.prices, step.demand_mw
        return self._result(verdicts.stuck(missing, self._certifier.certify(*outcome)), outcome)

    def _infeasible(self, step: Step) -> RunResult:
        exchange, demand_mw = self._exchange, step.demand_mw
        if exchange.is_day:
            demand_mw = self._approach(demand_mw)
        else:
            self._settle(step)
        exchange.calls.next_round()
        exchange.grid.shortfall(demand_mw)  # so that the grid's owner sees the causes for this demand
        return self._result(
            verdicts.infeasible(self._feasibility, exchange.horizon), (step.prices, demand_mw)
        )

    def _settle(self, step: Step) -> None:
        """Let the cutting planes close in on the least shortfall."""
        for _ in range(MOST_DAY_PLANES if self._exchange.is_day else MOST_PLANES):
            if self._feasibility.settled:
                break
            self._exchange.calls.next_round()
            self._feasibility.narrow(step.demand_mw)

    def _approach(self, demand_mw: Floats) -> Floats:
        """The same on a day, where planes alone are too slow. Returns the roads' latest demand."""
        nearest = Nearest(self._exchange, demand_mw)
        for steps in range(1, MOST_APPROACH_STEPS + 1):
            self._exchange.calls.next_round()
            step = nearest.play()
            demand_mw = step.demand_mw
            if steps % STEPS_PER_LOOK == 0:
                self._feasibility.look(step.next_prices, demand_mw, step.supply_mw)
                if self._feasibility.settled:
                    break
        return demand_mw

    def _result(self, verdict: Verdict, outcome: tuple[Floats, Floats] | None = None) -> RunResult:
        exchange, missing, horizon = self._exchange, verdict.missing, self._exchange.horizon
        return RunResult(
            format=2 if horizon.stated else 1,
            scheme=self._settings.scheme,
            status=verdict.status,
            reason=verdict.reason,
            rounds=len(self._history),
            gap=verdict.certificate.gap if verdict.certificate and verdict.certificate.bounded else None,
            prices=exchange.all_prices(outcome[0]) if outcome else {},
            demand_mw=exchange.all_demand(outcome[1]) if outcome else {},
            missing_mw=float(missing.by_period_mw.max()) if missing else None,
            cycle=verdict.cycle,
            certificate=verdict.certificate,
            bound=self._settings.bound if self._settings.reserves else None,
            history=tuple(self._history),
            traffic=exchange.calls.counts,
            horizon=horizon,
            surplus=bool(missing and missing.surplus),
            dual_step=self._dual_step,
            missing_mwh=missing.mwh if missing else None,
            missing_mw_by_period=missing.by_period_mw.tolist() if missing and horizon.stated else None,
        )
