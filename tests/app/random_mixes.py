"""Seeded tiny scenarios that mix sites of 1 kW to 1 GW, over horizons of an hour to a week.

They have building, shed load, negative prices and several operators. `mixed_inputs` is plain data with the
keys of the files, so that an audit can read it without any of Gridlane's code.
"""

import json
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import gridlane
from tests.app.ac_flow import SOURCE_PU, ac_flow

HORIZONS = (None, (4, 15), (4, 360), (6, 240), (8, 180), (12, 120), (9, 480), (14, 720))
"""Periods and their minutes. The first is the hour without ``[time]``."""
BUSES = 4
FEEDER_SEEDS = 1000
"""From this seed on, all points but the largest are on a feeder."""


def mixed_scenario(seed):
    return loaded(mixed_inputs(seed), f"mix {seed}")


def mixed_inputs(seed, horizon=...):
    """The `case`, the `grid`'s file, and the file of each of the `operators` by name; perhaps a `feeder`."""
    rng = np.random.default_rng([seed, 2])
    horizon = HORIZONS[seed % len(HORIZONS)] if horizon is ... else horizon
    periods, minutes = horizon or (1, 60)
    hours = periods * minutes / 60
    largest_mw = 1000.0 if rng.random() < 0.5 else 10 ** rng.uniform(-1, 3)
    sizes_mw = {"City": largest_mw, "Shed": 10 ** rng.uniform(-3, -2.5)}
    sizes_mw |= {name: 10 ** rng.uniform(-2.5, np.log10(largest_mw) - 0.5) for name in ("Depot", "Mall")}

    operators = {"": {"parked": []}} | ({"fleet": {"parked": []}} if rng.random() < 0.5 else {})
    steady_mw = dict.fromkeys(sizes_mw, 0.0)
    for number, point in enumerate([*sizes_mw, *rng.choice(list(sizes_mw), 2).tolist()]):
        group, mw = _group(rng, f"group {number}", point, sizes_mw[point], hours)
        operators[list(operators)[number % len(operators)]]["parked"].append(group)
        steady_mw[point] += mw
    if rng.random() < 0.5:
        mw = min(sizes_mw["Depot"], sizes_mw["Mall"]) * rng.uniform(0.2, 0.6)
        operators[""] |= _roads(rng, mw, periods, hours)
        for point in ("Depot", "Mall"):
            steady_mw[point] += 0.55 * mw

    case, grid = _grid(rng, 2 * largest_mw, sum(steady_mw.values()), periods, hours)
    grid["points"] = [_point(rng, name, mw, hours) for name, mw in steady_mw.items()]
    inputs = {"case": case, "grid": grid, "operators": operators}
    for file in (grid, *operators.values()) if horizon else ():
        file["time"] = {"periods": periods, "minutes": minutes}
    return _with_feeder(rng, inputs, steady_mw, periods, hours) if seed >= FEEDER_SEEDS else inputs


def loaded(inputs, name=""):
    with tempfile.TemporaryDirectory() as folder:
        return replace(gridlane.load(written(inputs, Path(folder))), name=name)


def written(inputs, folder):
    case = inputs["case"]
    tables = {
        "bus": [
            (bus, 3 if bus == 1 else 1, mw, 0, 0, 0, 1, 1, 0, 110, 1, 1.1, 0.9)
            for bus, mw in enumerate(case["load_mw"], 1)
        ],
        "gen": [(unit["bus"], 0, 0, 0, 0, 1, 100, 1, unit["max_mw"], 0) for unit in case["units"]],
        "branch": [
            (line["from"], line["to"], 0, line["x"], 0, line["limit_mw"], 0, 0, 0, 0, 1, -360, 360)
            for line in case["lines"]
        ],
        "gencost": [(2, 0, 0, 3, unit["quadratic"], unit["linear"], 0) for unit in case["units"]],
    }
    folder.mkdir(parents=True, exist_ok=True)
    _write_case(folder / "case.m", 100, tables)
    files = {"grid.toml": {"case": "case.m", **inputs["grid"]}}
    if feeder := inputs.get("feeder"):
        _write_feeder(folder / "feeder.m", feeder["case"])
        keys = {"name": "Town", "network": "feeder.m", "supply": "Substation", **feeder["keys"]}
        time = {key: own for key, own in inputs["grid"].items() if key == "time"}
        files["feeders.toml"] = {"feeders": [keys], "points": feeder["points"], **time}
    files |= {
        f"roads.{name}.toml" if name else "roads.toml": own for name, own in inputs["operators"].items()
    }
    for name, keys in files.items():
        lines = [f"{key} = {_toml(value)}\n" for key, value in keys.items()]
        (folder / name).write_text("".join(lines), encoding="utf-8")
    return folder


def _write_case(path, base_mva, tables):
    text = f"function mpc = mix\nmpc.version = '2';\nmpc.baseMVA = {base_mva};\n"
    for name, rows in tables.items():
        text += f"mpc.{name} = [\n" + "".join(" ".join(map(str, row)) + ";\n" for row in rows) + "];\n"
    path.write_text(text, encoding="utf-8")


