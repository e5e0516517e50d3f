"""PyPSA networks, read without PyPSA: public ones, and a small one whose answers are worked by hand."""

import random
import sys
from contextlib import suppress
from datetime import datetime

import pytest

from gridlane_ipso.files import load_grid
from gridlane_ipso.pricing.dispatch import dispatch
from gridlane_shared.errors import InputError
from gridlane_shared.horizon import HOUR, Horizon
from tests.files.samples import changed, refusal, warnings, write
from tests.support import ROOT

NETWORK = {
    "snapshots": ",snapshot,objective,stores,generators\n"
    + "".join(f"{hour},2030-01-01 0{hour}:00:00,1,1,1\n" for hour in range(3)),
    "buses": "name,x,y\nHill,9.5,52\nTown,10,53\n",
    "lines": "name,bus0,bus1,x,s_nom\nRidge,Hill,Town,0.1,30\n",
    "transformers": "name,bus0,bus1,x,s_nom\nRidge,Hill,Town,3,30\n",
    "generators": "name,bus,p_nom,marginal_cost,carrier\nWind,Hill,100,0,wind\nGas,Town,100,50,gas\n",
    "generators-p_max_pu": ",Wind\n0,1\n1,0.2\n2,0.5\n",
    "loads": "name,bus\nHomes,Town\n",
    "loads-p_set": ",Homes\n0,80\n1,40\n2,10\n",
}
POINT = 'points = [{ name = "Depot", bus = "Town" }]\n'


def network(folder, keys=None, **tables):
    tables = NETWORK | {name.replace("__", "-"): text for name, text in tables.items()}
    write(folder, {f"net/{name}.csv": text for name, text in tables.items() if text is not None})
    if keys is None:
        return load_grid(folder / "net")
    return load_grid(write(folder, {"grid.toml": f'case = "net"\n{keys}'}) / "grid.toml")


def column(table, name, value):
    """The table with one more column, which has this value in every row."""
    header, *rows = NETWORK[table].splitlines()
    return {table: "\n".join([f"{header},{name}", *(f"{row},{value}" for row in rows)])}


