"""Ramps: how far an output or a flow may move from one period to the next."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gridlane_ipso.market.devices.generators import Generation, generator_name
from gridlane_ipso.market.draft import Draft
from gridlane_ipso.model import GridModel
from gridlane_ipso.schedules import Range
from gridlane_shared.arrays import Ints


def limit_ramps(draft: Draft, model: GridModel, generation: Generation) -> None:
    """``least <= output[t] - output[t - 1] <= most``, for each generator that could otherwise break it."""
    if draft.periods > 1:
        outputs_mw = generation.least_mw, generation.most_mw
        name = partial(generator_name, model)
        limit_changes(draft, model.output_changes_mw, outputs_mw, generation.owner, generation.columns, name)


def limit_changes(
    draft: Draft, change_mw: Range, range_mw: Range, owner: Ints, columns: Ints, name: Callable[[int], str]
) -> None:
    """The same for any things that keep within `range_mw`, each the sum of the columns that it owns."""
    least_mw, most_mw = (end[:, 1:] for end in change_mw)
    span_mw = range_mw[1].max(axis=1) - range_mw[0].min(axis=1)
    slow = np.flatnonzero(np.minimum(-least_mw, most_mw).min(axis=1, initial=np.inf) < span_mw)
    names = [f"The ramp limit of {name(index)}" for index in slow.tolist()]
    rows = draft.rule(names, least_mw[slow], most_mw[slow], draft.periods - 1)
    owned = np.isin(owner, slow)
    rows = rows[np.searchsorted(slow, owner[owned])]
    draft.add(rows, columns[owned, 1:])
    draft.add(rows, columns[owned, :-1], -1)
