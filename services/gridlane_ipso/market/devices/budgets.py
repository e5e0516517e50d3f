"""Budgets: limits on sums over the whole horizon, such as tonnes of CO2."""

import numpy as np

from gridlane_ipso.market.devices.generators import Generation
from gridlane_ipso.market.devices.storage import Storage
from gridlane_ipso.market.draft import Draft
from gridlane_ipso.model import GridModel


def limit_budgets(draft: Draft, model: GridModel, generation: Generation, storage: Storage) -> None:
    """``least <= sum(per_mw * output) + sum(per_mwh * (initial level - last level)) <= most``."""
    if not model.budgets:
        return
    initial_mwh = model.store_schedule.initial_mwh[:, 0]
    for budget in model.budgets:
        at_start = float(budget.per_mwh @ initial_mwh[budget.stores])
        row = draft.rule([budget.name], budget.least - at_start, budget.most - at_start, periods=1)
        counted = np.isin(generation.owner, budget.generators)
        per_mw = budget.per_mw[np.searchsorted(budget.generators, generation.owner[counted])]
        draft.add(row, generation.columns[counted], per_mw)
        draft.add(row, storage.level[budget.stores, -1:], -budget.per_mwh[:, None])
