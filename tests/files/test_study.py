"""The manual's worked studies, run as they are written. Of the year, only the first date is solved."""

import re
import shlex
import shutil

import pytest
from pytest import approx

import gridlane
from tests import support

PAGE = (support.ROOT / "docs" / "study.md").read_text(encoding="utf-8")
OBERRHEIN, SAN_FRANCISCO = PAGE.split("\n## ")[1:]


def follow(study, folder, data):
    for cell in re.findall(r"^\| (`.*?`) \|", study, re.MULTILINE):
        for name in re.findall(r"`(.*?)`", cell):
            path = next(own for own in (data / "data").rglob(name) if "gtfs" not in str(own))
            (shutil.copytree if path.is_dir() else shutil.copyfile)(path, folder / name)
    shutil.copy(support.ROOT / "docs" / "night-tariff.csv", folder)
    for kind, block in re.findall(r"^```(\w+)\n(.*?)^```", study, re.MULTILINE | re.DOTALL):
        for line in block.replace(":2024-12-18:24", "").splitlines():
            if kind == "sh":
                printed = " ".join(support.gridlane(*shlex.split(line)[1:], cwd=folder).stdout.split())
            elif kind == "text":
                assert line in printed
            else:
                feeders = folder / "oberrhein" / "feeders.toml"
                feeders.write_text(re.sub(r"transformer_price.*", line, feeders.read_text("utf-8")), "utf-8")


def transformers_mva(policy):
    return sum(own.amount for own in policy.built if own.kind == "transformer")


@pytest.mark.slow
def test_oberrhein(tmp_path, data):
    follow(OBERRHEIN, tmp_path, data)
    unmanaged, night, _, best = gridlane.read_comparison(tmp_path / "year").policies.values()
    assert list(map(transformers_mva, (unmanaged, night, best))) == approx([2.2, 25.3, 0], abs=0.05)
    assert [own.costs.building * 365 / 15_000 for own in (unmanaged, night)] == approx([4, 50], abs=0.5)
    assert night.saving < 0 < best.saving
    room = gridlane.read_capacity(tmp_path / "room")
    ways = room.without_upgrades["unmanaged"], room.same_road_stops
    assert [own.parked_vehicles for own in ways] == approx([9400, 60_600], rel=0.01)
    assert ways[0].limits[0].name == ways[1].limits[0].name


@pytest.mark.slow
def test_san_francisco(tmp_path, data):
    follow(SAN_FRANCISCO, tmp_path, data)
    policies = list(gridlane.read_comparison(tmp_path / "sf-day").policies.values())
    lowest = [min(one.min_pu for one in own.feeders.values()) for own in policies]
    assert lowest == approx([0.935, 0.925, 0.945], abs=1e-3)
    assert [sum(one.kind == "transformer" for one in own.upgrades) for own in policies] == [0, 4, 0]
    energy = [own.costs.generation - own.loss_cost for own in policies]
    assert energy[0] - energy[2] == approx(16, abs=0.5)
