"""Against pandapower itself: seeded networks, its list of elements, and the final plans of whole runs."""

import tomllib

import numpy as np
import pytest
import tomli_w

from gridlane_dso.files import load_feeders, scope
from gridlane_dso.service.operator import FeederOperator
from tests.feeders.networks import write_feeders
from tests.feeders.peer import ask_pandapower, pandapower_python
from tests.feeders.runs import play

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def peer():
    python = pandapower_python()
    return lambda *jobs: ask_pandapower(python, *jobs)


def assert_same_flows(feeder, flows, hours=1.0):
    assert {bus.id for bus in feeder.buses} == set(flows[0]["voltage_pu"])
    for bus in feeder.buses:
        assert bus.voltage_pu == pytest.approx([flow["voltage_pu"][bus.id] for flow in flows], abs=1e-7)
    for branch in feeder.branches:
        for one in branch.id.split(" + ") if branch.kind != "switch" else ():
            assert branch.loading == pytest.approx([flow[branch.kind][one] for flow in flows], abs=1e-6)
    for key in ("own_mw", "added_mw"):
        assert getattr(feeder, key) == pytest.approx([flow[key] for flow in flows], abs=1e-6)
    lost_mwh = hours * (sum(flow["added_mw"] for flow in flows) - sum(feeder.charging_mw))
    assert feeder.added_loss_mwh == pytest.approx(lost_mwh, abs=1e-5)


def test_seeded_networks_with_every_element_agree(peer, tmp_path):
    paths = {seed: tmp_path / f"{seed}.json" for seed in range(5, 8)}
    answers = peer(*({"do": "seeded", "seed": seed, "path": path} for seed, path in paths.items()))
    for path, answer in zip(paths.values(), answers, strict=True):
        points = [{"name": f"at {bus}", "bus": int(bus)} for bus in answer["charging_mw"]]
        model = load_feeders(write_feeders(tmp_path, None, points, network=path.name, **answer["scales"]))
        demand_mw = {f"at {bus}": mw for bus, mw in answer["charging_mw"].items()}
        assert_same_flows(FeederOperator(model).serve(demand_mw).feeders["Village"], answer["flows"])


def test_every_element_of_pandapower_is_read_or_refused(peer):
    tables = {name for name in peer({"do": "elements"})[0] if "res_" not in name}
    others = {"controller", "group", "measurement", "poly_cost", "pwl_cost"}
    assert tables - scope.READ - scope.REFUSED.keys() == others


def replay(peer, folder, played):
    """pandapower runs the final plan, gives the reported figures, and finds the limits kept."""
    written = tomllib.loads((folder / "feeders.toml").read_text(encoding="utf-8"))["feeders"]
    model, jobs = load_feeders(folder / "feeders.toml"), []
    for keys, feeder in zip(written, model.feeders, strict=True):
        charging_mw = {}
        for point in feeder.points:
            bus = feeder.buses.ids[point.bus]
            charging_mw[bus] = np.add(charging_mw.get(bus, 0), played.run.demand_mw[point.name]).tolist()
        scales = {key: keys.get(key) for key in ("load_scale", "generation_scale")}
        jobs.append({"do": "flows", "network": folder / keys["network"], "charging_mw": charging_mw} | scales)
    for keys, flows in zip(written, peer(*jobs), strict=True):
        feeder = played.feeders.feeders[keys["name"]]
        assert_same_flows(feeder, flows, model.horizon.period_hours)
        moved = {(one.kind, period) for one in feeder.moved for period in one.periods}
        for period, flow in enumerate(flows):
            kept = {
                "low voltage": min(flow["voltage_pu"].values()) >= keys["min_pu"] - 1e-3,
                "high voltage": max(flow["voltage_pu"].values()) <= keys["max_pu"] + 1e-3,
            } | {kind: max(flow[kind].values(), default=0) <= 1.002 for kind in ("line", "transformer")}
            assert all(fine or (kind, period) in moved for kind, fine in kept.items())


@pytest.mark.parametrize("case", ["baran-wu-day", "oberrhein-day", "siouxfalls-feeders"])
def test_the_public_cases_end_at_the_reference_and_pandapower_agrees(peer, data, reference, case):
    played, known = play(data / "cases" / case), reference["local"][case]
    assert played.run.status == "optimal"
    assert played.run.rounds <= 60
    assert abs(played.cost - known["total_cost"]) <= played.run.gap + known["gap"]
    replay(peer, data / "cases" / case, played)


def test_no_loss_is_invented_at_negative_prices(peer, data, tmp_path):
    for file in (data / "cases" / "baran-wu-day").iterdir():
        text = file.read_text(encoding="utf-8").replace("../..", data.as_posix())
        (tmp_path / file.name).write_text(text, encoding="utf-8")
    grid = tomllib.loads((tmp_path / "grid.toml").read_text(encoding="utf-8"))
    grid["prices"][10:17] = -20, -60, -100, -135, -120, -60, -5
    (tmp_path / "grid.toml").write_text(tomli_w.dumps(grid), encoding="utf-8")
    played = play(tmp_path)
    assert played.run.status == "locally_optimal"
    replay(peer, tmp_path, played)
