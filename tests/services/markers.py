"""A scenario with markers in every name and number, and the checks that none of them crosses the wire."""

import json
import re

from tests.services.processes import OWNER, PEER

POINTS = ("North", "South")
MARKER_NAME = "quokka"
MARKER_DIGITS = "7319137"
"""Every planted number holds these digits. A generator's size, for one, is 300.7319137 MW."""

ROADS = """
format = 1
value_of_time = 0.01#
links = [
  { from = "@-a", to = "@-b", km = 40.#, minutes = 30.#, delay_minutes = 4.#, capacity = 9000.#, power = 2 },
  { from = "@-b", to = "@-d", km = 60.#, minutes = 40.#, delay_minutes = 5.#, capacity = 8000.#, power = 2 },
  { from = "@-a", to = "@-c", km = 45.#, minutes = 35.#, delay_minutes = 3.#, capacity = 7000.#, power = 2 },
  { from = "@-c", to = "@-d", km = 55.#, minutes = 36.#, delay_minutes = 6.#, capacity = 9500.#, power = 2 },
  { from = "@-b", to = "@-a", km = 4.#, minutes = 30.#, delay_minutes = 4.#, capacity = 9000.#, power = 2 },
]
trips = [{ from = "@-a", to = "@-d", per_hour = 20000.# }]
vehicles = [{ name = "@-van", share = 1, battery_kwh = 9.#, initial_kwh = 3.#, kwh_per_km = 0.05# }]
stations = [
  { name = "@-north", node = "@-b", point = "North", options_kwh = [3.#], kw = 12.#, minutes = 1.# },
  { name = "@-south", node = "@-c", point = "South", options_kwh = [3.#], kw = 13.#, minutes = 2.# },
]
"""
GRID = """
format = 1
case = "@.m"
reserve_price = 55.#
points = [{ name = "North", bus = #2, max_mw = 120 }, { name = "South", bus = #3, max_mw = 120 }]
"""
CASE = """
function mpc = @
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  #1 3 10.# 0 0 0 1 1 0 345 1 1.1 0.9;
  #2 1 90.# 0 0 0 1 1 0 345 1 1.1 0.9;
  #3 2 60.# 0 0 0 1 1 0 345 1 1.1 0.9;
];
mpc.gen = [
  #1 0 0 0 0 1 100 1 300.# 0;
  #3 0 0 0 0 1 100 1 200.# 0;
];
mpc.branch = [
  #1 #2 0 0.1# 0 100.# 0 0 0 0 1 -360 360;
  #2 #3 0 0.2# 0 150.# 0 0 0 0 1 -360 360;
  #1 #3 0 0.1# 0 160.# 0 0 0 0 1 -360 360;
];
mpc.gencost = [
  2 0 0 3 0.1# 5.# 150.#;
  2 0 0 3 0.2# 8.# 600.#;
];
"""
FEEDER = """
function mpc = @feeder
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [
  #4 3 0 0 0 0 1 1 0 11 1 1.1 0.9;
  #5 1 1.# 0.3# 0 0 1 1 0 11 1 1.1 0.9;
  #6 1 0.5# 0.1# 0 0 1 1 0 11 1 1.1 0.9;
];
mpc.gen = [#4 0 0 10 -10 1 10 1 10 0];
mpc.branch = [
  #4 #5 0.02# 0.03# 0 3.# 0 0 0 0 1 -360 360;
  #5 #6 0.04# 0.03# 0 2.# 0 0 0 0 1 -360 360;
];
"""
PERIODS = 4
TIME = f"[time]\nperiods = {PERIODS}\nminutes = 360\n"
WITH_FEEDER = {
    "@feeder.m": FEEDER,
    "feeders.toml": """
points = [{ name = "North", bus = #5 }, { name = "South", bus = #6 }]
[[feeders]]
name = "@-street"
network = "@feeder.m"
supply = "Substation"
load_scale = [0.4#, 0.6#, 0.7#, 0.9#]
"""
    + TIME,
    "grid.toml": 'prices = [30, 60, 50, 90]\npoints = [{ name = "Substation" }]\n' + TIME,
    "@.csv": "vehicle,count,battery_kwh,kwh_per_km,depart,arrive,km,place,point,kw\n"
    "@-car,20.#,50.#,0.2#,7.#,8.#,30.#,@-office,,\n"
    "@-car,,,,16.#,17.#,31.#,@-home,North,7.#\n",
    "roads.toml": """
diaries = "@.csv"
parked = [
  { name = "@-homes", point = "North", count = 900.#, arrive = 18, leave = 12, kwh = 12.#, kw = 7.# },
  { name = "@-vans", point = "South", count = 300.#, arrive = 18, leave = 12, kwh = 30.#, kw = 11.# },
]
"""
    + TIME,
}
"""A day whose vehicles all want the cheap night, which is more than the feeder's first line can carry."""

