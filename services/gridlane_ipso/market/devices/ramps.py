"""Ramps: how far a generator's output may move from one period to the next."""

import numpy as np

from gridlane_ipso.market.devices.generators import Generation, generator_name
from gridlane_ipso.market.draft import Draft
from gridlane_ipso.model import GridModel


def limit_ramps(draft: Draft, model: GridModel, generation: Generation) -> None:
    """``|output[t] - output[t - 1]| <= ramp * hours``, for each generator that could otherwise break it."""
    if model.generators.ramp_mw_per_h is None or draft.periods == 1:
        return
    step_mw = model.generators.ramp_mw_per_h * draft.period_hours
    slow = np.flatnonzero(step_mw < generation.most_mw.max(axis=1) - generation.least_mw.min(axis=1))
    names = [f"The ramp limit of generator {generator_name(model, index)}" for index in slow.tolist()]
    rows = draft.rule(names, -step_mw[slow, None], step_mw[slow, None], draft.periods - 1)
    segments = np.isin(generation.owner, slow)
    rows = rows[np.searchsorted(slow, generation.owner[segments])]
    draft.add(rows, generation.columns[segments, 1:])
    draft.add(rows, generation.columns[segments, :-1], -1)
