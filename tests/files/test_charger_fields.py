"""Every power, count and status that a list of chargers states, read without building a scenario."""

import json

import pytest

from gridlane.starter.osm import read_street_map
from gridlane.starter.sites.lists import read_site_list
from gridlane.starter.sites.tagged import tagged_site
from gridlane_shared.reading.findings import Findings
from gridlane_shared.reading.geojson import parse_features
from tests.files.places import OSM, rows, said, town
from tests.files.samples import refusal, warnings, write


def told(site):
    """Why it is left out, or its ports and what was assumed."""
    return site.left_out or [(own.count, own.kw) for own in site.ports] + sorted(site.assumed)


def listed(folder, content, findings=None):
    text = content if isinstance(content, str) else json.dumps(content)
    return read_site_list(write(folder, {"list": text}) / "list", findings or Findings()).sites


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("irve-row-per-port/sites.csv", [[(1, 7)]] * 4),
        ("afdc-units-first-row/units.csv", [[(1, 350)] * 3 + [(1, 50)], [], [], []]),
        ("ocm-delisted/ocm.json", [[(2, 50)], *["delisted or under review"] * 2]),
        ("ocm-quantity-zero/ocm.json", [[(2, 11)]]),
        (
            "ocm-json/ocm.json",
            [[(1, 22)], [(8, 150), "power"], "delisted or under review", [(3, 150), (3, 50), "ports"]],
        ),
    ],
)
def test_lists_as_they_are_published(data, name, expected):
    assert list(map(told, read_site_list(data / "faults" / name, Findings()).sites)) == expected


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("osm-output-units", [[(2, 22)], [(2, 22), "power"], [(1, 43), (2, 11)]]),
        ("osm-bicycle-chargers", ["not for cars"] * 4),
        ("osm-josm-deleted", [[(2, 150), "power"]]),
    ],
)
def test_chargers_as_they_are_mapped(data, name, expected):
    street_map = read_street_map(data / "faults" / name / "town.osm", None, Findings())
    assert list(map(told, street_map.chargers.sites)) == expected


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ("", [(2, 7), "ports", "power"]),
        ("socket:type2=4 socket:type2:output=11000_W socket:schuko=4", [(4, 11)]),
        ("socket:type2=4 socket:type2:output=22,000_W", [(4, 22)]),
        ("socket:type2=2 socket:type2:output=3,7_kW;400_V;16_A", [(2, 3.7)]),
        ("socket:type2=2 socket:type2:output=22_kW;11_kW", [(1, 22), (1, 11)]),
        ("socket:type2=1 socket:type2:current=16", [(1, 11), "power"]),
        ("socket:type1=1 socket:type1:output=240_V_30_A", [(1, 7.2), "power"]),
        ("socket:chademo=1 socket:chademo:current=125 socket:chademo:voltage=400", [(1, 50), "power"]),
        ("socket:chademo=1 socket:type2=yes capacity=1 maxpower=50kW", [(1, 50)]),
        ("socket:type2=6 charging_station:output=132_kW", [(6, 22), "power"]),
        ("socket:type2_combo=yes socket:type2=2 capacity=6", [(2, 7), (4, 150), "power"]),
        ("socket:type2_combo=2 socket:mcs=2 socket:type2_combo:output=0.3_MW", [(2, 300)]),
        ("socket:schuko=2 motorcar=yes", [(2, 1.9), "power"]),
        ("bicycle=yes socket:schuko=3", "not for cars"),
        ("hgv=designated socket:type2_combo=2", "not for cars"),
        ("access=private", "not open to the public"),
    ],
)
def test_chargers_from_tags(tags, expected):
    pairs = (tag.split("=") for tag in tags.split())
    assert told(tagged_site({key: text.replace("_", " ") for key, text in pairs}, "", 9.5, 47.1)) == expected


def test_sockets_share_their_stations_output():
    tags = {
        "socket:type2_combo": "4",
        "socket:type2_combo:output": "300 kW",
        "charging_station:output": "600 kW",
    }
    assert tagged_site(tags, "", 9.5, 47.1).installed_kw == 600


def _tags(**tags):
    return "".join(f'<tag k="{key.replace("__", ":")}" v="{value}"/>' for key, value in tags.items())


