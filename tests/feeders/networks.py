"""Small networks in pandapower's JSON, written without pandapower, and a flow that shares no product code."""

import json

import numpy as np
import tomli_w

from gridlane_dso.files import load_feeders
from gridlane_dso.service.operator import FeederOperator


def frame(rows):
    columns = list(dict.fromkeys(key for row in rows for key in row))
    table = {"columns": columns, "index": list(range(len(rows)))}
    table["data"] = [[row.get(column) for column in columns] for row in rows]
    return {"_module": "pandas.core.frame", "_class": "DataFrame", "_object": json.dumps(table)}


def write_network(path, tables, **parts):
    net = {name: frame(rows) for name, rows in tables.items()} | {"f_hz": 50.0} | parts
    whole = {"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": net}
    path.write_text(json.dumps(whole), encoding="utf-8")


def line(first, second, km=1.0, r=0.4, x=0.3, ka=0.2, **more):
    ohms = {"r_ohm_per_km": r, "x_ohm_per_km": x, "c_nf_per_km": 0.0}
    return {"from_bus": first, "to_bus": second, "length_km": km, **ohms, "max_i_ka": ka} | more


def trafo(high, low, mva, kv=(110.0, 10.0), **more):
    figures = {"vk_percent": 6.0, "vkr_percent": 0.8, "pfe_kw": 0.0, "i0_percent": 0.0}
    ends = {"hv_bus": high, "lv_bus": low, "vn_hv_kv": kv[0], "vn_lv_kv": kv[1]}
    return ends | {"sn_mva": mva} | figures | more


def device(bus, mw, mvar=0.0, **more):
    return {"bus": bus, "p_mw": mw, "q_mvar": mvar} | more


def village(mva=4.0, ka=0.2, solar_mw=0.0):
    """A transformer, and a fork: Mill - Church - Farm, and Mill - School."""
    names = ["Grid", "Mill", "Church", "Farm", "School"]
    return {
        "bus": [
            {"name": name, "vn_kv": 10.0 if bus else 110.0, "geo": f"[{8 + bus / 100}, 48.5]"}
            for bus, name in enumerate(names)
        ],
        "ext_grid": [{"bus": 0, "vm_pu": 1.02}],
        "trafo": [trafo(0, 1, mva, name="Main")],
        "line": [
            line(1, 2, 2.0, ka=ka, name="High Street"),
            line(2, 3, 4.0, name="Farm Lane"),
            line(1, 4, 1.0, name="School Road"),
        ],
        "load": [device(2, 0.6, 0.2, name="Homes"), device(3, 0.3, 0.1, name="Dairy"), device(4, 0.4, 0.1)],
        "sgen": [device(3, solar_mw, name="Barn roof")],
    }


VILLAGE_POINTS = [{"name": name, "bus": name} for name in ("Church", "Farm", "School")]


def write_feeders(folder, tables=None, points=VILLAGE_POINTS, time=None, **keys):
    """A file with one feeder, for two hours unless `time` says otherwise."""
    if tables is not None:
        write_network(folder / "net.json", tables)
    feeder = {"name": "Village", "network": "net.json", "supply": "Substation"} | keys
    document = {"points": points, "time": time or {"periods": 2}, "feeders": [feeder]}
    (folder / "feeders.toml").write_text(tomli_w.dumps(document), encoding="utf-8")
    return folder / "feeders.toml"


def operator_of(folder, tables, **keys):
    return FeederOperator(load_feeders(write_feeders(folder, tables, **keys)))


class NodalFlow:
    """The flow of plain lines and transformers by the bus admittance matrix. Bus 0 is the source."""

    def __init__(self, tables):
        kv = [bus["vn_kv"] for bus in tables["bus"]]
        self.branches = [
            (
                one["hv_bus"],
                one["lv_bus"],
                complex(one["vkr_percent"], np.sqrt(one["vk_percent"] ** 2 - one["vkr_percent"] ** 2))
                / (100 * one["sn_mva"]),
                one["sn_mva"],
            )
            for one in tables["trafo"]
        ] + [
            (
                one["from_bus"],
                one["to_bus"],
                complex(one["r_ohm_per_km"], one["x_ohm_per_km"]) * one["length_km"] / kv[one["to_bus"]] ** 2,
                np.sqrt(3) * kv[one["to_bus"]] * one["max_i_ka"],
            )
            for one in tables["line"]
        ]
        self.matrix = np.zeros((len(kv), len(kv)), complex)
        for first, second, impedance, _ in self.branches:
            self.matrix[np.ix_([first, second], [first, second])] += np.array([[1, -1], [-1, 1]]) / impedance
        self.inverse, self.source = np.linalg.inv(self.matrix[1:, 1:]), tables["ext_grid"][0]["vm_pu"]
        self.rating_mva = np.array([one[3] for one in self.branches])
        self.own_mva = np.zeros(len(kv), complex)
        for sign, name in ((1, "load"), (-1, "sgen")):
            for one in tables[name]:
                self.own_mva[one["bus"]] += sign * complex(one["p_mw"], one["q_mvar"])

    def solve(self, charging_mw):
        """The import, voltages and branch MVA for MW at the last buses; shape (points, cases)."""
        load = np.repeat(self.own_mva[:, None], charging_mw.shape[1], axis=1)
        load[-len(charging_mw) :] += charging_mw
        voltage = np.full(load.shape, self.source, complex)
        for _ in range(20):
            voltage[1:] = self.source - self.inverse @ np.conj(load[1:] / voltage[1:])
        mva = [np.abs((voltage[first] - voltage[second]) / z) for first, second, z, _ in self.branches]
        return (voltage[0] * np.conj(self.matrix[0] @ voltage)).real, np.abs(voltage), np.array(mva)
