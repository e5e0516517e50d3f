"""The one loop that plays a scheme's rounds and decides the status."""

from collections.abc import Callable, Sequence

import numpy as np

from gridlane_coordinator import verdicts
from gridlane_coordinator.certificate import Certifier
from gridlane_coordinator.feasibility import Feasibility
from gridlane_coordinator.market import Market
from gridlane_coordinator.operators import GridOperator, Operator, Reseller
from gridlane_coordinator.results import Certificate, DualStep, Round, RunResult, Scheme
from gridlane_coordinator.schemes.admm import Admm
from gridlane_coordinator.schemes.base import Method, Step
from gridlane_coordinator.schemes.greedy import Greedy
from gridlane_coordinator.schemes.implicit import Implicit
from gridlane_coordinator.schemes.least_shortfall import LeastShortfall
from gridlane_coordinator.schemes.subgradient import Subgradient
from gridlane_coordinator.settings import Settings
from gridlane_coordinator.settling import Settling
from gridlane_coordinator.verdicts import Missing, Verdict
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError, Problem

Watcher = Callable[[Round], None]
"""Told of each round as it ends."""

METHODS: dict[Scheme, Callable[[Market, Settings], Method]] = {
    "greedy": Greedy,
    "subgradient": Subgradient,
    "admm": Admm,
}
MOST_APPROACH_STEPS = 45
"""Once a scheme has ended, this many more steps may go into measuring a day's shortfall."""
STEPS_PER_LOOK = 3
REFINING_ROUNDS = 15
"""A certificate is set aside for better prices only while this many rounds are left to regain it."""
LEEWAY_ROUNDS = 60
"""From here on, a run whose feeders allow no useful bound is judged with the certifier's leeway."""
LOCAL_PROOFS = 3
"""The bound for feeders tightens as prices settle, so a run ends on this many local certificates, not one."""


def require_method(settings: Settings) -> None:
    """Refuse a scheme that cannot be played between operators."""
    if settings.scheme not in METHODS:
        cause = f"{settings.scheme} needs both operators' data, which a coordinator never has"
        raise InputError(Problem(cause, f"Choose one of {', '.join(METHODS)}", where="scheme"))


def drive(
    itso: Operator | Sequence[Operator],
    ipso: GridOperator,
    settings: Settings,
    watcher: Watcher | None = None,
    *,
    dsos: Sequence[Reseller] = (),
    equilibrium: str = "",
) -> RunResult:
    """Play rounds until the certificate holds, the scheme fails or the rounds run out.

    `equilibrium`, such as "with no tolls or fees", is for road operators that cannot charge every toll.
    """
    require_method(settings)
    market = Market(itso if isinstance(itso, Sequence) else [itso], ipso, dsos)
    if settings.bound == "paper" and market.horizon.periods > 1:
        cause = f"the paper's bound holds for one period, and this scenario has {market.horizon}"
        raise InputError(Problem(cause, "Use the bound observed", where="bound"))
    return _Run(market, settings, _dual_step(settings, ipso, bool(dsos)), equilibrium, watcher).play()


def _dual_step(settings: Settings, ipso: GridOperator, has_feeders: bool) -> DualStep | None:
    """The step of `subgradient`. The paper's suits strictly convex costs, and the implicit one any."""
    if has_feeders and (settings.dual_step == "explicit" or settings.bound == "paper"):
        cause = "the paper's explicit step and bound cannot price feeders"
        raise InputError(Problem(cause, "Use the implicit step, or the scheme admm", where="dual_step"))
    if settings.scheme != "subgradient" or settings.dual_step:
        return settings.dual_step
    explicit = settings.step is not None or settings.reserves or ipso.strictly_convex is not False
    return "explicit" if explicit and not has_feeders else "implicit"


