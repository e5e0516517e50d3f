"""``gridlane demo``."""

import shutil

import pytest

from tests.released import interface
from tests.released.test_interface import lost_since_any_release
from tests.reports.samples import words
from tests.services.processes import PEER, Servers
from tests.support import CORRIDOR, gridlane, gridlane_json


@pytest.mark.slow
def test_the_demo_tells_the_story_and_leaves_an_earlier_one_alone(tmp_path):
    (tmp_path / "gridlane-demo").mkdir()
    runs = gridlane_json("demo", cwd=tmp_path)
    assert [run["status"] for run in runs.values()] == ["oscillating", *["optimal"] * 4]
    assert runs["admm"]["rounds"] < runs["subgradient"]["rounds"] / 5
    assert runs["subgradient"]["bound"] == "observed"
    policies = runs["day"]["policies"]
    assert list(policies) == ["unmanaged", "night-rate", "day-ahead", "coordinated"]
    assert policies["coordinated"]["costs"] == runs["day"]["costs"]
    assert len(runs["day"]["prices"]["Davis"]) == 24
    town = runs["town"]
    assert town["policies"]["coordinated"]["costs"] == town["costs"]
    page = words((tmp_path / "gridlane-demo-2" / "report.html").read_text(encoding="utf-8"))
    headline = town["finding"].partition(". ")[0]
    assert page.index(headline) < page.index("The fullest transformer") < page.index("The hour")
    saving = town["policies"]["unmanaged"]["costs"]["total"] - town["costs"]["total"]
    assert f"saves ${saving:,.0f} a day" in headline
    (upgrade,) = town["policies"]["unmanaged"]["upgrades"]
    assert f"Peaks: unmanaged {100 * upgrade['loading']:.1f}%" in page
    assert lost_since_any_release("demo --json", interface.keys_of(runs, "demo")) == []
    assert not list((tmp_path / "gridlane-demo").iterdir())
    assert (tmp_path / "gridlane-demo-2" / "report.html").is_file()


@pytest.mark.slow
def test_a_grid_without_a_reserve_price_goes_without_reserves(tmp_path, tmp_path_factory):
    folder = shutil.copytree(CORRIDOR, tmp_path / "scenario")
    (folder / "grid.toml").write_text((folder / "grid.toml").read_text().replace("reserve_price", "#"))
    servers = Servers(tmp_path_factory)
    with servers.operator("itso") as itso, servers.operator("ipso", scenario=folder) as ipso:
        tokens = {"GRIDLANE_ITSO_TOKEN": PEER, "GRIDLANE_IPSO_TOKEN": PEER}
        done = gridlane("demo", "--itso", itso.url, "--ipso", ipso.url, env=tokens, cwd=tmp_path)
    assert "reserve_price" in done.stderr and "without reserves" in done.stderr
    assert "subgradient: optimal" in done.stdout and "admm: optimal" in done.stdout
