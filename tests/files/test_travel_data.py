"""``init --diaries`` and ``--vehicles``: the readers, the mending, and the scenarios that they give."""

import gzip
import zipfile

import numpy as np
import pytest

import gridlane
from gridlane.starter.diaries import packed, synthetic
from gridlane.starter.diaries.days import Diary, Trip, mend
from gridlane.starter.diaries.request import DiaryRequest
from gridlane.starter.diaries.travel import read_travel
from gridlane_itso.parked import ParkedFleets
from gridlane_shared.reading.account import recording
from gridlane_shared.reading.findings import Findings
from tests.files.places import TOWN, rows, said
from tests.files.samples import refusal, write

PRICES = "price\n" + "".join(f"{20 + hour}\n" for hour in range(24))
TABLE = """Vehicle,Departure,Arrival,Distance (mi),Purpose
a,07:30,08:00,10,Work
a,17:00,17:30,10,Home
late,21:00,21:30,5,shop
late,00:30,01:00,5,home
lost,,09:00,5,home
"""
PLANS = """<?xml version="1.0"?>
<!DOCTYPE population SYSTEM "population_v6.dtd">
<population><person id="p">
<plan selected="no"><activity type="home" end_time="05:00:00"/><leg mode="car"/><activity type="home"/></plan>
<plan selected="yes">
<activity type="home_3600" x="500000" y="5000000" end_time="07:00:00"/>
<leg mode="walk" trav_time="00:06:00"/><activity type="car interaction" max_dur="00:00:00"/>
<leg mode="car" trav_time="00:30:00"><route distance="12000"/></leg>
<activity type="work" x="510000" y="5000000" max_dur="08:00:00"/>
<leg mode="car"/><activity type="home" x="500000" y="5000000"/>
</plan></person></population>"""
OUTPUT_TRIPS = """person;dep_time;trav_time;traveled_distance;main_mode;start_activity_type;\
end_activity_type;start_x;start_y;end_x;end_y
p;07:06:00;00:30:00;12000;car;home;work;500000;5000000;510000;5000000
p;15:36:00;00:19:30;13000;car;work;home;510000;5000000;500000;5000000
q;08:00:00;00:30:00;900;walk;home;shop;500000;5000000;500900;5000000
"""
NETWORK = """<network>
<nodes><node id="w" x="500000" y="5000000"/><node id="e" x="510000" y="5000000"/>
</nodes>
<links capperiod="12:00:00">
<link id="1" from="w" to="e" length="12000" freespeed="20" capacity="12000" permlanes="2"
 modes="car,bus"/>
<link id="2" from="e" to="w" length="12000" freespeed="20" capacity="12000" permlanes="2"/>
<link id="3" from="e" to="w" length="10000" freespeed="Infinity" capacity="1" modes="rail"/>
</links></network>"""
FEED = {
    "routes.txt": "route_id,route_type\nbus,3\ntram,0\n",
    "calendar.txt": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,"
    "start_date,end_date\nweek,1,1,1,1,1,0,0,20240101,20241231\n",
    "calendar_dates.txt": "service_id,date,exception_type\nweek,20240501,2\nweek,20240504,1\n",
    "trips.txt": "route_id,service_id,trip_id,block_id\nbus,week,out,B\nbus,week,back,B\nbus,week,ring,\n"
    "tram,week,rail,T\n",
    "stops.txt": "stop_id,stop_lat,stop_lon\nA,47,8\nB,47.1,8\n",
    "stop_times.txt": "trip_id,arrival_time,departure_time,stop_id,stop_sequence,shape_dist_traveled\n"
    "back,24:30:00,24:30:00,A,10,12500\nback,23:50:00,23:50:00,B,9,0\nout,6:00:00,6:00:00,A,1,0\n"
    "out,6:40:00,6:40:00,B,2,12000\nring,0:00:00,0:00:00,A,1,0\nring,0:20:00,0:20:00,B,2,\n"
    "ring,0:45:00,0:45:00,A,3,25000\n",
    "frequencies.txt": "trip_id,start_time,end_time,headway_secs\nring,08:00:00,10:00:00,1800\n",
}


