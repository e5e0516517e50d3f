"""Two ways to write a market as a program, each with the way back from its answer."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from gridlane_ipso.market.backends import Answer, Program
from gridlane_ipso.market.market import Clearing, Market
from gridlane_ipso.network.flows import Multipliers, Network, at_buses
from gridlane_shared.arrays import Bools, Floats, Ints

Backend = Callable[[Program], Answer | None]


@dataclass(frozen=True, eq=False)
class Watchlist:
    """The few lines that have been found at their limits, with their rows of H."""

    lines: Ints
    factors: Floats

    @classmethod
    def of(cls, network: Network, lines: Ints | None = None) -> Self:
        """A list of these lines, or of none."""
        lines = np.zeros(0, dtype=np.int64) if lines is None else lines
        return cls(lines, network.shift_factors(lines))

    def __add__(self, other: Self) -> Self:
        return type(self)(np.append(self.lines, other.lines), np.vstack([self.factors, other.factors]))

    def __getitem__(self, chosen: Bools) -> Self:
        return type(self)(self.lines[chosen], self.factors[chosen])


class Forms:
    """A market's movable offers as unknowns. The fixed ones count against its load."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._movable = market.offers.movable
        self.offers = market.offers[self._movable]
        self._fixed_mw = np.where(self._movable, 0.0, market.offers.min_mw)
        self._load_mw = -market.injection(self._fixed_mw)
        self._live = np.unique(market.network.island[self.offers.bus])

    def solve_watched(self, watchlist: Watchlist, backend: Backend) -> Clearing | None:
        """The form of (15): a balance for each island and a row of H for each watched line, and no other."""
        network, offers, lines = self._market.network, self.offers, watchlist.lines
        if not len(offers):
            return self._clearing(np.zeros(0), np.zeros(0), np.zeros(network.line_count))
        load_flow_mw = network.idle_flow_mw[lines] - watchlist.factors @ self._load_mw
        answer = backend(
            Program(
                offers.quadratic,
                offers.linear,
                offers.min_mw,
                offers.max_mw,
                equal=sparse.csc_array(self._live[:, None] == network.island[offers.bus], dtype=np.float64),
                equal_to=network.by_island(self._load_mw)[self._live],
                ranged=sparse.csc_array(watchlist.factors[:, offers.bus]),
                ranged_lower=network.min_flow_mw[lines] - load_flow_mw,
                ranged_upper=network.max_flow_mw[lines] - load_flow_mw,
            )
        )
        if answer is None:
            return None
        line_prices = np.zeros(network.line_count)
        line_prices[lines] = answer.ranged_duals
        return self._clearing(answer.x, answer.equal_prices, line_prices)

    def solve_whole(self, backend: Backend) -> Clearing | None:
        """The sparse form: every flow and angle is an unknown, and every bus has a balance."""
        network, offers = self._market.network, self.offers
        states = network.outflow.shape[1]
        no_cost, no_limit = np.zeros(states), np.full(states - network.line_count, np.inf)
        supply = at_buses(offers.bus, network.bus_count)
        answer = backend(
            Program(
                np.concatenate([offers.quadratic, no_cost]),
                np.concatenate([offers.linear, no_cost]),
                np.concatenate([offers.min_mw, network.min_flow_mw, -no_limit]),
                np.concatenate([offers.max_mw, network.max_flow_mw, no_limit]),
                equal=sparse.block_array(
                    [[supply, -network.outflow], [None, network.voltage_law]], format="csc"
                ),
                equal_to=np.concatenate([self._load_mw, network.shift]),
                ranged=sparse.csc_array((0, len(offers) + states)),
                ranged_lower=np.zeros(0),
                ranged_upper=np.zeros(0),
            )
        )
        if answer is None:
            return None
        line_prices = answer.bound_duals[len(offers) :][: network.line_count]
        energy = answer.equal_prices[network.slack[self._live]]
        return self._clearing(answer.x[: len(offers)], energy, line_prices)

    def _clearing(self, movable_mw: Floats, live_energy: Floats, line_prices: Floats) -> Clearing | None:
        if not all(np.isfinite(part).all() for part in (movable_mw, live_energy, line_prices)):
            return None
        mw = self._fixed_mw.copy()
        mw[self._movable] = np.clip(movable_mw, self.offers.min_mw, self.offers.max_mw)
        energy = np.zeros(self._market.network.island_count)
        energy[self._live] = live_energy
        return Clearing(self._market, mw, Multipliers(energy, line_prices))
