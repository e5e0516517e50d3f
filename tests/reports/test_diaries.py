"""Results by place, and for each EV."""

from pytest import approx

from gridlane.cli import summary
from gridlane.report import run_page
from gridlane.runs.solving import solve
from gridlane.scenario import load
from gridlane.tables import NAMES, tables

TIME = "[time]\nperiods = 4\nminutes = 360\n"
DIARIES = """vehicle,count,battery_kwh,kwh_per_km,depart,arrive,km,place,point,kw
a,1000,60,0.2,06:00,07:00,30,work,,
a,,,,17:00,18:00,30,home,P,7
b,1000,60,0.2,05:00,06:00,15,work,P,7
b,,,,17:00,18:00,15,home,,
"""


def test_places_and_each_evs_figures_are_shown_beside_the_trials(tmp_path, capsys):
    """Home charges 12 MWh after 18:00 at $20, and work 6 MWh before noon at $30."""
    (tmp_path / "grid.toml").write_text(f'prices = [50, 30, 40, 20]\npoints = [{{ name = "P" }}]\n{TIME}')
    (tmp_path / "roads.toml").write_text(f'diaries = "diaries.csv"\n{TIME}')
    (tmp_path / "diaries.csv").write_text(DIARIES)
    result = solve(load(tmp_path))
    summary.present(result, None, as_json=False)
    shown, page, found = capsys.readouterr().out, run_page(result), tables(result)
    places = {name: figures for name, *figures in found["places"].rows()}
    assert places["home"][:3] == approx([12, 240, 20], abs=0.01)
    assert places["work"][:3] == approx([6, 180, 30], abs=0.01)
    assert sum(found["place_periods"].by_header["charge_mw"]) == approx(3) and found.keys() <= set(NAMES)
    for text in ("9.0 kWh", "1.00 kW", "5.9 to 15.1 kWh", "0.47 to 1.51 kW", "home"):
        assert text in shown and text in page
    assert "Place: home" in page and "Charging peaks at 2.00 MW at 18:00" in page