def travel(path, date=None):
    return read_travel(DiaryRequest(path, date=date), None, 0, Findings())


def started(folder, files=None, **options):
    write(folder, {"prices.csv": PRICES} | (files or {}))
    named = {key: folder / value if value in (files or {}) else value for key, value in options.items()}
    return gridlane.init(folder / "out", **{"prices": folder / "prices.csv", "force": True} | named)


def diary_rows(folder, *keys):
    return [tuple(row[key] for key in keys) for row in rows(folder / "out/diaries.csv")]


def for_each_ev(scenario):
    """Its kWh a day and its peak kW, unmanaged."""
    mw, evs = (
        ParkedFleets(scenario.roads).unmanaged().demand_mw.sum(axis=0),
        scenario.roads.diaries.count.sum(),
    )
    return 1000 * mw.sum() * scenario.horizon.period_hours / evs, 1000 * mw.max() / evs


@pytest.mark.parametrize(
    ("name", "date", "totals"),
    [
        pytest.param(
            "nhts-2022/trips.csv.gz", None, "20,067 trips by 6,943 vehicles", marks=pytest.mark.slow
        ),
        ("matsim-corsica/corsica_population.xml.gz", None, "1,084 trips by 255 vehicles, and 8,161 km"),
        pytest.param(
            "gtfs-seattle", "2017-11-28", "758 trips by 161 blocks, and 20,828 km", marks=pytest.mark.slow
        ),
    ],
)
def test_public_data_has_its_totals_before_any_mending(data, name, date, totals):
    with recording() as account:
        travel(data / "data/travel" / name, date)
    assert totals in account[-1]


@pytest.mark.parametrize(
    ("trips", "expected", "outcome"),
    [
        ([(17, 18, 9, "home"), (8, 9, 9, "work")], [(8, 9), (17, 18)], "trips put in order"),
        ([(8, 9, 9, "work"), (8.5, 9.5, 9, "home")], [(8, 9), (9, 10)], "an overlapping trip delayed"),
        ([(8, 9, 9, "home"), (8, 9, 9, "home")], [(8, 9)], "a repeated trip dropped"),
        ([(8, 8.1, 160, "home")], [(8, 10)], "a duration estimated"),
        ([(8, 9, np.nan, "home")], [(8, 9)], "a distance estimated"),
        ([(8, 9, 9, "other")], [(8, 9)], "a night away counted as at home"),
        ([(8, 9, 9, "work"), (31, 33, 9, "home")], [(8, 9), (31, 33)], "its trips outlast the day"),
    ],
)
def test_each_fault_of_a_day_is_mended_or_named(trips, expected, outcome):
    diary = Diary("a", trips=[Trip(*trip) for trip in trips])
    min(diary.trips, key=lambda trip: trip.depart).came_from = "home"
    mend(diary, 24, degrees=False)
    assert [(trip.depart, trip.arrive) for trip in diary.trips] == expected
    assert (diary.left_out or "; ".join(diary.mends)) == outcome and diary.trips[-1].place == "home"


def test_a_plain_table_becomes_diaries_with_an_account(tmp_path):
    scenario = started(tmp_path, {"t.csv": TABLE}, diaries="t.csv", vehicles=10, home_plugs=1, work_plugs=0)
    assert diary_rows(tmp_path, "vehicle", "count", "depart", "km", "place", "point") == [
        ("a", "5", "7.5000", "16.0934", "work", ""),
        ("a", "5", "17.0000", "16.0934", "home", "Area 1"),
        ("late", "5", "0.5000", "8.04672", "home", "Area 1"),
        ("late", "5", "21.0000", "8.04672", "other", ""),
    ]
    assert [row["outcome"] for row in rows(tmp_path / "out/diary-account.csv")] == [
        "used",
        "used",
        "left out",
    ]
    assert "of 3 vehicles, 2 used, 0 mended and 1 left out" in said(scenario)
    assert "late" not in said(scenario) and "lost" not in said(scenario)
    result = gridlane.solve(scenario)
    assert result.status == "optimal"
    assert result.totals.charging_mwh == pytest.approx(5 * 30 * 1.609344 * 0.2 / 0.92 / 1000, rel=1e-4)


