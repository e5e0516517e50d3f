"""Runs in pandapower's own environment: ``python pandapower_peer.py JOB.json ANSWER.json``.

A job names a function of this file and its arguments. Nothing of Gridlane is imported.
"""

import json
import math
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandapower as pp


def flows(network, charging_mw, load_scale=None, generation_scale=None):
    """A flow for each period, with the MW that `charging_mw` gives by bus index."""
    net = pp.from_json(network)
    loads, own, made = net.load.index.copy(), net.load.scaling.copy(), net.sgen.scaling.copy()
    added = pp.create_loads(net, [int(bus) for bus in charging_mw], 0.0)
    answers = []
    for period, mw in enumerate(zip(*charging_mw.values(), strict=True)):
        net.load.loc[loads, "scaling"] = own * (load_scale[period] if load_scale else 1)
        net.sgen["scaling"] = made * (generation_scale[period] if generation_scale else 1)
        imports = []
        for drawn in (0.0, mw):
            net.load.loc[added, "p_mw"] = drawn
            pp.runpp(net, numba=False, tolerance_mva=1e-9, max_iteration=50)
            imports.append(net.res_ext_grid.p_mw.sum() + net.res_gen.p_mw.sum())
        answers.append(
            {
                "own_mw": imports[0],
                "added_mw": imports[1] - imports[0],
                "voltage_pu": net.res_bus.vm_pu.dropna().to_dict(),
                "line": (net.res_line.loading_percent / 100).to_dict(),
                "transformer": (net.res_trafo.loading_percent / 100).to_dict(),
            }
        )
    return answers


def seeded(seed, path):
    """Save a radial network with every element that Gridlane reads, and give its flows at two points."""
    rng = np.random.default_rng(seed)
    draw, pick = rng.uniform, lambda choices: choices[rng.integers(len(choices))]
    net = pp.create_empty_network(f_hz=pick([50, 60]), sn_mva=pick([1, 10]))
    indices = iter(rng.permutation(500).tolist())

    def bus(kv, **more):
        return pp.create_bus(net, kv, index=next(indices), **more)

    def line(first, second, **more):
        km = draw(0.3, 2) if net.bus.vn_kv[first] > 1 else draw(0.01, 0.05)
        figures = km, draw(0.1, 0.4), draw(0.08, 0.35), draw(0, 300), draw(0.2, 0.4)
        more = {"g_us_per_km": pick([0, 2]), "df": pick([1, 0.8]), "parallel": pick([1, 1, 2])} | more
        return pp.create_line_from_parameters(net, *rng.permutation([first, second]), *figures, **more)

    def trafo(high, low, mva, copies=1):
        taps = {}
        for tap in ("tap", "tap2")[: pick([0, 1, 1, 2])]:
            kind = pick(["Ratio", "Ratio", "Symmetrical", "Ideal", None])
            own = {"side": pick(["hv", "lv"]), "neutral": pick([0, 1]), "pos": pick([-2, -1, 0, 2])}
            own |= {"min": -9, "max": 9, "step_percent": draw(0.5, 1.5), "changer_type": kind}
            own |= {"step_degree": pick([0, math.nan] + [20] * (kind != "Ideal"))}
            taps |= {f"{tap}_{key}": value for key, value in own.items()}
        rated = [net.bus.vn_kv[end] * pick([1, 1.025]) for end in (high, low)]
        figures = mva, *rated, draw(0.3, 1.2), draw(4, 11), mva * draw(0, 2), pick([0, 0.1, 0.5])
        more = {"shift_degree": pick([0, 150]), "parallel": pick([1, 2]), "df": pick([1, 0.9]), **taps}
        return [
            pp.create_transformer_from_parameters(net, high, low, *figures, **more) for _ in range(copies)
        ]

    fed = []
    for source in range(pick([1, 2, 3])):
        high, first = bus(110), bus(20)
        if source == 1:
            pp.create_gen(net, high, 0, draw(0.99, 1.04), slack=True)
        else:
            pp.create_ext_grid(net, high, draw(0.99, 1.04))
        trafo(high, first, 25, copies=pick([1, 2]))
        own = [first]
        for _ in range(14):
            near, kind = pick(own), pick(["line"] * 4 + ["switch", "down", "up"])
            kv = net.bus.vn_kv[near]
            own.append(bus({"down": 0.4, "up": 30}.get(kind, kv) if kv == 20 else kv))
            if kind == "switch":
                pp.create_switch(net, near, own[-1], "b", z_ohm=pick([0, 0.01]))
            elif kind == "line" or kv != 20:
                pp.create_switch(net, near, line(near, own[-1]), "l")
            else:
                trafo(
                    *((near, own[-1]) if kind == "down" else (own[-1], near)), 0.63 if kind == "down" else 6
                )
        fed += own
    medium = [one for one in fed if net.bus.vn_kv[one] == 20]
    pp.create_switch(net, medium[-1], line(medium[0], medium[-1]), "l", closed=False)
    pp.create_switch(net, medium[0], medium[-1], "b", closed=False)
    line(medium[0], medium[-1], in_service=False)
    line(pick(medium), bus(20, in_service=False))
    trafo(pick(medium), bus(0.4, in_service=False), 0.4)
    pp.create_switch(net, dead := bus(0.4), trafo(pick(medium), dead, 0.4)[0], "t", closed=False)
    pp.create_load(net, dead, 0.1)
    if seed % 2:
        net.trafo["leakage_resistance_ratio_hv"], net.trafo["leakage_reactance_ratio_hv"] = 0.3, 0.8

    def size(at):
        return 0.3 if net.bus.vn_kv[at] > 1 else 0.02

    for at in fed:
        for create in (pp.create_load, pp.create_load, pp.create_sgen, pp.create_storage):
            more = {"max_e_mwh": 1} if create is pp.create_storage else {}
            more |= {"q_mvar": size(at) * draw(-0.1, 0.3), "scaling": draw(0, 1.2)}
            create(net, at, size(at) * draw(0, 1), in_service=pick([True, True, False]), **more)
    for at in (pick(fed) for _ in range(3)):
        rated_kv = net.bus.vn_kv[at] * pick([1, 1.05])
        pp.create_shunt(net, at, size(at) * draw(-1, 1), size(at) / 50, rated_kv, pick([0, 1, 2]), 3)
        pp.create_ward(net, at, *(size(at) * draw(-0.2, 0.5, 4)))
        pp.create_motor(
            net, at, size(at) / 2, draw(0.7, 1), draw(85, 99), draw(50, 100), scaling=draw(0.5, 1)
        )
    pp.to_json(net, path)
    charging_mw = {str(at): (size(at) * draw(-1, 2, 2)).tolist() for at in rng.choice(fed, 2, replace=False)}
    scales = {"load_scale": [1.0, 0.6], "generation_scale": [0.2, 1.5]}
    return {"charging_mw": charging_mw, "scales": scales, "flows": flows(path, charging_mw, **scales)}


