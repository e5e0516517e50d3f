"""The operators of one run, checked against each other and joined into a demand side and a supply side."""

from collections.abc import Mapping, Sequence

from gridlane_coordinator.calls import Calls
from gridlane_coordinator.entries import Entries
from gridlane_coordinator.operators import GridOperator, Operator
from gridlane_coordinator.sides import DemandSide, SupplySide
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError, Problem, suggestion
from gridlane_shared.horizon import Figure, Horizon


class UnknownPointError(InputError):
    """The roads use a delivery point that the grid lacks."""


class HorizonError(InputError):
    """The operators do not cover the same periods."""


class Exchange:
    """What a scheme plays with."""

    def __init__(self, itsos: Sequence[Operator], ipso: GridOperator) -> None:
        self.horizon = _common_horizon([ipso, *itsos])
        _require_known_points(itsos, ipso)
        self.entries = Entries([itso.points for itso in itsos], self.horizon)
        self.calls = Calls()
        self.roads = DemandSide(itsos, self.entries, self.calls)
        self.grid = SupplySide(ipso, self.entries, self.calls)

    def all_prices(self, prices: Floats) -> dict[str, Figure]:
        """Prices at all the grid's points; one that nobody uses has the latest that the grid posted."""
        return self._figures(self.grid.posted, self.entries.mean(prices))

    def all_demand(self, demand_mw: Floats) -> dict[str, Figure]:
        """MW at all the grid's points, summed over the road operators."""
        return self._figures(dict.fromkeys(self.grid.operator.points, 0.0), self.entries.total(demand_mw))

    def _figures(self, idle: Mapping[str, Figure], in_use: Floats) -> dict[str, Figure]:
        merged = {**idle, **self.entries.named(self.entries.points, in_use)}
        return self.horizon.figures(merged, self.horizon.array(merged.values()))


def _common_horizon(operators: Sequence[Operator]) -> Horizon:
    """The horizon that says most, if all the others match it."""
    fullest = max(operators, key=lambda one: (one.horizon.start is not None, one.horizon.stated))
    problems = [
        Problem(
            f"the {one.name} covers {one.horizon}, but the {fullest.name} covers {fullest.horizon}",
            "Give every operator's file the same [time]",
        )
        for one in operators
        if not one.horizon.matches(fullest.horizon)
    ]
    if problems:
        raise HorizonError(*problems)
    return fullest.horizon


def _require_known_points(itsos: Sequence[Operator], ipso: Operator) -> None:
    lacking = [
        Problem(
            f'the {itso.name} uses the point "{name}", which the {ipso.name} lacks',
            suggestion(name, ipso.points) or "Add it to the points in the grid's file",
        )
        for itso in itsos
        for name in itso.points
        if name not in ipso.points
    ]
    if lacking:
        raise UnknownPointError(*lacking)