def test_dated_trips_make_a_mean_day_with_the_days_at_home(tmp_path):
    table = "vehicle,start,end,km\na,2024-05-13 08:00,2024-05-13 09:00,30\n"
    table += "a,2024-05-16 23:30,2024-05-17 00:30,10\n"
    started(tmp_path, {"t.csv": table}, diaries="t.csv")
    assert diary_rows(tmp_path, "count", "arrive", "km") == [
        ("0.25", "9.0000", "30"),
        ("0.25", "0.5000", "10"),
        ("0.5", "0", "0"),
    ]


def test_a_day_comes_again_on_a_horizon_of_two_that_starts_at_noon(tmp_path):
    files = {"t.csv": TABLE, "case.m": TOWN["case.m"]}
    time = {"start": "2024-05-13 12:00", "periods": 16, "minutes": 180}
    started(tmp_path, files, diaries="t.csv", prices=None, case="case.m", **time)
    assert [float(hour) for name, hour in diary_rows(tmp_path, "vehicle", "depart") if name == "a"] == [
        5,
        19.5,
        29,
        43.5,
    ]
    assert "whole days" in refusal(
        started, tmp_path, files, diaries="t.csv", prices=None, case="case.m", periods=5
    )


def test_the_scenarios_own_table_keeps_its_plugs_and_names_who_cannot_get_there(tmp_path):
    table = "vehicle,battery_kwh,kwh_per_km,depart,arrive,km,place,point,kw\n"
    table += "van,50,0.25,8,9,40,site,,\n,,,16,17,40,yard,Yard,11\n"
    started(tmp_path, {"t.csv": table}, diaries="t.csv")
    assert diary_rows(tmp_path, "vehicle", "battery_kwh", "reserve_kwh", "place", "point", "kw") == [
        ("van", "50", "", "site", "", ""),
        ("van", "50", "", "yard", "Yard", "11"),
    ]
    message = refusal(
        started,
        tmp_path,
        {"t.csv": table.replace(",40,site", ",140,site").replace(",50,", ",40,")},
        diaries="t.csv",
    )
    assert 't.csv: vehicle "van" cannot make its trips' in message


@pytest.mark.parametrize("text", [PLANS, OUTPUT_TRIPS], ids=["plans", "output_trips"])
def test_matsims_trips_are_diaries_and_the_traffic_of_its_network(tmp_path, text):
    files = {"p.gz": gzip.compress(text.encode()), "network.xml": NETWORK}
    roads = started(tmp_path, files, diaries="p.gz", network="network.xml", vehicles=50, home_plugs=1).roads
    assert diary_rows(tmp_path, "depart", "arrive", "km", "place") == [
        ("7.1000", "7.6000", "12", "work"),
        ("15.6000", "15.9250", "13", "home"),
    ]
    assert (roads.links.minutes.tolist(), roads.links.capacity.tolist()) == ([10, 10], [1000, 1000])
    assert {
        path.name: path.read_text().split()[1] for path in (tmp_path / "out/inputs/traffic").iterdir()
    } == {
        "period-8.csv": "w,e,50",
        "period-16.csv": "e,w,50",
    }
    assert not roads.stations and not any(vehicle.battery for vehicle in roads.vehicles)


def test_stays_go_to_the_nearest_station_of_any_network(tmp_path):
    table = "vehicle,depart,arrive,km,place,lon,lat\na,8,9,5,work,-71.051,42.3\na,17,18,5,home,-71.1,42.301\n"
    files = TOWN | {"t.csv": table, "s.csv": "name,node,kw\nWest,1,50\nEast,2,50\n"}
    options = {"network": tmp_path / "net", "stations": "s.csv", "home_plugs": 1, "work_plugs": 1}
    started(tmp_path, files, diaries="t.csv", **options)
    assert diary_rows(tmp_path, "point") == [("East",), ("West",)]
    assert (tmp_path / "out/inputs/traffic/period-9.csv").read_text().split()[1] == "1,2,1"


