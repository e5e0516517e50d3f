"""Markers planted in both operators' files never cross the wire, nor does any field but the agreed ones."""

import json
import re
from contextlib import ExitStack

import httpx
import pytest

from tests.services.processes import OWNER, PEER, bearer, coordinate
from tests.services.proxy import Proxy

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

BY_POINT = {"prices", "demand_mw", "target_mw", "supply_mw", "rho"}
NUMBERS = {"rho", "tolerance", "regret", "shortfall_mw", "imbalance_mw", "overload_mw", "bound_mw"}
RESERVE_TOTALS = {"total_mw", "cost"}
STATUSES = {"ok", "optimal", "infeasible", "unbounded"}
HEADERS = {"date", "connection", "content-length", "content-type", "content-location", "cache-control"}
HEADERS |= {"x-content-type-options", "www-authenticate", "retry-after", "allow"}


def plant(folder, grid=GRID):
    folder = folder / MARKER_NAME
    folder.mkdir()
    for name, text in (("roads.toml", ROADS), ("grid.toml", grid), (f"{MARKER_NAME}.m", CASE)):
        (folder / name).write_text(text.replace("@", MARKER_NAME).replace("#", MARKER_DIGITS))
    return folder


def assert_agreed_fields(document, path):
    for key, value in document.items():
        if isinstance(value, dict):
            assert key in BY_POINT and set(value) <= set(POINTS)
            assert all(isinstance(number, float) for number in value.values())
        elif key == "points":
            assert value == list(POINTS)
        elif key == "status":
            assert value in STATUSES
        elif key == "run":
            assert path.endswith(value)
        else:
            assert key in NUMBERS or (key in RESERVE_TOTALS and "reserves" in path)
            assert value is None or isinstance(value, float)


def assert_no_marker(text):
    """A computed number may hold the digits by chance, but not as its last ones or as a bus id."""
    assert MARKER_NAME not in text.lower()
    assert not re.search(rf"\.0?\d?{MARKER_DIGITS}(?!\d)|(?<![\d.]){MARKER_DIGITS}", text), text
    assert PEER not in text and OWNER not in text


def assert_private(proxy):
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
            assert_agreed_fields(json.loads(content), request.url.path)


@pytest.fixture(scope="module")
def marked(servers, tmp_path_factory):
    scenario = plant(tmp_path_factory.mktemp("private"))
    with (
        servers.operator("itso", scenario=scenario) as itso,
        servers.operator("ipso", scenario=scenario) as ipso,
    ):
        yield itso, ipso


@pytest.fixture
def watch():
    """Puts a proxy before each server, and checks all their traffic when the test ends."""
    proxies = []

    def proxied(*servers):
        proxies.extend(stack.enter_context(Proxy(server)) for server in servers)
        return proxies[-len(servers) :]

    with ExitStack() as stack:
        yield proxied
    for proxy in proxies:
        assert_private(proxy)


def caller(proxy, token=PEER):
    def call(method, path, body=None):
        headers = {**bearer(token), "Content-Type": "application/json"}
        content = body if isinstance(body, bytes | None) else json.dumps(body)
        url = proxy.url + path
        return httpx.request(
            method, url, content=content, headers=headers, timeout=120, trust_env=False, verify=False
        )

    return call


def each(value):
    return dict.fromkeys(POINTS, float(value))


@pytest.mark.parametrize(
    "scheme",
    [
        "admm",
        pytest.param("greedy", marks=pytest.mark.slow),
        pytest.param("subgradient --reserves", marks=pytest.mark.slow),
        pytest.param("subgradient --reserves --bound paper", marks=pytest.mark.slow),
    ],
)
def test_a_run_shows_only_the_agreed_fields(marked, watch, tmp_path, scheme):
    coordinate(*watch(*marked), "--scheme", *scheme.split(), "--out", tmp_path)
    for file in tmp_path.rglob("*.*"):
        assert MARKER_NAME not in file.read_text(encoding="utf-8").lower()


