"""The alternating direction method of multipliers (Boyd et al. 2011), with adaptive ρ and acceleration.

The buyers' answers and the sellers' are points on two curves of price against MW, and the optimum is where
the curves meet. Each is asked for the point at which its curve crosses a line of slope ρ through the other's.
A reseller answers between the consumers and the grid, and has a part in both curves.
"""

import numpy as np

from gridlane_coordinator.certificate import allowed_gap
from gridlane_coordinator.market import Market
from gridlane_coordinator.rules import AndersonSettings
from gridlane_coordinator.schemes.anderson import Answer, anderson_step
from gridlane_coordinator.schemes.base import TOLERANCE_OF_GAP, Method, Step, largest
from gridlane_coordinator.schemes.choke_prices import ChokePrices
from gridlane_coordinator.schemes.continuation import Progress, continuation
from gridlane_coordinator.schemes.penalties import RHO_RANGE, Penalties, natural_slope
from gridlane_coordinator.settings import Settings
from gridlane_shared.arrays import Floats

LATE_ROUNDS = 15
"""From here on the rules' late settings hold."""
SETBACK = 2.0
"""If the squared mismatch grows by this factor, a curve has bent, and the earlier answers are forgotten."""
CONTINUATION_ROUNDS = 50
"""A run that lasts so long is often near the limit of what can be served."""

TOLERANCE_OF_MISMATCH = 1e-2
"""The roads may miss their optimum by this share of the mismatch or of the allowed gap, if that is more."""
RESTING_MOVE = 0.05
"""In $/MWh. Where both sides are stiff, a hundredth of a MW moves a price further than this."""


class Admm(Method):
    """Buyers and sellers answer each other's price and MW along a slope."""

    def __init__(self, market: Market, settings: Settings) -> None:
        self._market = market
        self._first_rho = settings.step
        # The first answer has no penalty to bound it, so a negative price could send drivers round in loops.
        self._opening_prices = np.maximum(market.opening_prices(), 0)
        self._buyers: list[Answer] = []
        self._sellers: list[Answer] = []
        self._penalties = Penalties(1.0, np.ones(market.entries.size), market.rules.balancing)
        self._continuation, self._natural = continuation(), 0.0
        self._restarted = False
        self._rounds = 0
        self._closed = ChokePrices(market)
        self._tolerance = market.rules.first_tolerance * market.horizon.hours

    def play(self) -> Step:
        """A step of the consumers, then one of each seller."""
        self._rounds += 1
        market = self._market
        aim = self._consumer_step() if self._sellers else self._first_step()
        demand_mw, rho = market.demand_mw, self._penalties.rho
        supply_mw, prices = market.seller_step(aim.prices, demand_mw, rho, aim.mw)
        bought_mw = demand_mw + market.resold_mw
        buyer = Answer(bought_mw, aim.prices + rho * (bought_mw - aim.mw))
        seller = Answer(supply_mw + market.resold_mw, prices)
        self._learn(buyer, seller)
        self._closed.see(demand_mw, supply_mw)
        return Step(
            buyer.prices,
            demand_mw,
            prices,
            mismatch_mw=largest(demand_mw - supply_mw),
            mismatch_price=largest(np.abs(buyer.prices - prices) + market.price_spread),
            resting=largest(prices - aim.prices) <= RESTING_MOVE,
            supply_mw=supply_mw,
        )

    def refine(self) -> bool:
        """Go on from the choke prices at closed points, if there are any."""
        seller, demand_mw = self._sellers[-1], self._market.demand_mw
        prices = self._closed.lowered(seller.prices, self._opening_prices, demand_mw, self._penalties.rho)
        if prices is not None:
            self._buyers, self._sellers = self._buyers[-1:], [Answer(seller.mw, prices)]
            self._restarted = True
        return prices is not None

    @property
    def _adaptive(self) -> bool:
        return self._rounds < self._market.rules.adaptive_rounds

    @property
    def _anderson(self) -> AndersonSettings:
        rules = self._market.rules
        return rules.anderson if self._rounds < LATE_ROUNDS else rules.late_anderson

    def _first_step(self) -> Answer:
        """With no MW to aim at yet, consumers just answer the prices. That sets the scale of ρ."""
        market, prices = self._market, self._opening_prices
        demand_mw, balancing = market.demand(prices, self._tolerance), market.rules.balancing
        natural = market.round_down_for_privacy(balancing.first_share * natural_slope(prices, demand_mw))
        first = self._first_rho or float(np.clip(natural, *RHO_RANGE))
        self._penalties = Penalties(first, market.sizes.smallness, balancing)
        return Answer(demand_mw + market.resold_mw, prices)

    def _consumer_step(self) -> Answer:
        """Returns the prices and MW that the round aims at."""
        market, rho = self._market, self._penalties.rho
        aim = anderson_step(self._buyers, self._sellers, rho, self._anderson)
        market.consumer_step(
            aim.prices, aim.mw - market.resold_mw, rho, self._tolerance, in_turn=self._adaptive
        )
        return aim

    def _learn(self, buyer: Answer, seller: Answer) -> None:
        """Choose the next round's tolerance and ρ, and the answers to remember."""
        hours = self._market.horizon.period_hours
        at_stake = hours * float(
            np.linalg.norm(buyer.mw - seller.mw) * np.linalg.norm(buyer.prices - seller.prices)
        )
        allowed = allowed_gap(seller.prices, self._market.demand_mw, hours)
        self._tolerance = max(TOLERANCE_OF_MISMATCH * at_stake, TOLERANCE_OF_GAP * allowed)
        if self._restarted:
            self._buyers, self._sellers, self._restarted = [], [], False
        if self._sellers:
            residuals = self._residuals(buyer, seller)
            setback = residuals.sum() > SETBACK * self._residuals(self._buyers[-1], self._sellers[-1]).sum()
            if setback or not self._adaptive:
                self._buyers.clear()
                self._sellers.clear()
            if self._adaptive and residuals.any():
                self._adapt(buyer, seller, residuals)
        kept = self._anderson.memory
        self._buyers, self._sellers = [*self._buyers, buyer][-kept:], [*self._sellers, seller][-kept:]

    def _adapt(self, buyer: Answer, seller: Answer, residuals: Floats) -> None:
        market, smallness, share = self._market, self._market.sizes.smallness, None
        if self._natural:
            scale, (primal, dual) = np.sqrt(smallness), residuals.sum(axis=1)
            now = Progress((buyer.mw - seller.mw) * scale, seller.prices / scale, primal > dual)
            share = self._continuation.send(now)
        elif self._rounds >= CONTINUATION_ROUNDS and market.rules.thrifty:
            self._natural = market.round_down_for_privacy(natural_slope(seller.prices, market.demand_mw))
            share = next(self._continuation)
        if share:
            self._penalties.level(share * self._natural * smallness)
        else:
            among_buyers = market.price_spread**2 / self._penalties.rho * smallness
            self._penalties.adapt(residuals[0], residuals[1] + among_buyers, late=self._rounds > LATE_ROUNDS)

    def _residuals(self, buyer: Answer, seller: Answer) -> Floats:
        """The squared primal and dual residuals, in $/h at an ordinary point; shape (2, entries)."""
        rho = self._penalties.rho
        return (buyer.scaled(rho) - seller.scaled(rho)) ** 2 * self._market.sizes.smallness
