"""What a PyPSA network may hold that lies outside a dispatch of electricity."""

import re
from collections.abc import Mapping

import numpy as np

from gridlane_ipso.files.pypsa.attributes import KNOWN_VERSION, dotted
from gridlane_ipso.files.pypsa.parts import Parts
from gridlane_ipso.files.pypsa.stored import Stored
from gridlane_shared.reading.findings import some
from gridlane_shared.reading.text import standard_name

_ELECTRIC = re.compile(r"ac|dc|hv[ad]c|.*(electric|voltage).*|elec|el|power", re.IGNORECASE)
_HEAT = re.compile(r"heat|cooling|water tank|water pit", re.IGNORECASE)
_FURTHER_BUS = re.compile(r"bus([2-9]|\d\d+)")


def check_layout(stored: Stored) -> None:
    """Refuse a network whose tables have further axes."""
    periods, snapshots = stored.tables.get("investment_periods"), stored.tables.get("snapshots")
    if (periods and periods.names) or (snapshots and {"period", "timestep"} <= snapshots.columns.keys()):
        mend = "Export one of them as a network of its own"
        raise stored.findings.fatal("the network has investment periods, and one dispatch has none", mend)
    if "scenario" in stored.tables:
        raise stored.findings.fatal("the network has stochastic scenarios", "Export one with get_scenario")
    if stored.version[:2] > KNOWN_VERSION:
        version, known = dotted(stored.version), dotted(KNOWN_VERSION)
        cause = f"PyPSA {version} wrote the network, and anything that is new since {known} is left out"
        stored.findings.warn(cause, "Compare the cost with PyPSA's own")


def check_scope(parts: Mapping[str, Parts], *, relaxed: bool) -> None:
    """Refuse, or warn of, each feature that would change PyPSA's answer and is not modelled."""
    _check_carriers(parts)
    processes, links = parts["processes"], parts["links"]
    processes.refuse(np.ones(len(processes), dtype=np.bool_), "processes are not modelled", "Use links")
    for kind in (parts["generators"], links):
        committed = kind.flags("committable")
        if relaxed and kind is not links:
            cause = "commitment is relaxed, without its least times and its start-up and stand-by costs"
            kind.warn(committed, cause, "They may run from 0, so PyPSA's cost may differ")
        else:
            mend = "Clear committable" + ', or set commitment = "relaxed" in a grid.toml' * (
                kind is not links
            )
            kind.refuse(committed, "unit commitment is not modelled, since it leaves no true prices", mend)
        kind.refuse(kind.flags("maintainable"), "planning maintenance is not modelled", "Clear maintainable")
    links.refuse(links.numbers("delay") != 0, "a delay is not modelled", "Set it to 0")
    for port in filter(_FURTHER_BUS.fullmatch, links.table.columns):
        used = np.array([bool(bus) for bus in links.texts(port)], dtype=np.bool_)
        links.refuse(used, f"a link with {port} is not modelled", "Give each link two buses")
    for kind in parts.values():
        if curves := sorted(kind.table.curves - {"capital_cost"}):
            cause = f"piecewise curves of {some(curves)} are not modelled"
            kind.findings.refuse(cause, "Give plain values, with a part for each segment", kind.kind)


def _check_carriers(parts: Mapping[str, Parts]) -> None:
    """A bus of hydrogen or of a battery's cells is a bus like any other. Its load is no electric load."""
    buses = parts["buses"]
    carriers = np.array(buses.texts("carrier"), dtype=object)
    heat = np.array([bool(_HEAT.search(carrier)) for carrier in carriers], dtype=np.bool_)
    cause = f"heat buses are not modelled, and the carrier is {some(dict.fromkeys(carriers[heat]))}"
    buses.refuse(heat, cause, "Export the electricity network alone")
    supplied = {bus for kind in ("loads", "generators") for bus in parts[kind].texts("bus")}
    other = np.array([not _ELECTRIC.fullmatch(carrier) for carrier in carriers], dtype=np.bool_) & ~heat
    other &= np.array([standard_name(name) in supplied for name in buses.names], dtype=np.bool_)
    cause = f"loads and generators of {some(dict.fromkeys(carriers[other]))} count as electric in totals"
    buses.warn(other, cause, "Costs and prices are still PyPSA's")
