"""Columns are known by header, unit and cells, and no guess is silent."""

import pytest

from gridlane_ipso.files import load_grid
from gridlane_ipso.files.forms import PointForm
from gridlane_shared.errors import InputError
from gridlane_shared.reading.account import recording
from gridlane_shared.reading.entries import read_table_entries
from gridlane_shared.reading.findings import Choices, Findings
from gridlane_shared.reading.table import Wanted, parse_table
from gridlane_shared.reading.units import RATIO, split_unit
from tests.files import samples

COLUMNS = {
    "name": (),
    "kwh": Wanted(("energy",), words="energi|verbrauch", unless="meter", unit="kWh", likely=(0.1, 1000)),
}


def read(text, **columns):
    findings = Findings("log.csv", choices=Choices(columns))
    table = parse_table(text, COLUMNS, ["kwh"], findings)
    return table.numbers("kwh").tolist(), " ".join(map(str, findings.warnings))


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        *(("Energy (Wh)", "Wh"), ("kWhDelivered", "kWh"), ("El_kWh", "kWh"), ("kwhtotal", "kWh")),
        *(("Leistung [W]", "W"), ("max_mw", "MW"), ("powerKW", "kW"), ("trip miles", "mi")),
        *(("Price (€/kWh)", RATIO), ("cost per kWh", RATIO), ("kwh_per_km", RATIO)),
        *(("When", ""), ("min charge", ""), ("network", ""), ("m", "")),
    ],
)
def test_a_header_states_its_unit(header, unit):
    assert split_unit(header)[1] == unit


def test_a_stated_unit_is_converted_and_accounted_for():
    with recording() as account:
        assert read("name,Energy (Wh)\na,9000\n") == ([9], "")
    assert account == ['log.csv: read name, kwh from "Energy (Wh)" in Wh.']


@pytest.mark.parametrize("header", ["Verbrauch", "El_kWh", "Énergie délivrée"])
def test_a_guess_is_said(header):
    values, warned = read(f"A title\nid;{header};Preis (€/kWh);Meter kWh\n1;9,5;0,3;88\n2;3;0,3;91\n")
    assert values == [9.5, 3]
    assert f'"{header}"' in warned


def test_cells_overrule_a_header():
    assert read("energy,Charged (kWh)\ngreen,7\n")[0] == [7]


def test_unlikely_figures_are_refused_with_the_option_that_reads_them():
    with pytest.raises(InputError, match=r'looks like Wh.*--column kwh="energy \(Wh\)"'):
        read("name,energy\na,9000\n")
    assert read("name,energy\na,9000\n", kwh="energy (Wh)") == ([9], "")


def test_equal_guesses_are_left_to_the_user():
    text = "a kWh,b kWh\n1,2\n"
    with pytest.raises(InputError, match='--column kwh="a kWh"'):
        read(text)
    assert read(text, kwh="b kWh") == ([2], "")


def test_without_a_match_the_columns_are_listed():
    with pytest.raises(InputError, match=r'line 2: the header lacks kwh; it has "x", "y".*--column kwh='):
        read("Export\nx;y\n1,5;2\n3;4\n")


def test_the_exact_header_wins_over_one_with_other_punctuation():
    table = parse_table("_zone_id,zone_id\n-1,1\n", {"zone_id": ()}, ["zone_id"], Findings())
    assert table.texts("zone_id") == ["1"]


def test_a_row_of_totals_is_no_record(tmp_path):
    for last, names in (("Total,10,3", ["A", "B"]), ("Total,7,5", ["A", "B", "Total"])):
        (tmp_path / "p.csv").write_text(f"name,bus,max_mw\nA,4,1\nB,6,2\n{last}\n")
        findings = Findings()
        assert [
            entry.form.name for entry in read_table_entries(PointForm, tmp_path / "p.csv", findings)
        ] == names
        assert len(findings.warnings) == 3 - len(names)


def test_a_row_of_totals_is_no_node_and_a_table_without_rows_is_named(tmp_path):
    model = samples.gmns(tmp_path, node=samples.NODE_CSV + "Total,,13000.5,3000\n")
    assert model.nodes.names == ("A", "B", "C") and "row of totals" in samples.warnings(model)
    model = samples.grid(tmp_path, samples.GRID + 'storage = "stores.csv"', stores="name,bus,mw,mwh\n")
    assert samples.warnings(model).count("stores.csv: the table has no rows") == 1
    model = samples.gmns(tmp_path, link_tod="link_id,time_day,capacity\n")
    assert "link_tod.csv: the table has no rows" in samples.warnings(model)


def test_a_title_above_a_pypsa_table_is_no_header(tmp_path):
    tables = {"buses.csv": "My buses,\n,\nname,v_nom\na,380\n", "generators.csv": "name,bus,p_nom\ng,a,5\n"}
    assert load_grid(samples.write(tmp_path, tables)).buses.names == ("a",)
