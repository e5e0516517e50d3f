"""The feeders in the report, on the map, in the tables and on the terminal."""

import json
import re

import numpy as np
import pytest
from pytest import approx

from gridlane.cli import summary
from gridlane.report import answer, explore_page, run_page
from gridlane.tables import NAMES, tables
from gridlane_dso import view
from gridlane_dso.files import load_feeders
from gridlane_dso.service.operator import FeederOperator
from gridlane_shared.pages.page import Chart, Section, render
from tests.reports import days, samples
from tests.reports.browser import faults


@pytest.fixture(scope="module")
def served(data):
    """Oberrhein with nothing, and with 300 kW at every point at 19:00."""
    operator = FeederOperator(load_feeders(data / "cases" / "oberrhein-day" / "feeders.toml"))
    evening_mw = [0.3 * (period == 19) for period in range(24)]
    return operator.serve({}), operator.serve(dict.fromkeys(operator.points, evening_mw))


def run_with(dso, **changes):
    """A run whose vehicles are all on these feeders."""
    own_mw = {point.name: point.demand_mw for point in dso.points}
    figures = {"demand_mw": own_mw | dso.supply_mw, "resold_mw": dso.supply_mw, "dsos": {"": dso}}
    prices = {name: [50.0] * 24 for name in figures["demand_mw"]}
    return days.run(["P"], dso.horizon).model_copy(update=figures | {"prices": prices} | changes)


def map_data(page):
    return json.loads(re.search('<script id="data"[^>]*>(.*?)</script>', page)[1])


def worst(feeder):
    branch = max((own for own in feeder.branches if own.loading), key=lambda own: max(own.loading))
    return branch, min(feeder.buses, key=lambda bus: min(bus.voltage_pu))


def test_policies_stand_side_by_side_with_their_worst_branch_and_bus(served):
    flows = {"idle": served[0].feeders, "evening": served[1].feeders}
    blocks = view.side_by_side(flows, served[0].horizon)
    charts = {block.title: block.description for block in blocks if isinstance(block, Chart)}
    for policy, feeders in flows.items():
        branch, bus = worst(feeders["Town"])
        loading, pu = f"{100 * max(branch.loading):.1f}%", f"{min(bus.voltage_pu):.3f} pu"
        assert f'{policy}: {loading} on {branch.kind} "{branch.name}"' in charts["Loading along the feeder"]
        assert f'{policy}: {pu} at bus "{bus.name}"' in charts["Voltage along the feeder"]
        assert (
            f"{policy}: {loading} at {np.argmax(branch.loading):02}:00" in charts["Highest loading by period"]
        )
        assert f"{policy}: {pu} at {np.argmin(bus.voltage_pu):02}:00" in charts["Range of voltages by period"]
    assert view.side_by_side({"idle": {}}, served[0].horizon) == []


def test_a_run_counts_its_charging_once_and_shows_its_feeders(served, capsys):
    result = run_with(served[1], status="locally_optimal")
    assert summary.present(result, None, as_json=False) == 0
    shown, page, found = capsys.readouterr().out, run_page(result), tables(result)
    charging_mwh, feeder = 0.3 * len(served[1].points), served[1].feeders["Town"]
    assert re.search(rf"Total +50.00 +{charging_mwh:.2f}", shown)
    assert f"{feeder.max_loading:.1%}" in shown and str(feeder.broken[0]) in " ".join(shown.split())
    for text in (
        "Locally optimal",
        f"{charging_mwh:.1f} MWh",
        "Map of loadings",
        "Upgrades that this demand",
    ):
        assert text in page
    assert "found no optimum" not in page
    assert "dsos" not in summary.brief(result) and found.keys() <= set(NAMES)
    assert sum(found["periods"].by_header["charging_mw"]) == approx(charging_mwh)
    assert min(found["feeder_voltages"].by_header["voltage_pu"]) == approx(feeder.min_pu)
    assert max(found["feeder_branches"].by_header["highest_loading_percent"]) == approx(
        100 * feeder.max_loading
    )


def test_a_supply_point_is_drawn_with_only_the_vehicles_that_charge_there():
    figures = {"demand_mw": {"North": 5.0, "South": 7.5}, "resold_mw": {"South": 5.5}}
    direct = samples.run().model_copy(update={"demand_mw": {"North": 5.0, "South": 2.0}})
    assert answer.by_point(samples.run().model_copy(update=figures))[1] == answer.by_point(direct)[1]


def test_the_map_has_every_branch_bus_and_point_by_period(served):
    (shown,), feeder = map_data(explore_page(run_with(served[1])))["views"], served[1].feeders["Town"]
    counts = len(feeder.branches), len(feeder.buses), len(served[1].points), 2
    assert (shown["frame"], *(len(things["titles"]) for things in shown["things"])) == ("earth", *counts)
    bus, voltage = worst(feeder)[1], shown["things"][1]["columns"][0]
    assert voltage["cells"][feeder.buses.index(bus)] == [round(1000 * pu) for pu in bus.voltage_pu]


def town(dso, feeders, copies):
    """So many feeders without coordinates, each of so many copies of this one, with hostile names."""
    (one,), names = dso.feeders.values(), [f"{samples.HOSTILE[0]} {number}" for number in range(feeders)]
    buses, branches = [], []
    for n in range(copies):
        for bus in one.buses:
            upstream = bus.upstream and f"{bus.upstream}/{n}"
            buses.append(bus.model_copy(update={"name": f"{bus.name}/{n}", "upstream": upstream, "x": None}))
        for own in one.branches:
            branches.append(own.model_copy(update={"ends": tuple(f"{end}/{n}" for end in own.ends)}))
    feeder = one.model_copy(update={"buses": tuple(buses), "branches": tuple(branches)})
    points = [
        point.model_copy(
            update={"name": f"{point.name} {name} {n}", "feeder": name, "bus": f"{point.bus}/{n}"}
        )
        for name in names
        for n in range(min(copies, 2))
        for point in dso.points
    ]
    return dso.model_copy(update={"feeders": dict.fromkeys(names, feeder), "points": tuple(points)})


@pytest.mark.slow
def test_the_pages_of_a_town_stay_small_and_sound(served, browser, tmp_path):
    large = town(served[1], 19, 12)
    assert sum(len(one.buses) for one in large.feeders.values()) > 40_000 and len(large.points) > 5000
    flows = {"unmanaged": served[1].feeders, "coordinated": served[0].feeders}
    pages = {
        "town": view.page(large),
        "policies": render("Policies", "", [Section("Feeders", view.side_by_side(flows, large.horizon))]),
    }
    for name, page in pages.items():
        assert len(page) < 1_000_000
        (tmp_path / f"{name}.html").write_text(page, encoding="utf-8")
        assert faults(browser, (tmp_path / f"{name}.html").as_uri()) == []
    assert len(view.map_page(large)) < 15_000_000
