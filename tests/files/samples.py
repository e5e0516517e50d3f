"""Small input files, and ways to write and read them."""

import pytest

from gridlane_ipso.files import load_grid
from gridlane_itso.files import load_roads
from gridlane_shared.errors import InputError

CASE = """function mpc = triangle
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  1 3 0  0 0 0 1 1 0 230 1 1.1 0.9;
  2 2 40 0 0 0 1 1 0 230 1 1.1 0.9;
  3 1 60 0 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
  1 0 0 0 0 1 100 1 200 0;
  2 0 0 0 0 1 100 1 150 0;
];
mpc.branch = [
  1 2 0 0.1 0 0 0 0 0 0 1 -360 360;
  2 3 0 0.1 0 0 0 0 0 0 1 -360 360;
  1 3 0 0.1 0 0 0 0 0 0 1 -360 360;
];
mpc.gencost = [
  2 0 0 3 0 10 0;
  2 0 0 3 0 30 0;
];
"""

GRID = """format = 1
case = "case.m"
points = [{ name = "Zürich", bus = 3, max_mw = 50 }]
"""

ROADS = """format = 1
links = [
  { from = 1, to = "2", km = 10, minutes = 8, delay_minutes = 2, capacity = 900 },
  { from = 2, to = "Zürich", km = 20, minutes = 15 },
]
trips = [{ from = "1", to = "Zürich", per_hour = 100 }]
vehicles = [
  { name = "petrol", share = 0.6 },
  { name = "ev", share = 0.4, battery_kwh = 40, initial_kwh = 3, kwh_per_km = 0.2 },
]
stations = [{ name = "Süd", node = 2, point = "Zürich", options_kwh = [10, 20], kw = 50 }]
"""

NET = """<NUMBER OF ZONES> 2
<NUMBER OF NODES> 3
<FIRST THRU NODE> 1
<NUMBER OF LINKS> 3
<END OF METADATA>
~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\tpower\tspeed\ttoll\tlink_type\t;
\t1\t3\t1000\t5\t6\t0.15\t4\t0\t50\t1\t;
\t3\t2\t2000\t7\t8\t0.5\t2\t0\t0\t1\t;
\t1\t2\t500\t20\t30\t0.15\t4\t0\t0\t1\t;
"""

TRIPS = """<NUMBER OF ZONES> 2
<TOTAL OD FLOW> 100.5
<END OF METADATA>
Origin 1
  1 : 0.0;  2 : 100.5;
"""

NODE_CSV = "node_id,zone_id,x_coord,y_coord\nA,1,0,0\nB,2,9000.5,0\nC,,4000,3000\n"
LINK_CSV = """link_id,from_node_id,to_node_id,directed,length,free_speed,lanes,capacity
1,A,C,1,5.5,55,2,900
2,C,B,1,6,40,1,1200
"""
DEMAND_CSV = "o_zone_id,d_zone_id,volume\n1,2,100.5\n"


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def changed(text, *pairs):
    """The text with each old part, which must be there, replaced once by a new one."""
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    return text


def case(folder, text=CASE):
    return load_grid(write(folder, {"case.m": text}) / "case.m")


def grid(folder, text=GRID, case=CASE, **tables):
    files = {"grid.toml": text, "case.m": case, **{f"{name}.csv": table for name, table in tables.items()}}
    return load_grid(write(folder, files) / "grid.toml")


def roads(folder, text=ROADS, **tables):
    files = {"roads.toml": text, **{f"{name}.csv": table for name, table in tables.items()}}
    return load_roads(write(folder, files) / "roads.toml")


def tntp(folder, net=NET, trips=TRIPS, keys='length_unit = "km"\ntoll_factor = 0'):
    write(folder, {"net.tntp": net, "trips.tntp": trips})
    return roads(folder, f'[network]\ntntp = "net.tntp"\ntrips = "trips.tntp"\n{keys}')


def gmns(folder, keys='length_unit = "km"', **tables):
    tables = {"node": NODE_CSV, "link": LINK_CSV, "demand": DEMAND_CSV, **tables}
    return roads(folder, f'[network]\ngmns = "."\n{keys}', **tables)


def refusal(read, *args, **options):
    """The message with which a reader refuses its input."""
    with pytest.raises(InputError) as caught:
        read(*args, **options)
    assert caught.value.problems
    return str(caught.value)


def warnings(model):
    return "\n".join(map(str, model.warnings))


def trips_of(model):
    names, trips = model.nodes.names, model.trips
    rows = zip(trips.origin, trips.destination, trips.per_hour, strict=True)
    return {(names[origin], names[destination]): volume for origin, destination, volume in rows}


def ends_of(model):
    names = model.nodes.names
    return [(names[tail], names[head]) for tail, head in zip(model.links.tail, model.links.head, strict=True)]
