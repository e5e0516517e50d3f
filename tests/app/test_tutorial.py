"""The tutorial's commands and edits give what its text says."""

import re
import shlex
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

import gridlane
from gridlane.studies import sweep
from tests.app.commands import command
from tests.support import ROOT


@pytest.mark.slow
def test_the_tutorial_tells_the_truth(tmp_path, monkeypatch, no_drawing):
    shutil.copytree(ROOT / "docs" / "tutorial", tmp_path / "docs" / "tutorial")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sweep, "local_pool", lambda size: ThreadPoolExecutor(1))
    page, said = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8"), []
    valley = tmp_path / "valley"
    for kind, block in re.findall(r"^```(\w+)\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
        if kind == "sh":
            said = command(*shlex.split(block)[1:]).lines
        elif kind == "text":
            assert set(block.splitlines()) <= set(said)
        elif kind == "toml":
            above, heading, below = (valley / "grid.toml").read_text(encoding="utf-8").partition("\n[time]")
            kept = "" if "[time]" in block else heading + below
            (valley / "grid.toml").write_text(f"{above}\n{block}{kept}", encoding="utf-8")

    day, with_battery = (gridlane.read_result(valley / name) for name in ("results", "with-battery"))
    assert 95 < day.prices["Market square"][17] < 100 and max(day.prices["Mill services"]) < 36
    assert (day.values[0].name, day.values[0].saving) == ("2", pytest.approx(800, rel=0.05))
    assert with_battery.built[0].amount == pytest.approx(5, abs=0.5)
    assert day.costs.total - with_battery.costs.total == pytest.approx(570, abs=10)
    unmanaged, night, _, best = gridlane.read_comparison(valley / "worth").policies.values()
    assert unmanaged.costs.total - best.costs.total == pytest.approx(2900, abs=50)
    assert night.totals.peak_mw > unmanaged.totals.peak_mw == pytest.approx(best.totals.peak_mw + 10, abs=0.5)
    assert "delay others" in gridlane.read_comparison(valley / "untolled").finding
    assert [own.name for own in gridlane.read_capacity(valley / "room").unmanaged.limits] == ["Lakeside café"]
    assert gridlane.read_sweep(valley / "week").hardest[0] == "2030-01-16"
