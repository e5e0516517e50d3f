"""GMNS networks, with trips as CSV or OMX."""

import h5py
import numpy as np
import pytest

from gridlane_itso.files import load_roads
from tests.files.samples import LINK_CSV, changed, ends_of, gmns, refusal, roads, trips_of, warnings
from tests.support import gridlane_json

OMX = 'length_unit = "km"\ntrips = "trips.omx"\n'


def with_column(name, *cells):
    rows = LINK_CSV.splitlines()
    return "\n".join(f"{row},{cell}" for row, cell in zip(rows, (name, *cells), strict=True))


def write_omx(folder, matrices, **lookups):
    with h5py.File(folder / "trips.omx", "w") as file:
        file.attrs["OMX_VERSION"] = b"0.2"
        for name, cells in matrices.items():
            file.create_dataset(f"data/{name}", data=np.array(cells, dtype=np.float32), compression="gzip")
        for name, zones in lookups.items():
            file[f"lookup/{name}"] = zones
    return folder


def test_capacity_is_per_lane_and_time_comes_from_speed(tmp_path):
    model = gmns(tmp_path)
    assert model.links.capacity.tolist() == [1800, 1200]
    assert model.links.minutes.tolist() == [6, 9]
    assert model.links.delay_minutes.tolist() == pytest.approx([0.9, 1.35])
    assert model.links.power.tolist() == [4, 4]
    assert model.nodes.xy[1].tolist() == [9000.5, 0]
    assert not model.warnings


@pytest.mark.parametrize("headers", ["VDF_alpha1,VDF_beta1", "vdf_alpha,vdf_beta"])
def test_bpr_columns(tmp_path, headers):
    links = gmns(tmp_path, link=with_column(headers, "0.5,2", ",")).links
    assert links.delay_minutes.tolist() == pytest.approx([3, 1.35])
    assert links.power.tolist() == [2, 4]


def test_a_whole_links_capacity_is_not_multiplied_by_its_lanes(tmp_path):
    model = gmns(tmp_path, link=with_column("VDF_cap1", 900, ""))
    assert model.links.capacity.tolist() == [900, 1200]
    assert "VDF_cap differs from capacity times lanes on 1 link" in warnings(model)


@pytest.mark.parametrize(
    ("cell", "both_ways"), [("1", 0), ("TRUE", 0), ("", 0), ("0", 1), ("FALSE", 1), ("false", 1)]
)
def test_directed(tmp_path, cell, both_ways):
    model = gmns(tmp_path, link=changed(LINK_CSV, "A,C,1", f"A,C,{cell}"))
    assert ends_of(model) == [("A", "C"), *[("C", "A")] * both_ways, ("C", "B")]
    assert model.links.capacity.tolist() == [1800] * (1 + both_ways) + [1200]


def test_directed_and_lanes_may_be_absent(tmp_path):
    model = gmns(tmp_path, link="from_node_id,to_node_id,length,free_speed,capacity\nA,B,1,30,700\n")
    assert (ends_of(model), model.links.capacity.tolist()) == ([("A", "B")], [700])


def test_walk_and_bike_links_are_left_out(tmp_path):
    table = with_column("allowed_uses,facility_type", '"WALK, auto",', "motor,")
    table += '\n3,A,B,0,1,,,,"walk,bike",\n4,A,B,0,1,5,0,0,,footway\n5,A,B,1,1,5,1,9,slow,\n'
    model = gmns(tmp_path, link=table, use_group='use_group,uses\nslow,"walk, bike"\n')
    assert ends_of(model) == [("A", "C"), ("C", "B")]
    assert "not for cars: 3 links" in warnings(model)


def test_an_unknown_use_is_kept_with_a_warning(tmp_path):
    assert 'allowed_uses "pkw" are taken as open' in warnings(
        gmns(tmp_path, link=with_column("allowed_uses", "Pkw", ""))
    )


@pytest.mark.parametrize(
    ("keys", "km", "minutes"),
    [
        ("", 5.5 * 1.609344, 6),
        ('length_unit = "ft"', 5.5 * 0.0003048, 6 / 5280),
        ('speed_unit = "km/h"', 5.5 * 1.609344, 6 * 1.609344),
    ],
)
def test_units_come_from_the_config_unless_they_are_stated(tmp_path, keys, km, minutes):
    links = gmns(
        tmp_path, keys, config="dataset_name,short_length,long_length,speed\nx,foot,Mile,MPH\n"
    ).links
    assert (links.km[0], links.minutes[0]) == pytest.approx((km, minutes))


def test_lengths_are_compared_with_longitudes_and_latitudes(tmp_path):
    nodes = "node_id,zone_id,x_coord,y_coord\nA,1,8,47\nC,,8,47.0795\nB,2,8,47.1663\n"
    assert "times as long as coordinates say" in warnings(gmns(tmp_path, node=nodes))
    assert not gmns(tmp_path, 'length_unit = "mi"', node=nodes).warnings


def test_a_zone_is_its_centroid(tmp_path):
    nodes = "node_id,zone_id,node_type\nC,1,\nA,1,centroid\nB,2,\n"
    assert trips_of(gmns(tmp_path, node=nodes)) == {("A", "B"): 100.5}
    assert gmns(tmp_path, node=nodes).nodes.through.all()
    assert gmns(tmp_path, "block_centroids = true", node=nodes).nodes.through.tolist() == [True, False, True]


