"""DC lines: a flow that the operator sets, with losses."""

import numpy as np

from gridlane_ipso.market.devices.ramps import limit_changes
from gridlane_ipso.market.draft import Draft, column
from gridlane_ipso.model import GridModel
from gridlane_shared.arrays import Floats


class DcLines:
    """Each takes x MW at its tail, and gives ``efficiency * x - loss_mw`` at its head."""

    def __init__(self, draft: Draft, model: GridModel) -> None:
        lines = model.dc_lines
        self._terms = terms = model.dc_schedule
        tail, head = np.array([(line.tail, line.head) for line in lines], dtype=np.int64).reshape(-1, 2).T
        (least_mw, most_mw), kept = terms.flow_mw, terms.efficiency
        loss_mw = column([line.loss_mw for line in lines])
        ends_mw = np.sort(kept * np.where(kept == 0, 0.0, terms.flow_mw), axis=0) - loss_mw
        names = [f"DC line {line.name or line.row}" for line in lines]

        self._taken = draft.offer(tail, -most_mw, -least_mw, -terms.linear, terms.quadratic)
        self._given = draft.offer(head, ends_mw[0], ends_mw[1])
        transfer = draft.rule([f"The limit of {name}" for name in names], -loss_mw, -loss_mw)
        draft.add(transfer, self._given)
        draft.add(transfer, self._taken, kept)
        if draft.periods > 1:
            taken_change_mw = -terms.change_mw[1], -terms.change_mw[0]
            limit_changes(
                draft, taken_change_mw, terms.flow_mw, np.arange(len(lines)), self._taken, names.__getitem__
            )

    def costs(self, mw: Floats) -> Floats:
        """$/h by line and period."""
        flow_mw = self.flows(mw)
        return (self._terms.quadratic * flow_mw + self._terms.linear) * flow_mw

    def flows(self, mw: Floats) -> Floats:
        """What each takes at its tail, by period."""
        return 0 - mw[self._taken]

    def losses(self, mw: Floats) -> Floats:
        """What each takes and does not give, by period."""
        return self.flows(mw) - mw[self._given]
