"""What messages call buses and lines."""

from gridlane_ipso.model import GridModel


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
