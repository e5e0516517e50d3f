"""Two complementarity conditions that a result must show, and that a near-optimal iterate need not meet.

A limit with room to spare has no multiplier (complementary slackness). A store charges and discharges at
once only where wasting energy pays.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from gridlane_ipso.market.backends import NoAnswerError
from gridlane_ipso.market.grid import Grid, Pricing
from gridlane_ipso.market.solver import MarketSolver
from gridlane_ipso.results.operation import NOISE_PRICE, Operation, is_slack
from gridlane_shared.tolerances import NOISE_MW

_LEAST_GAIN = 1e-3
"""In $/MWh. Wasting energy for less than this is doing so for no gain."""


def without_slack_multipliers(grid: Grid, operation: Operation, pricing: Pricing) -> Pricing:
    """Drop what the rounds left on slack lines and connections. A slack point then has its bus's price."""
    known = pricing.multipliers
    left_over = operation.slack_rows(known.rows) & (np.abs(known.lines) > NOISE_PRICE)
    multipliers = replace(known, lines=known.lines * ~left_over)
    lmp = multipliers.lmp(grid.network)[grid.point_bus] / grid.weights
    charge = pricing.connection
    if left_over.any():
        charge = pricing.prices - lmp
    limit_mw = grid.connections.max_mw + grid.connections.built(operation.offer_mw)[:, None]
    slack = is_slack(limit_mw - np.sign(charge) * operation.served_mw, limit_mw)
    prices = np.where(slack & (charge != 0), lmp, pricing.prices)
    return replace(pricing, multipliers=multipliers, connection=np.where(slack, 0.0, charge), prices=prices)


def without_idle_cycling(grid: Grid, operation: Operation, pricing: Pricing) -> Operation:
    """An equally cheap dispatch in which no store does both at once where power is worth nothing.

    An interior-point method ends in the middle of all optima, so it wastes free power. A small price on
    discharging in just those periods breaks the tie.
    """
    both = np.minimum(*grid.storage.flows(operation.offer_mw)) > NOISE_MW
    worthless = np.abs(pricing.multipliers.lmp(grid.network)[grid.storage.bus]) <= _LEAST_GAIN * grid.weights
    if not (both & worthless).any():
        return operation
    market = grid.market(operation.served_mw)
    linear = market.offers.linear.copy()
    linear[grid.storage.discharge] += _LEAST_GAIN * grid.weights * worthless
    market = replace(market, offers=replace(market.offers, linear=linear))
    with suppress(NoAnswerError):
        clearing = MarketSolver().clear(market)
        return replace(operation, offer_mw=clearing.mw, flow_mw=clearing.flow_mw)
    return operation
