"""What to call a bus or a line: its name where the grid has names, and else its number."""

from gridlane_ipso.results.records import DcLineResult, GridResult, LineResult


def bus_labels(result: GridResult) -> dict[int, str | int]:
    """By bus number, for a column of buses."""
    return {bus.bus: bus.name or bus.bus for bus in result.buses}


def bus_titles(result: GridResult) -> dict[int, str]:
    """By bus number, for a chart or a sentence."""
    return {bus.bus: _title("bus", bus.name or str(bus.bus)) for bus in result.buses}


def line_title(line: LineResult | DcLineResult) -> str:
    """For a chart or a sentence."""
    return _title("line", line.name or str(line.row))


def _title(noun: str, label: str) -> str:
    return f"{noun} {label}" if label[:1].isdigit() else label
