"""Damaged downloads give only clear errors, and large ones take memory in proportion."""

import gzip
import io
import random
import tracemalloc
import zipfile

import openpyxl
import pytest

from gridlane.starter.osm import content as osm_content
from gridlane.starter.osm import extract, placed_trips, read_street_map
from gridlane.starter.sessions import read_log
from gridlane.starter.sites.hubs import gather
from gridlane.starter.sites.lists import read_site_list
from gridlane.starter.sites.use import queue, slow_groups
from gridlane_itso.files.forms import ParkedForm
from gridlane_itso.files.network_forms import NetworkForm
from gridlane_itso.files.parked import place_groups
from gridlane_itso.files.sources import read_files
from gridlane_shared.errors import InputError
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.entries import read_entries
from gridlane_shared.reading.findings import Findings
from gridlane_shared.reading.table import read_table
from tests.files import places
from tests.files.samples import refusal, write
from tests.files.test_robustness import damaged

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def require_sound(groups):
    findings = Findings()
    place_groups(read_entries(ParkedForm, groups, "parked", findings), Horizon(24))
    assert not findings.problems


@pytest.fixture(scope="module")
def readers(tmp_path_factory):
    folder = write(tmp_path_factory.mktemp("town"), places.TOWN | {"map": places.OSM})
    network, _ = read_files(NetworkForm(gmns="net"), folder / "roads.toml", Findings())
    graph = read_street_map(folder / "map", None, Findings()).graph

    def sites(path):
        if listed := read_site_list(path, Findings()):
            hubs, account = gather(listed, network)
            assert len(account) == len(listed.sites)
            assert all(
                queue(own.count, own.kw)["capacity"] > 0 for hub in hubs if (own := hub.ports(fast=True))
            )
            require_sound(slow_groups(hubs, Horizon(24)))

    def streets(path):
        street_map = read_street_map(path, None, Findings())
        assert street_map.graph.minutes.min() > 0
        assert street_map.demand_table(None).count("\n") > 1

    return {
        "sites": sites,
        "log": lambda path: require_sound(read_log(path, Findings()).groups),
        "map": streets,
        "trips": lambda path: placed_trips(path, graph, None, None, Findings()),
        "sheet": lambda path: read_table(path, {"kw": (), "name": ()}, ["kw"], Findings()),
    }


def is_read(read, path, content):
    path.write_bytes(content)
    try:
        read(path)
    except InputError as error:
        assert error.problems[0].file
        assert all(problem.cause and len(str(problem)) < 2000 for problem in error.problems)
        return False
    return True


TRIES = pytest.mark.parametrize("tries", [20, pytest.param(300, marks=pytest.mark.slow)])
SAMPLES = {
    "afdc": ("sites", places.AFDC),
    "register": ("sites", places.REGISTER),
    "json": ("sites", places.OPEN_CHARGE_MAP),
    "table": ("sites", places.OPEN_CHARGE_MAP_CSV),
    "log": ("log", places.LOG),
    "split log": ("log", "Date,Start,End,kWh,timezone,kw\n03/05/24,22:30Z,6:00 am,9.5,Europe/Paris,3\n"),
    "map": ("map", places.OSM),
    "trips": ("trips", places.TRIPS_BY_PLACE),
}


@TRIES
@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_text_is_read_or_clearly_refused(tmp_path, readers, name, tries):
    (kind, text), seeded = SAMPLES[name], random.Random(f"{name} {tries}")
    assert is_read(readers[kind], tmp_path / "file", text.encode())
    tries = min(tries, 100) if kind == "map" else tries
    outcomes = {is_read(readers[kind], tmp_path / "file", damaged(text, seeded)) for _ in range(tries)}
    assert outcomes == {True, False}


@TRIES
def test_a_damaged_workbook_is_read_or_clearly_refused(tmp_path, readers, tries):
    book, seeded = openpyxl.Workbook(), random.Random(tries)
    for row in (["name", "kw"], ["A", 7.5], [True, 22]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    with zipfile.ZipFile(tmp_path / "a.xlsx") as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    outcomes = set()
    for _ in range(tries // 2):
        hit, packed = seeded.choice([*parts, *["xl/worksheets/sheet1.xml"] * 9]), io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for name, text in parts.items():
                archive.writestr(name, damaged(text, seeded) if name == hit else text)
        content = packed.getvalue()[: seeded.choice([None] * 9 + [-40])]
        outcomes.add(is_read(readers["sheet"], tmp_path / "b.xlsx", content))
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("LARGEST_EXTRACT", places.OSM),
        ("LARGEST_UNPACKED", gzip.compress(places.OSM.encode())),
        ("MOST_ROAD_POINTS", places.OSM),
    ],
    ids=range(3),
)
def test_an_extract_past_a_limit(tmp_path, readers, monkeypatch, limit, content):
    monkeypatch.setattr(extract if limit == "MOST_ROAD_POINTS" else osm_content, limit, 10)
    assert "the limit of" in refusal(readers["map"], write(tmp_path, {"map": content}) / "map")


def ladder(rungs):
    nodes = (f'<node id="{n}" lon="{n // 2 / 1000}" lat="{47 + n % 2 / 1000}"/>' for n in range(2, 2 * rungs))
    ways = (
        f'<way id="{2 * n + step}"><nd ref="{n}"/><nd ref="{n + step}"/><tag k="highway" v="road"/></way>'
        for n in range(2, 2 * rungs)
        for step in (1, 2)
    )
    return f'<osm version="0.6">{"".join(nodes)}{"".join(ways)}</osm>'


GROWING = {
    "sites": lambda n: places.AFDC + "".join(f"ELEC,A,42.3,-71.1,{k},E,public,2,1\n" for k in range(n)),
    "log": lambda n: (
        places.LOG + "".join(f"2024-05-13 08:00,2024-05-13 12:00,1,{k % 50}\n" for k in range(n))
    ),
    "trips": lambda n: places.TRIPS_BY_PLACE + "".join(f"9.5,47.1,9.52,47.11,{k}\n" for k in range(n)),
    "map": lambda n: ladder(n // 10),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", GROWING)
def test_memory_grows_linearly(tmp_path, readers, kind):
    def peak(rows):
        path = write(tmp_path, {"file": GROWING[kind](rows)}) / "file"
        tracemalloc.start()
        try:
            readers[kind](path)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(100)
    assert peak(3_000) < 12 * peak(300)
