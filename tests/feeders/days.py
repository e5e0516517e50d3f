"""Seeded days on made-up feeders: low and medium voltage, solar, feeding back, upgrades and odd prices."""

import numpy as np
import tomli_w

from gridlane_dso.files import load_feeders
from gridlane_dso.service.operator import FeederOperator
from tests.feeders.networks import device, line, trafo, write_feeders


def write_day(folder, seed):
    """A scenario whose limits fit even charging through each stay, but not much more. Returns its traits."""
    rng = np.random.default_rng(seed)
    low, sunny, negative = seed % 2 == 0, seed % 3 == 0, seed % 10 == 9
    periods = 96 if seed % 6 == 0 else 24
    hour, time = (np.arange(periods) + 0.5) * 24 / periods, {"periods": periods, "minutes": 1440 / periods}
    buses, kv, load_mw = int(rng.integers(15, 45)), (0.4 if low else 20.0), (0.004 if low else 0.25)
    at = range(2, buses)
    km, ohms = (0.03, {"r": 0.21, "x": 0.08}) if low else (1.2, {"r": 0.25, "x": 0.2, "c_nf_per_km": 200.0})
    tables = {
        "bus": [{"vn_kv": kv if bus else 5 * kv} for bus in range(buses)],
        "ext_grid": [{"bus": 0, "vm_pu": 1.02}],
        "trafo": [trafo(0, 1, 1.6 * buses * load_mw, (5 * kv, kv))],
        "line": [
            line(int(rng.integers(max(bus - 3, 1), bus)), bus, km * rng.uniform(0.4, 1.6), ka=9.0, **ohms)
            for bus in at
        ],
        "load": [device(bus, mw := load_mw * rng.uniform(0.3, 1.5), 0.3 * mw) for bus in at],
        "sgen": [device(bus, sunny * load_mw * rng.uniform(0, 4)) for bus in at],
    }
    points = [{"name": f"P{bus}", "bus": bus} for bus in at if rng.random() < 0.8]
    parked, even_mw = [], {point["name"]: np.zeros(periods) for point in points}
    for name, mw in even_mw.items():
        for arrive, leave in ((rng.integers(16, 21), rng.integers(6, 9)), (8, rng.integers(15, 18))):
            count = int(rng.integers(1, 3) * load_mw / 0.004 * (1 if arrive > leave else 0.6) + 0.5)
            group = {"name": f"{name} at {arrive}", "point": name, "count": count, "kw": 11.0}
            group |= {"arrive": int(arrive), "leave": int(leave), "kwh": float(rng.uniform(6, 16))}
            if seed % 4 == 1 and arrive > leave:
                group |= {"discharge_kw": 7.0, "spare_kwh": 10.0, "room_kwh": 5.0, "wear": 20.0}
            stay = (leave - arrive) % 24
            mw += ((hour - arrive) % 24 < stay) * count * group["kwh"] / stay / 1000
            parked.append(group)
    keys = {
        "load_scale": (0.6 + 0.4 * np.exp(-(((hour - 19) / 3) ** 2)) - 0.2 * (hour < 6)).tolist(),
        "generation_scale": np.maximum(np.cos((hour - 13) * np.pi / 13), 0).tolist(),
    }
    roomy = FeederOperator(load_feeders(write_feeders(folder, tables, points, time, **keys)))
    even = roomy.serve({name: 1.1 * mw for name, mw in even_mw.items()}).feeders["Village"]
    keys |= {"min_pu": even.min_pu - rng.choice([0.001, 0.03]), "max_pu": max(even.max_pu - 0.002, 1.03)}
    for branch in even.branches:
        row, peak = tables["line" if branch.kind == "line" else "trafo"][int(branch.id)], max(branch.loading)
        if branch.kind == "line":
            row["max_i_ka"] *= max(peak * rng.uniform(1.0, 2.5), 0.01)
        else:
            row["df"] = peak * rng.uniform(1.0, 1.3)
    if upgrades := seed % 5 == 2:
        keys |= {"transformer_price": 20.0, "line_price": 60.0 / km, "voltage_price": 2e4 * load_mw}
    write_feeders(folder, tables, points, time, **keys)
    prices = 90 + 30 * np.cos((hour - 18) * np.pi / 12) + np.repeat(rng.normal(0, 8, 24), periods // 24)
    prices -= negative * 240 * np.exp(-(((hour - 13) / 2.5) ** 2))
    grid = {"prices": prices.clip(-135).tolist(), "points": [{"name": "Substation"}], "time": time}
    (folder / "grid.toml").write_text(tomli_w.dumps(grid), encoding="utf-8")
    (folder / "roads.toml").write_text(tomli_w.dumps({"parked": parked, "time": time}), encoding="utf-8")
    traits = {"LV": low, "solar": sunny, "15 min": periods == 96, "feeding back": seed % 4 == 1}
    return [name for name, has in (traits | {"upgrades": upgrades, "negative": negative}).items() if has]