def elements():
    """The tables of an empty network."""
    return [name for name, part in pp.create_empty_network().items() if hasattr(part, "columns")]


def optimal_flows(network, band_pu, prices, load_scale, buses, most_mw):
    """The CPU seconds of one AC optimal power flow for each period, and how many of them converged.

    Each chooses the charging at `buses`, which is worth a little more than the supply's price.
    """
    net = pp.from_json(network)
    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = band_pu
    net.line["max_loading_percent"] = net.trafo["max_loading_percent"] = 100.0
    net.trafo["shift_degree"] = 0.0  # it changes no flow, and keeps the solver from converging
    loads, own = net.load.index.copy(), net.load.scaling.copy()
    net.load["controllable"] = False
    limits = {"min_p_mw": 0.0, "max_p_mw": most_mw, "min_q_mvar": 0.0, "max_q_mvar": 0.0}
    pp.create_poly_costs(net, pp.create_loads(net, buses, 0.0, controllable=True, **limits), "load", 0.0)
    pp.create_poly_costs(net, net.ext_grid.index, "ext_grid", 0.0)
    converged, start = 0, time.process_time()
    for price, scale in zip(prices, load_scale, strict=True):
        net.load.loc[loads, "scaling"] = own * scale
        net.poly_cost["cp1_eur_per_mw"] = np.where(net.poly_cost.et == "load", -1.05 * price, price)
        try:
            pp.runopp(net, numba=False)
            converged += 1
        except pp.OPFNotConverged:
            pass
    return {"seconds": time.process_time() - start, "converged": converged}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    jobs = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
    answers = [globals()[job.pop("do")](**job) for job in jobs]
    Path(sys.argv[2]).write_text(json.dumps(answers), encoding="utf-8")
