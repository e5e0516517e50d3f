"""What messages call buses, lines and periods."""

import numpy as np

from gridlane_ipso.model import GridModel
from gridlane_shared.arrays import Bools
from gridlane_shared.horizon import Horizon

_MOST_STRETCHES = 6


def bus_name(model: GridModel, bus: int) -> str:
    """A bus, after the word itself."""
    names = model.buses.names
    return f'"{names[bus]}"' if names else str(model.buses.ids[bus])


def line_name(model: GridModel, line: int) -> str:
    """A line with its two ends."""
    branches = model.branches
    tail, head = bus_name(model, branches.tail[line]), bus_name(model, branches.head[line])
    name = f'"{branches.names[line]}"' if branches.names and branches.names[line] else branches.rows[line]
    return f"branch {name} from bus {tail} to bus {head}"


def period_list(horizon: Horizon, chosen: Bools) -> str:
    """The chosen periods by their starts, with each unbroken stretch as its first and last."""
    labels = horizon.labels
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)
    stretches = [
        labels[first] + f" to {labels[end - 1]}" * (end > first + 1) for first, end in edges.tolist()
    ]
    more = int((edges[_MOST_STRETCHES:] @ [-1, 1]).sum())
    return ", ".join(stretches[:_MOST_STRETCHES]) + f" and {more:,} more periods" * (more > 0)
