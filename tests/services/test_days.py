"""A day with three road operators over real sockets: its routes, what each party sees, and its faults."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest

from gridlane_coordinator.coordination import coordinate
from gridlane_coordinator.settings import Endpoint, Settings
from gridlane_shared.errors import InputError
from tests.services.markers import GRID, POINTS, ROADS, assert_no_marker, assert_private, plant
from tests.services.processes import OWNER, PEER, bearer, coordinator, finish, latest_result, problem
from tests.services.proxy import Proxy, Trap

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("days")]

PERIODS = 6
TIME = f"[time]\nperiods = {PERIODS}\nminutes = 240\n"
FLEET = """
[[parked]]
name = "@-fleet"
point = "{}"
count = {}.#
arrive = {}.#
leave = {}.#
kwh = 30.#
kw = 7.#
discharge_kw = 5.#
spare_kwh = 10.#
wear = 2.#
"""
FILES = {
    "roads.toml": ROADS + "trip_profile = [0.1, 0.5, 1.0, 0.7, 0.9, 0.3]\n" + TIME,
    "roads.vans.toml": TIME + FLEET.format("North", 4000, 17, 6),
    "roads.buses.toml": TIME
    + FLEET.format("North", 2000, 20, 11)
    + FLEET.format("South", 3000, 8, 19).replace("fleet", "depot"),
    "grid.toml": GRID + TIME + "[series]\nload_scale = [0.5, 0.6, 0.9, 0.8, 1.0, 0.7]\n",
}
TOKENS = {"": PEER, "vans": "vans-token-81b3", "buses": "buses-token-40fa", "grid": PEER}


@pytest.fixture(scope="module")
def day(servers, tmp_path_factory):
    """The road operators by name, and last the grid operator. Each fleet has a peer token of its own."""
    scenario = plant(tmp_path_factory.mktemp("day"), FILES)
    with ExitStack() as stack:
        yield {
            name: stack.enter_context(
                servers.operator(
                    "ipso" if name == "grid" else "itso",
                    file=scenario / file,
                    env={"GRIDLANE_PEER_TOKEN": TOKENS[name], "GRIDLANE_OWNER_TOKEN": OWNER},
                )
            )
            for name, file in zip(TOKENS, FILES, strict=True)
        }


def play(operators, settings=None, **options):
    roads = {name: Endpoint(server.url, TOKENS[name], patience=300) for name, server in operators.items()}
    grid = roads.pop("grid")
    return coordinate(roads, grid, settings or Settings(), **options)


@pytest.fixture(scope="module")
def quiet(day):
    result = play(day)
    assert result.status == "optimal"
    return result


def test_v1_says_that_it_cannot_carry_a_day(day):
    for server in (day[""], day["grid"]):
        for reply in (server.peer.get("/v1/points"), server.peer.put("/v1/runs/old")):
            assert "6 periods of 240 minutes" in problem(reply, 422) and "Upgrade" in problem(reply, 422)


def test_single_questions_take_a_value_for_each_period(day):
    roads, grid = day[""].peer, day["grid"].peer
    time = {"periods": PERIODS, "minutes": 240, "start": None}
    assert grid.get("/v2/points").json() == {"points": list(POINTS), "time": time, "strictly_convex": True}
    demand = roads.post("/v2/demand", json={"prices": dict.fromkeys(POINTS, [50] * PERIODS)}).json()
    total_mw = np.sum(list(demand["demand_mw"].values()), axis=0)
    assert total_mw / total_mw.max() == pytest.approx([0.1, 0.5, 1.0, 0.7, 0.9, 0.3])
    assert np.argmin(grid.post("/v2/prices", json=demand).json()["prices"]["North"]) == 0
    short = grid.post("/v2/prices", json={"demand_mw": {"North": [1, 2]}})
    assert '"North" has 2 values for 6 periods' in problem(short, 422)
    assert "at 08:00" in problem(
        grid.post("/v2/prices", json={"demand_mw": {"North": [0, 0, 500, 0, 0, 0]}}), 422
    )
    assert day["vans"].stranger.get("/v2/points", headers=bearer(TOKENS["buses"])).status_code == 401


def numbers(contents, field=None):
    """Every number above 0.01 in size that these bodies give by point."""
    fields = [item for content in contents if content for item in json.loads(content).items()]
    rows = [
        row
        for key, value in fields
        if isinstance(value, dict) and field in (None, key)
        for row in value.values()
    ]
    return {round(number, 7) for row in rows for number in row if abs(number) > 0.01}


@pytest.mark.parametrize("settings", [Settings(), Settings("subgradient", 5), Settings("greedy", 5)], ids=str)
def test_no_operator_sees_anothers_mw_and_nobody_sees_a_fleet(day, tmp_path, settings):
    with ExitStack() as stack:
        proxies = {name: stack.enter_context(Proxy(server)) for name, server in day.items()}
        result = play(proxies, settings, journal_path=tmp_path / "journal.jsonl")
    for name, proxy in proxies.items():
        assert_private(proxy, PERIODS)
        assert {one.request.headers["authorization"] for one in proxy.exchanges} == {f"Bearer {TOKENS[name]}"}
        paths_and_bodies = "".join(f"{one.request.url.path}{one.request.content}" for one in proxy.exchanges)
        assert "vans" not in paths_and_bodies and "buses" not in paths_and_bodies
    assert_no_marker((tmp_path / "journal.jsonl").read_text() + result.model_dump_json())
    with pytest.raises(AssertionError):
        assert_no_marker(json.dumps(latest_result(day["vans"])))

    del proxies["grid"]
    drawn = {
        name: numbers((e.response.content for e in p.exchanges), "demand_mw") for name, p in proxies.items()
    }
    for name, proxy in proxies.items():
        others = set().union(*(mw for other, mw in drawn.items() if other != name)) - drawn[name]
        assert others and not others & numbers(one.request.content for one in proxy.exchanges)
    assert not any(b"South" in one.request.content for one in proxies["vans"].exchanges)


@pytest.mark.parametrize("victim", ["", "vans", "grid"])
def test_an_operator_that_is_killed_is_rebuilt(day, quiet, victim):
    with Proxy(day[victim], trap := Trap()) as proxy, ThreadPoolExecutor() as threads:
        running = threads.submit(play, day | {victim: proxy})
        assert trap.reached.wait(120)
        day[victim].kill()
        trap.released.set()
        day[victim].restart()
        result = running.result()
    assert (result.status, result.prices, result.gap) == ("optimal", quiet.prices, quiet.gap)


def test_a_coordinator_that_is_killed_resumes_with_the_same_operators(day, quiet, tmp_path):
    options = ["--itso", f"vans={day['vans'].url}", "--itso", f"buses={day['buses'].url}", "--out", tmp_path]
    tokens = {f"GRIDLANE_ITSO_{name.upper()}_TOKEN": TOKENS[name] for name in ("vans", "buses")}
    with (
        Proxy(day["grid"], trap := Trap()) as proxy,
        coordinator(day[""], proxy, *options, env=tokens) as process,
    ):
        assert trap.reached.wait(120)
        process.kill()
        trap.released.set()
    fewer = {name: server for name, server in day.items() if name != "vans"}
    with pytest.raises(InputError, match=r'started with .*"vans"'):
        play(fewer, journal_path=tmp_path / "journal.jsonl", resume=True)
    with coordinator(day[""], day["grid"], *options, "--resume", env=tokens) as process:
        result = finish(process)
    assert (result["status"], result["prices"]) == ("optimal", quiet.prices)
