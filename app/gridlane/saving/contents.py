"""The files that stand beside each kind of result: their names and their text."""

from gridlane import report
from gridlane.results import Capacity, Comparison, Dispatch, Result, Saved, Sweep
from gridlane.saving import tables
from gridlane.saving.documents import DATA_FILES

REPORT_FILE = "report.html"
EXPLORE_FILE = "explore.html"
PROGRESS_FILE = "sweep.jsonl"
"""The finished points of a sweep that has not ended."""

_TABLES: dict[type[Saved], tuple[str, ...]] = {
    Result: tables.NAMES,
    Sweep: tables.NAMES_OF_SWEEP,
    Comparison: tables.NAMES_OF_COMPARISON,
    Capacity: tables.NAMES_OF_CAPACITY,
    Dispatch: tables.NAMES,
}


def names_of(kind: type[Saved]) -> tuple[str, ...]:
    """Every file that saving this kind of result may write."""
    maps = ("links.geojson", "stations.geojson", EXPLORE_FILE) if kind is Result else ()
    return (DATA_FILES[kind], *(f"{name}.csv" for name in _TABLES[kind]), *maps, REPORT_FILE)


FILES = tuple(dict.fromkeys(name for kind in DATA_FILES for name in names_of(kind)))


def data_beside(saved: Saved) -> dict[str, str]:
    """The CSV tables and map layers, by file name."""
    files = {f"{name}.csv": table.csv() for name, table in tables.tables(saved).items()}
    layers = report.layers(saved) if isinstance(saved, Result) else {}
    return files | {f"{name}.geojson": text for name, text in layers.items()}


def pages(saved: Saved) -> dict[str, str]:
    """The HTML pages, by file name."""
    match saved:
        case Result():
            return {REPORT_FILE: report.run_page(saved)}
        case Sweep():
            return {REPORT_FILE: report.sweep_page(saved)}
        case Comparison():
            return {REPORT_FILE: report.comparison_page(saved)}
        case Capacity():
            return {REPORT_FILE: report.capacity_page(saved)}
        case Dispatch():
            return {REPORT_FILE: report.dispatch_page(saved, saved.scenario)}
