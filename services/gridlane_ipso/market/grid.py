"""A grid made ready for solving, and the shapes that its questions and answers take."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridlane_ipso.market.devices.budgets import limit_budgets
from gridlane_ipso.market.devices.connections import Connections
from gridlane_ipso.market.devices.dc_lines import DcLines
from gridlane_ipso.market.devices.generators import Generation
from gridlane_ipso.market.devices.ramps import limit_ramps
from gridlane_ipso.market.devices.shedding import Shedding
from gridlane_ipso.market.devices.storage import Storage
from gridlane_ipso.market.draft import Amount, Draft
from gridlane_ipso.market.dual_set import OptimalDualSet
from gridlane_ipso.market.market import Clearing, Market
from gridlane_ipso.market.offers import Offers
from gridlane_ipso.market.watchlist import Watchlist
from gridlane_ipso.model import GridModel
from gridlane_ipso.network.flows import Network
from gridlane_ipso.network.limits import LineLimits, Multipliers
from gridlane_shared.arrays import Bools, Floats
from gridlane_shared.blas import keep_one_blas_thread

ByName = Mapping[str, float | Sequence[float]]

_PRICE_REACH = 1e5
"""A multiplier that can move by this many times the dearest price can move without end."""


@dataclass(frozen=True, eq=False)
class Charging:
    """Demand at every delivery point in every period."""

    mw: Floats
    used: Bools
    """The points that the road side uses, with shape (points, 1). The others are pinned at zero."""


@dataclass(frozen=True, eq=False)
class Cut:
    """An offer to take MW off each point's demand in each period. Below zero it adds to the demand."""

    least_mw: Amount
    most_mw: Amount
    price: Amount = 0.0
    quadratic: Amount = 0.0


@dataclass(frozen=True, eq=False)
class Pricing:
    """Prices by delivery point and period, with the multipliers that stand behind them."""

    multipliers: Multipliers
    connection: Floats
    """The multiplier of each point's `max_mw`. It is below zero where feeding back meets that limit."""
    prices: Floats
    settled: bool = False
    """At these prices the grid's best demand is known, and these multipliers prove it."""
    dual_set: OptimalDualSet | None = None
    """All the multipliers that would do as well, where these come from a clearing."""
    at_next_mw: bool = False
    """Whether the choice among those has been made."""


class Grid:
    """A model with its network factorised and its dispatch written down. Threads may share it."""

    def __init__(self, model: GridModel, most_unserved_mwh: float | None = None) -> None:
        keep_one_blas_thread(self)
        self.model = model
        self.periods = model.horizon.periods
        self.network = Network(model)
        self.limits = LineLimits(model, self.network)
        self.own_load_mw = model.load_mw
        self.point_bus = np.array([point.bus for point in model.points], dtype=np.int64)
        self.weights = np.ones(self.periods) if model.weights is None else model.weights
        """How many times each period's cost counts."""

        self.draft = draft = Draft(model.horizon.period_hours, self.weights)
        self.generation = Generation(draft, model)
        limit_ramps(draft, model, self.generation)
        self.storage = Storage(draft, model)
        limit_budgets(draft, model, self.generation, self.storage)
        self.dc_lines = DcLines(draft, model)
        self.shedding = Shedding(draft, model, most_unserved_mwh)
        self.connections = Connections(draft, model)
        self.offers, self.rules = draft.finished()

    @cached_property
    def top_price(self) -> float:
        """No generator's marginal cost, nor the price of shed load, is larger in size; in $/MWh."""
        offers = self.bounded_offers()
        ends = offers.marginal_costs(np.array([offers.min_mw, offers.max_mw])) / self.weights[offers.period]
        return float(np.abs(ends[:, offers.bus >= 0]).max(initial=1.0))

    @property
    def hours(self) -> Floats:
        """What turns each period's $/h into dollars of the horizon."""
        return self.weights * self.model.horizon.period_hours

    def by_point(self, values: ByName) -> Floats:
        """Values by point and period, with zero for a point that is not named."""
        return self.model.horizon.array(values.get(point.name, 0.0) for point in self.model.points)

    def charging(self, demand_mw: ByName) -> Charging:
        """A demand that uses the points that it names."""
        used = np.array([point.name in demand_mw for point in self.model.points], dtype=bool)
        return Charging(self.by_point(demand_mw), used[:, None])

    def range_mw(self, charging: Charging) -> tuple[Floats, Floats]:
        """The least and the most that each point may draw. Without ``[time]``, nothing is fed back."""
        most_mw = np.where(charging.used, self.connections.most_mw, 0.0)
        return -most_mw if self.model.feeds_back else np.zeros_like(most_mw), most_mw

    def held_mw(self, charging: Charging) -> Floats:
        """A demand, held within those limits."""
        return np.clip(charging.mw, *self.range_mw(charging))

    def load_mw(self, charging_mw: Floats) -> Floats:
        """The d + u of (13), by bus and period."""
        return self.own_load_mw + self.network.by_bus(self.point_bus, charging_mw)

    def market(self, charging_mw: Floats, *cuts: Cut) -> Market:
        """The dispatch (15) for a demand less any cuts, whose offers follow the grid's own."""
        offers, rules = self.offers, self.rules
        if cuts or len(self.connections.growing):
            draft = self.draft.continued(offers, rules)
            columns = [draft.offer(self.point_bus, *vars(cut).values()) for cut in cuts]
            self.connections.limit(draft, charging_mw, columns)
            offers, rules = draft.finished()
        return Market(self.network, self.limits, offers, rules, self.load_mw(charging_mw))

    def cut_mw(self, clearing: Clearing, cuts: int) -> Floats:
        """What a clearing's first so many cuts take off the demand together, by point and period."""
        shape = (cuts, len(self.point_bus), self.periods)
        return np.asarray(clearing.mw[len(self.offers) :][: np.prod(shape)].reshape(shape).sum(axis=0))

    def pricing(self, multipliers: Multipliers, lmp: Floats | None = None) -> Pricing:
        """Each point's LMP, plus the charge for a connection that had to grow."""
        lmp = multipliers.lmp(self.network) if lmp is None else lmp
        connection = self.connections.charges(multipliers.devices[len(self.rules) :], self.periods)
        return Pricing(
            multipliers, connection / self.weights, (lmp[self.point_bus] + connection) / self.weights
        )

    def cleared_pricing(self, clearing: Clearing, watchlist: Watchlist) -> Pricing:
        """The same for a clearing's multipliers, with the others that would do."""
        dual_set = OptimalDualSet(clearing, watchlist, _PRICE_REACH * self.top_price)
        return replace(self.pricing(clearing.multipliers, clearing.lmp), settled=True, dual_set=dual_set)

    @cached_property
    def reach_mw(self) -> float:
        """A size that stands in for no limit: a period's loads and other limits, all added up."""
        offers = self.offers
        sizes = np.abs(np.concatenate([self.own_load_mw.ravel(), offers.min_mw, offers.max_mw]))
        most_mw = self.connections.most_mw
        return float(sizes[np.isfinite(sizes)].sum() / self.periods + most_mw[np.isfinite(most_mw)].sum())

    def bounded_offers(self) -> Offers:
        """The grid's own offers, none of which is without limits."""
        return self.offers.within(self.reach_mw)