def _write_feeder(path, case):
    """Bus 1 has another voltage than the rest, which makes the first branch a transformer."""
    units = ((1, 0), (case["solar"]["bus"], case["solar"]["mw"]))
    tables = {
        "bus": [
            (bus, 3 if bus == 1 else 1, mw, 0.3 * mw, 0, 0, 1, 1, 0, 110 if bus == 1 else 20, 1, 1.1, 0.9)
            for bus, mw in enumerate(case["load_mw"], 1)
        ],
        "gen": [(bus, mw, 0, 0, 0, SOURCE_PU, 100, 1, mw, 0) for bus, mw in units],
        "branch": [
            (line["from"], line["to"], line["r"], line["x"], 0, line["mva"], 0, 0, 0, 0, 1, -360, 360)
            for line in case["lines"]
        ],
    }
    _write_case(path, case["base_mva"], tables)


def _toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(own)}" for key, own in value.items()) + " }"
    return "[" + ", ".join(map(_toml, value)) + "]" if isinstance(value, list) else json.dumps(value)


def _group(rng, name, point, size_mw, hours):
    """A group whose plugs add up to the size, and the steady MW that would give it its energy."""
    cycle = min(hours, 24)
    arrive, stay = rng.integers(96) / 96 * cycle, rng.integers(40, 90) / 96 * cycle
    times = [float(arrive), float((arrive + stay) % cycle)]
    if hours >= 24:
        times = [f"{int(time):02}:{round(time % 1 * 60):02}" for time in times]
    kw = min(float(rng.choice([7, 22])), 1000 * size_mw)
    efficiency, busy = float(rng.choice([1, 0.9])), rng.uniform(0.15, 0.45)
    group = {"name": name, "point": point, "count": 1000 * size_mw / kw, "kw": kw, "efficiency": efficiency}
    group |= {"arrive": times[0], "leave": times[1], "kwh": float(busy * kw * stay * efficiency)}
    if rng.random() < 0.3:
        group |= {"discharge_kw": rng.uniform(0.5, 1) * kw, "wear": float(rng.choice([0, 8]))}
        group |= {key: rng.uniform(0, 0.5) * group["kwh"] for key in ("spare_kwh", "room_kwh")}
    return group, busy * size_mw


def _roads(rng, mw, periods, hours):
    """Two ways from A to D with a station on each. Every EV buys 10 kWh, which makes `mw` at the most."""
    stops, value_of_time = 100 * mw, float(rng.choice([0.02, 0.25]))

    def queue():
        curve = {"minutes": rng.uniform(1, 2), "delay_minutes": rng.uniform(2, 6)}
        return curve | {"capacity": stops * rng.uniform(0.4, 1), "power": int(rng.choice([1, 2, 4]))}

    stations = [
        {"name": f"at {node}", "node": node, "point": point, "options_kwh": [10], "kw": 100, **queue()}
        for node, point in (("B", "Depot"), ("C", "Mall"))
    ]
    if rng.random() < 0.5:
        price = rng.uniform(0.05, 1) * value_of_time * hours
        stations[0] |= {"expand_capacity": stops * rng.uniform(0.2, 1), "expand_price": price}
    battery = {"battery_kwh": 40, "initial_kwh": 12, "kwh_per_km": 0.2}
    roads = {
        "value_of_time": value_of_time,
        "links": [{"from": tail, "to": head, "km": 50, **queue()} for tail, head in ("AB", "BD", "AC", "CD")],
        "trips": [{"from": "A", "to": "D", "per_hour": stops / 0.8}],
        "vehicles": [{"name": "petrol", "share": 0.2}, {"name": "ev", "share": 0.8, **battery}],
        "stations": stations,
    }
    return roads | ({"trip_profile": rng.uniform(0.2, 1, periods).tolist()} if periods > 1 else {})