@pytest.mark.parametrize("entity", ['<!ENTITY a "aaaa">', '<!ENTITY a SYSTEM "prices.csv">'])
def test_xml_entities_are_never_expanded_or_fetched(tmp_path, entity):
    text = PLANS.replace('SYSTEM "population_v6.dtd"', f"[{entity}]").replace('id="p"', 'id="&a;"')
    assert "line 2: the XML declares an entity" in refusal(travel, write(tmp_path, {"p.xml": text}) / "p.xml")


@pytest.mark.parametrize(
    ("limit", "text"), [("LARGEST_XML", PLANS), ("LARGEST_TABLE", TABLE)], ids=["xml", "table"]
)
def test_packed_files_that_are_too_large_or_cut_short(tmp_path, monkeypatch, limit, text):
    whole = gzip.compress(text.encode())
    assert "cannot be unpacked" in refusal(travel, write(tmp_path, {"f": whole[:-9]}) / "f")
    monkeypatch.setattr(packed, limit, 10)
    assert "the limit of" in refusal(travel, write(tmp_path, {"f": whole}) / "f")


def test_a_feeds_blocks_and_headways_become_buses(tmp_path):
    with zipfile.ZipFile(tmp_path / "feed.zip", "w") as archive:
        for name, text in FEED.items():
            archive.writestr(f"feed/{name}", text)
    started(tmp_path, diaries=tmp_path / "feed.zip", date="2024-05-04")
    assert diary_rows(tmp_path, "vehicle", "depart", "km", "point") == [
        *(("B", "6.0000", "12", ""), ("B", "23.8333", "12.5", "Depot")),
        *(("chained 1", "8.0000", "25", ""), ("chained 1", "9.0000", "25", "Depot")),
        *(("chained 2", "8.5000", "25", ""), ("chained 2", "9.5000", "25", "Depot")),
    ]


@pytest.mark.parametrize(
    ("date", "message"),
    [("2024-05-01", "no service on 2024-05-01"), (None, "needs a date"), ("May", "is no date")],
)
def test_a_date_without_service_is_named(tmp_path, date, message):
    assert message in refusal(travel, write(tmp_path, FEED), date)


def test_the_survey_weighs_its_cars_and_counts_those_at_home(tmp_path):
    trips = "HOUSEID,VEHID,DRVR_FLG,STRTTIME,ENDTIME,TRPMILES,WHYTO,WTTRDFIN,TRAVDAY\n"
    trips += (
        "1,01,01,0030,0100,10,01,3650,03\n1,01,01,2200,2230,10,13,3650,03\n1,01,02,2200,2230,10,13,3650,03\n"
    )
    trips += "2,01,01,0800,0830,10,01,10950,04\n3,01,01,0800,0830,10,01,3650,07\n"
    households = "HOUSEID,WTHHFIN,HHVEHCNT,TRAVDAY\n1,10,2,03\n2,30,1,04\n3,10,5,07\n"
    started(tmp_path, {"trips.csv": trips, "hhv2pub.csv": households}, diaries="trips.csv", vehicles=100)
    assert dict(diary_rows(tmp_path, "vehicle", "count")) == {"1-1": "20", "2-1": "60", "idle cars": "20"}


def test_synthetic_diaries_are_marked_and_lie_within_the_trials_range(tmp_path):
    scenario = started(tmp_path, vehicles=1000)
    kwh, kw = for_each_ev(scenario)
    assert "Synthetic diaries" in scenario.roads.note and scenario.roads.diaries.count.sum() == pytest.approx(
        1000
    )
    assert 5.9 <= kwh <= 15.1 and 0.47 <= kw <= 1.51


