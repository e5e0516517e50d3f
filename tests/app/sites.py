"""Scenarios of two buses, small enough to work out by hand."""

import gridlane

DEPOT = '{name="a",point="P",count=2000,arrive=18,leave=7,kwh=20,kw=7}'
ROAD = """
links = [{from="A",to="B",km=40,minutes=30,delay_minutes=5,capacity=100}, {from="B",to="C",km=60,minutes=45}]
trips = [{from="A",to="C",per_hour=200}]
vehicles = [{name="ev",share=1,battery_kwh=60,initial_kwh=10,kwh_per_km=0.18}]
"""


def case(load_mw, generators, lines=((0.1, 0),)):
    """The load is at bus 2. Generators are (bus, most MW, quadratic, linear), and lines (reactance, MW)."""
    tables = {
        "bus": ["1 3 0 0 0 0 1 1 0 345 1 1.1 0.9", f"2 1 {load_mw} 0 0 0 1 1 0 345 1 1.1 0.9"],
        "gen": [f"{bus} 0 0 0 0 1 100 1 {mw} 0" for bus, mw, *_ in generators],
        "branch": [f"1 2 0 {x} 0 {mw} {mw} {mw} 0 0 1 -360 360" for x, mw in lines],
        "gencost": [f"2 0 0 3 {quadratic} {linear} 0" for *_, quadratic, linear in generators],
    }
    rows = "".join(f"mpc.{name} = [{'; '.join(own)}];\n" for name, own in tables.items())
    return f"function mpc = c\nmpc.version = '2';\nmpc.baseMVA = 100;\n{rows}"


def site(folder, network, roads, *, point="", grid="", periods=None, series=""):
    """`network` is a case, or else a list of prices. The only point is P, with the further keys `point`."""
    folder.mkdir(exist_ok=True)
    time = f"[time]\nperiods = {periods}\n" if periods else ""
    source, bus = f"prices = {network}", ""
    if isinstance(network, str):
        (folder / "c.m").write_text(network)
        source, bus = 'case = "c.m"', ",bus=2"
    points = f'points = [{{name="P"{bus}{point and ","}{point}}}]'
    series = series and f"[series]\n{series}"
    (folder / "grid.toml").write_text(f"format = 1\n{source}\n{points}\n{grid}\n{time}{series}", "utf-8")
    (folder / "roads.toml").write_text(f"format = 1\n{roads}\n{time}")
    return gridlane.load(folder)


def parked(count, kwh, kw, leave):
    return f'parked = [{{name="a",point="P",count={count},arrive=0,leave={leave},kwh={kwh},kw={kw}}}]'


def feeder(folder, prices, roads, *, keys="", point="", rating=0, grid=""):
    """A transformer of 0.02 pu on 1 MVA: x MW at the point P leave a voltage V with V (1 - V) = 0.02 x."""
    folder.mkdir(exist_ok=True)
    network = case(0, [(1, 100, 0, 1)], [(1e-6, rating)]).replace("baseMVA = 100", "baseMVA = 1")
    network = network.replace("1 2 0 1e-06", "1 2 0.02 1e-06").replace("0 345", "0 110", 1)
    (folder / "c.m").write_text(network)
    for name, text in {
        "grid": f'prices = {prices}\npoints = [{{name="S"{grid}}}]',
        "feeders": f'feeders = [{{name="F",network="c.m",supply="S"{keys}}}]\n'
        f'points = [{{name="P",bus=2{point}}}]',
        "roads": roads,
    }.items():
        (folder / f"{name}.toml").write_text(f"{text}\n[time]\nperiods = 2\n")
    return gridlane.load(folder)
