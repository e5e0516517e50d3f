"""Tables from workbooks, and nodes and zones from GeoJSON or projected coordinates."""

import json
import random
import zipfile
from datetime import time

import openpyxl
import pytest

from gridlane_shared.errors import InputError
from gridlane_shared.reading import workbook
from gridlane_shared.reading.findings import Findings
from gridlane_shared.reading.geojson import parse_features
from tests.files.samples import changed, refusal, roads, tntp, trips_of, warnings, write

PARKED = [
    ["Our fleet"],
    [],
    ["name", "point", "count", "arrive", "leave", "kwh", "kw", "wear"],
    ["Vans,\nnorth", 7, 12, time(19, 30), 7.5, 1.234, "7,4"],
]
DAY = "\n[time]\nperiods = 24"
PLACES = {1: [8.0, 47.0], 2: [8.1, 47.0], 3: [8.05, 47.02]}
KM = 'length_unit = "km"\ntoll_factor = 0\n'


def write_book(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)


def layer(key, kind, coordinates, **members):
    features = [
        {"type": "Feature", "properties": {key: name}, "geometry": {"type": kind, "coordinates": own}}
        for name, own in coordinates.items()
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def square(west, south, size):
    return [
        [west, south],
        [west + size, south],
        [west + size, south + size],
        [west, south + size],
        [west, south],
    ]


@pytest.mark.parametrize("path", ["b.xlsx", "b.xlsx#vans"])
def test_the_sheet_that_fits_or_is_named_is_read_with_its_times_and_numbers(tmp_path, path):
    write_book(tmp_path / "b.xlsx", Notes=[["read me"]], Vans=PARKED)
    (group,) = roads(tmp_path, f'parked = "{path}"' + DAY).parked
    assert (group.name, group.point, group.arrive, group.leave) == ("Vans, north", "7", 19.5, 7.5)
    assert (group.kwh, group.kw, group.wear) == (1.234, 7.4, 0)


@pytest.mark.parametrize(
    ("path", "wear", "message"),
    [
        ("b.xlsx", 1, 'any of the sheets "A", "B". Add the sheet to the path, as in b.xlsx#A'),
        ("b.xlsx#C", 1, 'no sheet "C"'),
        ("b.xlsx#B", "=1+1", "cell H4: a formula has no saved value"),
        ("b.xlsx#B", "#N/A", 'b.xlsx#B, line 4: wear is "#N/A"'),
    ],
)
def test_faults_of_workbooks(tmp_path, path, wear, message):
    write_book(tmp_path / "b.xlsx", A=PARKED, B=[*PARKED[:3], [*PARKED[3], wear]])
    assert message in refusal(roads, tmp_path, f'parked = "{path}"' + DAY)


def test_a_formula_gives_its_saved_value(tmp_path):
    write_book(tmp_path / "a.xlsx", A=[*PARKED[:3], [*PARKED[3], "=1+1"]])
    with zipfile.ZipFile(tmp_path / "a.xlsx") as plain, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as saved:
        for name in plain.namelist():
            saved.writestr(
                name, plain.read(name).replace(b"</f><v />", b"</f><v>2</v>").replace(b"<v></v>", b"<v>2</v>")
            )
    assert roads(tmp_path, 'parked = "b.xlsx"' + DAY).parked[0].wear == 2


@pytest.mark.parametrize("limit", ["MOST_CELLS", "LARGEST_UNPACKED"])
def test_a_workbook_has_limits(tmp_path, monkeypatch, limit):
    write_book(tmp_path / "b.xlsx", A=PARKED)
    monkeypatch.setattr(workbook, limit, 10)
    assert "more than the limit" in refusal(roads, tmp_path, 'parked = "b.xlsx"' + DAY)


def test_nodes_from_geojson(tmp_path):
    write(tmp_path, {"n.geojson": layer("id", "Point", PLACES)})
    assert tntp(tmp_path, keys=KM + 'nodes = "n.geojson"').nodes.xy.tolist() == list(PLACES.values())


def test_projected_coordinates_become_degrees(tmp_path):
    metres = {1: [500000, 0], 2: [500000, 110530.16]}
    stated = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
    write(tmp_path, {"n.geojson": layer("node_id", "Point", metres, crs=stated)})
    write(tmp_path, {"n.csv": "node,x,y\n1,500000,0\n2,500000,110530.16"})
    for keys in ('nodes = "n.geojson"', 'nodes = "n.csv"\ncrs = 32632'):
        assert tntp(tmp_path, keys=KM + keys).nodes.xy[:2].ravel() == pytest.approx([9, 0, 9, 1], abs=1e-6)
    assert "no known coordinate system" in refusal(tntp, tmp_path, keys=KM + 'nodes = "n.csv"\ncrs = "x9"')
    assert "(500000, 0) is no place" in refusal(tntp, tmp_path, keys=KM + 'nodes = "n.csv"\ncrs = 4326')


def test_a_zone_takes_the_nodes_inside_it_or_else_the_nearest(tmp_path):
    with_hole = [square(7.99, 46.99, 0.08), square(8.04, 47.01, 0.02)]
    zones = {10: with_hole, 20: [square(8.11, 47, 0.001)], 30: [square(20, 20, 1)]}
    write(tmp_path, {"n.geojson": layer("id", "Point", PLACES), "z.geojson": layer("TAZ", "Polygon", zones)})
    model = tntp(tmp_path, trips="Origin 10\n20 : 5;", keys=KM + 'nodes = "n.geojson"\nzones = "z.geojson"')
    assert trips_of(model) == {("1", "2"): 5}
    assert 'far from the network: 1 zone, "30"' in warnings(model)


def test_a_position_that_is_no_pair_of_numbers_is_refused_by_feature(tmp_path):
    write(tmp_path, {"n.geojson": changed(layer("id", "Point", PLACES), "[8.1, 47.0]", "[8.1]")})
    assert "feature 2: the coordinates are not those" in refusal(
        tntp, tmp_path, keys=KM + 'nodes = "n.geojson"'
    )


@pytest.mark.slow
def test_damaged_geojson_is_read_or_refused_and_never_crashes():
    chance, outcomes = random.Random(0), set()
    words = layer("id", "Polygon", {1: [square(1, 2, 3)]}, crs={"properties": {"name": "CRS84"}}).split(" ")
    for _ in range(1500):
        damaged = list(words)
        place = chance.randrange(len(words))
        value = chance.choice(["null", "[]", "{}", '"x"', "NaN", "1e999", "[[]]", "true", "9" * 400, "[1,2]"])
        damaged[place] = value + words[place].lstrip('0123456789"abcdefghijklmnopqrstuvwxyzCFPRS')
        try:
            outcomes.add(len([feature.middle for feature in parse_features(" ".join(damaged), Findings())]))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {1, "refused"}
