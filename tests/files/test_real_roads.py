"""Road files as other tools write them: each gives the right result, or a warning that says what is lost."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from gridlane import assign
from gridlane_itso.files import load_roads
from gridlane_itso.model import CLOSED_MINUTES
from tests.files.samples import (
    DEMAND_CSV,
    LINK_CSV,
    NET,
    NODE_CSV,
    changed,
    ends_of,
    gmns,
    refusal,
    roads,
    tntp,
    trips_of,
    warnings,
)
from tests.files.test_gmns import OMX, with_column, write_omx
from tests.files.test_sheets_and_maps import write_book

FAULTS = Path(__file__).with_name("faults")
KM = 'length_unit = "km"\n'
DAY = KM + "[time]\nperiods = 24\n"
BYPASS = LINK_CSV + "3,A,B,1,30,60,1,900\n"


def fault(folder, name, keys=""):
    file = shutil.copytree(FAULTS / name, folder / name, dirs_exist_ok=True) / "roads.toml"
    file.write_text(f"{file.read_text()}\n{keys}\n")
    return load_roads(file)


@pytest.mark.parametrize(
    ("name", "keys", "flows", "minutes", "warning"),
    [
        ("osm2gmns-capacity", "", {"1": 5400}, 10.475, 'capacity_per = "link"'),
        ("osm2gmns-capacity", 'capacity_per = "link"', {"1": 5400}, 17.594, ""),
        ("block-centroids", "", {"1": 10, "3": 100, "4": 100}, 1, ""),
        ("vdf-fftt", "", {"2": 500}, 10.094, "stated time differs"),
        ("aequilibrae-two-way", "", {"1": 2000}, 34, ""),
        ("aequilibrae-times", "", {"1": 500}, 6.004, ""),
        ("closed-all-day", "", {"b": 100, "c": 100}, 5.3, "not for cars: 1 link"),
        ("bus-only-turn", "", {"a": 100}, 8.3, "movement.csv: this table is not applied"),
        ("car-pool-lane", "", {"b": 100, "c": 100}, 5.3, 'car_uses = ["hov3"]'),
        ("car-pool-lane", 'car_uses = ["hov3"]', {"a": 100}, 8.3, ""),
        ("toll-unapplied", "", {"a": 100}, 8.3, "the toll on 1 link is not applied"),
        ("toll-unapplied", "toll_factor = 0.04", {"b": 100, "c": 100}, 5.3, ""),
        ("omx-na-array", "", {"a": 100}, 8.3, "read as no trips: 1"),
        ("omx-dim", "", {"b": 100}, 5.3, ""),
        ("blank-speed-capacity", "", {"1": 100}, 2.143, "capacity on 2 links"),
        ("blank-speed-capacity", "facilities.primary.capacity = 50", {"1": 100}, 2.464, "usual figures"),
        ("nan-lanes", "", {"a": 100}, 8.3, ""),
        ("nan-zone", "", {"a": 100}, 8.3, ""),
        ("nan-uses-footway", "", {"b": 100, "c": 100}, 5.3, "not for cars: 1 link"),
        ("zone-of-many-nodes", "", {"1": 50, "2": 50}, 5, "shared evenly"),
        ("unreachable-pairs", "drop_unreachable = true", {"1": 1000}, 5.75, "0.01 of 1,000.01 per hour"),
    ],
)
def test_each_input_gives_its_right_result(tmp_path, name, keys, flows, minutes, warning):
    model = fault(tmp_path, name, keys)
    used = [link for link in assign(model, objective="user").links if link.flow]
    assert {link.link_id: link.flow for link in used} == pytest.approx(flows)
    assert used[0].minutes == pytest.approx(minutes, abs=1e-3)
    assert warning in warnings(model) if warning else not model.warnings


def test_a_trip_without_a_route_is_refused_with_the_key_that_drops_it(tmp_path):
    assert "drop_unreachable" in refusal(assign, fault(tmp_path, "unreachable-pairs"))


@pytest.mark.parametrize(
    ("capacities", "warns"), [((800, 1600), True), ((800, 800), False), ((600, 2000), False)]
)
def test_capacity_that_grows_with_lanes(tmp_path, capacities, warns):
    link = changed(LINK_CSV, "2,900", f"2,{capacities[1]}", "1,1200", f"1,{capacities[0]}")
    assert ("capacity_per" in warnings(gmns(tmp_path, link=link))) == warns


@pytest.mark.parametrize(
    ("column", "cell", "warning"),
    [
        ("vdf_plf", "0.8", "VDF_plf is set on 1 link and is not applied"),
        ("VDF_toll1", "2", "toll on 1 link is not applied"),
        ("VDF_fftt2", "9", '"VDF_fftt2" are not applied'),
        ("capacity_ba", "9", '"capacity_ba" are not applied'),
        ("allowed_uses", "tw", "not for cars: 1 link"),
        ("link_type_name", "light_rail", "not for cars: 1 link"),
    ],
)
def test_columns_that_change_the_answer_are_named(tmp_path, column, cell, warning):
    assert warning in warnings(gmns(tmp_path, link=with_column(column, cell, "")))


def test_doubtful_directions_are_named(tmp_path):
    assert "dir_flag is 0: 1 row" in warnings(
        gmns(tmp_path, link=changed(LINK_CSV, "directed", "dir_flag", "C,1", "C,0"))
    )
    twice = gmns(tmp_path, link=LINK_CSV + "3,C,A,0,5.5,55,2,900")
    assert (len(ends_of(twice)), "a like row runs back" in warnings(twice)) == (4, True)


@pytest.mark.parametrize(
    ("unit", "minutes"), [("miles/hour", 1), ("mi/hr", 1), ("kilometers/hour", 1.609344)]
)
def test_spellings_of_speed(tmp_path, unit, minutes):
    for model in (
        gmns(tmp_path, "", config=f"long_length,speed\nmiles,{unit}"),
        gmns(tmp_path, f'speed_unit = "{unit}"', config="long_length,speed\nmiles,"),
    ):
        assert model.links.minutes[0] == pytest.approx(6 * minutes)


def test_tolls_below_zero_count_down_to_a_free_link(tmp_path):
    model = gmns(tmp_path, KM + "toll_factor = 1", link=with_column("toll", -2, -20))
    assert (model.links.extra_minutes.tolist(), "outweighs" in warnings(model)) == ([-2, -9], True)
    assert assign(model).converged
    assert (
        tntp(tmp_path, changed(NET, "\t50\t", "\t-5\t"), keys=KM + "toll_factor = 1").links.extra_minutes[0]
        == -5
    )
    assert "toll on 1 link is not applied" in warnings(tntp(tmp_path, keys=KM))


@pytest.mark.parametrize(
    ("demand", "keys"),
    [
        ("O,D,Trips\n1,2,7\n2,1,\nTotal,,", ""),
        ("zone,1,2,Total,\n1,0,7,7,\n2,0,0,0,\nTotal,0,7,7,", ""),
        ("O,D,Ton\n1,2,7", ""),
        ("o,d,am,pm\n1,2,3,7", 'matrix = "pm"'),
        ("Morning\nzone;2;1\n1;7,0;\n2;0;0", ""),
    ],
)
def test_forms_of_trip_tables(tmp_path, demand, keys):
    assert trips_of(gmns(tmp_path, KM + keys, demand=demand)) == {("A", "B"): 7}


def test_omx_with_other_zones_in_its_rows_than_in_its_columns(tmp_path):
    write_omx(tmp_path, {"cars": [[1e20, 4]]}, starts=[1], ends=[1, 2])
    with h5py.File(tmp_path / "trips.omx", "a") as file:
        file["data/cars"].attrs["NA"] = 1e20
    assert trips_of(gmns(tmp_path, OMX)) == {("A", "B"): 4}


def test_times_of_day_hold_in_their_periods(tmp_path):
    link_tod = "link_id;time_day;timeday_id;lanes;free_speed\n1;01111100_0700_0900;;1;27,5\n2;;night;0;\n"
    days = "sunday,monday,tuesday,wednesday,thursday,friday,saturday"
    sets = f"timeday_id,{days},start_time,end_time\nnight,1,1,1,1,1,1,1,23:00,02:00"
    model = gmns(tmp_path, DAY, link=BYPASS, link_tod=link_tod, time_set_definitions=sets)
    minutes = np.array([model.links_in(period).minutes for period in range(24)])
    assert np.flatnonzero(minutes[:, 0] == 12).tolist() == [7, 8]
    assert [model.links_in(period).capacity[0] for period in (6, 7)] == [1800, 900]
    assert np.flatnonzero(minutes[:, 1] == CLOSED_MINUTES).tolist() == [0, 1, 23]
    assert np.flatnonzero(assign(model).links[2].flow).tolist() == [0, 1, 23]
    assert "in period 1 (00:00), closed links leave no route for 100.5" in refusal(gmns, tmp_path, DAY)
    sunday = gmns(tmp_path, DAY + "start = 2024-06-02", link=BYPASS)
    assert (sunday.links_in(7).minutes[0], "hold in no period: 1 row" in warnings(sunday)) == (6, True)
    assert "no time of day: 2 rows. Add [time]" in warnings(gmns(tmp_path))


def test_a_link_that_opens_only_at_times(tmp_path):
    link, link_tod = changed(BYPASS, "60,1,", "60,0,"), "link_id,time_day,lanes\n3,11111111_0600_0700,2"
    model = gmns(tmp_path, DAY, link=link, link_tod=link_tod)
    assert [model.links_in(period).minutes[2] for period in (5, 6)] == [CLOSED_MINUTES, 30]
    assert "is no time of day" in refusal(gmns, tmp_path, DAY, link_tod=changed(link_tod, "0600", "6"))


def test_bends_run_from_tail_to_head_and_give_a_blank_length(tmp_path):
    node = "node_id,zone_id,x_coord,y_coord\nA,1,8.5,0\nB,2,8.6,0"
    link = 'from_node_id,to_node_id,directed,geometry\nA,B,0,"LINESTRING (8.6 0, 8.6 0.1, 8.5 0.1, 8.5 0)"'
    links = gmns(tmp_path, node=node, link=link).links
    assert [shape[:, 0].tolist() for shape in links.shapes] == [[8.5, 8.6], [8.6, 8.5]]
    assert links.km == pytest.approx(33.36, rel=1e-4)


def test_zone_csv_places_zones_where_nodes_have_none(tmp_path):
    zone = 'zone_id,boundary\n1,"POLYGON ((-1 -1, 1 -1, 1 1, -1 1, -1 -1))"\n2,POINT (8900 0)'
    assert trips_of(gmns(tmp_path, node=changed(NODE_CSV, "zone_id", "old"), zone=zone)) == {
        ("A", "B"): 100.5
    }


def test_a_workbook_stands_for_a_folder(tmp_path):
    tables = {"Node": NODE_CSV, "Link": LINK_CSV, "Demand": DEMAND_CSV, "config": "long_length\nkm"}
    sheets = {name: [row.split(",") for row in text.split()] for name, text in tables.items()}
    write_book(tmp_path / "town.xlsx", **sheets)
    model = roads(tmp_path, '[network]\ngmns = "town.xlsx"')
    assert (model.links.minutes.tolist(), trips_of(model), model.warnings) == (
        [6, 9],
        {("A", "B"): 100.5},
        (),
    )


def test_public_folders_load_with_the_keys_that_their_messages_name(tmp_path, data, reference):
    def public(name, keys=""):
        return roads(tmp_path, f"[network]\ngmns = '{data / 'data/gmns' / name}'\n{keys}")

    assert "block_centroids = true" in warnings(public("anaheim-plus"))
    anaheim = assign(public("anaheim-plus", "block_centroids = true"), objective="user", gap=1e-7)
    assert anaheim.beckmann == pytest.approx(reference["roads"]["Anaheim"]["beckmann"], rel=1e-5)
    assert "Check length_unit" in warnings(public("asu"))
    assert assign(public("asu", 'length_unit = "mi"')).converged
    assert [link.minutes for link in assign(public("braess"), objective="user").links] == pytest.approx(
        [21, 45, 45, 21]
    )
    assert public("lima").nodes.xy[0] == pytest.approx([-84.1061, 40.7433], abs=1e-4)
