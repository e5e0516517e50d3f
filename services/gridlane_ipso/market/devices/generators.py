"""Generators: an offer for each segment of a cost curve in each period."""

from gridlane_ipso.market.devices.segments import cost_segments
from gridlane_ipso.market.draft import Draft
from gridlane_ipso.model import GridModel
from gridlane_ipso.network.flows import summed
from gridlane_shared.arrays import Floats


class Generation:
    """Each generator makes between its least and its most in each period, and pays for its CO2."""

    def __init__(self, draft: Draft, model: GridModel) -> None:
        generators = model.generators
        self.count = len(generators.rows)
        self.least_mw, self.most_mw = model.output_limits_mw
        segments, self._constant = cost_segments(generators, relaxed=model.commitment == "relaxed")
        self.owner = segments.owner
        """The generator of each segment."""
        self._linear = segments.linear[:, None] + model.co2_price * model.co2_t_per_mwh[self.owner]
        self._quadratic = segments.quadratic[:, None]
        if model.series.linear is not None:
            self._linear = self._linear + (model.series.linear - generators.linear[:, None])[self.owner]
        if model.series.quadratic is not None:
            self._quadratic = model.series.quadratic[self.owner]
        limits_mw = segments.shares(self.least_mw), segments.shares(self.most_mw)
        self.columns = draft.offer(generators.bus[self.owner], *limits_mw, self._linear, self._quadratic)
        """By segment and period."""

    def outputs(self, mw: Floats) -> Floats:
        """MW by generator and period."""
        return summed(self.owner, mw[self.columns], self.count)

    def costs(self, mw: Floats) -> Floats:
        """$/h by generator and period."""
        own_mw = mw[self.columns]
        varying = summed(self.owner, (self._quadratic * own_mw + self._linear) * own_mw, self.count)
        return self._constant[:, None] + varying


def generator_name(model: GridModel, index: int) -> str:
    """What messages call a generator."""
    generators = model.generators
    named = generators.names and generators.names[index]
    return f'generator "{named}"' if named else f"generator {generators.rows[index]}"
