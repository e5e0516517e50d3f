"""The keys of roads.toml and grid.toml, and the tables of stations and points."""

import math

import pytest

from gridlane_ipso.model import Point
from gridlane_itso.model import Battery, Station, Vehicle
from tests.files.samples import CASE, GRID, ROADS, changed, grid, refusal, roads, warnings

WITH_TABLE = ROADS[: ROADS.index("stations")] + 'stations = "stations.csv"\n'


def test_roads_with_their_defaults(tmp_path):
    model = roads(tmp_path, 'note = "Made up."\n' + ROADS)
    assert (model.value_of_time, model.note) == (0.25, "Made up.")
    assert model.links.delay_minutes.tolist() == [2, 0]
    assert model.links.power.tolist() == [4, 4]
    assert model.vehicles == (Vehicle("petrol", 0.6), Vehicle("ev", 0.4, Battery(40, 3, 0.2, 0)))
    assert model.stations == (Station("Süd", 1, "Zürich", (10, 20), kw=50),)
    assert roads(tmp_path, ROADS[: ROADS.index("vehicles")]).vehicles == (Vehicle("car", 1),)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "node = 2",
            'node = "Zurich"',
            'stations[1].node: station "Süd" stands on the unknown node "Zurich". Did you mean "Zürich"?',
        ),
        ("share = 0.6", "share = 0.5", "vehicles: the shares sum to 0.9. Make them sum to 1."),
        ("km = 20", "km = nan", "links[2].km: NaN cannot be used. Give a finite number."),
        ("km = 20", "km = inf", "links[2].km: inf cannot be used"),
        ("km = 20", "km = true", "links[2].km: true cannot be used. Give a number"),
        ("km = 20", 'km = "20"', "Give a number, without quotes"),
        ("km = 20", "km = -1", "Give a number of 0 or more"),
        ("km = 20", "km = 1" + "0" * 400, "links[2].km: so large a number"),
        ("km = 20, ", "", "links[2].km: km is missing"),
        ("km = 20", "km = 20,5", "line 4: this is not valid TOML"),
        ("per_hour", "per_huor", 'trips[1].per_huor: this key is unknown. Did you mean "per_hour"?'),
        ("format = 1", "value_of_tme = 1", 'Did you mean "value_of_time"?'),
        ("format = 1", "value_of_time = 0", "Give a number above 0"),
        ("format = 1", "format = 2\nlanes = 1", "format 2, which is newer than the format 1 of this release"),
        ("format = 1", "format = true", "format: true cannot be used"),
        (", capacity = 900", "", "links[1].capacity: a delay needs a capacity"),
        ("capacity = 900", "capacity = 1e-300", "too near to 0"),
        ("capacity = 900", "capacity = 0", "links[1].capacity: 0 cannot be used"),
        ('"petrol"', '"ev"', 'vehicles[2].name: the name "ev" is taken by vehicles[1]'),
        ('"petrol"', "“petrol”", "Use straight quotes"),
        ("initial_kwh = 3", "initial_kwh = 41", "vehicles[2].initial_kwh: 41 kWh do not fit"),
        ("battery_kwh = 40, ", "", "the class lacks battery_kwh"),
        (", kw = 50", "", "stations[1].kw: the station has no charging power"),
        ("kw = 50", "kw = 50, at_origin = true", "at_origin costs no time"),
        ("[10, 20]", "[10, 0]", "stations[1].options_kwh[2]: 0 cannot be used"),
        ("[10, 20]", "[]", "Give a list of at least 1"),
        ("node = 2", "node = 2.5", "2.5 is no name"),
        ('from = "1"', "from = 9", 'trips[1]: 100 trips start or end at "9", which is no node'),
        ("trips = [", "trips = [3, ", "trips[1]: 3 cannot be used. Give a table"),
    ],
)
def test_each_fault_of_roads_gets_one_message(tmp_path, old, new, message):
    text = refusal(roads, tmp_path, changed(ROADS, old, new))
    assert message in text
    assert text.startswith(str(tmp_path / "roads.toml"))
    assert "\n" not in text


def test_an_opening_comment_on_synthetic_data_stands_in_for_the_note(tmp_path):
    opening = "# Draft 3\n# Synthetic stations.\n"
    assert roads(tmp_path, opening + ROADS).note == "Synthetic stations."
    assert grid(tmp_path, opening + GRID + 'note = ""').note == ""


def test_all_problems_come_at_once(tmp_path):
    faults = (
        "km = 20",
        "km = nan",
        "share = 0.6",
        "share = 0.1",
        "node = 2",
        "node = 7",
        "kw = 50",
        "kw = -5",
    )
    lines = refusal(roads, tmp_path, "colour = 1\n" + changed(ROADS, *faults)).splitlines()
    places = [line.split(", ")[1].split(":")[0] for line in lines]
    assert places == ["colour", "links[2].km", "vehicles", "stations[1].kw", "stations[1].node"]


