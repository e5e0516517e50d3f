"""The table of diaries, as users write it and as they get it wrong."""

import numpy as np
import pytest

from gridlane_itso.files import load_roads
from gridlane_itso.service.assign import assign
from gridlane_shared.errors import InputError
from gridlane_shared.matching import unknown_points
from tests.roads.builders import total_cost
from tests.roads.days import NETWORK, written

OUT = {"vehicle": "Ada", "battery_kwh": 40, "kwh_per_km": 0.2, "depart": "07:30", "arrive": "08:00", "km": 50}
BACK = {"vehicle": "Ada", "depart": "17:00", "arrive": "17:30", "km": 50, "point": "Home", "kw": 7}


@pytest.mark.parametrize(
    ("out", "back", "said"),
    [
        (
            {"depart": "17:45", "arrive": "18:00"},
            {"depart": 8, "arrive": 9},
            'line 3.*"Ada" departs at 8, before it arr',
        ),
        ({}, {"depart": "07:45"}, 'line 3.*"Ada" departs at 07:45, before it arrives at 08:00'),
        ({"arrive": "07:00"}, {}, 'line 2.*"Ada" arrives at 07:00, before it departs at 07:30'),
        ({}, {"depart": 23, "arrive": 8}, 'line 3.*"Ada" arrives at 8, when its first trip has begun again'),
        ({"km": 250}, {}, 'line 2.*"Ada" cannot make its trips.*lacks 10 kWh'),
        ({}, {"kw": 1}, 'line 3.*"Ada" cannot make its trips.*lacks 6 kWh'),
        ({}, {"kw": ""}, 'line 3.*"Ada" has a point and no kw'),
        ({"battery_kwh": ""}, {}, 'line 2.*"Ada" has no battery_kwh on its first row'),
        ({}, {"battery_kwh": 60}, 'line 3.*"Ada" has battery_kwh 60 here, and 40 on its first row'),
        ({"reserve_kwh": 40}, {}, "no battery_kwh above its reserve_kwh"),
        ({"efficiency": 92}, {}, "efficiency outside"),
        ({"station": "Hbu"}, {}, 'line 2.*"Ada" stops at "Hbu", which is no public station'),
        ({"station": "Hub", "road_point": "P", "road_kw": 50}, {}, "both a station and a road_point"),
        ({"depart": "soon"}, {}, 'line 2, depart.*"soon" is no time'),
        ({}, {"arrive": 25}, "line 3, arrive.*outside the horizon"),
        ({"km": -1}, {}, "line 2.*km"),
        ({"reserv_kwh": 4}, {}, 'Did you mean "reserve_kwh"'),
    ],
)
def test_a_fault_names_its_vehicle_or_row(tmp_path, out, back, said):
    with pytest.raises(InputError, match=said) as error:
        written(tmp_path, [OUT | out, BACK | back], NETWORK)
    assert len(error.value.problems) == 1


def test_an_unknown_point_names_the_first_vehicle_that_uses_it(tmp_path):
    (problem,) = unknown_points(written(tmp_path, [OUT, BACK]).point_uses, ["Homes"], "the grid")
    assert problem.where == "line 3, point" and 'vehicle "Ada" uses the point "Home"' in problem.cause


def test_rows_may_interleave_leave_the_vehicle_blank_and_pass_midnight(tmp_path):
    late = {"vehicle": "Bo", "depart": "22:00", "arrive": "0:30", "point": "Home", "kw": 7}
    rows = [OUT, OUT | late, {"depart": 2, "arrive": 3, "km": 1}, BACK]
    diaries = written(tmp_path, rows).diaries
    assert (diaries.names, diaries.first_row.tolist()) == (("Ada", "Bo"), [0, 2, 4])
    times = np.column_stack([diaries.depart, diaries.arrive, diaries.leave]).tolist()
    assert times == [[7.5, 8, 17], [17, 17.5, 31.5], [22, 24.5, 26], [26, 27, 46]]


def test_three_like_days_cost_three_times_one(tmp_path):
    prices = np.random.default_rng(0).uniform(20, 90, 24).tolist()
    one, three = (
        assign(written(tmp_path, [OUT, BACK], periods=24 * days), prices={"Home": prices * days})
        for days in (1, 3)
    )
    assert total_cost(three, three.prices) == pytest.approx(3 * total_cost(one, one.prices))
    assert three.diaries.kwh_per_day == pytest.approx(20)
    with pytest.raises(InputError, match="36 hours are no whole days"):
        written(tmp_path, [OUT, BACK], periods=36)
    with pytest.raises(InputError, match="mixes clock times"):
        written(tmp_path, [OUT, BACK | {"arrive": 18}], periods=48)


def test_diaries_may_be_written_in_the_file_itself(tmp_path):
    rows = ", ".join(
        "{" + ", ".join(f"{key} = {cell!r}" for key, cell in row.items()) + "}" for row in (OUT, BACK)
    )
    (tmp_path / "roads.toml").write_text(f"diaries = [{rows}]\n[time]\nperiods = 24\n", encoding="utf-8")
    model = load_roads(tmp_path / "roads.toml")
    assert (model.points, model.diaries.kwh_per_day(model.horizon)) == (("Home",), 20)
