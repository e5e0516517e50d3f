"""``explore.html`` for a run or a dispatch: every operator's layers on one page."""

from gridlane.results import Result
from gridlane.results.runs import SOLVED
from gridlane.tables.runs import road_results
from gridlane_dso.view import maps as feeder_layers
from gridlane_ipso.results import GridResult
from gridlane_ipso.view import explore as grid_layers
from gridlane_ipso.view.maps import telling_period
from gridlane_itso.view import explore as road_layers
from gridlane_itso.view.day import busiest_period
from gridlane_shared.pages.maps.explore import render


def has_map(result: Result | GridResult) -> bool:
    """Whether there is a network to draw. A run against URLs has none."""
    if isinstance(result, GridResult):
        return bool(result.lines)
    powered = result.dsos or (result.grid and result.grid.lines)
    return bool(powered) or any(roads.links for roads in result.operators.values())


def explore_page(result: Result | GridResult) -> str | None:
    """The map to explore, if there is one."""
    if not has_map(result):
        return None
    if isinstance(result, GridResult):
        return render(
            "Dispatch", result.horizon, [grid_layers.view(result)], [result.note], telling_period(result)
        )
    networks = {name: roads for name, roads in road_results(result).items() if roads.links}
    views = [
        road_layers.view(roads, "Roads" if len(networks) == 1 else f"Roads ({name})")
        for name, roads in networks.items()
    ]
    opening = [busiest_period(roads) for roads in networks.values()]
    for name, dso in result.dsos.items():
        views += feeder_layers.views(dso, "Feeders" + f" ({name})" * bool(name and len(result.dsos) > 1))
        opening.append(feeder_layers.telling_period(dso))
    if result.grid and result.grid.lines:
        views.append(grid_layers.view(result.grid))
        opening.append(telling_period(result.grid))
    notes = list(result.notes)
    if result.status not in SOLVED:
        notes.insert(0, f"The run ended {result.status}. This is the last case that each operator solved.")
    title = f"Results for {result.scenario}" if result.scenario else "Results"
    return render(title, result.horizon, views, notes, opening[0])