def test_without_zones_trips_name_nodes(tmp_path):
    assert trips_of(gmns(tmp_path, node="node_id\nA\nB\nC", demand="from,to,trips\nC,B,2")) == {("C", "B"): 2}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"link": changed(LINK_CSV, "C,B", "C,D")}, 'link.csv, line 3: there is no node "D"'),
        ({"link": changed(LINK_CSV, ",40,", ",fast,")}, 'link.csv, line 3: free_speed is "fast"'),
        ({"link": changed(LINK_CSV, "A,C,1", "A,C,both")}, 'line 2: directed is "both"'),
        ({"node": "node_id\nA\nB\nC\nA"}, 'node.csv, line 5: node "A" is listed twice'),
        (
            {"node": "node_id,zone_id\nA,1\nB,\nC,"},
            '100.5 trips start or end at "2", but no node has that zone_id',
        ),
        ({"config": "speed\nknots"}, 'speed is "knots", which is no known unit'),
    ],
)
def test_faults_are_refused_by_line(tmp_path, tables, message):
    assert message in refusal(gmns, tmp_path, **tables)


def test_omx_with_unsorted_zones_and_nan(tmp_path):
    model = gmns(write_omx(tmp_path, {"cars": [[np.nan, 3], [0.1, 0]]}, taz=[2, 1]), OMX)
    assert trips_of(model) == {("B", "A"): 3, ("A", "B"): pytest.approx(0.1)}
    assert "read as no trips: 1" in warnings(model)


def test_omx_zones_count_from_one_without_a_lookup(tmp_path):
    assert trips_of(gmns(write_omx(tmp_path, {"cars": [[0, 3], [0, 0]]}), OMX)) == {("A", "B"): 3}


def test_one_of_several_matrices_and_lookups_must_be_chosen(tmp_path):
    write_omx(tmp_path, {"am": [[0, 3], [0, 0]], "pm": [[0, 4], [0, 0]]}, taz=[1, 2], label=[b"2", b"1"])
    assert 'more than one matrix. Choose one of "am", "pm"' in refusal(gmns, tmp_path, OMX)
    assert 'no matrix "md"' in refusal(gmns, tmp_path, OMX + 'matrix = "md"')
    assert "more than one lookup" in refusal(gmns, tmp_path, OMX + 'matrix = "pm"')
    assert trips_of(gmns(tmp_path, OMX + 'matrix = "pm"\nlookup = "label"')) == {("B", "A"): 4}


@pytest.mark.parametrize(
    ("cells", "zones", "message"),
    [
        ([[0, -1], [0, 0]], [1, 2], "from 1 to 2: the volume is -1"),
        ([[0, np.inf], [0, 0]], [1, 2], "the volume is inf"),
        ([0, 1], [1, 2], "no matrix of numbers"),
        ([[0, 1], [0, 0]], [1, 1], "names 1 zone for 2 rows"),
        ([[0, 1], [0, 0]], [1, 2, 3], "no lookup that can be used"),
    ],
)
def test_faults_of_omx(tmp_path, cells, zones, message):
    assert message in refusal(gmns, write_omx(tmp_path, {"cars": cells}, taz=zones), OMX)


def test_sioux_falls_as_gmns_with_omx_gives_the_tntp_result(tmp_path, data, reference):
    model = load_roads(data / "cases/siouxfalls/roads.toml")
    links, order = model.links, np.random.default_rng(0).permutation(24)
    rows = zip(ends_of(model), links.km, 60 * links.km / links.minutes, links.capacity / 2, strict=True)
    link = "from_node_id,to_node_id,length,free_speed,capacity,lanes\n"
    link += "".join(f"n{a},n{b},{km},{kmh},{capacity},2\n" for (a, b), km, kmh, capacity in rows)
    node = "node_id,zone_id\n" + "".join(f"n{name},{name}\n" for name in model.nodes.names)
    cells = np.zeros((24, 24))
    cells[model.trips.origin, model.trips.destination] = model.trips.per_hour
    gmns(write_omx(tmp_path, {"cars": cells[np.ix_(order, order)]}, taz=order + 1), OMX, node=node, link=link)
    result = gridlane_json("assign", tmp_path / "roads.toml", "--objective", "user", "--gap", "1e-10")
    assert result["beckmann"] == pytest.approx(reference["roads"]["SiouxFalls"]["beckmann"], rel=1e-9)


def lima(folder, data, name, keys=""):
    return roads(folder, f"[network]\ngmns = '{data / 'data/gmns' / name}'\n{keys}")


def test_both_lima_folders_are_the_same_town(tmp_path, data):
    feet = lima(tmp_path, data, "lima", 'length_unit = "ft"')
    miles = lima(tmp_path, data, "lima-dtalite", 'length_unit = "mi"')
    assert trips_of(feet) == trips_of(miles)
    assert feet.trips.per_hour.sum() == 29565
    assert "194" in {node for pair in trips_of(feet) for node in pair}
    assert feet.links.minutes == pytest.approx(miles.links.minutes, rel=1e-6)
    assert feet.links.capacity.tolist() == miles.links.capacity.tolist()
    assert "unit" not in warnings(feet).replace(str(tmp_path), "") + warnings(miles).replace(
        str(tmp_path), ""
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "keys", "warns"), [("lima", "", True), ("lima-dtalite", 'length_unit = "mi"', False)]
)
def test_both_lima_folders_run_and_the_wrong_unit_warns(tmp_path, data, name, keys, warns):
    assert ("a unit may be wrong" in warnings(lima(tmp_path, data, name, keys))) == warns
    assert gridlane_json("assign", tmp_path / "roads.toml", "--gap", "1e-6")["relative_gap"] <= 1e-6
