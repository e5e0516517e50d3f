"""``init --osm``."""

import bz2
import csv
import gzip
import random
from itertools import pairwise

import numpy as np
import osmium
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import gridlane
from gridlane.starter.osm import read_street_map, speeds, tags
from gridlane_shared.reading.findings import Findings
from tests.files.places import OSM, TRIPS_BY_PLACE, WAYS, osm_text, rows, said, town
from tests.files.samples import refusal, write


def mapped(folder, text=OSM, files=None, **options):
    return town(folder, {"map": text} | (files or {}), network=None, osm="map", **options)


def links(folder):
    keys = ("from_node_id", "to_node_id", "free_speed", "lanes")
    return sorted(tuple(row[key] for key in keys) for row in rows(folder / "out/inputs/osm/link.csv"))


def convert(source, target):
    with osmium.SimpleWriter(target) as writer:
        for item in osmium.FileProcessor(source):
            writer.add(item)
    return target


def test_a_map_becomes_links_with_shapes_chargers_and_trips(tmp_path):
    scenario = mapped(tmp_path)
    assert links(tmp_path) == [
        ("1", "4", "48.28", "1"),
        ("4", "1", "48.28", "1"),
        ("4", "5", "100", "2"),
        ("5", "6", "50", "1"),
        ("6", "1", "20", "1"),
    ]
    roads = scenario.roads
    assert roads.links.shapes[0].tolist() == [[9.505, 47.102], [9.51, 47.1]]
    assert roads.links.km[roads.links.capacity == 2400] == pytest.approx(1.11195, abs=1e-5)
    for loss in ("closed to cars: 1 road", "edge: 1 road", "cut off from the rest", "national limit of AT"):
        assert loss in said(scenario)
    assert [(station.name, station.kw) for station in roads.stations] == [("Post", 75)]
    assert "Synthetic trips, from a gravity model" in roads.note
    assert roads.trips.per_hour.sum() == pytest.approx(12 * roads.links.km.sum(), rel=1e-3)
    result = gridlane.solve(scenario)
    assert result.status == "optimal"
    assert "OpenStreetMap contributors" in result.roads.credit


def test_every_packing_gives_the_same_roads(tmp_path):
    mapped(tmp_path)
    expected = links(tmp_path)
    (tmp_path / "a.osm").write_text(OSM)
    binary = convert(tmp_path / "a.osm", tmp_path / "a.osm.pbf").read_bytes()
    for packed in (gzip.compress(OSM.encode()), bz2.compress(OSM.encode()), binary):
        mapped(tmp_path, packed)
        assert links(tmp_path) == expected
        assert "cannot be read" in refusal(mapped, tmp_path, packed[:-30])


def test_an_editors_new_nodes_and_a_map_without_chargers(tmp_path):
    scenario = mapped(tmp_path, osm_text(WAYS, sign=-1), country="us")
    assert ("-5", "-6", "40.23", "1") in links(tmp_path)
    assert scenario.roads.note.startswith("Synthetic fleet and stations")


def test_a_ring_alone_is_a_network(tmp_path):
    roads = mapped(tmp_path, osm_text([([1, 3, 4, 5, 6, 1], {"oneway": "yes"})])).roads
    assert roads.links.km.sum() == pytest.approx(5.251, abs=0.001)


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ({"highway": "motorway"}, {"forward": 2}),
        ({"highway": "motorway", "oneway": "no", "lanes": "4"}, {"forward": 2, "backward": 2}),
        ({"lanes": "3", "lanes:backward": "1"}, {"forward": 2, "backward": 1}),
        ({"oneway": "-1", "lanes": "3", "lanes:bus": "1"}, {"backward": 2}),
        ({"oneway": "reversible"}, {}),
        ({"area": "yes"}, {}),
        ({"access": "no", "motorcar": "destination", "lanes": "x"}, {"forward": 1, "backward": 1}),
        ({"access": "yes", "motor_vehicle": "agricultural;forestry"}, {}),
        ({"vehicle:backward": "no"}, {"forward": 1}),
        ({"lanes": "4", "psv:lanes:backward": "|designated"}, {"forward": 2, "backward": 1}),
        ({"oneway": "yes", "lanes": "2", "bicycle:lanes": "no|designated|no"}, {"forward": 2}),
        ({"oneway": "yes", "turn:lanes": "left|through|right"}, {"forward": 3}),
        ({"oneway": "yes", "lanes": "3", "lanes:psv:backward": "1"}, {"forward": 2}),
        ({"oneway": "yes", "lanes": "3", "lanes:bus": "1", "bus:lanes": "||designated"}, {"forward": 2}),
    ],
)
def test_directions_and_lanes(written, expected):
    way = {"highway": "primary"} | written
    assert {direction: tags.lanes(way, direction) for direction in tags.directions(way)} == expected


