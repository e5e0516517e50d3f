"""``init`` with downloaded lists of chargers, and with the places of buses."""

import json
from collections import Counter

import openpyxl
import pytest

import gridlane
from gridlane.starter.sites.use import queue
from tests.files import places
from tests.files.places import AFDC, rows, said, town
from tests.files.samples import refusal, write


def ports(folder):
    account = rows(folder / "out/charger-account.csv")
    return [(row["reason"] or row["outcome"], row["fast_ports"], row["slow_ports"]) for row in account]


def test_every_row_of_the_american_list_is_accounted_for(tmp_path):
    scenario = town(tmp_path, {"s.csv": AFDC}, stations="s.csv", day=True)
    assert ports(tmp_path) == [
        ("another fuel", "", ""),
        ("used", "0", "2"),
        ("outside the network", "", ""),
        ("used", "4", "0"),
        ("on the same node", "2", "0"),
        ("listed before", "", ""),
        ("not in service", "", ""),
        ("not open to the public", "", ""),
        ("no coordinates", "", ""),
        ("on the same node", "0", "2"),
    ]
    assert "of 10 rows, 2 used, 3 merged and 5 left out" in said(scenario)
    assert "the ports of 1 site" in said(scenario)
    (station,) = scenario.roads.stations
    assert (station.name, station.node, station.kw) == ("Library (2)", 0, 150)
    assert station.capacity == pytest.approx(6 * 60 / 11, abs=0.05)
    assert {(group.point, group.kw) for group in scenario.roads.parked} == {("Library", 7)}
    assert sum(group.count for group in scenario.roads.parked) == pytest.approx(4)
    assert {point.name: point.max_mw for point in scenario.grid.points} == {
        "Library (2)": 0.9,
        "Library": 0.028,
    }
    assert gridlane.solve(scenario).status == "optimal"


def test_slow_ports_alone_make_no_station(tmp_path):
    scenario = town(tmp_path, {"s.csv": "".join(AFDC.splitlines(True)[:4])}, stations="s.csv")
    assert not scenario.roads.stations
    assert gridlane.solve(scenario).demand_mw == {"Library": pytest.approx(0.0035, abs=1e-5)}


def test_a_list_for_another_area_is_refused_with_its_sums(tmp_path):
    files = {"s.csv": AFDC.replace("-71.", "-81.")}
    assert "6 outside the network" in refusal(town, tmp_path, files, stations="s.csv")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252"])
def test_the_german_register(tmp_path, encoding):
    scenario = town(tmp_path, {"s.csv": places.REGISTER.encode(encoding)}, stations="s.csv")
    assert ports(tmp_path) == [("used", "0", "2"), ("used", "2", "0"), ("not in service", "", "")]
    assert [(station.name, station.kw) for station in scenario.roads.stations] == [("Werke Markt", 100)]
    assert scenario.grid.points[1].max_mw == 0.022


def _as_map(records):
    return json.dumps({"features": [{"type": "Feature", "properties": {"poi": one}} for one in records]})


@pytest.mark.parametrize("form", [json.dumps, _as_map, lambda records: "\n".join(map(json.dumps, records))])
def test_open_charge_map_as_json(tmp_path, form):
    scenario = town(tmp_path, {"s.json": form(json.loads(places.OPEN_CHARGE_MAP))}, stations="s.json")
    assert ports(tmp_path)[:3] == [("used", "2", "1"), ("used", "0", "1"), ("not in service", "", "")]
    assert len(ports(tmp_path)) == 4
    assert [station.kw for station in scenario.roads.stations] == [50]
    assert [group.kw for group in scenario.roads.parked] == [22.17, 7]


def test_open_charge_map_as_a_table(tmp_path):
    town(tmp_path, {"s.csv": places.OPEN_CHARGE_MAP_CSV}, stations="s.csv")
    assert ports(tmp_path) == [("used", "3", "0"), ("used", "0", "2"), ("not in service", "", "")]


def test_a_sheet_json_and_geojson_give_what_the_table_gives(tmp_path):
    town(tmp_path, {"s.csv": AFDC}, stations="s.csv")
    expected, records = ports(tmp_path), rows(tmp_path / "s.csv")
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Sites")
    for row in [records[0], *(record.values() for record in records)]:
        sheet.append([cell.lstrip("=") for cell in row])
    book.save(tmp_path / "s.xlsx")
    records = [{key.lower().replace(" ", "_"): cell for key, cell in record.items()} for record in records]
    plain = json.dumps({"fuel_stations": records})
    features = []
    for record in records:
        place = [float(cell) for key in ("longitude", "latitude") if (cell := record.pop(key))]
        features.append({"properties": record, "geometry": {"type": "Point", "coordinates": place}})
    write(tmp_path, {"s.json": plain, "s.geojson": json.dumps({"features": features})})
    for name in ("s.xlsx", "s.json", "s.geojson"):
        town(tmp_path, stations=tmp_path / name)
        assert ports(tmp_path) == expected


