"""CSV files, DataFrames and GeoJSON."""

import csv
import io
import json

import pandas as pd
import pytest

from gridlane.tables import frames, tables
from gridlane_itso.view.geography import joint_geojson
from gridlane_shared.pages.table import Column, Table
from gridlane_shared.pages.units import DOLLARS, HOURLY, MW, PRICE
from tests.reports import samples


def cells(table):
    return list(csv.reader(io.StringIO(table.csv().removeprefix("\ufeff"), newline="")))


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1", "\r=1", "＝1+1"])
def test_a_name_that_a_spreadsheet_would_run_is_marked_as_text(name):
    assert cells(Table("", [Column("Station", [name])]))[1] == [f"'{name}"]


@pytest.mark.parametrize("name", ['Zürich "Süd", 2', "<script>", "a=b", "two\nlines", "東京駅", "-7"])
def test_any_other_name_is_kept_as_it_is(name):
    assert cells(Table("", [Column("Station", [name])]))[1] == [name]


def test_a_file_has_the_mark_and_line_ends_that_excel_needs_and_bare_numbers():
    table = Table("", [Column("Bus", [1, 2]), Column("Shadow price", [-1234.5, None], PRICE)])
    assert table.csv() == "\ufeffbus,shadow_price_usd_per_mwh\r\n1,-1234.5\r\n2,\r\n"


@pytest.mark.parametrize("saved", [samples.owned(reserves=True), samples.sweep()], ids=["run", "sweep"])
def test_frames_hold_what_the_files_hold(saved):
    found = frames(saved)
    assert found.keys() == tables(saved).keys()
    for name, table in tables(saved).items():
        text = {column.header: str for column in table.columns if isinstance(column.cells[0], str)}
        read = pd.read_csv(io.StringIO(table.csv()), dtype=text)
        pd.testing.assert_frame_equal(found[name], read)


def test_each_figure_is_in_its_own_column():
    found = frames(samples.owned(reserves=True))
    assert found["points"].iloc[1].dropna().to_dict() == pytest.approx(
        {
            "point": "South",
            "price_usd_per_mwh": 51.729,
            "demand_mw": 10.271,
            "energy_usd_per_mwh": 50,
            "congestion_usd_per_mwh": 12,
            "connection_usd_per_mwh": 3,
            "bus": 1,
        }
    )
    assert found["lines"].iloc[1].tolist() == [2, 2, 3, 0, -20, 40, 50]
    assert found["rounds"].iloc[0].tolist() == pytest.approx([1, 20.1, 9, 0.9, 9, 18, 27, 810, False])


def test_a_run_against_urls_has_no_table_of_either_operator():
    found = frames(samples.run())
    assert list(found) == ["points", "rounds", "round_points"]
    assert list(found["points"]) == ["point", "price_usd_per_mwh", "demand_mw"]


def test_a_failed_run_of_a_sweep_is_a_row():
    table = frames(samples.sweep())["sweep"]
    assert table["status"].tolist() == ["optimal", "optimal", "infeasible", "failed"]
    assert table["missing_mw"].dropna().tolist() == [27]


def test_geojson_has_longitude_first_and_no_geometry_for_what_has_no_place():
    roads = samples.roads(place=lambda column, row: () if row == 2 else (8.5 + column / 100, 47.3))
    layers = {name: json.loads(text)["features"] for name, text in joint_geojson({"": roads}).items()}
    first = layers["links"][0]
    assert first["geometry"] == {"type": "LineString", "coordinates": [[8.5, 47.3], [8.51, 47.3]]}
    assert first["properties"]["flow_veh_per_h"] == roads.links[0].flow
    assert layers["links"][-1]["geometry"] is None
    assert layers["stations"][1]["geometry"] == {"type": "Point", "coordinates": [8.51, 47.3]}


@pytest.mark.parametrize(
    ("place", "km"),
    [
        (None, 1),
        (lambda column, row: (690_000.5 + 5280 * column, 1_976_000 + 5280 * row), 1.6),
        (lambda column, row: (0.97 + column / 10, 1.85 + row / 10), 0.15),
        (lambda column, row: (column, row), 40),
    ],
    ids=["none", "feet", "a sketch in miles", "squared paper"],
)
def test_other_coordinates_are_not_passed_off_as_degrees(place, km):
    assert joint_geojson({"": samples.roads(place=place, km=km)}) == {}


def test_numbers_read_as_a_planner_writes_them():
    assert [PRICE.amount(value) for value in (1234.5, -3, -1e-9)] == [
        "$1,234.50/MWh",
        "-$3.00/MWh",
        "$0.00/MWh",
    ]
    assert [HOURLY.amount(0.000123), DOLLARS.amount(0.5)] == ["$0.00012/h", "$0.50"]
    assert [MW.span([2, 1]), MW.span([1, 1.001])] == ["1.00 to 2.00 MW", "1.00 MW"]
