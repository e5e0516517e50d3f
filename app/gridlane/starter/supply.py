"""Linking delivery points to load buses, and an EV share that the grid can then serve."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from gridlane_ipso.model import GridModel, Point
from gridlane_ipso.pricing.dispatch import dispatch

USUAL_EV_SHARE = 0.3
HEADROOM = 1.25
"""The grid must be able to serve this many times the demand, so that prices have room to work."""

LIMIT_FACTOR = 2.0
"""A synthetic point's `max_mw` is this many times its demand, or the mean demand if that is more."""

_ATTEMPTS = 24


@dataclass(frozen=True)
class Supply:
    """Delivery points and the EV share that they were sized for."""

    points: tuple[Point, ...]
    ev_share: float
    served: bool
    """Whether the grid was shown to serve that share."""


def find_supply(
    grid: GridModel, full_mw: Mapping[str, float], ev_share: float | None, random: np.random.Generator
) -> Supply:
    """Draw buses for the points that the grid lacks until it can serve them.

    Unless the share is given, it is halved after every second draw that fails.
    """
    missing = [name for name in full_mw if name not in grid.point_names]
    share = _first_share(grid, sum(full_mw.values())) if ev_share is None else ev_share
    for attempt in range(1, _ATTEMPTS + 1):
        demand_mw = {name: share * mw for name, mw in full_mw.items()}
        mean_mw = sum(demand_mw.values()) / len(demand_mw)
        points = grid.points + tuple(
            Point(name, bus, round_up(LIMIT_FACTOR * max(demand_mw[name], mean_mw, 1e-3)))
            for name, bus in zip(missing, _load_buses(grid, len(missing), random), strict=True)
        )
        asked_mw = {name: HEADROOM * mw for name, mw in demand_mw.items()}
        supply = Supply(points, share, serves(replace(grid, points=points), asked_mw))
        if supply.served or (ev_share is not None and (not missing or attempt == 4)):
            break
        if ev_share is None and (attempt % 2 == 0 or not missing):
            share = _round_down(share / 2)
    return supply


def serves(grid: GridModel, demand_mw: Mapping[str, float]) -> bool:
    """Whether the grid can serve its own load and this charging."""
    return dispatch(grid, demand_mw).status == "optimal"


def round_up(value: float) -> float:
    """To two significant digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value / unit - 1e-9) * unit:.3g}")


def _round_down(value: float) -> float:
    """To one significant digit."""
    unit = 10.0 ** math.floor(math.log10(value))
    return float(f"{math.floor(value / unit + 1e-9) * unit:.2g}")


def _first_share(grid: GridModel, full_mw: float) -> float:
    """The usual share, or one that takes half of the spare generation if that is less."""
    spare_mw = float(grid.generators.max_mw.sum() - grid.buses.load_mw.sum())
    return _round_down(min(USUAL_EV_SHARE, max(spare_mw / 2 / max(full_mw, 1e-9), 1e-6)))


def _load_buses(grid: GridModel, number: int, random: np.random.Generator) -> list[int]:
    """Distinct while there are enough. A bus with more load is likelier, since its lines are stronger."""
    load_mw = grid.buses.demand_mw.clip(min=0)
    chances = load_mw if load_mw.any() else np.ones(len(load_mw))
    size = min(number, int(np.count_nonzero(chances)))
    drawn = random.choice(len(chances), size=size, replace=False, p=chances / chances.sum())
    return [int(bus) for bus in np.resize(drawn, number)]
