"""The files that stand beside each kind of result: their names and their text."""

from gridlane import report, tables
from gridlane.results import Capacity, Comparison, Dispatch, Result, Saved, Sweep
from gridlane.saving.documents import DATA_FILES
from gridlane_shared import currency
from gridlane_shared.pages.page import MAP_FILE

REPORT_FILE = "report.html"
PROGRESS_FILE = "sweep.jsonl"
"""The finished points of a sweep that has not ended."""

_TABLES: dict[type[Saved], tuple[str, ...]] = {
    Result: tables.NAMES,
    Sweep: tables.NAMES_OF_SWEEP,
    Comparison: tables.NAMES_OF_COMPARISON,
    Capacity: tables.NAMES_OF_CAPACITY,
    Dispatch: tables.NAMES,
}
_MAPS: dict[type[Saved], tuple[str, ...]] = {
    Result: ("links.geojson", "stations.geojson", MAP_FILE),
    Dispatch: (MAP_FILE,),
}


def names_of(kind: type[Saved]) -> tuple[str, ...]:
    """Every file that saving this kind of result may write."""
    maps = _MAPS.get(kind, ())
    return (DATA_FILES[kind], *(f"{name}.csv" for name in _TABLES[kind]), *maps, REPORT_FILE)


FILES = tuple(dict.fromkeys(name for kind in DATA_FILES for name in names_of(kind)))


def data_beside(saved: Saved) -> dict[str, str]:
    """The CSV tables and map layers, by file name."""
    files = {f"{name}.csv": table.csv() for name, table in tables.tables(saved).items()}
    layers = report.layers(saved) if isinstance(saved, Result) else {}
    return files | {f"{name}.geojson": text for name, text in layers.items()}


def pages(saved: Saved) -> dict[str, str]:
    """The HTML pages, by file name."""
    with currency.using(saved):
        match saved:
            case Result():
                page = report.run_page(saved)
            case Dispatch():
                page = report.dispatch_page(saved, saved.scenario)
            case Sweep():
                page = report.sweep_page(saved)
            case Comparison():
                page = report.comparison_page(saved)
            case Capacity():
                page = report.capacity_page(saved)
        explored = report.explore_page(saved) if isinstance(saved, Result | Dispatch) else None
    return {REPORT_FILE: page, MAP_FILE: explored} if explored else {REPORT_FILE: page}
