"""The tutorial's commands and edits give what its text says."""

import re
import shlex
import shutil

import pytest
from pytest import approx

import gridlane
from tests.app.commands import command
from tests.support import ROOT


@pytest.mark.slow
def test_the_tutorial_tells_the_truth(tmp_path, monkeypatch, no_drawing):
    shutil.copytree(ROOT / "docs" / "tutorial", tmp_path / "docs" / "tutorial")
    monkeypatch.chdir(tmp_path)
    page, said = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8"), []
    town, valley = tmp_path / "town", tmp_path / "valley"
    for kind, block in re.findall(r"^```(\w+)\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
        if kind == "sh":
            for line in block.splitlines():
                said = " ".join(command(*shlex.split(line)[1:]).out.split())
        elif kind == "text":
            assert " ".join(block.split()) in said
        elif kind == "toml":
            grid = (valley / "grid.toml").read_text(encoding="utf-8")
            (valley / "grid.toml").write_text(grid.replace("\n[time]", f"\n{block}[time]"), encoding="utf-8")

    policies = gridlane.read_comparison(town / "worth").policies.values()
    assert [own.saving for own in policies] == approx([0, -60, 1600, 1630], abs=5)
    added = [sum(one.mva for one in own.upgrades if one.kind == "transformer") for own in policies]
    assert added == approx([0.4, 8.9, 5.8, 0], abs=0.05)
    room = gridlane.read_capacity(town / "room")
    for own, vehicles in ((room.without_upgrades["unmanaged"], 4100), (room.same_road_stops, 20_800)):
        assert (own.parked_vehicles, own.limits[0].kind) == (approx(vehicles, rel=0.01), "transformer")
    saving = gridlane.read_comparison(town / "days").policies["coordinated"].saving
    assert saving / 3 * 365 / 5000 == approx(140, abs=5)

    day, with_battery = (gridlane.read_result(valley / name) for name in ("results", "with-battery"))
    assert 95 < max(day.prices["Market square"]) < 100 and max(day.prices["Mill services"]) < 36
    assert (day.values[0].name, day.values[0].saving) == ("2", approx(800, rel=0.05))
    assert with_battery.built[0].amount == approx(6, abs=0.5)
    assert day.costs.total - with_battery.costs.total == approx(690, abs=10)
    assert "delay others" in gridlane.read_comparison(valley / "untolled").finding
