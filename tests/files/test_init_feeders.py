"""``init --feeder``, and sweeps of scenarios with feeders."""

import shutil
import tomllib

import pytest

import gridlane
from tests.files.places import LOG, said, town
from tests.files.samples import refusal, write

FEEDER = """function mpc = street
mpc.version = '2';
mpc.baseMVA = 1;
mpc.bus = [
1 3 0 0 0 0 1 1 0 11 1 1.1 0.9;
2 1 0.25 0 0 0 1 1 0 11 1 1.1 0.9;
3 1 0.5 0 0 0 1 1 0 11 1 1.1 0.9;
];
mpc.gen = [1 0 0 9 -9 1 1 1 9 0];
mpc.branch = [
1 2 0.05 0.02 0 0 0 0 0 0 1 -360 360;
2 3 0.05 0.02 0 0 0 0 0 0 1 -360 360;
];
"""
NETWORKS = ["case33bw", "mv_oberrhein", "simbench_lv_semiurb4"]


def network(data, name):
    return data / f"data/feeders/{name}/{name}.json"


def street(folder, **options):
    return gridlane.init(folder / "out", feeders=write(folder, {"street.m": FEEDER}) / "street.m", **options)


def vehicles(scenario):
    counts = {}
    for group in scenario.roads.parked:
        counts[group.point] = counts.get(group.point, 0) + group.count
    return counts


@pytest.mark.slow
def test_a_feeder_that_is_beyond_its_band_gets_vehicles_at_its_loads_and_an_answer(tmp_path):
    scenario = street(tmp_path, ev_share=0.1, minutes=240)
    assert vehicles(scenario) == pytest.approx({"street 2": 10, "street 3": 20})
    assert "with no charging" in said(scenario) and "dena's" in " ".join(scenario.notes)
    result = gridlane.solve(scenario)
    assert result.status == "optimal" and result.feeders["street"].min_pu < 0.95


def test_several_feeders_on_a_case_and_a_log_in_place_of_their_homes(tmp_path):
    paths = [write(tmp_path / name, {"net.m": FEEDER}) / "net.m" for name in ("north", "south")]
    scenario = town(tmp_path, {"log.csv": LOG}, network=None, sessions="log.csv", feeders=tuple(paths))
    assert scenario.grid.point_names == ("north supply", "south supply")
    assert scenario.dsos[""].point_names == ("Sessions",) == tuple(vehicles(scenario))
    assert "holds feeders.toml" in refusal(town, tmp_path)


@pytest.mark.slow
def test_chargers_go_to_the_nearest_bus_and_prices_follow_the_equipment(tmp_path, data):
    plain = gridlane.init(tmp_path / "plain", feeders=network(data, "mv_oberrhein"))
    (feeder,) = plain.dsos[""].feeders
    assert sum(vehicles(plain).values()) == pytest.approx(0.3 * 37_116 / 2.5, rel=1e-4)
    assert feeder.transformer_price == pytest.approx(25_000 * 0.058 / 365, rel=0.005)
    lon, lat = feeder.buses.xy[feeder.points[7].bus]
    rows = (
        f"{name},{lon + east},{lat},2024-05-13 08:00,2024-05-13 12:00,9"
        for name, east in (("A", 1e-6), ("B", 2))
    )
    log = write(tmp_path, {"log.csv": "\n".join(["point,lon,lat,start,end,kwh", *rows])}) / "log.csv"
    logged = gridlane.init(tmp_path / "out", feeders=network(data, "mv_oberrhein"), sessions=log)
    assert [(point.name, point.bus) for point in logged.dsos[""].feeders[0].points] == [
        ("A", feeder.points[7].bus)
    ]
    assert "B" in logged.grid.point_names and "no feeder is known to be near: 1 charging point" in said(
        logged
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", NETWORKS)
def test_each_public_feeder_is_compared_with_no_edit(tmp_path, data, name):
    prices = data / "data/prices/smard-2024.csv"
    gridlane.init(tmp_path / "a", feeders=network(data, name), prices=prices, start="2024-01-17")
    folder = (tmp_path / "a").rename(tmp_path / "moved")
    (written,) = tomllib.loads((folder / "feeders.toml").read_text(encoding="utf-8"))["feeders"]
    assert ("load_scale" in written) != name.startswith("simbench")
    scenario = gridlane.load(folder)
    assert "no factors" not in said(scenario)
    policies = gridlane.compare(scenario).policies
    assert policies["coordinated"].status == "optimal"
    assert policies["coordinated"].costs.total < policies["unmanaged"].costs.total


@pytest.mark.slow
def test_baran_wu_on_the_days_when_clocks_change(tmp_path, data):
    folder = shutil.copytree(data / "cases/baran-wu-day", tmp_path / "case", copy_function=shutil.copyfile)
    folder.chmod(0o755)
    feeders = (folder / "feeders.toml").read_text(encoding="utf-8").replace("../..", data.as_posix())
    prices = (data / "data/prices/smard-2024.csv").as_posix()
    grid = f'prices = "{prices}"\npoints = [{{ name = "Substation" }}]\n[time]\nperiods = 24\n'
    write(folder, {"feeders.toml": feeders, "grid.toml": grid})
    dates = ["2024-03-31", "2024-10-27"]
    study = gridlane.sweep(gridlane.load(folder), "start", dates, workers=1)
    points = {point.label: point for point in study.points}
    assert [point.status for point in study.points] == ["optimal"] * 2
    assert points["2024-03-31"].prices["Substation"][1:4] == pytest.approx([66.71, 66.71, 64.98], abs=0.05)
    assert points["2024-10-27"].prices["Substation"][2] == pytest.approx(81.33, abs=0.05)
    drawn_mwh = sum(sum(mw) for point in study.points for mw in point.vehicles_mw.values())
    assert study.totals.charging_mwh == pytest.approx(drawn_mwh, rel=1e-3)
