"""The keys of ``grid.toml`` for days, outages, building and maps."""

import numpy as np
import pytest

from gridlane_ipso.files import load_grid
from tests.files.samples import CASE, case, changed, grid, refusal, warnings

NAMED = changed(CASE, "1 100 1 150 0", "1 100 0 150 20", "3 1 60 0 0 0 1", "3 1 60 0 5 0 1") + (
    "mpc.gen_name = {\n 'Old ''A''' 'ST' 'Coal';\n 'Sun' 'PV' 'Solar';\n};\n"
)
DAY = "[time]\nperiods = 2\n[series]\n"
DC_LINE = "mpc.dcline = [1 3 1 0 0 0 0 1 1 -10 20 0 0 0 0 1 0.02; 1 2 0 0 0 0 0 1 1 0 9 0 0 0 0 0 0];\n"


def read(folder, keys, case=NAMED, **tables):
    return grid(folder, f'case = "case.m"\n{keys}', case, **tables)


def test_loads_by_area_then_by_bus_then_both_scales_and_never_the_shunt(tmp_path):
    keys = 'area_load_mw = "a.csv"\nbus_load_mw = { 1 = [7, -1] }\nload_scale = [1, 0.5]'
    model = read(tmp_path, f"load_scale = 2\n{DAY}{keys}", a="1\n200\n50\n")
    assert model.load_mw.tolist() == [[14, -1], [160, 20], [245, 35]]


@pytest.mark.parametrize("written", ["{ Sun = [10, 90] }", "{ 2 = [10, 90] }", '"m.csv"', '["m.csv"]'])
def test_a_generator_with_a_series_is_in_service_and_its_minimum_falls(tmp_path, written):
    assert read(tmp_path, "").generators.names == ("Old 'A'",)
    model = read(tmp_path, f"{DAY}max_mw = {written}", m="period,Sun\n1,10\n2,90\n")
    assert model.generators.fuels == ("Coal", "Solar")
    assert [limits[1].tolist() for limits in model.output_limits_mw] == [[10, 20], [10, 90]]
    assert not model.warnings


def test_a_series_only_caps(tmp_path):
    model = read(tmp_path, f"{DAY}max_mw = {{ Sun = [0, 400] }}")
    assert model.series.max_mw[1].tolist() == [0, 150]
    assert "rises above the case's own limit" in warnings(model)


def test_records_may_be_tables(tmp_path):
    model = read(
        tmp_path,
        'generators = "g.csv"\nstorage = "s.csv"\npoints = "p.csv"',
        g="generator,fuel,ramp_mw_per_h,co2_t_per_mwh\n1,Lignite,30,1.1\nSun,,,\n",
        s="name,bus,mw,mwh,efficiency,expand_mw,expand_price\nB,2,5,20,0.9,3,40\n",
        p="name,bus,max_mw,expand_mw,expand_price\nP,3,0,8,70\n",
    )
    units, (store,), (point,) = model.generators, model.storage, model.points
    assert (units.fuels, *units.ramp_mw_per_h, *units.co2_t_per_mwh) == (("Lignite",), 30, 1.1)
    assert (store.bus, store.mwh, store.efficiency, store.expand_mw, store.expand_price) == (
        1,
        20,
        0.9,
        3,
        40,
    )
    assert (point.max_mw, point.expand_mw, point.expand_price) == (0, 8, 70)


def test_dc_lines_are_applied_on_request(tmp_path):
    model = read(tmp_path, "dc_lines = true", CASE + DC_LINE)
    (line,) = model.dc_lines
    assert (line.tail, line.head, line.min_mw, line.max_mw, line.loss_mw, line.loss_share) == (
        0,
        2,
        -10,
        20,
        1,
        0.02,
    )
    assert not model.warnings and not read(tmp_path, "dc_lines = false", CASE + DC_LINE).warnings
    assert "Set dc_lines = true" in warnings(read(tmp_path, "", CASE + DC_LINE))
    costed = CASE + DC_LINE + "mpc.dclinecost = [2 0 0 2 3 0; 2 0 0 2 0 0];"
    assert "costs of the case's DC lines are left out" in warnings(read(tmp_path, "dc_lines = true", costed))


def test_emergency_ratings_fall_back_to_rating_a(tmp_path):
    rated = changed(CASE, "1 2 0 0.1 0 0 0 0", "1 2 0 0.1 0 50 0 80", "2 3 0 0.1 0 0", "2 3 0 0.1 0 40")
    rated += "mpc.branch_name = {'a', 'b', 'c'};"
    for outages in ('[3, "a"]', '"o.csv"'):
        keys = f'[security]\noutages = {outages}\nrating = "C"\nrating_scale = 2'
        security = read(tmp_path, keys, rated, o="branch\nc\n1\n").security
        assert (security.outages.tolist(), security.rating_mw.tolist()) == ([0, 2], [160, 80, np.inf])
    assert len(read(tmp_path, "[security]").security.outages) == 3


