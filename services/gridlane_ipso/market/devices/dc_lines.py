"""DC lines: a flow that the operator sets, with losses."""

import numpy as np

from gridlane_ipso.market.draft import Draft, column
from gridlane_ipso.model import GridModel
from gridlane_shared.arrays import Floats


class DcLines:
    """Each takes x MW at its tail, and gives ``x - loss_mw - loss_share * x`` at its head."""

    def __init__(self, draft: Draft, model: GridModel) -> None:
        lines = model.dc_lines
        tail, head = np.array([(line.tail, line.head) for line in lines], dtype=np.int64).reshape(-1, 2).T
        least_mw, most_mw = column([line.min_mw for line in lines]), column([line.max_mw for line in lines])
        loss_mw, kept = (
            column([line.loss_mw for line in lines]),
            1 - column([line.loss_share for line in lines]),
        )
        with np.errstate(invalid="ignore"):
            ends_mw = (
                np.sort(np.where(kept == 0, 0.0, kept * np.array([least_mw, most_mw])), axis=0) - loss_mw
            )

        self._taken = draft.offer(tail, -most_mw, -least_mw)
        self._given = draft.offer(head, ends_mw[0], ends_mw[1])
        transfer = draft.rule(
            [f"The limit of DC line {line.name or line.row}" for line in lines], -loss_mw, -loss_mw
        )
        draft.add(transfer, self._given)
        draft.add(transfer, self._taken, kept)

    def flows(self, mw: Floats) -> Floats:
        """What each takes at its tail, by period."""
        return 0 - mw[self._taken]

    def losses(self, mw: Floats) -> Floats:
        """What each takes and does not give, by period."""
        return self.flows(mw) - mw[self._given]
