"""Putting sites on the network's nodes, with an account of what became of each."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridlane.starter.downloads import Names, tidy_name
from gridlane.starter.nearest import nearest, node_degrees, reach_km
from gridlane.starter.sites.lists import SiteList
from gridlane.starter.sites.site import FAST_KW, SLOW_KW, USUAL_PORTS, Ports, Site
from gridlane_itso.files import Network
from gridlane_itso.files.routes import standing
from gridlane_shared.arrays import Floats
from gridlane_shared.reading.crs import to_degrees
from gridlane_shared.reading.findings import count

ACCOUNT = "charger-account.csv"
OUTSIDE = "outside the network"

_COLUMNS = ("row", "name", "outcome", "reason", "point", "node", "km_to_node", "fast_ports", "slow_ports")


@dataclass
class Hub:
    """The sites on one node. They share a delivery point, which has the hub's name."""

    name: str
    node: str
    sites: list[Site] = field(default_factory=list)

    def ports(self, *, fast: bool) -> Ports | None:
        """Its fast or its slow ports, at their mean power."""
        own = [ports for site in self.sites for ports in site.ports if ports.fast == fast]
        total = sum(ports.count for ports in own)
        return Ports(total, round(sum(ports.count * ports.kw for ports in own) / total, 2)) if own else None

    @property
    def installed_mw(self) -> float:
        return sum(site.installed_kw for site in self.sites) / 1000


def gather(listed: SiteList, network: Network) -> tuple[list[Hub], list[dict[str, Any]]]:
    """The hubs, and the account's rows. The user is told its sums."""
    nodes, km, inside = _snap(listed, network)
    hubs: dict[int, Hub] = {}
    names, seen, account = Names(), set(), []
    for site, node, distance, near in zip(listed.sites, nodes, km, inside, strict=True):
        reason = site.left_out or ("" if near else OUTSIDE if site.placed else "no coordinates")
        row: dict[str, Any] = dict.fromkeys((*_COLUMNS, "assumed"), "")
        row |= {"row": site.where, "name": tidy_name(site.name), "outcome": "left out", "reason": reason}
        account.append(row)
        if reason:
            continue
        row["outcome"], row["reason"] = ("merged", "on the same node") if node in hubs else ("used", "")
        if node not in hubs:
            label = network.nodes.names[node]
            hubs[node] = Hub(names.take(row["name"] or tidy_name(f"Site {label}")), label)
        row |= {"point": hubs[node].name, "node": hubs[node].node, "km_to_node": round(distance, 3)}
        if site.id and (site.id, site.lon, site.lat) in seen:
            row["reason"] = "counted in its site's first row" if site.is_part else "listed before"
            continue
        seen.add((site.id, site.lon, site.lat))
        hubs[node].sites.append(site)
        for column, fast in (("fast_ports", True), ("slow_ports", False)):
            row[column] = sum(ports.count for ports in site.ports if ports.fast == fast)
        row["assumed"] = " and ".join(sorted(site.assumed))
    _tell(listed, account)
    return list(hubs.values()), account


def outcomes(account: list[dict[str, Any]], noun: str = "row", changed: str = "merged") -> str:
    """An account's sums, in words. Each of its `noun`s was used, `changed` or left out."""
    sums = Counter(row["outcome"] for row in account)
    reasons = Counter(row["reason"] for row in account if row["outcome"] == "left out")
    why = ", ".join(f"{number:,} {reason}" for reason, number in reasons.most_common())
    return (
        f"of {count(len(account), noun)}, {sums['used']:,} used, {sums[changed]:,} {changed}"
        f" and {sums['left out']:,} left out{f' ({why})' if why else ''}"
    )


def _snap(listed: SiteList, network: Network) -> tuple[list[int], list[float], list[bool]]:
    """Each site's nearest node among those that routes can pass, the km to it, and whether that is near."""
    lon_lat = node_degrees(network)
    if lon_lat is None:
        mend = "Give them with --nodes, or name the system of the network's coordinates with --crs"
        raise listed.findings.fatal("the network has no longitude and latitude to match the sites", mend)
    rank = (1 + network.nodes.through) * standing(network.nodes, network.links)
    rank[np.isnan(lon_lat).any(axis=1)] = -1
    usable = np.flatnonzero(rank == rank.max())
    places = _places(listed, network.crs)
    placed = np.array([site.placed for site in listed.sites], dtype=np.bool_)
    rows, km = nearest(np.where(placed[:, None], places, 0), lon_lat[usable])
    reach = reach_km(lon_lat, network.links.tail, network.links.head)[usable[rows]]
    return usable[rows].tolist(), km.tolist(), (placed & (km <= reach)).tolist()


def _places(listed: SiteList, crs: str | None) -> Floats:
    """A list that is nowhere in degrees is in the network's own system."""
    places = np.array([(site.lon, site.lat) for site in listed.sites]).reshape(-1, 2)
    if crs and not any(site.placed for site in listed.sites) and (np.abs(places) > 360).any():
        places = to_degrees(places, crs, listed.findings)
        for site, (lon, lat) in zip(listed.sites, places.tolist(), strict=True):
            site.lon, site.lat = lon, lat
    return places


def _tell(listed: SiteList, account: list[dict[str, Any]]) -> None:
    listed.findings.warn(f"chargers: {outcomes(account)}", f"{ACCOUNT} says what became of each")
    ports, power = (sum(gap in row["assumed"] for row in account) for gap in ("ports", "power"))
    gaps = [f"the ports of {count(ports, 'site')} (up to {USUAL_PORTS} of a kind)"] * bool(ports)
    gaps += [f"the power at {count(power, 'site')} (fast {FAST_KW:g} kW, slow {SLOW_KW:g} kW)"] * bool(power)
    if gaps:
        listed.findings.warn(f"assumed, since the list does not say: {' and '.join(gaps)}")
