"""Laws that must hold whatever the figures are, on seeded scenarios that mix sizes."""

import pytest

import gridlane
from tests.app.books import Books
from tests.app.random_mixes import loaded, mixed_inputs

SCHEMES = ["admm", pytest.param("central", marks=pytest.mark.slow)]


def seeds(quick, *slow):
    return [quick, *(pytest.param(seed, marks=pytest.mark.slow) for seed in slow)]


def optimal(inputs, scheme):
    result = gridlane.solve(loaded(inputs), scheme=scheme)
    assert result.status == "optimal", result.reason
    return result


def groups(inputs):
    return [group for operator in inputs["operators"].values() for group in operator["parked"]]


def without_limits(inputs):
    inputs["grid"]["points"] = [{"name": own["name"], "bus": own["bus"]} for own in inputs["grid"]["points"]]
    inputs["case"]["lines"][0]["limit_mw"] = 0
    return inputs


def assert_nothing_is_saved(inputs):
    comparison = gridlane.compare(loaded(inputs))
    policies = comparison.policies
    assert policies["coordinated"].status == "optimal"
    assert list(gridlane.frames(comparison)["policies"].filter(like="saving").iloc[:, 0]) == [0, 0, 0]
    assert "saves nothing" in comparison.finding
    for policy in policies.values():
        assert policy.costs.total == pytest.approx(
            policies["unmanaged"].costs.total, rel=1e-8, abs=policies["coordinated"].gap
        )


@pytest.mark.parametrize("seed", seeds(8, 2, 3, 7))
def test_at_one_price_everywhere_and_always_nothing_is_saved(seed):
    inputs = without_limits(mixed_inputs(seed))
    coal, gas, _ = inputs["case"]["units"]
    coal |= {"max_mw": 100 * coal["max_mw"], "linear": 50, "quadratic": 0}
    gas["linear"] = 90
    inputs["grid"]["co2_price"] = 0
    inputs["grid"]["series"]["max_mw"]["3"] = [0] * len(inputs["grid"]["series"]["load_scale"])
    assert_nothing_is_saved(inputs)


@pytest.mark.parametrize("seed", seeds(10, 1, 6, 14, 15))
def test_where_no_vehicle_has_a_choice_nothing_is_saved(seed):
    """They have no roads. Every group must charge all the time, and builds the same connection either way."""
    inputs = mixed_inputs(seed)
    books = Books(inputs, None)
    for group in books.groups:
        hours = sum(hours for _, hours in next(books.stays(group)))
        group |= {"kw": float(group["kwh"] / group["efficiency"] / hours), "discharge_kw": 0}
    assert_nothing_is_saved(inputs)


def assert_same_advice(one, other, times=1):
    assert other.costs.total == pytest.approx(times * one.costs.total, abs=times * one.gap + other.gap)
    peaks = {name: max(map(abs, mw)) for name, mw in one.demand_mw.items()}
    for own, twin in zip(one.built, other.built, strict=True):
        assert twin.amount == pytest.approx(own.amount, abs=0.01 * peaks.get(own.name, own.limit)), own.name
    first, second = ({(value.kind, value.name): value for value in result.values} for result in (one, other))
    for key in first.keys() | second.keys():
        pair = first.get(key), second.get(key)
        if not any(value.kink or value.unsettled for value in pair if value):
            before, after = (value.saving if value else 0 for value in pair)
            assert after == pytest.approx(times * before, rel=0.02, abs=0.02 * other.horizon.hours), key


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("seed", seeds(10, 1, 2, 6))
def test_splitting_each_group_in_two_changes_nothing(seed, scheme):
    """The smaller parts go to a new operator."""
    whole, split = mixed_inputs(seed), mixed_inputs(seed)
    parts = [group | {"count": 0.3 * group["count"]} for group in groups(split)]
    for group in groups(split):
        group["count"] *= 0.7
    split["operators"]["rest"] = {"parked": parts, "time": split["grid"]["time"]}
    assert_same_advice(optimal(whole, scheme), optimal(split, scheme))


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("seed", seeds(10, 2, 14))
def test_three_like_days_cost_three_times_one(seed, scheme):
    """The mixes have no ramps. The price of building is for the horizon, so it is trebled too."""
    day, days = mixed_inputs(seed, (4, 360)), mixed_inputs(seed, (4, 360))
    grid, roads = days["grid"], days["operators"][""]
    for file in (grid, *days["operators"].values()):
        file["time"]["periods"] *= 3
    for series in (
        grid["series"]["load_scale"],
        *grid["series"]["max_mw"].values(),
        roads.get("trip_profile", []),
    ):
        series *= 3
    for offer in (*grid["points"], *grid.get("storage", ()), *roads.get("stations", ())):
        if "expand_price" in offer:
            offer["expand_price"] *= 3
    assert_same_advice(optimal(day, scheme), optimal(days, scheme), times=3)
