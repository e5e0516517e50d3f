"""Both operators' data, for a person who holds the two."""

import math
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Self

from gridlane_ipso.model import GridModel
from gridlane_itso.model import RoadModel
from gridlane_shared.errors import InputError, Problem, suggestion

EXAMPLE = Path(__file__).parent / "examples" / "corridor"
"""The folder of the bundled corridor."""


@dataclass(frozen=True, eq=False)
class Scenario:
    """A road network and a grid that share the names of their delivery points."""

    roads: RoadModel
    grid: GridModel
    name: str = ""

    def __post_init__(self) -> None:
        known = self.grid.point_names
        problems = [
            Problem(
                f'station "{station.name}" uses the point "{station.point}", which {self.grid.source} lacks',
                suggestion(station.point, known) or "Add it to the grid's points",
                self.roads.source,
                f"stations[{number}].point",
            )
            for number, station in enumerate(self.roads.stations, 1)
            if station.point not in known
        ]
        if problems:
            raise InputError(*problems)

    @property
    def warnings(self) -> tuple[Problem, ...]:
        """What the readers found doubtful."""
        return self.roads.warnings + self.grid.warnings

    @property
    def notes(self) -> tuple[str, ...]:
        """What the files say that a reader of results should know."""
        return tuple(dict.fromkeys(note for note in (self.roads.note, self.grid.note) if note))

    def vary(
        self,
        *,
        demand_scale: float = 1.0,
        load_scale: float = 1.0,
        ev_share: float | None = None,
        value_of_time: float | None = None,
    ) -> Self:
        """A copy with trips or the grid's own load multiplied, or another EV share or value of time.

        `ev_share` is the electric share of every trip. Classes keep their proportions within the
        electric and the other part of the fleet.
        """
        if not (math.isfinite(load_scale) and load_scale >= 0):
            raise InputError(
                Problem(f"{load_scale} is no scale", "Give a number of 0 or more", where="load_scale")
            )
        roads = self.roads.with_demand_scale(demand_scale)
        if ev_share is not None:
            roads = roads.with_ev_share(ev_share)
        if value_of_time is not None:
            roads = roads.with_value_of_time(value_of_time)
        buses = replace(self.grid.buses, demand_mw=self.grid.buses.demand_mw * load_scale)
        name = _varied_name(self.name, demand_scale, load_scale, ev_share, value_of_time)
        return replace(self, roads=roads, grid=replace(self.grid, buses=buses), name=name)


def load(folder: str | PathLike[str] = EXAMPLE) -> Scenario:
    """Read the ``roads.toml`` and ``grid.toml`` of a folder; by default, of the bundled corridor."""
    from gridlane_ipso.files import load_grid
    from gridlane_itso.files import load_roads

    path = Path(folder)
    return Scenario(load_roads(path / "roads.toml"), load_grid(path / "grid.toml"), scenario_name(path))


def scenario_name(folder: Path, demand_scale: float = 1.0) -> str:
    """What results call the scenario in a folder."""
    return _varied_name("corridor" if folder == EXAMPLE else folder.resolve().name, demand_scale)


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
