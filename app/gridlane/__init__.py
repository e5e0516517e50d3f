"""Gridlane prices a road network and a power grid together.

    >>> import gridlane
    >>> gridlane.solve(gridlane.load().vary(demand_scale=1.1)).status
    'optimal'

The names here are the public API. Each is imported on first use, so that the command starts quickly.
"""

import re
from importlib import import_module
from typing import TYPE_CHECKING

from gridlane_shared import __version__ as __version__

if TYPE_CHECKING:
    from gridlane.results import Capacity as Capacity
    from gridlane.results import Comparison as Comparison
    from gridlane.results import Result as Result
    from gridlane.results import Sweep as Sweep
    from gridlane.runs.checking import check as check
    from gridlane.runs.solving import coordinate as coordinate
    from gridlane.runs.solving import run as run
    from gridlane.runs.solving import solve as solve
    from gridlane.saving.output import read_capacity as read_capacity
    from gridlane.saving.output import read_comparison as read_comparison
    from gridlane.saving.output import read_result as read_result
    from gridlane.saving.output import read_sweep as read_sweep
    from gridlane.saving.output import redraw as redraw
    from gridlane.saving.output import save as save
    from gridlane.saving.output import save_sweep as save_sweep
    from gridlane.scenario import DAY_EXAMPLE as DAY_EXAMPLE
    from gridlane.scenario import EXAMPLE as EXAMPLE
    from gridlane.scenario import Scenario as Scenario
    from gridlane.scenario import load as load
    from gridlane.schemas import schema as schema
    from gridlane.starter import init as init
    from gridlane.studies.capacity import capacity as capacity
    from gridlane.studies.compare import compare as compare
    from gridlane.studies.sweep import sweep as sweep
    from gridlane.tables import frames as frames
    from gridlane_coordinator.settings import Endpoint as Endpoint
    from gridlane_ipso.files import load_grid as load_grid
    from gridlane_ipso.pricing.dispatch import dispatch as dispatch
    from gridlane_ipso.results import GridResult as GridResult
    from gridlane_ipso.results import ReserveResult as ReserveResult
    from gridlane_ipso.service.operator import size_reserves as size_reserves
    from gridlane_itso.files import load_roads as load_roads
    from gridlane_itso.results import RoadResult as RoadResult
    from gridlane_itso.results import RoutePlan as RoutePlan
    from gridlane_itso.service.assign import assign as assign
    from gridlane_itso.service.planning import route as route
    from gridlane_shared.errors import GridlaneError as GridlaneError
    from gridlane_shared.errors import InputError as InputError
    from gridlane_shared.errors import OperatorError as OperatorError
    from gridlane_shared.errors import SolverError as SolverError
else:
    _IMPORTS = re.findall(r"\n    from (\S+) import (\w+) as ", __loader__.get_source(__name__))
    _MODULES = {name: module for module, name in _IMPORTS}
    __all__ = sorted(_MODULES)

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'gridlane' has no attribute {name!r}")
        return getattr(import_module(_MODULES[name]), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
