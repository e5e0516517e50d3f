"""Markers planted in both operators' files never cross the wire, nor does any field but the agreed ones."""

import json
import re
from contextlib import ExitStack

import httpx
import pytest

from tests.services.markers import GRID, MARKER_NAME, POINTS, assert_no_marker, assert_private, plant
from tests.services.processes import PEER, bearer, coordinate
from tests.services.proxy import Proxy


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


@pytest.mark.slow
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
    with servers.operator(
        "ipso", scenario=plant(tmp_path, {"grid.toml": GRID.replace(setting, "")})
    ) as server:
        itso, ipso = watch(marked[0], server)
        reply = caller(ipso)("POST", "/v1/reserves", {"imbalance_mw": 1.0, "overload_mw": 1.0})
        assert re.findall("max_mw|reserve_price", reply.json()["detail"])[0] == key
        assert key in coordinate(itso, ipso, "--scheme", "subgradient", "--reserves", status=4)
