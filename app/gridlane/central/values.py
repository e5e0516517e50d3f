"""What one more MW of each connection and each line would save, from the multipliers of their limits."""

from collections.abc import Callable

import numpy as np

from gridlane.central.power import Power
from gridlane.central.program import SocialProgram
from gridlane_shared.arrays import Bools, Floats
from gridlane_shared.building import Value, ranked
from gridlane_shared.errors import SolverError
from gridlane_shared.tolerances import NOISE_MW

LEAST_SAVING = 1e-3
"""Dollars per MW and hour. Less is the solver's rounding."""
STEP_SHARE = 1e-4
STEPS_MW = (NOISE_MW, 1e-3)
"""A limit is widened by that share of itself, within these: above rounding, and below a small site."""
KINK_SHARE = 1e-2
"""A value that such a step changes by this share of itself has jumped."""

Solve = Callable[[Floats], Floats | None]
"""From the MW by which each limit is widened to what one more would then save; nothing if infeasible."""


def ranked_values(program: SocialProgram, savings: Floats) -> tuple[Value, ...]:
    """The limits that bind at the optimum, where they have these multipliers. It solves the program anew."""
    power, grid = program.market.power, program.market.power.grid
    points, branches = len(power.points), grid.branches
    listed = savings > LEAST_SAVING * grid.horizon.period_hours
    savings, kinks = _for_one_more(power, savings, listed, lambda mw: program.solve(wider_mw=mw).savings)
    lines = listed & (np.arange(len(listed)) >= points)
    alone = _without_charging(power, lines) if lines.any() else None
    values = [
        Value(
            kind="connection",
            name=point.name,
            saving=savings[at],
            kink=kinks[at] or point.max_mw == 0,
            due_to_charging=savings[at],
            ends=(grid.buses.site(point.bus),),
        )
        for at, point in enumerate(power.points)
        if listed[at]
    ]
    values += [
        Value(
            kind="line",
            name=branches.labels[at - points],
            saving=savings[at],
            kink=kinks[at],
            due_to_charging=None if alone is None else savings[at] - alone[at],
            ends=(grid.buses.site(branches.tail[at - points]), grid.buses.site(branches.head[at - points])),
        )
        for at in np.flatnonzero(lines)
    ]
    return ranked(values)


def _for_one_more(power: Power, savings: Floats, wanted: Bools, solve: Solve) -> tuple[Floats, Bools]:
    """The right-hand derivatives, and which of them are at a kink.

    Where many multipliers fit, an interior-point method ends amid them, and widening a limit moves them to an
    extreme. So one solve with all limits widened unevenly finds the kinks, and each then gets its own.
    """
    least = LEAST_SAVING * power.grid.horizon.period_hours
    steps_mw = wanted * np.clip(STEP_SHARE * power.limits_mw, *STEPS_MW)

    def jumped(moved: Floats | None) -> Bools:
        if moved is None:
            raise SolverError("The central program became infeasible with wider limits. Use the scheme admm.")
        return wanted & (np.abs(moved - savings) > KINK_SHARE * savings + least)

    if not wanted.any():
        return savings, wanted
    kinks = jumped(solve(steps_mw * np.random.default_rng(0).uniform(1, 2, len(wanted))))
    rightward = savings.copy()
    for at in np.flatnonzero(kinks):
        moved = solve(steps_mw * (np.arange(len(wanted)) == at))
        kinks[at] = jumped(moved)[at]
        if moved is not None and kinks[at]:
            rightward[at] = moved[at]
    return rightward * (rightward > least), kinks


def _without_charging(power: Power, wanted: Bools) -> Floats | None:
    """What one more MW of these limits would save if no vehicle drew anything."""
    cheapest = power.program(power.cost, [power.delivered_mw == 0, power.firm])

    def solve(wider_mw: Floats) -> Floats | None:
        return None if cheapest(wider_mw) is None else power.savings()

    savings = solve(np.zeros(len(wanted)))
    return None if savings is None else _for_one_more(power, savings, wanted, solve)[0]