@pytest.mark.parametrize(
    ("written", "kmh"),
    [
        ({"maxspeed": "25mph"}, 40.2336),
        ({"maxspeed": "10 knots"}, 18.52),
        ({"maxspeed": "70;50"}, 50),
        ({"maxspeed": "none"}, 130),
        ({"maxspeed": "GB:nsl_single"}, 96.56064),
        ({"maxspeed": "signals", "source:maxspeed": "DE:zone:30"}, 30),
        ({"maxspeed": "80", "maxspeed:forward": "60"}, 60),
        ({"maxspeed": "0"}, None),
        ({"maxspeed:lanes:forward": "80|60"}, 60),
        ({"maxspeed": "ES:urban", "lanes": "4"}, 50),
        ({"maxspeed": "RS:rural"}, 80),
        ({"maxspeed": "CZ:urban_motorway"}, 80),
        ({"maxspeed": "CA-ON:rural"}, 80),
        ({"maxspeed": "ZZ:rural"}, None),
    ],
)
def test_speed_limits(written, kmh):
    assert speeds.stated_kmh({"highway": "primary"} | written, "forward") == pytest.approx(kmh)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("osm-lane-lists", {1: (30, 2), 2: (50, 2)}),
        ("osm-roads", {1: (50, 2), 2: (70, 1), 3: (30, 1), 4: (110, 1), 5: (20, 1), 7: (30, 1)}),
        ("osm-josm-deleted", {1: (50, 1), 2: None}),
        ("osm-overpass-out-geom", {1: (50, 1), 2: (80, 1)}),
    ],
)
def test_speeds_and_lanes_of_maps_from_editors_and_overpass(data, name, expected):
    table = read_street_map(data / "faults" / name / "town.osm", None, Findings()).tables["link.csv"]
    found = {
        int(row["osm_way_id"]): (float(row["free_speed"]), int(row["lanes"]))
        for row in csv.DictReader(table.splitlines())
    }
    assert {way: found.get(way) for way in expected} == expected


def test_osmium_is_given_no_path(tmp_path, monkeypatch):
    """On Windows it could not open this one."""
    monkeypatch.delattr(osmium.io, "File")
    assert read_street_map(write(tmp_path, {"Zürich/map": OSM}) / "Zürich/map", None, Findings()).ids == [
        1,
        4,
        5,
        6,
    ]


def test_trips_by_coordinates_or_by_zone(tmp_path):
    def trips(scenario):
        names, own = scenario.roads.nodes.names, scenario.roads.trips
        assert "gravity" not in scenario.roads.note
        return [
            (names[a], names[b], n) for a, b, n in zip(own.origin, own.destination, own.per_hour, strict=True)
        ]

    scenario = mapped(tmp_path, files={"t.csv": TRIPS_BY_PLACE}, trips="t.csv")
    assert trips(scenario) == [("1", "5", 35.5)]
    assert "off the map are left out: 7 in 1 row" in said(scenario)
    files = {"t.csv": "from,to,trips\nA,B,9\n", "z.csv": "zone,lon,lat\nA,9.5,47.1\nB,9.52,47.11\n"}
    assert "--zones" in refusal(mapped, tmp_path, files=files, trips="t.csv")
    assert trips(mapped(tmp_path, files=files, trips="t.csv", zones="z.csv", demand_scale=2)) == [
        ("1", "5", 18)
    ]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a,b\n", {}, "no OpenStreetMap extract"),
        (osm_text([([1, 2], {"oneway": "yes"})]), {}, "no connected roads"),
        (osm_text([]), {}, "no connected roads"),
        (OSM, {"country": "Mars"}, "--country"),
        (OSM, {"length_unit": "mi"}, "--length-unit: this option does not go with --osm"),
    ],
    ids=range(5),
)
def test_what_is_refused(tmp_path, text, options, message):
    assert message in refusal(mapped, tmp_path, text, **options)
    assert not (tmp_path / "out").exists()


def osmnx_roads(extract, folder):
    """The public roads as OSMnx reads them. It cannot read clipped ways, so they are cut for it."""
    import osmnx

    folder.mkdir()
    nodes, ways = {}, []
    for item in osmium.FileProcessor(extract, osmium.osm.NODE | osmium.osm.WAY):
        if item.is_node():
            nodes[item.id] = item.lon, item.lat
        elif item.tags.get("highway") in tags.KINDS and item.tags.get("area") != "yes":
            rules = [item.tags.get(key) for key in ("motorcar", "motor_vehicle", "vehicle", "access")]
            if next(filter(None, rules), "yes") not in (
                "no",
                "private",
                "agricultural",
                "forestry",
                "delivery",
            ):
                ways.append(([node.ref for node in item.nodes], dict(item.tags)))
    steps = [(pair, own) for refs, own in ways for pair in pairwise(refs)]
    steps = [(pair, own) for pair, own in steps if pair[0] in nodes and pair[1] in nodes]
    with osmium.SimpleWriter(folder / "roads.osm") as writer:
        for node in sorted({node for pair, _ in steps for node in pair}):
            writer.add_node(osmium.osm.mutable.Node(id=node, location=nodes[node]))
        for number, (pair, own) in enumerate(steps, 1):
            kept = {key: own[key] for key in ("highway", "oneway", "junction") if key in own}
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=pair, tags=kept))
    return osmnx.graph_from_xml(folder / "roads.osm", simplify=False, retain_all=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["Helsinki.osm.pbf", "krems.osm.gz", "liechtenstein-latest.osm.pbf", "monaco.osm.pbf"]
)
def test_public_extracts_end_optimal_and_agree_with_osmnx(tmp_path, data, name):
    import networkx

    extract = data / "data/osm" / name
    scenario = gridlane.init(tmp_path / "out", osm=extract, case=data / "data/pglib/pglib_opf_case39_epri.m")
    assert gridlane.solve(scenario).status == "optimal"
    peer, own, names = (
        osmnx_roads(extract, tmp_path / "peer"),
        scenario.roads.links,
        scenario.roads.nodes.names,
    )
    order = np.argsort(own.km)
    shortest = order[np.unique((own.tail * len(names) + own.head)[order], return_index=True)[1]]
    graph = csr_array((own.km[shortest], (own.tail[shortest], own.head[shortest])), (len(names),) * 2)
    seeded = random.Random(name)
    for origin in seeded.sample(range(len(names)), 10):
        metres = networkx.single_source_dijkstra_path_length(peer, int(names[origin]), weight="length")
        expected = [metres[int(node)] / 1000 for node in names]
        assert dijkstra(graph, indices=origin) == pytest.approx(expected, rel=1e-4, abs=1e-3)
