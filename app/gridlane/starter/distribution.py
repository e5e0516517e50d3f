"""The feeders of a new scenario: the homes at their loads, and the chargers that stand near them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gridlane.starter.day import LOAD_BY_HOUR, by_period
from gridlane.starter.downloads import Names, tidy_name
from gridlane.starter.nearest import km_between, nearest
from gridlane.starter.upgrades import is_low_voltage, typical_prices
from gridlane_dso.files import Layout, Network, arrange, read_networks
from gridlane_dso.files.phased import Phased
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.findings import Findings, count

HOME_KW = 2.5
"""A load stands for one home for each of these."""

MIN_PU, WIDE_MIN_PU = 0.95, 0.9
"""The usual band's lower end, and that of EN 50160."""
MOST_LOW_NODES = 20
WIDE_BAND = f"Feeders that are widely below {MIN_PU} pu with no charging are held to {WIDE_MIN_PU} pu."

REACH_KM = {True: 1.0, False: 10.0}
"""How far from a bus a charger may stand at most, by whether the feeder is of low voltage."""
REACH_SHARE, LEAST_REACH_KM = 0.25, 0.2
"""A compact feeder has neighbours close by, so it reaches only this share of its own span."""


class Home(NamedTuple):
    """A delivery point at a bus that carries load."""

    feeder: str
    bus: str
    homes: float
    lon_lat: Floats
    """NaN where the network does not say."""


@dataclass(frozen=True, eq=False)
class GivenFeeder:
    """A network that the user named."""

    name: str
    path: Path
    network: Network
    layout: Layout

    @property
    def supply(self) -> str:
        """The point of the grid at which it buys."""
        return f"{self.name} supply"

    @property
    def has_profiles(self) -> bool:
        return any(load.profile for load in self.network.loads)

    @cached_property
    def lon_lat(self) -> Floats:
        buses = self.layout.buses
        return buses.xy if buses.in_degrees else np.full_like(buses.xy, np.nan)

    @cached_property
    def load_mw(self) -> dict[int, float]:
        """By the place of each live bus that has any. A service transformer stands for its loads."""
        load_mw: dict[int, float] = defaultdict(float)
        service = _service_buses(self.layout) if self.network.phased else range(len(self.layout.bus))
        for load in self.network.loads:
            if load.bus in self.layout.bus and load.mva.real > 0:
                load_mw[service[self.layout.bus[load.bus]]] += load.mva.real
        return dict(sorted(load_mw.items()))

    @cached_property
    def runs_low(self) -> bool:
        """Whether it is evidently run to a wider band than the usual one."""
        if not isinstance(self.layout, Phased):
            return False
        return bool((self.layout.set_voltages_pu() < MIN_PU).sum() > MOST_LOW_NODES)

    def keys(self, horizon: Horizon) -> dict[str, Any]:
        """Its table in ``feeders.toml``. Without profiles, its set load is the peak of a synthetic day."""
        keys = {
            "name": self.name,
            "network": self.path,
            "supply": self.supply,
            "min_pu": WIDE_MIN_PU if self.runs_low else MIN_PU,
            "max_pu": 1.05,
        }
        shape = {} if self.has_profiles else {"load_scale": by_period(LOAD_BY_HOUR, horizon)}
        return keys | typical_prices(self.layout, horizon) | shape


