"""The two usual formulations of a DC optimal power flow, each with the way back from its answer.

The PTDF form has a dense row of power transfer distribution factors for each watched line. The angle form
(B-θ) is sparse, and has every flow and angle as an unknown.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from gridlane_ipso.market.backends import Answer, InfeasibleError, Program
from gridlane_ipso.market.draft import Rules
from gridlane_ipso.market.market import Clearing, Market
from gridlane_ipso.market.offers import NOWHERE, Offers
from gridlane_ipso.market.watchlist import Watchlist
from gridlane_ipso.network.limits import Multipliers
from gridlane_ipso.network.rows import INTACT
from gridlane_shared.arrays import Bools, Floats, Ints
from gridlane_shared.sparse import assembled, triplets

Backend = Callable[[Program], Answer | None]


@dataclass(frozen=True, eq=False)
class PeriodRows:
    """One period's balances and watched lines."""

    columns: Ints
    """The unknowns that inject in this period."""
    places: Ints
    """Each one's bus, as a column of the program's `factors`."""
    rows: Ints
    """Each row's place in those factors, in rising order."""
    least: Floats
    most: Floats


@dataclass(frozen=True, eq=False)
class PtdfProgram:
    """The PTDF form of (15). Its rows are those of each period in turn, and then the devices' rules."""

    offers: Offers
    factors: Floats
    """The dense rows that the periods share, over the buses at which something can move."""
    periods: list[PeriodRows]
    rules: Rules

    def written_out(self) -> Program:
        """The same for a general solver."""
        entries, first = [], 0
        for block in self.periods:
            factors = self.factors[block.rows][:, block.places]
            row, place = np.nonzero(factors)
            entries.append((first + row, block.columns[place], factors[row, place]))
            first += len(factors)
        offers, rules = self.offers, self.rules
        rows = Rules(*triplets(*entries, (first + rules.row, rules.column, rules.factor)), *self.ranges())
        return Program(offers.quadratic, offers.linear, offers.min_mw, offers.max_mw, rows)

    def ranges(self) -> tuple[Floats, Floats]:
        """The least and the most of every row."""
        parts: list[PeriodRows | Rules] = [*self.periods, self.rules]
        return np.concatenate([part.least for part in parts]), np.concatenate([part.most for part in parts])


