"""Damaged files give only clear errors, and input past a stated limit is refused."""

import random
import re
import tracemalloc

import h5py
import numpy as np
import pytest

from gridlane_ipso.files import load_grid
from gridlane_itso.files import load_roads
from gridlane_shared.errors import InputError
from tests.files import samples
from tests.files.samples import CASE, NET, case, gmns, grid, refusal, roads, tntp
from tests.files.test_gmns import OMX, write_omx

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

STATEMENTS = """define_constants; k = find(mpc.bus(:, PD) > 1); x = [1:2; -3 4]';
if ~isinf(k(1)), mpc.bus(k, [PD QD]) = mpc.bus(k, 3:4) .* x / 2^2; else, mpc.gen(end, :) = []; end
mpc.gencost = [1 0 0 2 0 0 9 90; 2 0 0 1 5 zeros(1, size(x, 1) + 1)]; y = mpc; mpc.name = {'a'};
"""
STATIONS = "name;node;point;options_kwh;kw;at_origin\nS;2;P;7,5 20;50,5;\nH;1;P;3;;true\n"
DAY = """trip_profile = [1, 0.5]
trip_tables = [{ trips = "am.csv", from = "06:00", to = 12 }, { trips = "am.csv", periods = [2] }]
parked = [{ name = 1, point = 2, count = 3, arrive = 2024-05-01T08:00:00, leave = 07:00:00, kwh = 9, kw = 7 }]
time = { periods = 2, minutes = 720, start = 2024-05-01T01:00:00 }
"""
TNTP_FILES = {"net": NET, "trips": samples.TRIPS, "nodes": "node x y\n1 0.5 2 ;\n2 3 4 ;\n"}
READERS = {
    "roads": (roads, samples.ROADS),
    "network": (
        lambda folder, text: roads(samples.write(folder, TNTP_FILES), b"[network]\n" + text),
        'tntp = "net"\ntrips = "trips"\nnodes = "nodes"\ntime_unit = "h"\ntoll_factor = 2',
    ),
    "grid": (grid, samples.GRID + "reserve_price = { 1 = 5 }"),
    "case": (case, CASE),
    "statements": (lambda folder, text: case(folder, CASE.encode() + text), STATEMENTS),
    "net": (tntp, NET),
    "trips": (lambda folder, text: tntp(folder, trips=text), samples.TRIPS),
    "node": (lambda folder, text: gmns(folder, node=text), samples.NODE_CSV),
    "link": (lambda folder, text: gmns(folder, link=text), samples.LINK_CSV),
    "demand": (lambda folder, text: gmns(folder, demand=text), samples.DEMAND_CSV),
    "stations": (
        lambda folder, text: roads(folder, samples.ROADS.split("stations")[0] + 'stations = "s.csv"', s=text),
        STATIONS,
    ),
    "day": (lambda folder, text: roads(folder, samples.ROADS.encode() + text, am=samples.DEMAND_CSV), DAY),
    "parked": (
        lambda folder, text: roads(folder, 'parked = "p.csv"\n[time]\nperiods = 48', p=text),
        "name,point,count,arrive,leave,kwh,kw,efficiency\na,P,3,19:30,7:00 am,9,7,0.9\nb,P,1,8,30.5,2,7,\n",
    ),
    "link_tod": (
        lambda folder, text: gmns(folder, "[time]\nperiods = 9", link_tod=text),
        "link_id,time_day,lanes,free_speed,toll,allowed_uses\n1,01111100_0700_0900,1,20.5,2,auto\n",
    ),
    "zones": (
        lambda folder, text: gmns(folder, 'zones = "z.csv"\ndrop_unreachable = true', z=text),
        'zone_id,boundary,x,y\n1,"POLYGON ((-1 -1, 5000 0, 4000 4000, -1 1))",,\n2,,9000,1\n',
    ),
    "geometry": (
        lambda folder, text: gmns(folder, node="node_id,x,y\n1,8.5,0\n2,8.6,0", link=text),
        "from_node_id,to_node_id,lanes,capacity,VDF_fftt,geometry\n"
        '1,2,2,3600,4,"LINESTRING (8.5 0, 8.6 0.1, 8.6 0)"',
    ),
    "square": (lambda folder, text: gmns(folder, demand=text), "zone,1,2\n1,0,7.5\n2,,0\n"),
}
PIECES = [
    *"[](){};:,.=~<>'\"%#\\-+*/^ \t\n\r\0",
    *(
        "nan",
        "inf",
        "-Inf",
        "1e999",
        "1e-320",
        "0",
        "-1",
        "0.5",
        "9" * 30,
        "true",
        "end",
        "if",
        "[]",
        "...",
        "é",
        "٣",
    ),
    *("Origin", "%{\n", "1979-05-27", '""', "{}"),
]


