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


@dataclass(frozen=True)
class Need:
    """What a delivery point must be able to deliver, and from where."""

    per_share_mw: float = 0.0
    """Its highest demand for each unit of the EV share."""
    fixed_mw: float = 0.0
    """That of vehicles whose count is known."""
    installed_mw: float | None = None
    """The power of its ports, where a list gives them."""
    bus: int | None = None
    """None if it is to be drawn."""

    def mw(self, share: float) -> float:
        return share * self.per_share_mw + self.fixed_mw


def find_supply(
    grid: GridModel, needs: Mapping[str, Need], ev_share: float | None, random: np.random.Generator
) -> Supply:
    """Draw buses for the points that lack one until the grid can serve them.

    Unless the share is given, it is halved after every second draw that fails.
    """
    missing = [name for name in needs if name not in grid.point_names]
    drawn = [name for name in missing if needs[name].bus is None]
    full_mw = sum(need.per_share_mw for need in needs.values())
    share = _first_share(grid, full_mw) if ev_share is None else ev_share
    can_shrink = ev_share is None and full_mw > 0
    first = None
    for attempt in range(1, _ATTEMPTS + 1):
        mean_mw = sum(need.mw(share) for need in needs.values()) / max(len(needs), 1)
        buses = dict(zip(drawn, _load_buses(grid, len(drawn), random), strict=True))
        points = grid.points + tuple(
            Point(name, buses.get(name, needs[name].bus or 0), _limit_mw(grid, needs[name], share, mean_mw))
            for name in missing
        )
        asked_mw = {name: HEADROOM * need.mw(share) for name, need in needs.items()}
        supply = Supply(points, share, serves(replace(grid, points=points), asked_mw))
        first = first or supply
        if supply.served or (not can_shrink and (not drawn or attempt == 4)):
            break
        if can_shrink and (attempt % 2 == 0 or not drawn):
            if share * full_mw < 0.01 * sum(need.fixed_mw for need in needs.values()):
                return first  # the share is not what stands in the way
            share = _round_down(share / 2)
    return supply


def _limit_mw(grid: GridModel, need: Need, share: float, mean_mw: float) -> float | None:
    if need.installed_mw is None and grid.price_only:
        return None
    if need.installed_mw is None:
        return round_up(LIMIT_FACTOR * max(need.mw(share), mean_mw, 1e-3))
    return max(round(need.installed_mw, 6), round_up(max(HEADROOM * need.mw(share), 1e-3)))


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
