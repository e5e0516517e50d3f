"""`check` on scenarios with feeders."""

import pytest

import gridlane
from tests.app.ac_flow import ac_flow
from tests.app.books import Books
from tests.app.commands import command
from tests.app.random_mixes import FEEDER_SEEDS, mixed_inputs, written

SEED = FEEDER_SEEDS + 3


def test_it_says_what_to_expect_with_no_charging_and_with_unmanaged_charging(tmp_path):
    inputs = mixed_inputs(SEED)
    books, feeder = Books(inputs, written(inputs, tmp_path)), inputs["feeder"]
    verdict = gridlane.check(tmp_path)
    town = verdict.feeders["Town"]
    assert (verdict.ok, town.buses, town.branches, town.points) == (True, 5, 4, 3)
    unmanaged_mw = {point["name"]: books.unmanaged_mw(point["name"]) for point in feeder["points"]}
    for load, mw in ((town.alone, {}), (town.unmanaged, unmanaged_mw)):
        voltage_pu, mva, import_mw = ac_flow(feeder, mw)
        loading = max(own.max() / line["mva"] for own, line in zip(mva, feeder["case"]["lines"], strict=True))
        expected = voltage_pu.min(), voltage_pu.max(), loading, import_mw.max()
        assert (load.min_pu, load.max_pu, load.max_loading, load.import_mw) == pytest.approx(expected)
    assert f"loading up to {loading:.0%}" in command("check", tmp_path).out

    alone = gridlane.check((tmp_path / "feeders.toml").rename(tmp_path / "mine.toml"))
    assert alone.ok and alone.feeders["Town"] == town.model_copy(update={"unmanaged": None})


def test_every_point_needs_just_one_seller(tmp_path):
    inputs = mixed_inputs(SEED)
    inputs["grid"]["points"][1]["name"] = "Depot"
    inputs["operators"][""]["parked"][0]["point"] = "Mal"
    problems = [str(problem) for problem in gridlane.check(written(inputs, tmp_path)).problems]
    assert len(problems) == 3
    assert 'uses the point "Mal"' in problems[0] and 'Did you mean "Mall"?' in problems[0]
    assert 'feeders[1].supply: feeder "Town" uses the point "Substation"' in problems[1]
    assert 'both have a point "Depot"' in problems[2]
