"""A run's status, with the reason in a sentence."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from gridlane_coordinator.certificate import SHARE_OF_BILL, gap_text
from gridlane_coordinator.feasibility import Feasibility
from gridlane_coordinator.results import Certificate, Status
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Horizon
from gridlane_shared.wire import v2

NAMED_SHARE = 1e-3
"""A period is named if it lacks this share of what the worst one does."""
MOST_NAMED = 6


@dataclass(frozen=True, eq=False)
class Missing:
    """By how much the grid's limits are missed."""

    horizon: Horizon
    by_period_mw: Floats
    surplus: bool = False

    @property
    def mwh(self) -> float:
        """Over the horizon."""
        return float(self.by_period_mw.sum()) * self.horizon.period_hours

    def __str__(self) -> str:
        if not self.horizon.stated:
            return f"{_amount(self.mwh)} MW"
        return f"{_amount(self.mwh)} MWh (in {self._periods()})"

    def _periods(self) -> str:
        labels, short = self.horizon.labels, self.by_period_mw >= NAMED_SHARE * self.by_period_mw.max()
        runs = [list(run) for lacks, run in groupby(range(len(short)), key=short.__getitem__) if lacks]
        spans = [labels[run[0]] + f" to {labels[run[-1]]}" * (len(run) > 1) for run in runs]
        others = sum(map(len, runs[MOST_NAMED:]))
        named = ", ".join(spans[:MOST_NAMED]) + f" and {others} more" * (others > 0)
        return f"the period{'s' * int(short.sum() > 1)} starting {named}"


@dataclass(frozen=True, eq=False)
class Verdict:
    """How a run ended."""

    status: Status
    reason: str
    certificate: Certificate | None = None
    missing: Missing | None = None
    cycle: int | None = None


def judged(proof: Certificate, cycle: int | None, horizon: Horizon, equilibrium: str = "") -> Verdict:
    """The verdict on a final demand. Only a certificate that holds makes it optimal.

    Without every toll, the gap bounds the distance from the drivers' `equilibrium`, not from the optimum.
    """
    whole, last = ("outcome", "outcome") if equilibrium else ("total cost", "cost")
    goal = f"from the drivers' equilibrium {equilibrium}" if equilibrium else "above the social optimum"
    distance = (
        f"at most {gap_text(proof.gap, horizon)} {goal}" if proof.bounded else f"an unknown distance {goal}"
    )
    if proof.shortfall_mw > proof.allowed_shortfall_mw:
        distance = f"for a demand that the grid misses by {_amount(proof.shortfall_mw)} MW"
    if cycle:
        reason = f"Prices repeat every {cycle} rounds and never settle. The last {last} is {distance}."
        return Verdict("oscillating", reason, proof, cycle=cycle)
    if proof.holds:
        return Verdict("optimal", f"The {whole} is certified to be {distance}.", proof)
    if proof.holds_locally:
        near, rest = "is better", f"leaves the {whole} {distance}"
        if proof.local_gap > proof.allowed_gap:
            near = f"saves more than about {gap_text(proof.local_gap, horizon)}"
        if proof.gap * SHARE_OF_BILL > proof.allowed_gap:
            rest = "allows no useful bound on the rest"
        reason = f"No small change {near}, but the feeders' AC flow {rest}."
        return Verdict("locally_optimal", reason, proof)
    reason = f"The rounds ran out. The last {last} is {distance}."
    if proof.open_points:
        named, others = proof.open_points[:MOST_NAMED], len(proof.open_points[MOST_NAMED:])
        reason += f" Prices have not settled at {', '.join(named)}{f' and {others} more' * (others > 0)}."
    return Verdict("not_converged", reason, proof)


def own_load_unserved(horizon: Horizon, reply: v2.Shortfall) -> Verdict:
    """The verdict on a grid that no demand at all suits. The signs of its slopes say which way it is out."""
    signs = {float(sign) for slopes in reply.prices.values() for sign in np.sign(slopes)} - {0.0}
    missing = Missing(horizon, np.array(reply.shortfall_mw), surplus=signs == {-1.0})
    reason = f"The grid cannot serve even its own load: its limits are missed by {missing}."
    if missing.surplus:
        reason = f"The grid must generate {missing} more than its load and any charging can take."
    elif signs == {1.0}:
        reason = f"The grid cannot serve even its own load: {missing} is missing."
    return Verdict("infeasible", reason, missing=missing)


def stuck(missing: Missing, proof: Certificate) -> Verdict:
    """The verdict where a scheme cannot go on from its own last demand, though another may fit."""
    reason = (
        f"At these prices the demand misses the grid's limits by {missing}, so the grid cannot price it. "
        "Other prices may avoid that: try the scheme admm."
    )
    return Verdict("not_converged", reason, proof, missing)


def infeasible(search: Feasibility, horizon: Horizon) -> Verdict:
    """The verdict once every demand is proven to fall short."""
    missing = Missing(horizon, search.blamed_mw, search.has_surplus)
    amount = str(missing) if search.settled else f"at least {missing}"
    if search.presumed:
        reason = f"No schedule seems to fit: the limits are missed by {amount}. The AC flow allows no proof."
        return Verdict("not_converged", reason, missing=missing)
    reason = f"No prices can help. Wherever drivers charge, the grid's limits are missed by {amount}."
    if missing.surplus:
        reason = f"No prices can help: the grid must generate {amount} more than load and charging can take."
    elif search.settled and search.lacks_supply:
        reason = f"No prices can help: {amount} is missing wherever drivers charge."
        need_mw = float(np.sum(search.nearest_mw))
        need, spare = _amount(need_mw), _amount(need_mw - search.at_least_mw)
        if not horizon.stated and search.at_least_mw >= NAMED_SHARE * need_mw:
            reason += f" At best they need {need} MW where the grid can spare {spare} MW."
    return Verdict("infeasible", reason, missing=missing)


def _amount(value: float) -> str:
    """With two decimals, or three digits of what is too small for that."""
    if 0 < value < 0.1:
        return np.format_float_positional(value, precision=3, fractional=False, trim="-")
    return f"{abs(value):,.2f}"