def test_a_flood_of_problems_is_cut_short(tmp_path):
    lines = refusal(
        roads, tmp_path, changed(ROADS, "links = [", "links = [" + "{ km = -1 }," * 5000)
    ).splitlines()
    assert len(lines) == 101
    assert "there are more problems" in lines[-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROADS + '[network]\ngmns = "."', "both links and a [network]"),
        ('[network]\ntntp = "a"\ngmns = "b"', "Give either tntp or gmns"),
        ('[network]\ntntp = "a"', "network.trips: no trip table"),
        (
            '[network]\ngmns = "."\nlength_unit = "yards"',
            "network.length_unit: \"yards\" cannot be used. Give 'km'",
        ),
        ('[network]\ngmns = "."\nvehicles = []', "vehicles stands inside [network]. Move it above"),
        ("", "there are no links"),
    ],
)
def test_faults_of_the_network_table(tmp_path, text, message):
    assert message in refusal(roads, tmp_path, text)


def test_roads_without_trips_get_a_warning(tmp_path):
    assert "there is no trip" in warnings(roads(tmp_path, changed(ROADS, "per_hour = 100", "per_hour = 0")))


def test_a_repeated_trip_is_added_up_with_a_warning(tmp_path):
    model = roads(
        tmp_path, changed(ROADS, "trips = [", 'trips = [{ from = 1, to = "Zürich", per_hour = 5 }, ')
    )
    assert model.trips.per_hour.tolist() == [105]
    assert "trips[2]: a pair of zones is listed again" in warnings(model)


@pytest.mark.parametrize(
    "table",
    [
        "name,node,point,options_kwh,kw,at_origin\n"
        '"Zürich ""Süd"", 2",2,P,"7.5, 20",50.5,\nHome,1,P,3,,TRUE\n',
        'name,node,point,options_kwh,kw,at_origin\n"Zürich ""Süd"", 2",2,P,20;7.5,50.5,\nHome,1,P,[3],,1\n',
        "Chargers\nName;Node;Point;Options (kWh);kW;At origin\n"
        '"Zürich ""Süd"", 2";2;P;7,5 20;50,5;\nHome;1;P;3;;WAHR\n',
    ],
)
def test_stations_from_a_table(tmp_path, table):
    assert roads(tmp_path, WITH_TABLE, stations=table).stations == (
        Station('Zürich "Süd", 2', 1, "P", (7.5, 20), kw=50.5),
        Station("Home", 0, "P", (3,), at_origin=True),
    )


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            "name,node,point,options_kwh,kw\nS,8,P,10,50\n",
            'stations.csv, line 2, node: station "S" stands on',
        ),
        ("name,node,point,options_kwh,kw\nS,2,P,10,50 kW\n", 'line 2: kw is "50 kW", which is not a number'),
        ("name;node;point;options_kwh;kw\nS;2;P;10,20;50\n", "may be one number or two"),
        (
            "name,node,point,options_kwh,kw\nS,2,P,10,5\nS,1,P,10,5\n",
            'line 3, name: the name "S" is taken by line 2',
        ),
        ("name,node,point,options_kwh,kw,minuts\nS,2,P,10,5,1\n", 'Did you mean "minutes"?'),
        ("name,node,kw\nS,2,5\n", "the header lacks point, options_kwh"),
    ],
)
def test_faults_of_a_station_table(tmp_path, table, message):
    assert message in refusal(roads, tmp_path, WITH_TABLE, stations=table)


def test_points_from_a_table_whose_other_columns_are_named(tmp_path):
    table = "name;bus;max_mw;owner\nA;3;2,5;x\n7;2;;y\n"
    model = grid(tmp_path, 'case = "case.m"\npoints = "points.csv"', points=table)
    assert model.points == (Point("A", 2, 2.5), Point("7", 1))
    assert 'columns are left out: "owner"' in warnings(model)


def test_load_scale_leaves_shunts_alone(tmp_path):
    model = grid(tmp_path, GRID + "load_scale = 0.5", changed(CASE, "60 0 0", "60 0 4"))
    assert model.buses.load_mw.tolist() == [0, 20, 34]


def test_reserve_prices(tmp_path):
    assert grid(tmp_path).reserve_price is None
    assert grid(tmp_path, GRID + "reserve_price = 55").reserve_price.tolist() == [55] * 3
    by_bus = grid(tmp_path, GRID + "reserve_price = { 3 = 9, 1 = 7.5 }").reserve_price
    assert by_bus.tolist() == pytest.approx([7.5, math.nan, 9], nan_ok=True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("bus = 3", "bus = 4", 'points[1].bus: the case has no bus "4"'),
        ("max_mw = 50", "max_mw = -1", "points[1].max_mw: -1 cannot be used"),
        ("50 }", '50 }, { name = "Zürich", bus = 1 }', "points[2].name: the name"),
        ("format = 1", "reserve_price = nan", "reserve_price: NaN cannot be used"),
        ("format = 1", "reserve_price = { 9 = 1 }", 'reserve_price.9: the case has no bus "9"'),
        ("format = 1", "reserve_price = { 1 = -2 }", "reserve_price.1: -2 cannot be used"),
        ("format = 1", "load_scale = false", "load_scale: false cannot be used"),
        ("points", "pionts", 'Did you mean "points"?'),
        ('case = "case.m"', "", "no case file is named"),
    ],
)
def test_each_fault_of_the_grid_gets_one_message(tmp_path, old, new, message):
    text = refusal(grid, tmp_path, changed(GRID, old, new))
    assert message in text
    assert "\n" not in text


def test_a_point_on_an_isolated_bus(tmp_path):
    assert "bus 3 is isolated" in refusal(grid, tmp_path, GRID, changed(CASE, "3 1 60", "3 4 60"))
