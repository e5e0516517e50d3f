"""``gridlane assign`` and ``gridlane route``."""

import json

import pytest
from typer.testing import CliRunner

from gridlane.cli.app import app
from gridlane.cli.assign import read_prices
from gridlane_shared.errors import InputError
from tests.roads.builders import link, roads, station
from tests.support import CORRIDOR, gridlane, gridlane_json

ROADS = CORRIDOR / "roads.toml"
TRIP = ("--from", "Davis", "--to", "San Jose")


def invoke(*args):
    return CliRunner().invoke(app, list(map(str, args)), catch_exceptions=False)


def test_assign_prints_one_json_object(public_network):
    reply = gridlane_json("assign", public_network("Braess"), "--objective", "user", "--tolls")
    assert {"beckmann", "relative_gap", "solve_seconds", "demand_mw", "stations"} <= set(reply)
    assert (reply["total_minutes"], reply["selfish"]["total_minutes"]) == pytest.approx((498, 552))
    assert [(link["from"], link["to"]) for link in reply["links"]][:2] == [("1", "3"), ("1", "4")]
    assert {"flow", "minutes", "toll"} <= set(reply["links"][0])


def test_assign_shows_the_selfish_equilibrium_beside_the_optimum():
    text = invoke("assign", ROADS).stdout
    for part in ("System optimum", "price of anarchy 1.0007", "Davis → Winters", "158.20 MW"):
        assert part in text


def test_a_missed_gap_is_exit_status_3(public_network):
    done = invoke("assign", public_network("SiouxFalls"), "--gap", "1e-30", "--json")
    assert done.exit_code == 3
    assert json.loads(done.stdout)["converged"] is False


def test_a_price_for_a_point_comes_before_one_for_all():
    model = roads([link(0, 1)], {(0, 1): 1}, stations=[station("a=b", 0, [1]), station("c", 1, [1])])
    assert read_prices(["a=b=-5", "70"], model) == {"a=b": -5, "c": 70}
    with pytest.raises(InputError, match='"cheap" is no price'):
        read_prices(["cheap"], model)


def test_route_shows_the_stops_and_the_charge_along_the_way():
    plan = json.loads(invoke("route", ROADS, *TRIP, "--price", "Fairfield=90", "--json").stdout)
    assert (plan["cost"], plan["minutes"]) == pytest.approx((0.61, 210))
    assert plan["nodes"] == ["Davis", "Winters", "Fairfield", "Fremont", "Mountain View", "San Jose"]
    assert "Fairfield" not in [stop["station"] for stop in plan["stops"]]
    assert sum(stop["kwh"] for stop in plan["stops"]) == pytest.approx(8)
    text = invoke("route", ROADS, *TRIP).stdout
    assert "Arrives with (kWh)" in text
    assert "Cost: $" in text


@pytest.mark.slow
def test_route_drives_through_a_finished_run(tmp_path):
    run = gridlane_json("run", CORRIDOR, "--out", tmp_path / "run")
    plan = gridlane_json("route", ROADS, *TRIP, "--run", tmp_path / "run")
    assert plan["tolls"] > 0
    assert all(stop["price"] == pytest.approx(run["prices"][stop["station"]]) for stop in plan["stops"])
    assert "result.json" in gridlane("route", ROADS, *TRIP, "--run", tmp_path, status=2).stderr
