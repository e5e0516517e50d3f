"""Each operator's own routes, on the corridor."""

import json
import os
import re
import subprocess

import pytest

from tests.services.processes import TOKENS, TOWNS, coordinate, latest_result, problem, total_cost
from tests.support import ROOT

NEED = {"imbalance_mw": 10, "overload_mw": 5}


def test_both_know_the_points(itso, ipso):
    for server in (itso, ipso):
        assert server.peer.get("/v1/points").json() == {"points": list(TOWNS)}


def test_prices_give_a_demand(itso, reference):
    reply = itso.peer.post("/v1/demand", json={"prices": dict.fromkeys(TOWNS, 57)}).json()
    assert list(reply) == ["demand_mw"]
    assert sum(reply["demand_mw"].values()) == pytest.approx(reference["coupled"]["corridor"]["total_mw"])


def test_a_demand_gives_prices(ipso, reference):
    optimum = reference["coupled"]["corridor"]
    reply = ipso.peer.post("/v1/prices", json={"demand_mw": optimum["demand_mw"]}).json()
    assert reply == {"prices": pytest.approx(optimum["prices"], abs=0.02)}


def test_a_demand_that_cannot_be_served_gets_its_shortfall(ipso):
    reply = ipso.peer.post("/v1/prices", json={"demand_mw": dict.fromkeys(TOWNS, 0) | {"Davis": 130}})
    assert "30 MW" in problem(reply, 422)
    assert reply.json()["shortfall_mw"] == pytest.approx(30)


def test_a_wrong_point_or_number_is_named(itso, ipso):
    prices = dict.fromkeys(TOWNS, 50)
    assert 'Did you mean "Davis"' in problem(
        itso.peer.post("/v1/demand", json={"prices": prices | {"Davs": 1}}), 422
    )
    assert '"Winters"' in problem(itso.peer.post("/v1/demand", json={"prices": {"Davis": 1}}), 422)
    assert "prices.Davis" in problem(
        itso.peer.post("/v1/demand", json={"prices": prices | {"Davis": "1"}}), 422
    )
    assert "demand_mw.Davis" in problem(ipso.peer.post("/v1/prices", json={"demand_mw": {"Davis": -1}}), 422)


def test_a_peer_gets_reserve_totals_and_the_owner_each_bus(ipso):
    own = ipso.owner.post("/owner/reserves?method=exact", json=NEED).json()
    assert own["method"] == "exact"
    assert sum(own["by_bus"].values()) == pytest.approx(own["total_mw"])
    totals = ipso.peer.post("/v1/reserves?method=exact", json=NEED).json()
    assert totals == {"total_mw": own["total_mw"], "cost": own["cost"]}
    assert ipso.owner.post("/owner/reserves", json=NEED).json()["method"] == "conservative"
    assert "method" in problem(ipso.peer.post("/v1/reserves?method=guess", json=NEED), 422)
    assert "overload_mw" in problem(ipso.peer.post("/v1/reserves", json=NEED | {"overload_mw": -1}), 422)


def test_the_owners_have_the_results_of_a_finished_run(itso, ipso, reference):
    result, optimum = coordinate(itso, ipso), reference["coupled"]["corridor"]
    assert total_cost(itso, ipso) == pytest.approx(optimum["total_cost"], abs=result["gap"] + optimum["gap"])
    assert latest_result(itso)["links"][0]["from"] == "Davis"
    for server in (itso, ipso):
        assert "Mountain View" in server.owner.get("/owner").raise_for_status().text
        assert "<html" in server.owner.get("/owner/explore.html").raise_for_status().text
        assert server.peer.get("/owner/explore.html").status_code == 401


@pytest.mark.slow
def test_the_curl_examples_in_the_docs_work(itso, ipso):
    page = (ROOT / "docs" / "http.md").read_text(encoding="utf-8")
    _, *blocks = re.findall(r"```sh\n(.*?)```", page, re.DOTALL)
    script = "".join(blocks).replace("localhost:8001", itso.url).replace("localhost:8002", ipso.url)
    script = script.replace("curl ", "curl --fail-with-body --noproxy '*' --write-out '\\n' ")
    done = subprocess.run(["sh", "-ec", script], env=os.environ | TOKENS, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert json.loads(done.stdout.splitlines()[-1])["status"] == "optimal"