def _grid(rng, load_mw, charging_mw, periods, hours):
    """A triangle with a spur. Coal and wind are at bus 1, and the load and the gas beyond the lines."""
    short, curved = rng.random() < 0.3, rng.random() < 0.7
    gas_mw = charging_mw + load_mw * (rng.uniform(0, 0.1) if short else 1.1)
    units = [
        {"bus": 1, "max_mw": load_mw * rng.uniform(0.4, 0.8), "linear": rng.uniform(15, 30)},
        {"bus": 3, "max_mw": 1.1 * gas_mw, "linear": rng.uniform(50, 90)},
        {"bus": 1, "max_mw": 2 * load_mw, "linear": float(rng.choice([0, -20, -135]))},
    ]
    for unit, rise in zip(units, (rng.uniform(5, 20), rng.uniform(10, 40), 0), strict=True):
        unit["quadratic"] = curved * rise / unit["max_mw"] / 2
    limits_mw = [load_mw * rng.uniform(0.4, 0.8) * (rng.random() < 0.6), 0, 0, 0]
    lines = [
        {"from": tail, "to": head, "x": rng.uniform(0.08, 0.12), "limit_mw": mw}
        for (tail, head), mw in zip(((1, 3), (1, 2), (2, 3), (3, 4)), limits_mw, strict=True)
    ]
    wind_mw = 2 * load_mw * rng.random(periods) * (rng.random(periods) < 0.6)
    grid = {
        "generators": [
            {"generator": 1, "fuel": "Coal", "co2_t_per_mwh": 0.9},
            {"generator": 2, "fuel": "Gas", "co2_t_per_mwh": 0.4},
            {"generator": 3, "fuel": "Wind"},
        ],
        "co2_price": float(rng.choice([0, 30])),
        "series": {
            "load_scale": rng.uniform(0.5, 1, periods).tolist(),
            "max_mw": {"2": (gas_mw * rng.uniform(1, 1.1, periods)).tolist(), "3": wind_mw.tolist()},
        },
    }
    if short:
        grid["unserved_price"] = 1000.0
    if rng.random() < 0.5:
        mw = load_mw * 10 ** rng.uniform(-4, -1)
        store = {"name": "battery", "bus": int(rng.integers(1, BUSES + 1)), "mw": mw}
        store |= {"mwh": mw * min(hours, 24) / 4, "efficiency": float(rng.choice([1, 0.9]))}
        offer = {"expand_mw": mw * rng.uniform(0.5, 3), "expand_price": rng.uniform(1, 20) * hours}
        grid["storage"] = [store | (offer if rng.random() < 0.6 else {})]
    return {"load_mw": [0, 0.2 * load_mw, 0.7 * load_mw, 0.1 * load_mw], "units": units, "lines": lines}, grid


def _point(rng, name, steady_mw, hours):
    """With no limit, one that cannot bind, one that may, or one that is too low and may be raised."""
    point = {"name": name, "bus": int(rng.choice([1, 3, 3, 4]))}
    offer = {"expand_mw": 3 * steady_mw, "expand_price": rng.uniform(0.5, 12) * hours}
    kinds = [
        {},
        {"max_mw": 10 * steady_mw},
        {"max_mw": steady_mw * rng.uniform(1.02, 1.5)},
        {"max_mw": steady_mw * rng.uniform(0.3, 1), **offer},
    ]
    return point | kinds[rng.choice(4, p=[0.15, 0.2, 0.35, 0.3])]


def _with_feeder(rng, inputs, steady_mw, periods, hours):
    """A transformer and a fork. Its limits just fit steady charging, or are lower and have a price.

    With solar, the vehicles beside it feed back, and the upper limit leaves them little room.
    """
    city, *points = inputs["grid"]["points"]
    inputs["grid"]["points"] = [city, {"name": "Substation", "bus": 3}]
    for point, bus in zip(points, (3, 5, 4), strict=True):
        point["bus"] = bus
    size_mw, sunny = sum(steady_mw[point["name"]] for point in points), rng.random() < 0.5
    ends = {(1, 2): (0.005, 0.04), (2, 3): (0.03, 0.02), (3, 4): (0.05, 0.03), (2, 5): (0.06, 0.04)}
    case = {
        "base_mva": 4 * size_mw,
        "load_mw": [0, 0, *(size_mw * rng.uniform(0.1, 0.4, 3)).tolist()],
        "solar": {"bus": 4, "mw": 2.5 * size_mw * sunny},
        "lines": [{"from": tail, "to": head, "r": r, "x": x} for (tail, head), (r, x) in ends.items()],
    }
    keys = {key: rng.uniform(0.3, 1, periods).tolist() for key in ("load_scale", "generation_scale")}
    if not sunny:
        del keys["generation_scale"]
    feeder = {"case": case, "keys": keys, "points": points}
    (alone_pu, alone_mva, _), (steady_pu, steady_mva, _) = (ac_flow(feeder, mw) for mw in ({}, steady_mw))
    alone_mva, steady_mva = alone_mva.max(axis=1), np.maximum(steady_mva, alone_mva).max(axis=1)
    upgrades, straying = rng.random(2) < 0.4
    for line, least, most in zip(case["lines"], alone_mva, steady_mva, strict=True):
        share = rng.uniform(0.3, 1) if upgrades else rng.uniform(1.05, 2)
        line["mva"] = float(1.02 * least + share * (most - least))
    if upgrades:
        keys |= {key: rng.uniform(0.5, 5) * hours for key in ("transformer_price", "line_price")}
    drop_pu = (alone_pu.min() - steady_pu.min()) * (
        rng.uniform(0.3, 1) if straying else rng.uniform(1.05, 1.5)
    )
    keys |= {"min_pu": float(alone_pu.min() - drop_pu - 0.001), "max_pu": float(alone_pu.max() + 0.002)}
    if straying:
        keys["voltage_price"] = size_mw * rng.uniform(200, 2000)
    for operator in inputs["operators"].values() if sunny else ():
        for group in (group for group in operator["parked"] if group["point"] == "Mall"):
            group |= {"discharge_kw": group["kw"], "spare_kwh": group["kwh"], "room_kwh": group["kwh"]}
    return inputs | {"feeder": feeder}