@pytest.mark.slow
def test_a_town_on_a_feeder_from_the_survey_whose_energy_the_model_has(tmp_path, data):
    survey = data / "data/travel/nhts-2022/trips.csv.gz"
    options = {"feeders": data / "data/feeders/mv_oberrhein/mv_oberrhein.json", "vehicles": 15000}
    real = started(tmp_path, diaries=survey, prices=data / "cases/oberrhein-day/prices.csv", **options)
    assert float(dict(diary_rows(tmp_path, "vehicle", "count"))["idle cars"]) == pytest.approx(
        15000 * synthetic.IDLE_SHARE, rel=0.01
    )
    (kwh, kw), made_up = for_each_ev(real), for_each_ev(started(tmp_path / "b", vehicles=15000))
    assert 5.9 <= kwh <= 15.1 and 0.47 <= kw <= 1.51
    assert made_up[0] == pytest.approx(kwh, rel=0.03) and 0.47 <= made_up[1] <= 1.51


@pytest.mark.slow
@pytest.mark.parametrize("place", ["Corsica", "Seattle"])
def test_public_data_runs_to_optimal(tmp_path, data, place):
    options = {"diaries": data / "data/travel/matsim-corsica/corsica_population.xml.gz"}
    if place == "Seattle":
        options = {"diaries": data / "data/travel/gtfs-seattle", "date": "2017-11-28"}
    assert gridlane.solve(started(tmp_path, **options)).status == "optimal"


@pytest.mark.parametrize(
    "text",
    [
        "vehicle,start,end,km\na,2024-05-13 07:30,2024-05-13 08:00,9\na,2024-05-14 23:45,2024-05-15 00:15,5",
        "vehicle,date,start,end,km\na,13.05.2024,07:30,08:00,9\na,14.05.2024,23:45,00:15,5",
        "vehicle,start,end,km\na,45425.3125,45425.333333,9\na,45426.989583,45427.010417,5",
        "vehicle,date,start,end,km\na,2024-05-13,7.5,8,9\na,2024-05-14,23.75,24.25,5",
        "vehicle,Start Date,End Date,km,timezone\na,2024-05-13 13:30Z,2024-05-13 14:00Z,9,MDT\n"
        "a,2024-05-15 05:45Z,2024-05-15 06:15Z,5,MDT",
    ],
    ids=["stamps", "a date beside clock times", "Excel's count", "a date beside hours", "another zone"],
)
def test_a_table_tells_its_days_as_a_log_does(tmp_path, text):
    days = travel(write(tmp_path, {"trips.csv": text}) / "trips.csv").days
    found = [(one.name, one.weight, trip.depart, trip.arrive) for one in days.diaries for trip in one.trips]
    assert found == [("a 2024-05-13", 0.5, 7.5, 8), ("a 2024-05-14", 0.5, 23.75, 24.25)]
    assert not days.from_start


def test_the_surveys_times_may_have_lost_their_zeros_or_gained_a_colon(tmp_path):
    text = "HOUSEID,VEHID,DRVR_FLG,STRTTIME,ENDTIME,TRPMILES,WHYTO\n1,1,1,730,08:15,9,3\n1,1,1,2345,30,9,1\n"
    (diary,) = travel(write(tmp_path, {"trips.csv": text}) / "trips.csv").days.diaries
    assert [(trip.depart, trip.arrive) for trip in diary.trips] == [(7.5, 8.25), (23.75, 24.5)]


@pytest.mark.parametrize(
    ("file", "name", "column"),
    [
        ("trips", "week", "service_id"),
        ("trips", "bus", "route_id"),
        ("stop_times", "ring", "trip_id"),
        ("frequencies", "ring", "trip_id"),
    ],
)
def test_a_feeds_rows_that_name_nothing_are_counted(tmp_path, file, name, column):
    write(tmp_path, FEED | {f"{file}.txt": FEED[f"{file}.txt"].replace(name, name.upper(), 1)})
    warned = "\n".join(map(str, travel(tmp_path, "2024-05-13").findings.warnings))
    assert f'unknown {column}, such as "{name.upper()}": 1 row' in warned