BY_POINT = {"prices", "demand_mw", "target_mw", "supply_mw", "rho"}
NUMBERS = {
    "rho",
    "tolerance",
    "regret",
    "local_regret",
    "doubt_mw",
    "shortfall_mw",
    "imbalance_mw",
    "overload_mw",
    "bound_mw",
}
RESERVE_TOTALS = {"total_mw", "cost"}
STATUSES = {"ok", "optimal", "infeasible", "unbounded"}
HEADERS = {"date", "connection", "content-length", "content-type", "content-location", "cache-control"}
HEADERS |= {"x-content-type-options", "www-authenticate", "retry-after", "allow"}


def plant(folder, files=None):
    folder = folder / MARKER_NAME
    folder.mkdir()
    for name, text in (
        {"roads.toml": ROADS, "grid.toml": GRID, f"{MARKER_NAME}.m": CASE} | (files or {})
    ).items():
        (folder / name.replace("@", MARKER_NAME)).write_text(
            text.replace("@", MARKER_NAME).replace("#", MARKER_DIGITS)
        )
    return folder


def is_figure(value, periods):
    """Whether this is one number for an hour, or one for each period of a day."""
    if periods and isinstance(value, list):
        return len(value) == periods and all(isinstance(number, float) for number in value)
    return isinstance(value, float)


def assert_agreed_fields(document, path, periods):
    for key, value in document.items():
        if key in ("time", "strictly_convex"):
            assert path == "/v2/points"
            assert value in (None, True, False) or set(value) == {"periods", "minutes", "start"}
        elif isinstance(value, dict):
            assert key in BY_POINT and set(value) <= {*POINTS, "Substation"}
            assert all(is_figure(figure, periods) for figure in value.values())
        elif key in ("points", "buys"):
            assert set(value) <= {*POINTS, "Substation"}
        elif key == "status":
            assert value in STATUSES
        elif key == "run":
            assert path.endswith(value)
        else:
            assert key in NUMBERS or (key in RESERVE_TOTALS and "reserves" in path)
            assert value is None or is_figure(value, periods)


def assert_no_marker(text):
    """A computed number may hold the digits by chance, but not as its last ones or as a bus id."""
    assert MARKER_NAME not in text.lower()
    assert not re.search(rf"\.0?\d?{MARKER_DIGITS}(?!\d)|(?<![\d.]){MARKER_DIGITS}", text), text
    assert PEER not in text and OWNER not in text


def assert_private(proxy, periods=None):
    assert proxy.exchanges
    for exchange in proxy.exchanges:
        request, response = exchange.request, exchange.response
        assert set(response.headers) <= HEADERS
        assert_no_marker(f"{request.url} {response.headers.multi_items()} {response.text}")
        if response.is_error:
            assert set(response.json()) <= {"type", "title", "status", "detail", "shortfall_mw"}
            continue
        for content in filter(None, (request.content, response.content)):
            assert_no_marker(content.decode())
            assert_agreed_fields(json.loads(content), request.url.path, periods)