def test_the_owner_sees_the_markers_and_a_peer_does_not(marked, watch):
    coordinate(*marked)
    for server, proxy in zip(marked, watch(*marked), strict=True):
        run = server.owner.get("/owner/runs").json()["runs"][0]["run"]
        with pytest.raises(AssertionError):
            assert_no_marker(server.owner.get(f"/owner/runs/{run}").raise_for_status().text)
        for path in ("/owner", "/owner/runs", f"/owner/runs/{run}", "/owner/reserves"):
            assert {caller(proxy)(method, path).status_code for method in ("GET", "POST")} == {401}
        for path in ("/openapi.json", "/docs"):
            assert_no_marker(server.stranger.get(path).text)


def test_errors_show_no_marker(marked, watch):
    itso, ipso = map(caller, proxies := watch(*marked))
    offer, huge = {"prices": each(50), "tolerance": 1.0}, {"imbalance_mw": 1e9, "overload_mw": 1e9}
    for call in (itso, ipso):
        call("PUT", "/v1/runs/r")
    itso("PUT", "/v1/runs/r/rounds/1/demand", offer).raise_for_status()
    refusals = [
        (401, caller(proxies[0], "wrong")("GET", "/v1/points")),
        (404, itso("GET", "/v1/nothing")),
        (404, itso("PUT", "/v1/runs/none/rounds/0/demand", offer)),
        (405, ipso("GET", "/v1/prices")),
        (409, itso("PUT", "/v1/runs/r/rounds/0/demand", offer)),
        (409, itso("PUT", "/v1/runs/r/rounds/1/demand", offer | {"tolerance": 2.0})),
        (400, ipso("POST", "/v1/prices", b"[" * 9000)),
        (413, ipso("POST", "/v1/prices", b" " * 2**21)),
        (422, itso("POST", "/v1/demand", {"prices": each("nan")})),
        (422, itso("POST", "/v1/demand", {"prices": {"North": 1.0}})),
        (422, itso("POST", "/v1/demand", {"prices": each(1) | {"uokka-north": 1.0}})),
        (422, itso("POST", "/v1/demand", {"prices": each(-1e6)})),
        (422, ipso("POST", "/v1/prices", {"demand_mw": {"Nort": 1.0}})),
        (422, ipso("POST", "/v1/prices", {"demand_mw": each(500)})),
        (422, ipso("PUT", "/v1/runs/r/rounds/0/dual-step", {"demand_mw": each(1)})),
        (422, ipso("PUT", "/v1/runs/r/rounds/0/reserves-observed", {})),
    ]
    assert [reply.status_code for _, reply in refusals] == [status for status, _ in refusals]
    for method in ("sampled", "exact", "conservative"):
        assert ipso("POST", f"/v1/reserves?method={method}", huge).status_code in (200, 422)


@pytest.mark.slow
def test_a_demand_that_cannot_be_served_shows_no_marker(servers, marked, watch, tmp_path):
    with servers.operator("itso", "--demand-scale", 10, scenario=plant(tmp_path)) as itso:
        for scheme in ("admm", "greedy", "subgradient"):
            assert coordinate(*watch(itso, marked[1]), "--scheme", scheme, status=3)["status"] == "infeasible"


@pytest.mark.slow
def test_limits_show_no_marker(servers, watch, tmp_path):
    scenario = plant(tmp_path)
    for side, path, field in (("itso", "/v1/demand", "prices"), ("ipso", "/v1/prices", "demand_mw")):
        with servers.operator(
            side, "--max-solve-seconds", 1e-9, "--max-runs", 1, scenario=scenario
        ) as server:
            call = caller(*watch(server))
            assert "time limit" in call("POST", path, {field: each(10)}).json()["detail"]
            assert [call("PUT", f"/v1/runs/{run}").status_code for run in "ab"] == [200, 429]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "setting"), [("max_mw", ", max_mw = 120"), ("reserve_price", "reserve_price = 55.#")]
)
def test_missing_reserve_data_is_named_and_no_more(servers, marked, watch, tmp_path, key, setting):
    with servers.operator("ipso", scenario=plant(tmp_path, GRID.replace(setting, ""))) as server:
        itso, ipso = watch(marked[0], server)
        reply = caller(ipso)("POST", "/v1/reserves", {"imbalance_mw": 1.0, "overload_mw": 1.0})
        assert re.findall("max_mw|reserve_price", reply.json()["detail"])[0] == key
        assert key in coordinate(itso, ipso, "--scheme", "subgradient", "--reserves", status=4)