STATION = _tags(amenity="charging_station")
RING = "".join(f'<nd ref="{node}"/>' for node in (1, 4, 5, 6, 1))
DEVICES = "".join(
    f'<node id="{number}" lon="{lon}" lat="47.105">{_tags(man_made="charge_point", socket__chademo=2)}</node>'
    for number, lon in ((201, 9.51), (202, 9.511), (203, 9.6))
)
INNER = f'<node id="204" lon="9.51" lat="47.105">{STATION}{_tags(socket__type2=1)}</node>'
OUTER = '<member type="way" ref="90" role="outer"/>'


@pytest.mark.parametrize(
    ("mapped", "expected"),
    [
        (f'{DEVICES}<way id="90">{RING}{STATION}</way>', [[(2, 150), (2, 150), "power"]]),
        (
            f'{INNER}<way id="90">{RING}{STATION}{_tags(socket__type2=4)}</way>',
            ["part of another site", [(4, 7), "power"]],
        ),
        (
            f'{DEVICES}<way id="90">{RING}</way><relation id="1">{OUTER}{STATION}</relation>',
            [[(2, 150), (2, 150), "power"]],
        ),
        (
            f'{DEVICES}<relation id="1"><member type="node" ref="201" role=""/>{STATION}</relation>',
            [[(2, 150), "power"]],
        ),
        (
            f'<way id="90"><center lat="47.105" lon="9.51"/><nd ref="77"/>{STATION}{_tags(capacity=3)}</way>',
            [[(3, 7), "power"]],
        ),
        (
            '<relation id="1"><bounds minlat="47.1" minlon="9.5" maxlat="47.11" maxlon="9.52"/>'
            f'{OUTER[:-2]}><nd lat="47.1" lon="9.5"/></member>{STATION}{_tags(capacity=3)}</relation>',
            [[(3, 7), "power"]],
        ),
    ],
    ids=["devices", "twice", "multipolygon", "site", "out center", "out geom"],
)
def test_a_site_that_is_mapped_as_an_area_or_a_relation(tmp_path, mapped, expected):
    path = write(tmp_path, {"map": OSM.replace("</osm>", f"{mapped}</osm>")}) / "map"
    sites = [site for site in read_street_map(path, None, Findings()).chargers.sites if site.name != "Post"]
    assert list(map(told, sites)) == expected
    assert (sites[-1].lon, sites[-1].lat) == pytest.approx((9.51, 47.105))


def test_overpass_json(tmp_path):
    tags = {"amenity": "charging_station", "socket:type2": "2", "socket:type2:output": "11 kW"}
    (site,) = listed(tmp_path, {"elements": [{"center": {"lat": 47, "lon": 9}, "tags": tags}]})
    assert (told(site), site.lon, site.lat) == ([(2, 11)], 9, 47)


def test_american_units_share_their_stations_ports(tmp_path):
    table = "ID,Latitude,Longitude,EV Level2 EVSE Num,EV DC Fast Count,"
    table += ",".join(f"EV {plug} Power Output (kW)" for plug in ("J1772", "CCS", "J3400", "J3271"))
    table += "\n1,42,-71,2,4,6.5,,,\n1,42,-71,2,4,,50,,\n1,42,-71,2,4,,350,250,"
    table += "\n2,42,-71,3,,,,16,\n3,42,-71,,1,,,,1200"
    assert list(map(told, listed(tmp_path, table))) == [
        [(2, 350), (2, 50), (2, 6.5), "ports"],
        *([], [], [(3, 16)], [(1, 1200)]),
    ]


def test_american_units_in_json(tmp_path):
    units = [
        {"charging_level": "dc_fast", "port_count": n, "connectors": {"J1772COMBO": {"power_kw": kw}}}
        for n, kw in ((1, 50), (2, 350))
    ]
    station = {"latitude": 42, "longitude": -71, "ev_dc_fast_num": 3, "ev_level2_evse_num": 2}
    (site,) = listed(tmp_path, {"fuel_stations": [station | {"ev_charging_units": units}]})
    assert told(site) == [(2, 350), (1, 50), (2, 7), "power"]