@dataclass(frozen=True, eq=False)
class Distribution:
    """All the feeders, which may be none."""

    feeders: Sequence[GivenFeeder]

    @property
    def files(self) -> dict[Path, list[str]]:
        """The parts of each network."""
        return {own.path: own.network.files(own.path) for own in self.feeders}

    @cached_property
    def homes(self) -> dict[str, Home]:
        """By the name of their point."""
        return {
            f"{own.name} {bus}": Home(own.name, bus, 1000 * mw / HOME_KW, own.lon_lat[place])
            for own in self.feeders
            for place, mw in own.load_mw.items()
            for bus in [own.layout.buses.ids[place]]
        }

    def nearest_buses(self, places: Mapping[str, Floats], findings: Findings) -> dict[str, tuple[str, str]]:
        """The feeder and bus of each point that is within reach of one, at a voltage that customers get.

        A charger has a service transformer of its own, so it takes no house's low-voltage bus.
        """
        best: dict[str, tuple[float, str, str]] = {}
        known = {point: place for point, place in places.items() if np.isfinite(place).all()}
        for own in (one for one in self.feeders if known and one.load_mw):
            buses = own.layout.buses
            served, low = np.array(list(own.load_mw)), is_low_voltage(own.layout)
            served = served if low else np.where(buses.kv[served] < 1, buses.upstream[served], served)
            usable = np.flatnonzero(np.isin(buses.kv, buses.kv[served]) & np.isfinite(own.lon_lat[:, 0]))
            if not len(usable):
                continue
            span_km = km_between(
                own.lon_lat[usable].min(axis=0)[None], own.lon_lat[usable].max(axis=0)[None]
            )[0]
            reach_km = np.clip(REACH_SHARE * span_km, LEAST_REACH_KM, REACH_KM[low])
            rows, distances = nearest(np.array(list(known.values())), own.lon_lat[usable])
            for point, bus, km in zip(known, usable[rows].tolist(), distances.tolist(), strict=True):
                if km <= reach_km and km < best.get(point, (np.inf,))[0]:
                    best[point] = km, own.name, buses.ids[bus]
        if self.feeders and (far := len(places) - len(best)):
            cause = (
                f"fed by the grid itself, since no feeder is known to be near: {count(far, 'charging point')}"
            )
            findings.warn(cause, "To put one on a feeder, move it from grid.toml to points.csv, with its bus")
        return {point: (feeder, bus) for point, (_, feeder, bus) in best.items()}

    def drawn_buses(self, points: Sequence[str], random: np.random.Generator) -> dict[str, tuple[str, str]]:
        """For points that have no place. A bus with more load is likelier."""
        if not (homes := list(self.homes.values())) or not points:
            return {}
        sizes = np.array([home.homes for home in homes])
        drawn = random.choice(len(homes), size=len(points), p=sizes / sizes.sum())
        return {point: homes[number][:2] for point, number in zip(points, drawn.tolist(), strict=True)}


def _service_buses(layout: Layout) -> Sequence[int]:
    """For each bus, the first of its low-voltage network. A feeder of just one keeps its buses."""
    low, service = (layout.buses.kv < 1).tolist(), list[int]()
    for bus, upstream in enumerate(layout.buses.upstream.tolist()):
        service.append(service[upstream] if upstream != bus and low[bus] and low[upstream] else bus)
    several = len({first for first in service if low[first]}) > 1
    return service if several else range(len(service))


def read_feeders(paths: Sequence[Path], findings: Findings) -> Distribution:
    """Each is called after its file, or after its folder where files share a name. Faults are noted."""
    names, stems, feeders = Names(), [path.stem.casefold() for path in paths], []
    for path, network in zip(paths, read_networks(paths, findings), strict=True):
        plain = stems.count(path.stem.casefold()) == 1 and path.stem.casefold() != "master"
        folders = (
            one.name for one in path.absolute().parents if one.name.casefold() not in ("opendss", "dss")
        )
        name = names.take(tidy_name(path.stem if plain else next(folders)) or "Feeder")
        if network and (layout := findings.attempt(arrange, network, findings.about(path))):
            feeders.append(GivenFeeder(name, path, network, layout))
    note = Findings.warn if any(own.load_mw for own in feeders) else Findings.refuse
    for own in feeders:
        if not own.load_mw:
            mend = "Add the feeder's loads, or join them to its source"
            note(findings.about(own.path), "no source reaches a load, so vehicles have no place", mend)
    return Distribution(feeders)
