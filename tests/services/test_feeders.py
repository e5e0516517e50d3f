"""A distribution operator over real sockets: every door gives one answer, and its network stays its own."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

import gridlane
from tests.services.markers import PERIODS, POINTS, assert_no_marker, assert_private
from tests.services.processes import PEER, coordinator, finish, latest_result, problem
from tests.services.proxy import Proxy, Trap
from tests.support import gridlane_json


@pytest.fixture(scope="module")
def operators(servers, with_feeder, dso):
    with (
        servers.operator("itso", scenario=with_feeder) as itso,
        servers.operator("ipso", scenario=with_feeder) as ipso,
    ):
        yield {"itso": itso, "dso": dso, "ipso": ipso}


@pytest.fixture(scope="module")
def solved(with_feeder):
    result = gridlane.solve(gridlane.load(with_feeder))
    assert result.status == "optimal"
    (feeder,) = result.feeders.values()
    assert feeder.max_loading == pytest.approx(1, abs=0.002)
    return result


def play(operators, **options):
    return gridlane.coordinate(
        **{kind: gridlane.Endpoint(own.url, PEER, patience=300) for kind, own in operators.items()}, **options
    )


@pytest.mark.slow
def test_run_and_its_resumption_agree_with_python(with_feeder, solved, tmp_path):
    gridlane_json("run", with_feeder, "--out", tmp_path, "--max-rounds", 2, status=3)
    result = gridlane_json("run", with_feeder, "--out", tmp_path, "--resume", "--max-rounds", 200)
    assert (result["rounds"], result["prices"]) == (solved.rounds, solved.prices)
    assert result["costs"] == solved.costs.model_dump()
    assert gridlane.read_result(tmp_path).feeders == solved.feeders


@pytest.mark.slow
def test_coordinate_takes_a_named_dso_with_its_own_token(operators, solved):
    options, token = ("--dso", f"east={operators['dso'].url}"), {"GRIDLANE_DSO_EAST_TOKEN": PEER}
    with coordinator(operators["itso"], operators["ipso"], *options, env=token) as process:
        result = finish(process)
    assert (result["status"], result["prices"]) == ("optimal", solved.prices)
    with coordinator(operators["itso"], operators["ipso"], *options) as process:
        assert 'distribution operator "east" (DSO)' in finish(process, status=4)


def test_the_demo_prices_running_operators_with_a_dso(operators, solved, tmp_path):
    urls = [f"--{kind}={server.url}" for kind, server in operators.items()]
    tokens = {f"GRIDLANE_{kind.upper()}_TOKEN": PEER for kind in operators}
    assert gridlane_json("demo", *urls, env=tokens, cwd=tmp_path)["admm"]["prices"] == solved.prices
    assert (tmp_path / "gridlane-demo" / "report.html").is_file()


def test_only_prices_and_mw_cross_the_wire(operators, tmp_path):
    with ExitStack() as stack:
        proxies = {kind: stack.enter_context(Proxy(server)) for kind, server in operators.items()}
        play(proxies, out=tmp_path)
    for proxy in proxies.values():
        assert_private(proxy, PERIODS)
    for name in ("journal.jsonl", "result.json"):
        assert_no_marker((tmp_path / name).read_text(encoding="utf-8"))
    assert not any(b"Substation" in one.request.content for one in proxies["itso"].exchanges)
    assert not any(b"North" in one.request.content for one in proxies["ipso"].exchanges)
    assert [server.log for server in operators.values()] == [""] * 3
    assert "quokka-home" in json.dumps(latest_result(operators["itso"]))
    with pytest.raises(AssertionError):
        assert_no_marker(json.dumps(latest_result(operators["dso"])))
    assert "quokka-street" in operators["dso"].owner.get("/owner").text
    assert operators["dso"].peer.get("/owner").status_code == 401


@pytest.mark.parametrize(
    "demand_mw",
    [
        {"North": [1e6] * PERIODS},
        {"South": [-1e6] * PERIODS},
        {"uokka-street": [1] * PERIODS},
        {"North": [1]},
    ],
    ids=["collapse", "overvoltage", "no such point", "too few periods"],
)
def test_impossible_orders_show_no_marker(dso, demand_mw):
    order = {"prices": {"Substation": [50] * PERIODS}, "demand_mw": demand_mw}
    dso.peer.put("/v2/runs/odd").raise_for_status()
    for call in ("dispatch", "shortfall"):
        reply = dso.peer.put(f"/v2/runs/odd/rounds/1/{call}", json=order)
        assert reply.status_code in (200, 422)
        assert_no_marker(reply.text + dso.log)
    dso.peer.delete("/v2/runs/odd")


def test_it_says_where_it_buys_and_has_no_v1(dso):
    outline = dso.peer.get("/v2/points").json()
    assert (outline["points"], outline["buys"]) == (list(POINTS), ["Substation"])
    problem(dso.peer.get("/v1/points"), 404)
    assert_no_marker(dso.stranger.get("/openapi.json").text)


@pytest.mark.slow
def test_a_dso_that_is_killed_is_rebuilt(operators, solved):
    dso = operators["dso"]
    with Proxy(dso, trap := Trap()) as proxy, ThreadPoolExecutor() as threads:
        running = threads.submit(play, operators | {"dso": proxy})
        assert trap.reached.wait(120)
        dso.kill()
        trap.released.set()
        dso.restart()
        result = running.result()
    assert (result.status, result.prices, result.gap) == ("optimal", solved.prices, solved.gap)
