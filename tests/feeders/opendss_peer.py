"""A plain OpenDSS script that runs a plan. It shares no code with the product."""

from typing import NamedTuple

import numpy as np
from dss import DSS


class Flow(NamedTuple):
    import_mw: float
    voltage_pu: dict
    """By bus and node."""
    loading: dict
    """By line or transformer, and phase."""


def _read(circuit, in_delta):
    voltage_pu = {
        tuple(node.rsplit(".", 1)): pu
        for node, pu in zip(circuit.AllNodeNames, circuit.AllBusVmagPu, strict=True)
        if pu > 0.3
    }
    for bus in {bus for bus, _ in voltage_pu} & {*in_delta}:
        circuit.SetActiveBus(bus)
        phasors = circuit.ActiveBus.puVoltages.view(complex)
        voltage_pu |= {
            (bus, str(node + 1)): abs(phasors[node] - phasors[node - 1]) / 3**0.5 for node in range(3)
        }
    loading = {}
    for name in circuit.PDElements.AllNames:
        circuit.SetActiveElement(name)
        element = circuit.ActiveCktElement
        if name.startswith(("Line", "Transformer")) and element.Enabled and element.NormalAmps:
            for phase in range(element.NumPhases):
                loading[name.lower(), phase] = element.CurrentsMagAng[2 * phase] / element.NormalAmps
    return Flow(-circuit.TotalPower[0] / 1000, voltage_pu, loading)


def run_period(master, commands, charging_mw, in_delta=()):
    """The flows without and with charging, which is by bus. `commands` set the period's load."""
    engine = DSS.NewContext()
    engine.AllowChangeDir = False
    circuit = engine.ActiveCircuit

    def solve(*commands):
        for command in (*commands, "solve"):
            engine.Text.Command = command
        assert circuit.Solution.Converged
        return _read(circuit, in_delta)

    before = solve(
        f'redirect "{master}"', "set maxiterations=300 maxcontroliter=100 tolerance=1e-8", *commands
    )
    loads = []
    for place, mw in charging_mw.items():
        bus, *nodes = place.lower().split(".")
        nodes = nodes or [node for name, node in before.voltage_pu if name == bus]
        circuit.SetActiveBus(bus)
        for number, node in enumerate(nodes):
            ends = f"{node}.{nodes[number - 1] if bus in in_delta else 0}"
            loads.append(
                f"new load.ev{len(loads)} bus1={bus}.{ends} phases=1 kv={circuit.ActiveBus.kVBase} "
                f"kw={1000 * mw / len(nodes)} pf=1 model=1 status=fixed vminpu=0.3 vlowpu=0.2 vmaxpu=3"
            )
    return before, solve("set controlmode=off", *loads)


def run_day(master, load_scale, charging_mw, band_pu, in_delta=()):
    """What charging adds to the import by period, and how far it passes the band and the ratings.

    A limit that is broken with no charging is moved to that level.
    """
    added_mw, beyond_pu, beyond_rating = [], -np.inf, -np.inf
    for period, scale in enumerate(load_scale):
        own_mw = {place: mw[period] for place, mw in charging_mw.items()}
        before, after = run_period(master, [f"set loadmult={scale}"], own_mw, in_delta)
        added_mw.append(after.import_mw - before.import_mw)
        for node, own in before.voltage_pu.items():
            pu = after.voltage_pu[node]
            beyond_pu = max(beyond_pu, min(band_pu[0], own) - pu, pu - max(band_pu[1], own))
        beyond_rating = max(
            beyond_rating, *(after.loading[key] - max(own, 1) for key, own in before.loading.items())
        )
    return np.array(added_mw), beyond_pu, beyond_rating