def damaged(text, seeded):
    words = re.findall(r"[\w.]+|.", text, re.DOTALL)
    for _ in range(seeded.randint(1, 3)):
        start = seeded.randrange(len(words) + 1)
        piece = seeded.choice([PIECES, PIECES, words or [""], [""]])
        words[start : start + seeded.choice([0, 1, 1, 1, 1, 5, 999])] = [seeded.choice(piece)]
    raw = "".join(words).encode()
    return (
        raw if seeded.random() < 0.95 else raw[: len(raw) // 2] + seeded.randbytes(3) + raw[len(raw) // 2 :]
    )


def read_or_refuse(read, *args):
    """Whether the input was read. Either way, the outcome must be sound."""
    try:
        model = read(*args)
    except InputError as error:
        assert error.problems
        assert all(problem.cause and len(str(problem)) < 2000 for problem in error.problems)
        assert error.problems[0].file
        return False
    if hasattr(model, "links"):
        for links in (model.links, *model.link_sets):
            figures = (values for values in vars(links).values() if isinstance(values, np.ndarray))
            assert all(np.all(np.isfinite(values) & (values >= 0)) for values in figures)
        assert np.all(model.links.capacity > 0)
        assert np.all(np.isfinite(model.trips.per_hour) & (model.trips.per_hour > 0))
    else:
        parts = (model.buses.load_mw, model.branches.reactance, model.generators.linear)
        assert all(np.isfinite(values).all() for values in parts)
        assert np.all(model.generators.min_mw <= model.generators.max_mw)
    return True


@pytest.mark.parametrize("tries", [15, pytest.param(2000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", READERS)
def test_damaged_text_is_read_or_clearly_refused(tmp_path, name, tries):
    (read, text), seeded = READERS[name], random.Random(f"{name} {tries}")
    assert read_or_refuse(read, tmp_path, text.encode())
    outcomes = [read_or_refuse(read, tmp_path, damaged(text, seeded)) for _ in range(tries)]
    assert not all(outcomes)


def test_an_omx_file_that_was_cut_short_is_refused(tmp_path):
    file = write_omx(tmp_path, {"cars": [[0, 1], [2, 0]]}, taz=[1, 2]) / "trips.omx"
    whole = file.read_bytes()
    for size in range(0, len(whole), len(whole) // 20):
        file.write_bytes(whole[:size])
        assert "cannot be read" in refusal(gmns, tmp_path, OMX)


@pytest.mark.parametrize(
    ("read", "name", "mib"),
    [(load_roads, "roads.toml", 16), (load_grid, "grid.toml", 16), (load_grid, "case.m", 64)],
)
def test_a_file_past_its_size_limit(tmp_path, read, name, mib):
    with (tmp_path / name).open("wb") as file:
        file.truncate(mib * 2**20 + 1)
    assert f"larger than the limit of {mib} MiB" in refusal(read, tmp_path / name)


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (roads, "a = " + "[" * 100_000),
        (roads, "a = " + "{b = " * 100_000),
        (roads, "a" + '."b"' * 100_000 + " = 1"),
        (case, "x = " + "(" * 100_000),
        (case, "x = " + "[" * 100_000),
        (case, "if 1\n" * 100_000),
        (case, CASE + "x = zeros(1e9, 1e9);"),
        (case, CASE + "x = 1:1e15;"),
        (case, CASE + "x = (1:2e4)' + (1:2e4);"),
        (case, CASE + "mpc.bus(9e7, 9e7) = 1;"),
    ],
    ids=range(10),
)
def test_nesting_and_work_past_their_limits(tmp_path, read, text):
    assert "the limit of" in refusal(read, tmp_path, text)


@pytest.mark.slow
@pytest.mark.parametrize("piece", [";", "\t ", "<", '"', "'", "\\", "1,", "=", "%{\n"])
@pytest.mark.parametrize("name", ["roads", "case", "net", "trips", "demand"])
def test_a_long_run_of_one_sign_is_refused(tmp_path, name, piece):
    """A pattern that backtracked would take minutes here."""
    assert not read_or_refuse(READERS[name][0], tmp_path, f"1 {piece * 100_000}".encode())


def test_the_deepest_nesting_that_is_allowed(tmp_path):
    value = "1 || 1 && 1 | 1 & 1 == 1 : 1 + 0 * -1 ^ abs("
    assert case(tmp_path, f"{CASE}mpc.baseMVA = {value * 32}1{')' * 32};").base_mva == 1


def test_an_omx_matrix_past_its_limit(tmp_path):
    with h5py.File(tmp_path / "trips.omx", "w") as file:
        file.create_dataset("data/cars", shape=(10**6, 10**6), dtype="f4", chunks=True)
    assert "over the limit of 10,000" in refusal(gmns, tmp_path, OMX)


GROWING = {
    "case": lambda folder, n: case(
        folder, CASE.replace("mpc.branch = [", "mpc.branch = [" + "1 2 0 1 0 0 0 0 0 0 1 0 0\n" * n)
    ),
    "tntp": lambda folder, n: tntp(folder, NET + "".join(f"1 {k + 9} 9 1 1 1 4 0 0 1\n" for k in range(n))),
    "csv": lambda folder, n: gmns(
        folder, link=samples.LINK_CSV + "".join(f"{k},A,B,1,{k},50,1,900\n" for k in range(n))
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("read", GROWING.values(), ids=GROWING)
def test_memory_grows_linearly(tmp_path, read):
    def peak(rows):
        tracemalloc.start()
        try:
            read(tmp_path, rows)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    read(tmp_path, 1)
    assert peak(16_000) < 10 * peak(2_000)