def test_buses_get_their_places(tmp_path):
    model = read(tmp_path, 'buses = "b.csv"', b="Bus ID,Name,lat,lng\n3,c,33.5,-113\n1,a,34,-114\n9,z,0,0\n")
    np.testing.assert_array_equal(model.buses.lon_lat, [[-114, 34], [np.nan, np.nan], [-113, 33.5]])
    assert 'no place for 1 bus: "2"' in warnings(model)
    metres = "bus,x,y\n1,500000,0\n"
    assert "b.csv, line 2: 500000 and 0 are no longitude" in refusal(
        read, tmp_path, 'buses = "b.csv"', b=metres
    )
    projected = read(tmp_path, 'buses = "b.csv"\ncrs = "EPSG:32632"', b=metres)
    assert projected.buses.lon_lat[0] == pytest.approx([9, 0])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            DAY + "max_mw = { Sunn = [1, 2] }",
            'max_mw.Sunn: the case has no generator "Sunn". Did you mean "Sun"?',
        ),
        (DAY + "max_mw = { Sun = [1, 2], 2 = [1, 2] }", 'generator "2" has two series'),
        (DAY + "max_mw = [1, 2]", "does not say which generator"),
        (DAY + "area_load_mw = { 4 = [1, 2] }", 'the case has no area "4"'),
        (DAY + "load_scale = [1]", "series.load_scale: the series is short"),
        (DAY + "loadscale = [1, 1]", 'Did you mean "load_scale"?'),
        ("[series]\nload_scale = [1, 1]", "the file has no [time]"),
        ("[time]\nperiods = 0\n[series]\nload_scale = [1, 1]", "time.periods"),
        ("generators = [{ generator = 3 }]", "generators[1].generator: the case has no generator"),
        ('generators = [{ generator = 2 }, { generator = "Sun" }]', "is also in generators[1]"),
        ('storage = [{ name = "B", bus = 7, mw = 1, mwh = 1 }]', 'storage[1].bus: the case has no bus "7"'),
        ('storage = [{ name = "B", bus = 1, mw = 1, mwh = 1, efficiency = 94 }]', "at most 1"),
        ('storage = [{ name = "B", bus = 1, mw = 1, mwh = 1, expand_price = 5 }]', "without a limit"),
        ('points = [{ name = "P", bus = 1, max_mw = 1, expand_price = 5 }]', "points[1].expand_price: "),
        ('points = [{ name = "P", bus = 1, expand_mw = 5 }]', "no limit that expand_mw could add to"),
        ("[security]\noutages = [1, 4]", 'security.outages[2]: the case has no branch "4"'),
        ('[security]\noutages = "every"', 'Give "all"'),
        ('[security]\nrating = "D"', "security.rating: "),
        ('commitment = "on"', "commitment: "),
    ],
)
def test_each_fault_gets_one_message(tmp_path, keys, message):
    said = refusal(read, tmp_path, keys)
    assert message in said and "\n" not in said


def test_two_references_in_one_island_get_a_warning(tmp_path):
    two = changed(CASE, "2 2 40", "2 3 40")
    assert 'reference buses "1", "2" share an island' in warnings(case(tmp_path, two))
    assert not case(tmp_path, two + "mpc.branch(1:2, 11) = 0;").warnings


@pytest.mark.parametrize(
    ("field", "words"),
    [
        ("storage = [1 0 0 20 100]", "storage units are left out"),
        ("switch = [1 2 0 0 1 100 1]", "switches are left out"),
        ("ne_branch = [1 2 0 0.1]", "candidate lines are left out"),
        ("if.map = [1 2]", "interface limits are left out"),
        ("branch_limits = [5; 5; 5]", 'not read: "mpc.branch_limits"'),
        ("gen_data = {'a' 1; 'b' -2}", 'not read: "mpc.gen_data"'),
        ("gen_name = {'only one'}", "does not fit its table"),
    ],
)
def test_what_a_case_holds_and_the_model_lacks_is_named(tmp_path, field, words):
    assert words in warnings(case(tmp_path, f"{CASE}mpc.{field};"))


def test_empty_fields_and_labels_get_no_warning(tmp_path):
    assert not case(tmp_path, CASE + "mpc.storage = [];\nmpc.switch = {};\nmpc.bus_name = {'a'};").warnings


def test_rts_gmlc_is_read_as_it_is_for_any_day(tmp_path, data):
    folder = (data / "data" / "rts-gmlc").as_posix()
    (tmp_path / "grid.toml").write_text(
        f'case = "{folder}/RTS_GMLC.m"\nbuses = "{folder}/bus.csv"\ndc_lines = true\n'
        "[time]\nperiods = 96\nminutes = 15\nstart = 2020-06-01\n[series]\n"
        f'area_load_mw = "{folder}/DAY_AHEAD_regional_Load.csv"\nmax_mw = "{folder}/DAY_AHEAD_wind.csv"'
    )
    model = load_grid(tmp_path / "grid.toml", start="2020-01-01")
    wind = model.series.max_mw[model.generators.names.index("309_WIND_1")]
    assert wind[:5].tolist() == [142.8, 142.8, 142.8, 142.8, 139.1]
    assert model.load_mw[:, 0].sum() == pytest.approx(985.0197922 + 1102.675901 + 1249.636191)
    assert not model.warnings
