"""Whole runs of a scenario's folder in this process, with each operator's session at hand."""

from dataclasses import dataclass

from gridlane_coordinator.driver import drive
from gridlane_coordinator.results import RunResult
from gridlane_coordinator.settings import Settings
from gridlane_dso.files import load_feeders
from gridlane_dso.results import DsoResult
from gridlane_dso.service.operator import FeederOperator
from gridlane_ipso.files import load_grid
from gridlane_ipso.service.operator import GridOperator
from gridlane_itso.files import load_roads
from gridlane_itso.service.operator import RoadOperator


class Direct:
    """An operator's session, called without HTTP."""

    def __init__(self, name, operator, horizon):
        self.name, self.points, self.horizon = name, tuple(operator.points), horizon
        self.buys, self.strictly_convex = getattr(operator, "buys", ()), None
        self.session = operator.open_session()

    def ask(self, call, round_id, request):
        return call.answer(self.session, request)


@dataclass
class Played:
    run: RunResult
    feeders: DsoResult
    cost: float | None


def play(folder, watcher=None, **settings):
    roads, grid = load_roads(folder / "roads.toml"), load_grid(folder / "grid.toml")
    feeders = load_feeders(folder / "feeders.toml")
    itso = Direct("roads", RoadOperator(roads), roads.horizon)
    ipso = Direct("grid", GridOperator(grid), grid.horizon)
    dso = Direct("feeders", FeederOperator(feeders), feeders.horizon)
    run = drive([itso], ipso, Settings(**settings), watcher, dsos=[dso])
    own, cost = dso.session.result(), None
    if run.status != "infeasible":
        travel, power = itso.session.result(), ipso.session.result()
        cost = travel.travel_cost + travel.wear_cost + travel.building_cost + own.cost
        cost += power.cost + power.building_cost
    return Played(run, own, cost)