class _Run:
    def __init__(
        self,
        market: Market,
        settings: Settings,
        dual_step: DualStep | None,
        equilibrium: str,
        watcher: Watcher | None,
    ) -> None:
        self._market = market
        self._settings = settings
        self._watcher = watcher
        self._dual_step = dual_step
        self._equilibrium = equilibrium
        by_rules = settings.scheme == "subgradient" and not settings.max_rounds
        self._last_round = market.rules.dual_rounds if by_rules else settings.last_round
        self._settling = Settling(market)
        self._history: list[Round] = []
        self._feasibility = Feasibility(market)
        self._certifier = Certifier(market)

    def play(self) -> RunResult:
        market, horizon = self._market, self._market.horizon
        base = market.shortfall(np.zeros(market.entries.size))
        if base.status == "infeasible":
            return self._result(verdicts.own_load_unserved(horizon, base))
        scheme = Implicit if self._dual_step == "implicit" else METHODS[self._settings.scheme]
        method, local_proofs = scheme(market, self._settings), 0
        while True:
            step = self._round(method)
            self._certifier.late = len(self._history) >= LEEWAY_ROUNDS
            if step.unserved_mw is not None:
                return self._unserved(step, Missing(horizon, step.unserved_mw))
            if self._feasibility.proven_infeasible:
                return self._infeasible(step)
            if step.cycle or len(self._history) >= self._last_round:
                step = step if step.agreed else method.conclude(step)
                self._settling.see(step)
                outcome = self._outcome(step)
                proof = self._settling.checked(self._certifier.certify(*outcome), step)
                return self._judged(proof, outcome, step.cycle)
            # On a day, schedules tie, so MW need not agree closely.
            if not (
                (market.rules.thrifty or step.agreed)
                and self._settling.is_ready(step, self._certifier.leeway)
            ):
                continue
            outcome = self._outcome(step)
            found = self._certifier.attempt(*outcome, step.estimate(horizon.period_hours))
            if found and (proof := self._settling.checked(found, step)).holds_locally:
                local_proofs += 1
                if proof.holds or not proof.bounded or local_proofs >= LOCAL_PROOFS:
                    spare_rounds = self._last_round - len(self._history)
                    if spare_rounds < REFINING_ROUNDS or not method.refine():
                        return self._judged(proof, outcome)

    def _round(self, method: Method) -> Step:
        self._market.calls.next_round()
        step = method.play()
        self._record(step)
        if step.unserved_mw is None:
            self._feasibility.watch(len(self._history), step.next_prices, step.demand_mw, step.supply_mw)
        return step

    def _outcome(self, step: Step) -> tuple[Floats, Floats]:
        return self._market.passed_back(step.next_prices, step.demand_mw), step.demand_mw

    def _judged(
        self, proof: Certificate, outcome: tuple[Floats, Floats], cycle: int | None = None
    ) -> RunResult:
        return self._result(verdicts.judged(proof, cycle, self._market.horizon, self._equilibrium), outcome)

    def _record(self, step: Step) -> None:
        record = Round(
            round=len(self._history) + 1,
            prices=self._market.all_prices(step.prices),
            demand_mw=self._market.all_demand(step.demand_mw),
            mismatch_mw=step.mismatch_mw,
            mismatch_price=step.mismatch_price,
            violation_mw=step.violation_mw,
            reserves=step.reserves,
            resold_mw=self._market.all_resold(),
        )
        self._history.append(record.sampled() if self._settings.scheme == "admm" else record)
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
        market, demand_mw = self._market, step.demand_mw
        if market.rules.thrifty:
            demand_mw = self._approach(demand_mw)
        else:
            self._settle(step)
        market.calls.next_round()
        market.shortfall(demand_mw)  # so that the grid's owner sees the causes for this demand
        return self._result(verdicts.infeasible(self._feasibility, market.horizon), (step.prices, demand_mw))

    def _settle(self, step: Step) -> None:
        """Let the cutting planes close in on the least shortfall."""
        for _ in range(self._market.rules.planes):
            if self._feasibility.settled:
                break
            self._market.calls.next_round()
            self._feasibility.narrow(step.demand_mw)

    def _approach(self, demand_mw: Floats) -> Floats:
        """The same on a day, where planes alone are too slow. Returns the roads' latest demand."""
        nearest = LeastShortfall(self._market, demand_mw)
        for steps in range(1, MOST_APPROACH_STEPS + 1):
            self._market.calls.next_round()
            step = nearest.play()
            demand_mw = step.demand_mw
            if steps % STEPS_PER_LOOK == 0:
                self._feasibility.look(step.next_prices, demand_mw, step.supply_mw)
                if self._feasibility.settled:
                    break
        return demand_mw

    def _result(self, verdict: Verdict, outcome: tuple[Floats, Floats] | None = None) -> RunResult:
        market, missing, horizon = self._market, verdict.missing, self._market.horizon
        return RunResult(
            format=horizon.format,
            scheme=self._settings.scheme,
            status=verdict.status,
            reason=verdict.reason,
            rounds=len(self._history),
            gap=verdict.certificate.gap if verdict.certificate and verdict.certificate.bounded else None,
            prices=market.all_prices(outcome[0]) if outcome else {},
            demand_mw=market.all_demand(outcome[1]) if outcome else {},
            missing_mw=float(missing.by_period_mw.max()) if missing else None,
            cycle=verdict.cycle,
            certificate=verdict.certificate,
            bound=self._settings.bound if self._settings.reserves else None,
            history=tuple(self._history),
            traffic=tuple(market.calls.counts.values()),
            horizon=horizon,
            surplus=bool(missing and missing.surplus),
            dual_step=self._dual_step,
            unsettled_points=self._settling.unsettled,
            resold_mw=market.all_resold() if outcome else {},
            missing_mwh=missing.mwh if missing else None,
            missing_mw_by_period=missing.by_period_mw.tolist() if missing and horizon.stated else None,
        )