@pytest.mark.parametrize("table", ["name,x,y\nA,{},{}\n", "name,x,y,ports,kw\nA,{},{},4,50\n"])
def test_a_list_in_the_networks_projected_system(tmp_path, table):
    nodes = "node_id,x_coord,y_coord\n1,326900,4685200\n2,331000,4685100\n"
    files = {"net/node.csv": nodes, "s.csv": table.format(330900, 4685000)}
    assert town(tmp_path, files, stations="s.csv", crs="EPSG:32619").roads.stations[0].node == 1


def test_own_stations_may_lie_outside_repeat_a_name_and_count_their_ports(tmp_path):
    table = "name,node,lon,lat,ports,kw\nA,,-71.1,42.3,4,100\nA,2,,,,\nB,,-75,40,,\n"
    scenario = town(tmp_path, {"s.csv": table}, stations="s.csv")
    assert [station.name for station in scenario.roads.stations] == ["A", "A (2)"]
    assert scenario.roads.stations[0].capacity == 16
    assert 'outside the network: 1 station, at "line 4"' in said(scenario)


def test_one_port_waits_as_queueing_theory_says():
    keys = queue(1, 100)
    assert keys["delay_minutes"] * 0.8 ** keys["power"] == pytest.approx(15 * 0.8 / 0.2, rel=0.01)


def test_few_ports_mean_few_stops(tmp_path):
    files = {"s.csv": AFDC, "net/demand.csv": "o_zone_id,d_zone_id,volume\n1,2,2000\n"}
    roads = town(tmp_path, files, stations="s.csv").roads
    assert 2000 * roads.vehicles[-1].share == pytest.approx(0.6 * roads.stations[0].capacity, rel=0.01)


def test_points_are_fed_from_the_nearest_bus_that_carries_load(tmp_path):
    files = {"s.csv": AFDC, "b.csv": "bus,lat,lon\n1,42.3,-71.1\n2,42.3,-71.24\n3,42.4,-71.05\n"}
    files["case.m"] = places.CASE + "mpc.bus(:, 3) = [0; 10; 10];"
    scenario = town(tmp_path, files, stations="s.csv", buses="b.csv")
    assert [scenario.grid.buses.labels[point.bus] for point in scenario.grid.points] == ["2", "3"]
    assert [row["km"] for row in rows(tmp_path / "out/bus-distances.csv")] == ["11.51", "11.12"]
    assert "far from any bus that carries load: 2 points" in said(scenario)
    assert "at most 11.5 km" in scenario.grid.note
    assert scenario.grid.buses.lon_lat[0].tolist() == [-71.1, 42.3]


def test_buses_need_roads_on_the_globe(tmp_path):
    files = {"net/node.csv": "node_id\n1\n2\n", "b.csv": "bus,lat,lon\n1,1,1\n2,1,2\n3,1,3\n"}
    assert "--nodes" in refusal(town, tmp_path, files, buses="b.csv")


def test_a_pypsa_case_brings_its_own_places(tmp_path):
    files = {
        "grid/network.csv": "name\ntown\n",
        "grid/buses.csv": "name,v_nom,x,y\nWest,110,-71.11,42.3\nEast,110,-71.04,42.3\n",
        "grid/lines.csv": "name,bus0,bus1,x,s_nom\nL,West,East,1,100\n",
        "grid/loads.csv": "name,bus,p_set\nA,West,5\nB,East,5\n",
        "grid/generators.csv": "name,bus,p_nom,marginal_cost\nG,West,100,20\n",
    }
    scenario = town(tmp_path, files, case=tmp_path / "grid", stations=2)
    assert [scenario.grid.buses.labels[point.bus] for point in scenario.grid.points] == ["West", "East"]
    assert (tmp_path / "out/inputs/case/loads.csv").exists()


def test_a_message_that_names_a_key_names_its_option(tmp_path):
    files = {"net/node.csv": "node_id,zone_id\n1,1\n2,2\n", "net/demand.csv": "o,d,volume\n1,2,9\n1,7,1\n"}
    assert "--drop-unreachable" in refusal(town, tmp_path, files)
    assert town(tmp_path, files, drop_unreachable=True).roads.trips.per_hour.tolist() == [9]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "lon", "lat", "total", "other_fuels"),
    [
        ("afdc-massachusetts.csv", -71.1, 42.35, 4206, 27),
        ("afdc-anaheim.csv", -117.9, 33.8, 380, 0),
        ("register-cologne.csv", 6.95, 50.94, 292, 0),
    ],
)
def test_public_lists_are_read_whole(tmp_path, data, name, lon, lat, total, other_fuels):
    nodes = f"node_id,x_coord,y_coord\n1,{lon},{lat}\n2,{lon + 0.05},{lat}\n"
    scenario = town(tmp_path, {"net/node.csv": nodes}, stations=data / "data/chargers" / name, day=True)
    account = rows(tmp_path / "out/charger-account.csv")
    assert len(account) == total
    assert Counter(row["outcome"] for row in account).keys() == {"used", "merged", "left out"}
    reasons = Counter(row["reason"] for row in account)
    assert (reasons["another fuel"], reasons["no coordinates"]) == (other_fuels, 0)
    slow = sum(int(row["slow_ports"] or 0) for row in account)
    assert sum(group.count for group in scenario.roads.parked) == pytest.approx(slow)