class Formulations:
    """A market's movable offers as unknowns. The fixed ones count against its load and its rules."""

    def __init__(self, market: Market, screened: Bools | None = None) -> None:
        """Offers that are `screened` stay at their least."""
        self.market = market
        self._movable = movable = market.offers.movable
        if screened is not None:
            movable &= ~screened
        self.offers = market.offers[movable]
        self._fixed_mw = np.where(movable, 0.0, market.offers.min_mw)
        self._load_mw = -market.injection(self._fixed_mw)
        rules, fixed = market.rules, market.rules.values(self._fixed_mw)
        kept = movable[rules.column] & (rules.factor != 0)
        columns = np.cumsum(movable)[rules.column[kept]] - 1
        self._rules = Rules(
            rules.row[kept], columns, rules.factor[kept], rules.least - fixed, rules.most - fixed
        )
        injecting = self.offers.bus != NOWHERE
        self.live = np.zeros((market.network.island_count, market.load_mw.shape[1]), dtype=bool)
        self.live[market.network.island[self.offers.bus[injecting]], self.offers.period[injecting]] = True

    def ptdf_form(self, watchlist: Watchlist) -> PtdfProgram:
        """A balance for each island and period, a row of H for each watched limit, and no other."""
        network, rows = self.market.network, watchlist.rows
        load_flow_mw = rows.flows(self._load_flow_mw) if len(rows) else np.zeros(0)
        least_mw, most_mw = rows.least_mw - load_flow_mw, rows.most_mw - load_flow_mw
        balance_mw = network.by_island(self._load_mw)
        bus, by_period = self._injecting
        ever_live = np.flatnonzero(self.live.any(axis=1))
        on_lines, place = watchlist.factors(bus)
        factors = np.vstack([ever_live[:, None] == network.island[bus], on_lines])
        starts = np.searchsorted(rows.period, np.arange(len(by_period) + 1)).tolist()
        blocks = []
        for period, (columns, places) in enumerate(by_period):
            live, own = np.flatnonzero(self.live[ever_live, period]), slice(*starts[period : period + 2])
            ends = (np.append(balance_mw[ever_live[live], period], end[own]) for end in (least_mw, most_mw))
            blocks.append(PeriodRows(columns, places, np.append(live, len(ever_live) + place[own]), *ends))
        return PtdfProgram(self.offers, factors, blocks, self._rules)

    def from_ptdf_form(self, watchlist: Watchlist, answer: Answer | None) -> Clearing | None:
        """The clearing that an answer to `ptdf_form` stands for."""
        if answer is None:
            return None
        return self._clearing(answer.x, self.multipliers(watchlist, answer.row_prices))

    def multipliers(self, watchlist: Watchlist, row_prices: Floats) -> Multipliers:
        """What a price for each row of `ptdf_form` stands for."""
        balances = self._balances(watchlist)
        on_network, on_rules = row_prices[: len(balances)], row_prices[len(balances) :]
        energy = np.zeros(self.live.shape)
        energy.T[self.live.T] = -on_network[balances]
        return Multipliers(energy, watchlist.rows, on_network[~balances], on_rules)

    def row_prices(self, watchlist: Watchlist, known: Multipliers) -> Floats:
        """The way back, with zero for a row that is not among those known."""
        balances, lines = self._balances(watchlist), self.market.network.line_count
        by_key = dict(zip(known.rows.keys(lines).tolist(), known.lines.tolist(), strict=True))
        prices = np.zeros(len(balances))
        prices[balances] = -known.energy.T[self.live.T]
        prices[~balances] = [by_key.get(key, 0.0) for key in watchlist.rows.keys(lines).tolist()]
        return np.append(prices, _fitted(known.devices, len(self._rules)))

    def guess(self, watchlist: Watchlist, like: Clearing) -> Answer:
        """A start for `ptdf_form`, from a clearing of a market that begins with the same offers and rules."""
        mw = _fitted(like.mw, len(self._movable))
        return Answer(mw[self._movable], self.row_prices(watchlist, like.multipliers))

    def places(self, earlier: Watchlist, watchlist: Watchlist) -> Ints:
        """Where the rows of `ptdf_form` for an earlier list stand among those for this one, or else -1."""
        stays = self._among(earlier, watchlist)
        places = np.full(len(stays), -1)
        places[stays] = np.flatnonzero(self._among(watchlist, earlier))
        return places

    def solve_angle_form(self, watchlist: Watchlist, backend: Backend) -> Clearing | None:
        """The B-θ form: every flow and angle is an unknown, and every bus has a balance.

        It holds all limits of the intact grid, and the watched ones after outages. It raises
        `InfeasibleError` only with a proof that has been checked against the network itself.
        """
        market, network, offers, rules = self.market, self.market.network, self.offers, self._rules
        periods, states = market.load_mw.shape[1], network.outflow.shape[1]
        rows = market.limits.limited() + watchlist.rows[watchlist.rows.outage != INTACT]
        each, cells, lines = sparse.eye_array(periods), market.cells[self._movable], np.arange(len(rows))
        supply = assembled((market.load_mw.size + 1, len(offers)), (cells, np.arange(len(offers)), 1.0))
        on_flows = assembled(
            (len(rows), states * periods),
            (lines, rows.line * periods + rows.period, 1.0),
            (lines, np.maximum(rows.outage, 0) * periods + rows.period, rows.share),
        )
        matrix = sparse.block_array(
            [
                [supply.tocsr()[:-1], -sparse.kron(network.outflow, each)],
                [None, sparse.kron(network.voltage_law, each)],
                [None, on_flows.tocsr()],
                [assembled((len(rules), len(offers)), (rules.row, rules.column, rules.factor)).tocsr(), None],
            ],
            format="coo",
        )
        matrix.eliminate_zeros()
        equal_to = np.concatenate([self._load_mw.ravel(), np.repeat(network.shift, periods)])
        least = np.concatenate([equal_to, rows.least_mw, rules.least])
        most = np.concatenate([equal_to, rows.most_mw, rules.most])
        free = {"quadratic": 0.0, "linear": 0.0, "min_mw": -np.inf, "max_mw": np.inf}
        quadratic, linear, lower, upper = (
            np.append(getattr(offers, name), np.full(states * periods, value)) for name, value in free.items()
        )
        answer = backend(
            Program(quadratic, linear, lower, upper, Rules(matrix.row, matrix.col, matrix.data, least, most))
        )
        if answer is None:
            return None
        prices = answer.row_prices
        if answer.infeasible:
            prices = _allowed(prices, least, most) / (np.abs(prices).max() or 1.0)
        energy = -prices[: market.load_mw.size].reshape(-1, periods)[network.slack]
        on_lines, on_rules = np.split(prices[len(equal_to) :], [len(rows)])
        if not answer.infeasible:
            energy = np.where(self.live, energy, 0.0)
            return self._clearing(answer.x[: len(offers)], Multipliers(energy, rows, on_lines, on_rules))
        if market.is_farkas_certificate(Multipliers(energy, rows, on_lines, on_rules)):
            raise InfeasibleError("No dispatch meets the grid's limits.")
        return None

    def _among(self, watchlist: Watchlist, other: Watchlist) -> Bools:
        """Which rows of `ptdf_form` for one list are also among those for another."""
        lines, shared = self.market.network.line_count, self._balances(watchlist)
        shared[~shared] = np.isin(watchlist.rows.keys(lines), other.rows.keys(lines))
        return np.append(shared, np.ones(len(self._rules), dtype=bool))

    def _balances(self, watchlist: Watchlist) -> Bools:
        """Which of the periods' rows are balances. The others are the watched ones."""
        periods = self.live.shape[1]
        counts = np.array([self.live.sum(axis=0), np.bincount(watchlist.rows.period, minlength=periods)])
        return np.repeat(np.arange(2 * periods) % 2 == 0, counts.T.ravel())

    @cached_property
    def _load_flow_mw(self) -> Floats:
        return self.market.network.flows(-self._load_mw)

    @cached_property
    def _injecting(self) -> tuple[Ints, list[tuple[Ints, Ints]]]:
        """The buses with an unknown, and for each period its unknowns with their places among those buses."""
        offers, periods = self.offers, self.live.shape[1]
        period = np.where(offers.bus == NOWHERE, periods, offers.period)
        order = np.argsort(period, kind="stable")
        parts = np.split(order, np.searchsorted(period[order], np.arange(periods) + 1))[:-1]
        bus = np.flatnonzero(np.bincount(offers.bus[offers.bus != NOWHERE]))
        return bus, [(columns, np.searchsorted(bus, offers.bus[columns])) for columns in parts]

    def _clearing(self, movable_mw: Floats, found: Multipliers) -> Clearing | None:
        if not all(
            np.isfinite(part).all() for part in (movable_mw, found.energy, found.lines, found.devices)
        ):
            return None
        mw = self._fixed_mw.copy()
        mw[self._movable] = np.clip(movable_mw, self.offers.min_mw, self.offers.max_mw)
        lines = _allowed(found.lines, found.rows.least_mw, found.rows.most_mw)
        devices = _allowed(found.devices, self._rules.least, self._rules.most)
        return Clearing(self.market, mw, Multipliers(found.energy, found.rows, lines, devices))


def _allowed(prices: Floats, least: Floats, most: Floats) -> Floats:
    """Multipliers without the rounding that would price a side that has no limit."""
    return np.where(np.isfinite(np.where(prices > 0, most, least)), prices, 0.0)


def _fitted(values: Floats, size: int) -> Floats:
    return np.append(values[:size], np.zeros(max(size - len(values), 0)))