def test_the_french_register(tmp_path):
    table = """nom_station,coordonneesXY,nbre_pdc,id_pdc_itinerance,puissance_nominale,prise_type_combo_ccs,\
station_deux_roues,puissance_maximale_station_kw
A,"[2.35, 48.85]",2,Non concerné,150,true,false,200
A,"[2.35, 48.85]",2,Non concerné,,true,false,200
B,"[2.36, 48.85]",3,FRB1,22000,false,false,
C,"[2.37, 48.85]",1,FRC1,3.7,false,TRUE,
"""
    sites = listed(tmp_path, table)
    assert list(map(told, sites)) == [
        *([(1, 150)], [(1, 150), "power"]),
        *([(1, 22), (2, 22), "ports", "power"], "not for cars"),
    ]
    assert (sites[0].lon, sites[0].lat, sites[0].id, sum(site.installed_kw for site in sites[:2])) == (
        *(2.35, 48.85, "", 200),
    )


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ({"SubmissionStatus": {"ID": 1}}, "delisted or under review"),
        ({"MetadataValues": [{"MetadataFieldID": 5, "MetadataFieldOptionID": 12}]}, "not for cars"),
        ({"Connections": [{"ConnectionTypeID": 1040}]}, [(2, 150), "power"]),
        ({"Connections": [{"Quantity": 2, "PowerKW": 11}, {"ConnectionTypeID": 33}]}, [(2, 11)]),
    ],
)
def test_open_charge_maps_fields(tmp_path, stated, expected):
    (site,) = listed(tmp_path, [{"AddressInfo": {}, "NumberOfPoints": 2} | stated])
    assert told(site) == expected


@pytest.mark.parametrize(
    ("header", "cell"),
    [("kw", "11"), ("power", "11 kW"), ("Ladeleistung (W)", "11000"), ("Rating MW", "0.011")],
)
def test_any_lists_power_is_read_in_its_unit(tmp_path, header, cell):
    table = (
        f"Site,Latitude,Longitude,Number of sockets,{header},Status\nA,42,-71,4,{cell},\nB,42,-71,1,,Planned"
    )
    findings = Findings()
    assert list(map(told, listed(tmp_path, table, findings))) == [[(4, pytest.approx(11))], "not in service"]
    assert '"Number of sockets" is taken for ports' in warnings(findings)


def test_watts_without_their_unit_are_refused_until_it_is_given(tmp_path):
    table, findings = "lat,lon,n,power\n42,-71,4,11000", Findings()
    findings.choices.columns["ports"] = "n"
    assert "looks like W" in refusal(listed, tmp_path, table, findings)
    findings.choices.columns["kw"] = "power (W)"
    assert told(listed(tmp_path, table, findings)[0]) == [(4, 11)]


@pytest.mark.parametrize(
    ("cells", "kw", "exponent", "warning"),
    [("11", 11, 2, '"power" is taken for kw'), ("3", 150, 3, "150 kW at 1 station")],
)
def test_power_in_a_list_of_stations_is_kw_unless_it_can_be_an_exponent(
    tmp_path, cells, kw, exponent, warning
):
    scenario = town(tmp_path, {"s.csv": f"name,lat,lng,power\nA,42.3,-71.1,{cells}\n"}, stations="s.csv")
    (station,) = scenario.roads.stations
    assert (station.kw, station.power) == (kw, exponent) and warning in said(scenario)


def test_the_units_of_one_station_make_one_connection(tmp_path, data):
    units = (data / "faults/afdc-units-first-row/units.csv").read_text().replace(",50,8,1,", ",42.3,-71.1,1,")
    scenario = town(tmp_path, {"s.csv": units}, stations="s.csv")
    assert (scenario.roads.stations[0].kw, scenario.grid.points[0].max_mw) == (275, 1.1)
    assert rows(tmp_path / "out/charger-account.csv")[1]["reason"] == "counted in its site's first row"


def test_a_collection_of_geometries():
    point = {"type": "Point", "coordinates": [9, 9]}
    square = {"type": "Polygon", "coordinates": [[[0, 0], [2, 0], [2, 2], [0, 2], [0, 0]]]}
    collection = {"type": "GeometryCollection", "geometries": [point, square]}
    (one,) = parse_features(json.dumps({"features": [{"geometry": collection}]}), Findings())
    assert one.is_area and one.middle.tolist() == [1, 1]
    assert [own.middle.tolist() for own in parse_features(json.dumps(collection), Findings())] == [
        [9, 9],
        [1, 1],
    ]