def test_names_hours_and_places_are_kept(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pypsa", None)
    model = network(tmp_path, POINT)
    assert model.horizon == Horizon(3, 60, datetime(2030, 1, 1)) and not model.warnings
    assert model.branches.labels == ("Ridge", "transformer Ridge")
    assert model.buses.lon_lat.tolist() == [[9.5, 52], [10, 53]]
    result = dispatch(model, {"Depot": [0, 0, 5]})
    assert result.cost == pytest.approx(50 * (20 + 20))
    assert result.lmp["Hill"] == pytest.approx([0, 50, 0], abs=1e-6)
    assert result.totals.curtailed_mwh == pytest.approx(40 + 35)
    assert [(unit.name, unit.fuel) for unit in result.generators] == [("Wind", "wind"), ("Gas", "gas")]


def test_a_component_without_rows_is_named(tmp_path):
    """PyPSA's own exports have a bare header for investment periods, and for no component."""
    model = network(tmp_path, lines="name,bus0,bus1,x,s_nom\n", investment_periods="period,objective,years\n")
    (warning,) = model.warnings
    assert str(warning).endswith("lines.csv: the table has no rows.")


def test_a_shortage_names_the_line(tmp_path):
    result = dispatch(network(tmp_path, loads__p_set=",Homes\n0,170\n1,0\n2,0\n"))
    assert result.status == "infeasible" and "Ridge" in " ".join(result.causes)


def test_the_grids_own_keys_take_its_names(tmp_path):
    keys = 'generators = [{ generator = "Gas", co2_t_per_mwh = 0.5 }]\nco2_price = 20\n'
    keys += 'storage = [{ name = "B", bus = "Town", mw = 10, mwh = 10 }]\n[security]\noutages = ["Ridge"]\n'
    model = network(tmp_path, keys + "[series]\nmax_mw = { Wind = [100, 25, 10] }")
    assert dispatch(model).cost == pytest.approx(60 * (50 + 15))
    assert 'no line or transformer "Rige". Did you mean "Ridge"?' in refusal(
        network, tmp_path, '[security]\noutages = ["Rige"]'
    )


def test_the_manuals_example_is_sound(tmp_path):
    keys = (ROOT / "docs" / "pypsa.md").read_text(encoding="utf-8").split("```toml")[1].split("```")[0]
    model = network(tmp_path, changed(keys, 'case = "network.nc"', ""))
    assert dispatch(model).cost == pytest.approx(50 * (50 + 20))


def test_time_picks_among_the_snapshots(tmp_path):
    model = network(tmp_path, "[time]\nstart = 2030-01-01T01:00:00")
    assert model.load_mw[1].tolist() == [40, 10]
    assert network(tmp_path, "[time]\nperiods = 1").load_mw[1].tolist() == [80]
    assert load_grid(tmp_path / "grid.toml", start="2030-01-01 02:00").load_mw[1].tolist() == [10]
    for keys, message in (
        ("periods = 4", "3 snapshots for 4 periods"),
        ("start = 2031-01-01", "they run from 2030-01-01 00:00:00 to"),
        ("minutes = 15", "60 minutes long, and not 15"),
    ):
        assert message in refusal(network, tmp_path, f"[time]\n{keys}")


def test_one_snapshot_is_an_hour(tmp_path):
    model = network(tmp_path, snapshots=None, loads__p_set=",Homes\n0,80\n", generators__p_max_pu=None)
    assert model.horizon == HOUR and dispatch(model).cost == pytest.approx(1000)


def test_weights_count_in_the_cost_and_not_in_prices(tmp_path):
    uneven = changed(NETWORK["snapshots"], "01:00:00,1", "01:00:00,4")
    result = dispatch(network(tmp_path, snapshots=uneven))
    assert result.cost == pytest.approx(50 * (20 + 4 * 20)) and result.lmp["Town"][:2] == pytest.approx(
        [50, 50]
    )
    assert "differ in weight" in refusal(network, tmp_path, POINT, snapshots=uneven)
    hourly = network(tmp_path, POINT + "[time]\nminutes = 60", snapshots=uneven)
    assert dispatch(hourly).cost == pytest.approx(2000) and "not by its weight" in warnings(hourly)


def test_a_limit_on_co2_that_cannot_be_kept_is_named(tmp_path):
    limit = {
        "carriers": "name,co2_emissions\ngas,0.5\n",
        "global_constraints": "name,sense,constant\ncap,<=,15\n",
    }
    result = dispatch(network(tmp_path, **limit))
    assert result.status == "infeasible" and result.shortfall_mwh == pytest.approx(10)
    assert '"cap"' in " ".join(result.causes)


def test_a_spreadsheets_separators_and_headers_are_read(tmp_path):
    tables = {name: text.replace(",", ";").replace(".", ",") for name, text in NETWORK.items()}
    tables["generators"] = "sep=;\nBus;Name;P nom;Marginal cost\nHill;Wind;100;0\nTown;Gas;1.200;50,5\n"
    model = network(tmp_path, **tables)
    assert model.generators.max_mw[1] == 1200 and dispatch(model).cost == pytest.approx(2020)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (column("generators", "committable", True), 'generators "Wind", "Gas": unit commitment'),
        (column("generators", "maintainable", True), "maintenance is not modelled"),
        (column("buses", "carrier", "urban central heat"), "heat buses are not modelled"),
        ({"investment_periods": "period,objective,years\n2030,1,10\n"}, "investment periods"),
        ({"links": "name,bus0,bus1,delay\nL,Hill,Town,2\n"}, 'link "L": a delay'),
        ({"stores": "name,bus,sign\nS,Hill,2\n"}, "sign is not 1"),
        ({"stores": "name,bus,e_nom\nS,Hill,inf\n"}, "e_nom is infinite"),
        ({"transformers__phase_shift": ",Ridge\n0,0\n1,5\n2,0\n"}, "phase_shift changes"),
        (column("lines", "type", "rope"), 'lines.csv, line "Ridge": the type "rope" is unknown'),
        (column("lines", "s_max_pu", "high"), "s_max_pu is no number"),
        (column("generators", "p_min_pu", 0.3), 'generator "Wind": a lower limit lies above'),
        (column("generators", "p_set", 30), "p_set lies outside the limits"),
        ({"loads": "name,bus\nHomes,Twon\n"}, 'load "Homes": bus is "Twon", and there is no such bus'),
        ({"buses": "name\nHill\nTown\nHill\n"}, 'bus "Hill": the name is taken'),
        ({"loads__p_set": ",Homes\n0,80\n"}, "loads-p_set.csv, loads, p_set: the series has 1 row for 3"),
        ({"loads__p_set": ",Homes\n0,80\n1,\n2,3\n"}, "the series of p_set has a gap"),
        ({"loads__p_set": ",Homes\n0,80\n1,x\n2,3\n"}, 'line 3: Homes is "x"'),
        ({"loads__p_set": ",Home\n0,8\n1,1\n2,3\n"}, 'columns for no load: "Home"'),
        ({"lines": "name,bus0,bus1,x,s_nom\nRidge,Hill,To"}, "line 2: the row has 3 cells"),
        ({"loads__p_set": "Homes\n8\n1\n3\n"}, 'the first column, "Homes", must count the snapshots'),
        ({"loads": None}, "there is no loads.csv"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_fault_gets_one_message(tmp_path, tables, message):
    said = refusal(network, tmp_path, **tables)
    assert message in said and "\n" not in said


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (column("generators", "p_nom_extendable", True), "keep their present size"),
        (column("transformers", "phase_shift_max", 20), "the angle is held at phase_shift"),
        (column("buses", "carrier", "gas"), "count as electric in totals"),
        ({"global_constraints": "name,type\nmine,custom\n"}, "its type is unknown"),
        ({"network": "name,pypsa_version\nn,9.0.0\n"}, "PyPSA 9.0.0 wrote the network"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_may_change_the_answer_gets_a_warning(tmp_path, tables, message):
    assert message in warnings(network(tmp_path, **tables))


def test_commitment_may_be_relaxed(tmp_path):
    units = "name,bus,p_nom,marginal_cost,committable,p_min_pu\n"
    units += "Wind,Hill,100,0,False,0\nGas,Town,100,50,True,0.4\n"
    model = network(tmp_path, 'commitment = "relaxed"', generators=units)
    assert dispatch(model).cost == pytest.approx(2000) and "commitment is relaxed" in warnings(model)


@pytest.mark.parametrize(
    "name",
    [
        "ac-dc-meshed-built.nc",
        "storage-hvdc-built.nc",
        "rts-july.nc",
        pytest.param("scigrid-de.nc", marks=pytest.mark.slow),
        pytest.param("scigrid-de", marks=pytest.mark.slow),
    ],
)
def test_public_networks_give_pypsas_cost(data, reference, name):
    result = dispatch(load_grid(data / "data" / "pypsa" / name))
    assert result.cost == pytest.approx(reference["pypsa"][name]["cost"], rel=1e-6)


def test_a_public_network_gives_pypsas_cost_with_all_outages(tmp_path, data, reference):
    path = (data / "data" / "pypsa" / "rts-july.nc").as_posix()
    model = load_grid(write(tmp_path, {"grid.toml": f'case = "{path}"\n[security]'}) / "grid.toml")
    expected = reference["pypsa"]["rts-july.nc"]["cost_with_all_outages"]
    assert dispatch(model).cost == pytest.approx(expected, rel=1e-6)


def test_a_netcdf_file_that_is_cut_short_or_is_none_is_refused(tmp_path, data):
    whole = (data / "data" / "pypsa" / "rts-july.nc").read_bytes()
    for size in (9, 1000, len(whole) // 2, len(whole) - 1):
        assert "damaged or cut short" in refusal(load_grid, write(tmp_path, {"n.nc": whole[:size]}) / "n.nc")
    assert "no netCDF file" in refusal(load_grid, write(tmp_path, {"n.nc": "name,bus"}) / "n.nc")


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_damaged_files_never_end_in_a_traceback(tmp_path, data):
    whole, dice, read = (data / "data" / "pypsa" / "rts-july.nc").read_bytes(), random.Random(0), []
    for _ in range(60):
        place = dice.randrange(len(whole))
        write(tmp_path, {"n.nc": whole[:place] + dice.randbytes(40) + whole[place + 40 :]})
        with suppress(InputError):
            read.append(load_grid(tmp_path / "n.nc"))
    for _ in range(400):
        name = dice.choice(list(NETWORK))
        place, word = dice.randrange(len(NETWORK[name])), dice.choice([*',\n"-0x', "", "inf", "1e300", "nan"])
        with suppress(InputError):
            read.append(
                network(
                    tmp_path,
                    **{name: NETWORK[name][:place] + word + NETWORK[name][place + dice.randrange(9) :]},
                )
            )
    assert 0 < len(read) < 400
