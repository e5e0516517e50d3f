"""Small, made-up samples of the downloads that `init` reads."""

import csv
import json

from gridlane.starter import init
from tests.files.samples import CASE, write

TOWN = {
    "net/config.csv": "long_length,speed\nkm,km/h\n",
    "net/node.csv": "node_id,x_coord,y_coord\n1,-71.10,42.30\n2,-71.05,42.30\n",
    "net/link.csv": "from_node_id,to_node_id,directed,length,free_speed,capacity\n1,2,0,4.5,60,1000\n",
    "net/demand.csv": "o_zone_id,d_zone_id,volume\n1,2,100\n",
    "case.m": CASE,
}
AFDC = """Fuel Type Code,Station Name,Latitude,Longitude,ID,Status Code,Access Code,\
EV Level2 EVSE Num,EV DC Fast Count
CNG,Gas depot,42.30,-71.10,1,E,public,,
ELEC,Library,42.30,-71.05,2,E,public,2,
ELEC,Far town,42.10,-72.60,3,E,public,2,
ELEC,=Library,42.301,-71.10,4,E,public,,4.0
ELEC,Next door,42.302,-71.10,5,E,public,NaN,2
ELEC,Next door,42.302,-71.10,5,E,public,NaN,2
ELEC,Soon,42.30,-71.10,6,P,public,,8
ELEC,Yard,42.30,-71.10,7,E,private,9,
ELEC,Nowhere,,,8,E,public,1,
Elec.,Unknown,42.30,-71.051,9,E,public,,
"""
REGISTER = """Ladesäulenregister;;;;;;;;;

Betreiber;Status;Anzahl Ladepunkte;Nennleistung Ladeeinrichtung [kW];Straße;Breitengrad;Längengrad;\
Nennleistung Stecker1;Nennleistung Stecker2;Nennleistung Stecker3
Werke;In Betrieb;2;22;Ring;42,300;-71,050;"22; 3,7";22;
Werke;In\xa0Betrieb;2;172;Markt;42.3001;-71,1;150;50;22
Werke;In Wartung;1;50;Markt;42,3;-71,1;50;;
"""
OPEN_CHARGE_MAP = json.dumps(
    [
        {
            "ID": 1,
            "AddressInfo": {"Title": "Hub", "Latitude": 42.3, "Longitude": -71.1},
            "NumberOfPoints": 3,
            "Connections": [
                {"PowerKW": 50, "Quantity": 2},
                {"PowerKW": 350, "Quantity": 2, "StatusTypeID": 100},
                {"Amps": 32, "Voltage": 400, "CurrentTypeID": 20, "Quantity": 2},
            ],
        },
        {
            "id": 2,
            "addressInfo": {"title": "Inn", "latitude": 42.3, "longitude": -71.05},
            "connections": None,
        },
        {"ID": 3, "AddressInfo": {"Latitude": 42.3, "Longitude": -71.1}, "StatusType": {"ID": 150}},
        {"ID": 4, "AddressInfo": None},
    ]
)
OPEN_CHARGE_MAP_CSV = """ID,UUID, LocationTitle,Latitude,Longitude,ConnectionType,ChargerType,UsageType,\
NumberOfPoints,StatusType
1,a,"Hub",42.3,-71.1,"CCS (Type 2); CHAdeMO;",,"Public",3,"Operational"
2,b,"Inn",42.3,-71.05,"Type 2 (Socket Only);",,"Privately Owned - Notice Required",,"Operational"
3,c,"Old",42.3,-71.05,,,"Public",1,"Removed (Decommissioned)"
"""
LOG = """arrival,departure,requested_energy (kWh),delivered_energy (kWh)
2024-05-13 08:10:00-07:00,2024-05-13 16:10:00-07:00,60,10.5
2024-05-14 08:30:00-07:00,2024-05-14 16:50:00-07:00,60,20.25
2024-05-14 22:00:00-07:00,2024-05-15 06:00:00-07:00,60,80
2024-05-14 12:00:00-07:00,2024-05-16 12:00:00-07:00,60,30
2024-05-14 13:00:00-07:00,,60,3
"""
TRIPS_BY_PLACE = (
    "o_lon,o_lat,d_lon,d_lat,trips\n9.5,47.1,9.52,47.11,30\n9.5001,47.1,9.52,47.11,5.5\n9.5,47.1,12,48,7\n"
)

NODES = {
    1: (9.5, 47.1),
    2: (9.505, 47.102),
    3: (9.51, 47.1),
    4: (9.52, 47.1),
    5: (9.52, 47.11),
    6: (9.5, 47.11),
    7: (9.53, 47.1),
    8: (9.6, 47.2),
    9: (9.61, 47.2),
}


def osm_text(ways, chargers=(), sign=1):
    """Ways as pairs of nodes and tags. They come before the nodes, as some exports have them."""

    def tagged(tags):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())

    lines = ['<?xml version="1.0"?>', '<osm version="0.6">']
    for number, (nodes, tags) in enumerate(ways, 1):
        refs = "".join(f'<nd ref="{sign * node}"/>' for node in nodes)
        lines.append(f'<way id="{number}">{refs}{tagged({"highway": "residential"} | tags)}</way>')
    lines += [f'<node id="{sign * node}" lon="{x}" lat="{y}"/>' for node, (x, y) in NODES.items()]
    for number, tags in enumerate(chargers, 100):
        own = tagged({"amenity": "charging_station"} | tags)
        lines.append(f'<node id="{number}" lon="9.5" lat="47.1001">{own}</node>')
    return "\n".join([*lines, "</osm>"])


WAYS = [
    ([1, 2, 3], {"maxspeed": "30 mph"}),
    ([3, 4], {"maxspeed": "30 mph"}),
    ([4, 5], {"highway": "primary", "oneway": "yes", "lanes": "2", "maxspeed": "AT:rural"}),
    ([6, 5], {"oneway": "-1"}),
    ([6, 1], {"junction": "roundabout", "maxspeed": "20"}),
    ([1, 5], {"access": "private"}),
    ([1, 4], {"highway": "footway"}),
    ([4, 7], {"oneway": "yes"}),
    ([8, 9], {}),
    ([6, 99, 4], {}),
]
OSM = osm_text(WAYS, [{"name": "Post", "socket:type2_combo": "2", "socket:type2_combo:output": "75 kW"}])


def town(folder, files=None, **options):
    """A scenario of two nodes. An option that names one of the files gets its path."""
    write(folder, TOWN | (files or {}))
    named = {key: folder / value if value in (files or {}) else value for key, value in options.items()}
    return init(
        folder / "out", **{"network": folder / "net", "case": folder / "case.m", "force": True} | named
    )


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def said(scenario):
    return "\n".join(map(str, scenario.warnings))
