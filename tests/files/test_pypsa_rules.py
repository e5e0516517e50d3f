"""Rules that PyPSA applies in its own way, or applied otherwise in the release that wrote a network."""

from datetime import datetime

import pytest

from gridlane_ipso.files import load_grid
from gridlane_ipso.files.pypsa import PypsaFile, read_folder, read_netcdf
from gridlane_ipso.pricing.dispatch import dispatch
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.findings import Findings
from tests.files.samples import changed, refusal, warnings
from tests.files.test_pypsa import NETWORK, POINT, column, network


def written_by(version):
    return {"network": f"name,pypsa_version\nn,{version}\n"}


@pytest.mark.parametrize(
    ("name", "cost", "warning"),
    [
        ("pypsa-relaxed-must-run/grid.toml", 13_900, 'generator "uc": commitment is relaxed'),
        ("pypsa-mixed-carriers/network.nc", 7_100, 'bus "b": lines join AC buses and others'),
        ("pypsa-old-pset/network.nc", 2_400, "a plain p_set is left out, as by PyPSA 0.27.1"),
        ("pypsa-old-psetlink/network.nc", 3_500, "a plain p_set is left out, as by PyPSA 0.27.1"),
        ("pypsa-zero-weight/grid.nc", 454_425, "power costs nothing in 2 snapshots of weight 0"),
    ],
)
def test_the_cost_is_that_of_the_release_that_wrote_the_file(data, name, cost, warning):
    model = load_grid(data / "faults" / name)
    assert dispatch(model).cost == pytest.approx(cost, rel=1e-7)
    assert warning in warnings(model)


def test_a_level_that_an_unbuilt_store_cannot_hold_names_that_cause(data):
    assert "never solved" in refusal(load_grid, data / "faults/pypsa-own-example/storage-hvdc.nc")


@pytest.mark.parametrize(
    ("version", "series", "gas_mwh"),
    [("0.35.1", True, 40), ("1.2.2", False, 40), ("1.2.2", True, 30), ("1.2.3", False, 30)],
)
def test_a_plain_setting_counts_where_its_release_applied_it(tmp_path, version, series, gas_mwh):
    units = "name,bus,p_nom,marginal_cost,p_set\nWind,Hill,100,0,\nGas,Town,100,50,10\nOil,Town,100,51,\n"
    tables = {"generators__p_set": ",Wind\n0,\n1,\n2,\n"} if series else {}
    cost = dispatch(network(tmp_path, generators=units, **written_by(version), **tables)).cost
    assert cost == pytest.approx(50 * gas_mwh + 51 * (20 if gas_mwh == 30 else 0))


@pytest.mark.parametrize(
    ("tables", "before", "since"),
    [
        (column("transformers", "phase_shift", 1), "1.2.3", "1.3.0"),
        (column("lines", "v_ang_max", 30), "1.3.0", "1.4.0"),
        ({"stores": "name,bus,e_nom\nS,Town,9\n", "stores__p_set": ",S\n0,-1\n1,\n2,\n"}, "1.1.2", "1.2.0"),
        (
            {"storage_units": "name,bus,p_nom\nS,Town,9\n", "storage_units__p_set": ",S\n0,-1\n1,0\n2,0\n"},
            "1.0.7",
            "1.1.0",
        ),
    ],
    ids=["phase_shift", "v_ang_max", "stores", "storage units"],
)
def test_what_a_release_only_stored_is_left_out_with_a_warning(tmp_path, tables, before, since):
    old, new = (network(tmp_path, **tables, **written_by(version)) for version in (before, since))
    assert dispatch(old).cost == pytest.approx(2000) and f"as by PyPSA {before}" in warnings(old)
    assert not new.warnings
    assert dispatch(new).cost > 2001 or new.storage[0].schedule.discharge_mw[1][0] == -1


def test_a_weight_of_0_for_stores_matters_only_with_storage(tmp_path):
    snapshots = changed(NETWORK["snapshots"], "01:00:00,1,1", "01:00:00,1,0")
    assert dispatch(network(tmp_path, snapshots=snapshots)).cost == pytest.approx(2000)
    stores = "name,bus,e_nom\nS,Town,9\n"
    assert "weight stores is 0" in refusal(network, tmp_path, snapshots=snapshots, stores=stores)


@pytest.mark.parametrize("label", ["13.01.2030 0{}:00", "1/13/2030 {}:00", "2030-01-13T0{}:00:00+01:00"])
def test_snapshots_keep_their_times_as_a_spreadsheet_writes_them(tmp_path, label):
    rows = "".join(f"{hour},{label.format(hour)}\n" for hour in range(3))
    assert network(tmp_path, snapshots=",snapshot\n" + rows).horizon == Horizon(3, 60, datetime(2030, 1, 13))


def test_one_snapshot_holds_in_every_period(tmp_path):
    keys = POINT + "[time]\nperiods = 3\nminutes = 30\n[series]\nload_scale = [1, 0.5, 2]"
    model = network(tmp_path, keys, snapshots=None, loads__p_set=",Homes\n0,80\n", generators__p_max_pu=None)
    assert dispatch(model).cost == pytest.approx(50 * (20 + 0 + 100) / 2)


@pytest.mark.parametrize(
    ("name", "asked", "periods"),
    [
        ("year", {}, 24),
        ("year", {"periods": 48}, 48),
        ("typical-day", {}, 24),
    ],
)
def test_a_day_of_hours_is_cut_from_a_year_or_a_weighted_day(data, name, asked, periods):
    findings = Findings()
    file = PypsaFile(read_netcdf(data / "faults" / f"pypsa-{name}-init/grid.nc", findings))
    horizon = file.horizon(file.snapshots.usual_time(asked, whole_days=True), findings, None)
    assert (horizon.periods, horizon.minutes, horizon.start.hour) == (periods, 60, 0)


@pytest.mark.parametrize(
    ("asked", "whole_days", "expected"),
    [
        ({}, False, Horizon(12, 180, datetime(2030, 1, 1))),
        ({}, True, Horizon(8, 180, datetime(2030, 1, 1))),
        ({"start": "2030-01-01 06:00"}, False, Horizon(8, 180, datetime(2030, 1, 1, 6))),
    ],
)
def test_a_day_and_a_half_is_cut_only_where_that_is_needed(tmp_path, asked, whole_days, expected):
    rows = "".join(f"{k},2030-01-0{1 + k // 8} {3 * (k % 8):02}:00:00,3\n" for k in range(12))
    network(tmp_path, snapshots=",snapshot,weightings\n" + rows, loads__p_set=None, generators__p_max_pu=None)
    file = PypsaFile(read_folder(tmp_path / "net", Findings()))
    assert file.horizon(file.snapshots.usual_time(asked, whole_days=whole_days), Findings(), None) == expected
