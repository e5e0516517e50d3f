"""Any text file: encodings, line ends, separators and the spelling of numbers."""

import codecs
import os
import unicodedata

import pytest

from gridlane_itso.files import load_roads
from tests.files import samples
from tests.files.samples import ROADS, changed, gmns, grid, refusal, roads, tntp, trips_of, warnings

SAVED_AS = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank rows": lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text).encode(),
}


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_every_format_reads_the_same_however_it_was_saved(tmp_path, save):
    inline = roads(tmp_path, save(ROADS))
    assert inline.nodes.names == ("1", "2", "Zürich")
    assert inline.stations[0].name == "Süd"

    power = grid(
        tmp_path,
        save('case = "case.m"\npoints = "points.csv"\n'),
        save(samples.CASE + "% é\n"),
        points=save("name,bus\nZürich,3\n"),
    )
    assert power.point_names == ("Zürich",)
    assert power.buses.demand_mw.tolist() == [0, 40, 60]

    assert trips_of(tntp(tmp_path, save(samples.NET), save(samples.TRIPS))) == {("1", "2"): 100.5}

    tables = {"node": samples.NODE_CSV, "link": samples.LINK_CSV, "demand": samples.DEMAND_CSV}
    town = gmns(tmp_path, **{name: save(text.replace("A,", "Å,")) for name, text in tables.items()})
    assert trips_of(town) == {("Å", "B"): 100.5}
    assert town.links.minutes.tolist() == [6, 9]


def test_a_guessed_code_page_is_not_silent(tmp_path):
    assert "read as Windows-1252" in warnings(roads(tmp_path, ROADS.encode("cp1252")))
    assert not roads(tmp_path).warnings


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_names_in_other_scripts(tmp_path, encoding):
    assert roads(tmp_path, ROADS.replace("Zürich", "東京 Москва").encode(encoding)).points == ("東京 Москва",)


def test_a_number_and_its_text_are_one_node(tmp_path):
    assert trips_of(roads(tmp_path)) == {("1", "Zürich"): 100}
    assert trips_of(gmns(tmp_path, demand='o_zone_id,d_zone_id,volume\n1.0,"2",7\n')) == {("A", "B"): 7}


@pytest.mark.parametrize(
    "table",
    [
        "o_zone_id;d_zone_id;volume\n1;2;1234,5\n",
        "o_zone_id;d_zone_id;volume\n1;2;1.234,5\n",
        "o_zone_id;d_zone_id;volume\n1;2;1234.5\n",
        "o_zone_id;d_zone_id;volume\n1;2;1\u202f234,5\n",
        "o_zone_id\td_zone_id\tvolume\n1\t2\t1234,5\n",
        'o_zone_id,d_zone_id,volume\n1,2,"1,234.5"\n',
        'o_zone_id,d_zone_id,volume\n1,2,1.000\n1,2,"234,5"\n',
        "o_zone_id,d_zone_id,volume\n1,2,1.2345E+03\n",
        "sep=;\no_zone_id;d_zone_id;volume\n1;2;1234,5\n",
        "Morning peak, 2030,,\n,,\no_zone_id,d_zone_id,volume\n1,2,1234.5\n,,\n",
        " O Zone ID , D_ZONE_ID,Volume \n 1 , 2 , 1234.5 \n",
        ',volume,remark,d_zone_id,o_zone_id\n0,1234.5,"a, ""b""\nc",2,1\n',
        "orig_taz,dest_taz,total\n1,2,1234.5\n",
    ],
)
def test_csv_as_spreadsheets_save_it(tmp_path, table):
    assert trips_of(gmns(tmp_path, demand=table)) == {("A", "B"): 1234.5}


@pytest.mark.parametrize(
    ("rows", "volume"),
    [
        ("1;2;1,234", 1.234),
        ("1;2;1.234\n2;2;0,5", 1234),
        ("1;2;1.234\n2;2;0.5", 1.234),
        ("1;2;1,234\n2;2;0.5", 1234),
    ],
)
def test_other_cells_settle_what_a_mark_means(tmp_path, rows, volume):
    assert trips_of(gmns(tmp_path, demand=f"o_zone_id;d_zone_id;volume\n{rows}\n")) == {("A", "B"): volume}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            "o_zone_id;d_zone_id;volume\n1;2;1.234\n",
            'line 2: volume is "1.234", which may mean 1.234 or 1234',
        ),
        ('o_zone_id,d_zone_id,volume\n1,2,"1,234"\n', "may mean 1.234 or 1234"),
        ("o_zone_id,d_zone_id,volume\n1,2,100,5\n", "line 2: the row has 4 cells and the header 3"),
        ("o_zone_id,d_zone_id,volume\n\n1,100\n", "line 3: the row has 2 cells"),
        ("o_zone_id,d_zone_id,volume\n1,2,\n", "line 2: volume is empty"),
        ("o_zone_id,d_zone_id,volume\n1,2,NaN\n", 'line 2: volume is "NaN", which is not a number'),
        ("o_zone_id,d_zone_id,volume\n1,2,-3\n", "out of range"),
        ('o_zone_id,d_zone_id,volume\n1,2,"3\n2,1,4\n', "line 2: a quoted cell does not end"),
        ("o_zone_id,d_zone_id,cars,vans\n1,2,3,4\n", 'lacks volume. Choose one of "cars", "vans"'),
        ("o_zone_id,d_zone_id,volume,Total\n1,2,3,4\n", '"volume" and "Total" both give volume'),
        ("", "the file is empty"),
        ("o_zone_id,d_zone_id,volume\n", "there is no trip"),
        (b"PK\x03\x04rest", "Save the sheet as CSV"),
        (b"o_zone_id,d_zone_id,volume\n\0\0", "binary data"),
        (codecs.BOM_UTF8 + b"o_zone_id\n\xfc", "line 2: the file is damaged UTF-8"),
    ],
)
def test_a_broken_or_ambiguous_table_is_refused_with_its_cause(tmp_path, table, message):
    text = refusal(gmns, tmp_path, demand=table)
    assert message in text
    assert "demand.csv" in text


def test_windows_paths(tmp_path):
    samples.write(tmp_path, {"data/triangle.m": samples.CASE})
    assert len(grid(tmp_path, r"case = 'data\triangle.m'").buses.ids) == 3
    assert "Write paths with /" in refusal(grid, tmp_path, r'case = "data\triangle.m"')
    assert "Write paths with /" in refusal(grid, tmp_path, r'case = "data\case.m"')


def test_what_is_no_file_is_refused_without_waiting(tmp_path):
    os.mkfifo(tmp_path / "pipe.toml")
    assert "not a file" in refusal(load_roads, tmp_path / "pipe.toml")
    assert 'Did you mean "case.m"?' in refusal(grid, tmp_path, changed(samples.GRID, "case.m", "cse.m"))
