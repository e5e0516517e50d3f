"""Vehicles' days in the central planner: by hand, and against the services."""

import numpy as np
import pytest

import gridlane
from tests.app.commands import command
from tests.app.random_mixes import loaded, mixed_inputs, written
from tests.app.test_central_days import assert_no_gap_understates, assert_same_optimum, seeds


def diary_day(seed):
    """A mix with roads, and diaries that feed back, stop on the road and queue at its stations."""
    rng = np.random.default_rng([seed, 3])
    inputs = next(
        own
        for number in range(100 * seed, 100 * seed + 100)
        if "stations" in (own := mixed_inputs(number, [(6, 240), (8, 180)][seed % 2]))["operators"][""]
    )
    roads, rows = inputs["operators"][""], []
    for point in inputs["grid"]["points"][2:]:
        point |= {"max_mw": point.get("max_mw", 1), "expand_mw": 1e4, "expand_price": rng.uniform(20, 200)}
    inputs["grid"]["unserved_price"] = 1000.0
    for number in range(4):
        vehicle = {"vehicle": f"v{number}", "count": roads["trips"][0]["per_hour"] * rng.uniform(0.2, 1)}
        vehicle |= {"battery_kwh": 40, "reserve_kwh": 5, "kwh_per_km": 0.2}
        vehicle["efficiency"] = float(rng.choice([1, 0.9]))
        times = np.sort(rng.choice(96, (3, 2), replace=False), axis=None).reshape(3, 2) / 4
        for trip, (depart, arrive) in enumerate(times.tolist()):
            row = vehicle | {"depart": depart, "arrive": arrive, "place": ("work", "shop", "home")[trip]}
            row["km"] = rng.uniform(20, 250 if number < 2 else 80)
            stops = [{"station": "at B"}, {"station": "at C"}, {"road_point": "Mall", "road_kw": 50}]
            row |= stops[(number + trip) % 3]
            if trip == 2 or rng.random() < 0.4:
                row |= {"point": str(rng.choice(["Depot", "Mall"])), "kw": float(rng.choice([3.7, 11]))}
                row |= {"discharge_kw": 3.0 * (number % 2), "wear": float(rng.choice([0, 8]))}
            rows.append(row)
    roads["diaries"] = rows
    return inputs


def assert_every_trip_is_made(rows, diaries):
    """Each level is rebuilt from what passes the plug."""
    charges, first = diaries.charges, {row["vehicle"]: row for row in rows}
    levels = dict(zip(first, charges.start_kwh, strict=True))
    entries = list(zip(charges.row, charges.step, charges.charge_kwh, charges.discharge_kwh, strict=True))
    for number, row in enumerate(rows, 1):
        own = [
            (step, row["efficiency"] * kwh - fed / row["efficiency"])
            for at, step, kwh, fed in entries
            if at == number
        ]
        trip_kwh = sum(kwh for step, kwh in own if not step) - row["km"] * row["kwh_per_km"]
        for kwh in (trip_kwh, *(kwh for step, kwh in own if step)):
            levels[row["vehicle"]] += kwh
            assert row["reserve_kwh"] - 1e-4 <= levels[row["vehicle"]] <= row["battery_kwh"] + 1e-4
    assert list(levels.values()) == pytest.approx(charges.start_kwh, abs=1e-4)


@pytest.mark.parametrize("seed", seeds(0, 6))
def test_admm_agrees_on_diaries_that_feed_back_and_queue(seed):
    inputs = diary_day(seed)
    scenario = loaded(inputs)
    central, admm = assert_same_optimum(scenario)
    assert central.status == "optimal"
    values = {(own.kind, own.name): own for own in central.values}
    for own in admm.values:
        if not (own.kink or own.unsettled or values[own.kind, own.name].kink):
            assert own.saving == pytest.approx(values[own.kind, own.name].saving, rel=0.01)
    assert any(place.kind == "station" and place.mwh > 0 for place in central.roads.diaries.places)
    for result in (central, admm):
        assert_every_trip_is_made(inputs["operators"][""]["diaries"], result.roads.diaries)
    for own, other in zip(central.roads.stations, admm.roads.stations, strict=True):
        # A mark excuses a station only where the run's gap has left its price open.
        priced_alike = admm.prices[own.point] == pytest.approx(central.prices[own.point], abs=0.1)
        if priced_alike or not other.capacity_value_rough:
            assert other.flow == pytest.approx(own.flow, abs=0.02 * max(own.flow))
            assert other.capacity_value == pytest.approx(own.capacity_value, rel=0.02)
    if seed % 2:
        assert_no_gap_understates(scenario, central)


def commuter(tmp_path, prices, vehicles=1):
    """100 cars for each diary drive 250 km in the second of three periods, and a battery lasts for 150."""
    row = {"count": 100, "battery_kwh": 40, "reserve_kwh": 10, "kwh_per_km": 0.2, "depart": 8, "arrive": 16}
    row |= {"km": 250, "place": "home", "point": "Home", "kw": 3, "road_point": "Road", "road_kw": 60}
    time = {"time": {"periods": 3, "minutes": 480}}
    inputs = mixed_inputs(0) | {
        "operators": {"": {"diaries": [{"vehicle": f"v{at}", **row} for at in range(vehicles)], **time}}
    }
    points = 'points = [{ name = "Home" }, { name = "Road" }]\n[time]\nperiods = 3\nminutes = 480\n'
    (written(inputs, tmp_path) / "grid.toml").write_text(f"prices = {prices}\n{points}", encoding="utf-8")
    return tmp_path


def test_a_driver_buys_on_the_road_only_what_the_trip_lacks(tmp_path):
    """A kWh there takes a minute, which is worth $250 a MWh. The rest comes in the cheaper night first."""
    result = gridlane.solve(gridlane.load(commuter(tmp_path, [20, 10, 90])), scheme="central")
    assert result.status == "optimal"
    assert result.costs.travel == pytest.approx(100 * 20 * 0.25)
    assert result.costs.generation == pytest.approx(0.1 * (24 * 20 + 20 * 10 + 6 * 90))
    diaries = result.roads.diaries
    assert (diaries.kwh_per_day, diaries.peak_kw, diaries.km_per_day) == pytest.approx((50, 3, 250))
    assert [(place.name, place.mwh, place.cost) for place in diaries.places] == [
        ("home", pytest.approx(3), pytest.approx(102)),
        ("on the road", pytest.approx(2), pytest.approx(20)),
    ]


@pytest.mark.parametrize(("vehicles", "exposed"), [(2, {"Home": 2}), (15, {})])
def test_check_sets_diaries_beside_the_trials_and_names_exposed_points(tmp_path, vehicles, exposed):
    folder = commuter(tmp_path, [20, 10, 90], vehicles)
    diaries = gridlane.check(folder).roads.diaries
    assert (diaries.kwh_per_day, diaries.peak_kw, diaries.exposed_points) == (
        pytest.approx(50),
        pytest.approx(3),
        exposed,
    )
    said = command("check", folder).out
    assert "50.0 kWh a day" in said and "5.9 to 15.1" in said and "3.00 kW" in said and "0.47 to 1.51" in said
    assert ("Home (2)" in said) == bool(exposed)
