"""The operators of one run, checked against each other and joined into a demand side and a supply side."""

from collections.abc import Mapping, Sequence

from gridlane_coordinator.calls import Calls
from gridlane_coordinator.entries import Entries
from gridlane_coordinator.operators import GridOperator, Operator
from gridlane_coordinator.sides import DemandSide, SupplySide
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError
from gridlane_shared.horizon import Figure, Horizon
from gridlane_shared.matching import PointUse, differing_horizons, fullest_horizon, unknown_points


class UnknownPointError(InputError):
    """The roads use a delivery point that the grid lacks."""


class HorizonError(InputError):
    """The operators do not cover the same periods."""


class Exchange:
    """What a scheme plays with."""

    def __init__(self, itsos: Sequence[Operator], ipso: GridOperator) -> None:
        self.horizon = _common_horizon([ipso, *itsos])
        _require_known_points(itsos, ipso)
        self.is_day = self.horizon.periods > 1
        """Whether vehicles can choose when to charge, as well as where."""
        self.entries = Entries(
            tuple(dict.fromkeys(name for one in itsos for name in one.points)), self.horizon
        )
        self.calls = Calls()
        self.roads = DemandSide(itsos, self.entries, self.calls)
        self.grid = SupplySide(ipso, self.entries, self.calls)

    def all_prices(self, prices: Floats) -> dict[str, Figure]:
        """Prices at all the grid's points; one that nobody uses has the latest that the grid posted."""
        return self._figures(self.grid.posted, prices)

    def all_demand(self, demand_mw: Floats) -> dict[str, Figure]:
        """MW at all the grid's points, summed over the road operators."""
        return self._figures(dict.fromkeys(self.grid.operator.points, 0.0), demand_mw)

    def _figures(self, idle: Mapping[str, Figure], in_use: Floats) -> dict[str, Figure]:
        merged = {**idle, **self.entries.named(in_use)}
        return self.horizon.figures(merged, self.horizon.array(merged.values()))


def _common_horizon(operators: Sequence[Operator]) -> Horizon:
    if problems := differing_horizons([(f"the {one.name}", one.horizon) for one in operators]):
        raise HorizonError(*problems)
    return fullest_horizon(one.horizon for one in operators)


def _require_known_points(itsos: Sequence[Operator], ipso: Operator) -> None:
    uses = [PointUse(point, f"the {itso.name}") for itso in itsos for point in itso.points]
    if problems := unknown_points(uses, ipso.points, f"the {ipso.name}"):
        raise UnknownPointError(*problems)
