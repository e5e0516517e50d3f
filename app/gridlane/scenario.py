"""Every operator's data, for a person who holds it all."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Self

from gridlane.copies import copies_in_models
from gridlane_dso.model import FeederModel
from gridlane_ipso.model import GridModel
from gridlane_itso.model import RoadModel
from gridlane_shared.errors import InputError, Problem
from gridlane_shared.horizon import Horizon
from gridlane_shared.kinds import FEEDERS, ROADS
from gridlane_shared.matching import PointUse, differing_horizons, fullest_horizon, twice_sold, unknown_points

Folder = str | PathLike[str]

EXAMPLE = Path(__file__).parent / "examples" / "corridor"
"""The folder of the bundled corridor: the paper's one hour."""

DAY_EXAMPLE = EXAMPLE.with_name("corridor-day")
"""The folder of the same corridor over a day, with parked fleets, a solar farm and a battery."""


@dataclass(frozen=True, eq=False)
class Scenario:
    """Road operators, any feeders and a grid that share a horizon and the names of their delivery points."""

    roads: RoadModel
    """The first road operator."""
    grid: GridModel
    name: str = ""
    others: Mapping[str, RoadModel] = field(default_factory=dict)
    """Further road or fleet operators, by the NAME of their ``roads.NAME.toml``."""
    roads_name: str = ""
    """The first one's name. That of ``roads.toml`` is empty."""
    dsos: Mapping[str, FeederModel] = field(default_factory=dict)
    """Distribution operators, by the NAME of their ``feeders.NAME.toml``, which may be empty."""

    def __post_init__(self) -> None:
        if self.roads_name in self.others:
            cause = f'two operators are called "{self.roads_name}"'
            raise InputError(Problem(cause, "Give each a name of its own", where="others"))
        problems = differing_horizons([(side.source or "an operator", side.horizon) for side in self.sides])
        uses = [use for roads in self.operators.values() for use in roads.point_uses]
        grid = self.grid.source or "the grid"
        sold = {grid: self.grid.point_names}
        supplies = []
        for name, own in self.dsos.items():
            sold[own.source or f"the {FEEDERS.title(name)}"] = own.point_names
            supplies += [PointUse(one.supply, f'feeder "{one.name}"', own.source) for one in own.feeders]
        problems += twice_sold(sold) + unknown_points(supplies, self.grid.point_names, grid)
        problems += unknown_points(uses, self.point_names, " or ".join(sold))
        if problems:
            raise InputError(*problems)

    @property
    def operators(self) -> dict[str, RoadModel]:
        """Every road or fleet operator by name, with `roads` first."""
        return {self.roads_name: self.roads, **self.others}

    @property
    def point_names(self) -> tuple[str, ...]:
        """Where vehicles can charge: the grid's points, then those on feeders."""
        return (*self.grid.point_names, *(name for own in self.dsos.values() for name in own.point_names))

    @property
    def horizon(self) -> Horizon:
        """The periods that all operators share, with the start that any of them gives."""
        return fullest_horizon(side.horizon for side in self.sides)

    @property
    def warnings(self) -> tuple[Problem, ...]:
        """What the readers found doubtful, and any road or station that several operators name."""
        own = (warning for side in self.sides for warning in side.warnings)
        return (*own, *copies_in_models(self.operators))

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of results should know of the files."""
        own = dict.fromkeys(side.note for side in self.sides if side.note)
        return (*own, *map(str, copies_in_models(self.operators)))

    def vary(
        self,
        *,
        demand_scale: float = 1.0,
        load_scale: float = 1.0,
        ev_share: float | None = None,
        value_of_time: float | None = None,
    ) -> Self:
        """A copy with demand or the grid's and feeders' load multiplied, or another EV share or time value.

        Each applies to every operator and period. `demand_scale` multiplies trips and parked vehicles.
        `ev_share` is the electric share of every trip, and leaves parked vehicles as they are. Classes keep
        their proportions within the electric and the other part of the fleet.
        """
        if not (math.isfinite(load_scale) and load_scale >= 0):
            raise InputError(
                Problem(f"{load_scale} is no scale", "Give a number of 0 or more", where="load_scale")
            )
        electric = [name for name, roads in self.operators.items() if roads.has_batteries]

        def varied(name: str, roads: RoadModel) -> RoadModel:
            roads = roads.with_demand_scale(demand_scale)
            if ev_share is not None and (name in electric or not electric):
                roads = roads.with_ev_share(ev_share)
            return roads if value_of_time is None else roads.with_value_of_time(value_of_time)

        name = _varied_name(self.name, demand_scale, load_scale, ev_share, value_of_time)
        return replace(
            self,
            roads=varied(self.roads_name, self.roads),
            others={own: varied(own, roads) for own, roads in self.others.items()},
            grid=self.grid.with_load_scale(load_scale),
            dsos={own: feeders.with_load_scale(load_scale) for own, feeders in self.dsos.items()},
            name=name,
        )

    @property
    def sides(self) -> list[RoadModel | FeederModel | GridModel]:
        """Every operator's model: those of roads, then of feeders, then the grid."""
        return [*self.operators.values(), *self.dsos.values(), self.grid]


def load(folder: Folder = EXAMPLE) -> Scenario:
    """Read a folder's ``grid.toml``, ``roads*.toml`` and ``feeders*.toml``; by default the corridor."""
    from gridlane_dso.files import load_feeders
    from gridlane_ipso.files import load_grid
    from gridlane_itso.files import load_roads

    path = Path(folder)
    (first, roads), *others = ((name, load_roads(file)) for name, file in ROADS.files(path).items())
    dsos = {name: load_feeders(file) for name, file in FEEDERS.files(path).items()}
    return Scenario(roads, load_grid(path / "grid.toml"), scenario_name(path), dict(others), first, dsos)


def scenario_name(folder: Path, demand_scale: float = 1.0) -> str:
    """What results call the scenario in a folder."""
    return _varied_name(folder.resolve().name, demand_scale)


def scale_in_name(name: str) -> float:
    """The demand scale that a run's name for its scenario shows."""
    found = re.search(r", trips × ([\d.]+(e[+-]\d+)?)$", name)
    return float(found[1]) if found else 1.0


def _varied_name(
    name: str,
    demand_scale: float,
    load_scale: float = 1.0,
    ev_share: float | None = None,
    value_of_time: float | None = None,
) -> str:
    """A name that shows what was changed, so that results of different variants are never mixed up."""
    changes = (
        (demand_scale != 1, "trips × {:g}", demand_scale),
        (load_scale != 1, "grid load × {:g}", load_scale),
        (ev_share is not None, "EV share {:g}", ev_share),
        (value_of_time is not None, "value of time {:g}", value_of_time),
    )
    return ", ".join([name, *(text.format(value) for changed, text, value in changes if changed)])
