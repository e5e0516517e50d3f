from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import linprog

import gridlane
from gridlane_itso.model import Links, Nodes, ParkedGroup, RoadModel, Trips
from gridlane_itso.parked import ParkedFleets
from gridlane_itso.results.fleets import group_results
from gridlane_shared.horizon import Horizon

DAY = Horizon(24)
CAR = ParkedGroup("car", "P", 1, 19.5, 7, 14, 7)


def fleets_of(groups, horizon=DAY):
    none, ids = np.zeros(0), np.zeros(0, np.int64)
    roads = Nodes((), none > 0), Links(ids, ids, *[none] * 6), Trips(ids, ids, none)
    return ParkedFleets(RoadModel(*roads, horizon=horizon, parked=tuple(groups)))


def pieces(group, horizon):
    """Each period of a single stay with its hours plugged in, by walking the clock in quarter periods."""
    ticks = 4 * horizon.periods
    first, last = (round(4 * time / horizon.period_hours) for time in (group.arrive, group.leave))
    found = []
    for tick in range(first, last if last > first else last + ticks):
        if not found or tick % 4 == 0:
            found.append([tick // 4 % horizon.periods, 0.0])
        found[-1][1] += horizon.period_hours / 4
    return np.array([period for period, _ in found]), np.array([hours for _, hours in found])


def seeded(seed):
    random = np.random.default_rng(seed)
    horizon = Horizon(int(random.choice([1, 5, 12])), float(random.choice([15, 60])))
    groups = []
    for number in range(5):
        arrive, leave = random.integers(0, 4 * horizon.periods, 2) * horizon.period_hours / 4
        count, efficiency = float(random.choice([1, 300, 9000])), float(random.choice([1, 0.9]))
        group = ParkedGroup(f"g{number}", "PQ"[number % 2], count, arrive, leave, 0, 7, efficiency)
        most_kwh = 7 * efficiency * pieces(group, horizon)[1].sum()
        group = replace(group, kwh=most_kwh * random.choice([0, 0.2, 0.6, 1]))
        if random.random() < 0.7:
            spare, room, wear = random.choice([0.0, 2, 15], 3)
            group = replace(group, discharge_kw=5, spare_kwh=spare, room_kwh=room, wear=wear)
        groups.append(group)
    return groups, horizon, random.normal(20, 60, (2, horizon.periods)).round(), random


def least_cost(groups, horizon, cost_of_mw, wear=1):
    mw, dollars, limits = [0, 0], 0, []
    for group in groups:
        periods, hours = pieces(group, horizon)
        charging, feeding = cp.Variable(len(hours), nonneg=True), cp.Variable(len(hours), nonneg=True)
        drawn, fed = group.kw * charging, group.discharge_kw * feeding
        level = cp.cumsum(drawn * group.efficiency - fed / group.efficiency)
        limits += [charging + feeding <= hours, level[-1] == group.kwh]
        limits += [level >= -group.spare_kwh, level <= group.kwh + group.room_kwh]
        into = np.eye(horizon.periods)[:, periods] * group.count / 1000 / horizon.period_hours
        mw["PQ".index(group.point)] += into @ (drawn - fed)
        dollars += wear * group.wear * group.count / 1000 * cp.sum(fed)
    problem = cp.Problem(cp.Minimize(dollars + horizon.period_hours * cost_of_mw(cp.vstack(mw))), limits)
    return problem.solve("CLARABEL")


def assert_limits_kept(groups, results, horizon):
    for group, result in zip(groups, results, strict=True):
        periods, hours = pieces(group, horizon)
        drawn, fed = (
            np.array(mw) * 1000 * horizon.period_hours / group.count
            for mw in (result.charge_mw, result.discharge_mw)
        )
        assert min(drawn.min(), fed.min()) >= 0
        used = drawn / group.kw + fed / (group.discharge_kw or 1e-30)
        assert (used <= np.bincount(periods, hours, horizon.periods) + 1e-11).all()
        gain = drawn * group.efficiency - fed / group.efficiency
        assert gain.sum() == pytest.approx(group.kwh, abs=1e-11)
        split = len(periods) > horizon.periods
        lived = periods[:-1] if split else periods
        level = gain[lived].cumsum() + (result.level_kwh[lived[0]] - gain[lived[0]] if split else 0)
        assert np.array(result.level_kwh)[lived] == pytest.approx(level, abs=1e-11)
        assert -group.spare_kwh - 1e-11 <= level.min() <= level.max() <= group.kwh + group.room_kwh + 1e-11
        assert not np.delete(result.level_kwh, periods).any()


@pytest.mark.parametrize("seed", range(12))
def test_each_answer_is_the_optimum_of_the_stated_problem_and_keeps_every_limit(seed):
    groups, horizon, prices, random = seeded(seed)
    fleets, hours = fleets_of(groups, horizon), horizon.period_hours
    rho, (target, other) = random.uniform(0.1, 20, prices.shape), random.uniform(0, 9, (2, *prices.shape))

    def bill(mw):
        return cp.sum(cp.multiply(prices, mw))

    def penalised(mw):
        return bill(mw) + cp.sum(cp.multiply(rho / 2, cp.square(mw + other - target)))

    cheapest, least, step = (
        fleets.cheapest(prices),
        fleets.least(prices),
        fleets.step(prices + rho * (other - target), rho),
    )
    best = least_cost(groups, horizon, bill)
    near = {"rel": 1e-6, "abs": 1e-5}
    assert hours * bill(cheapest.demand_mw).value + cheapest.wear == pytest.approx(best, **near)
    assert hours * bill(least.demand_mw).value == pytest.approx(least_cost(groups, horizon, bill, 0), **near)
    assert hours * penalised(step.demand_mw).value + step.wear == pytest.approx(
        least_cost(groups, horizon, penalised), **near
    )
    for schedule in (cheapest, least, step, fleets.unmanaged()):
        assert_limits_kept(groups, group_results(fleets, schedule), horizon)
        lost = hours * bill(schedule.demand_mw - cheapest.demand_mw).value + schedule.wear - cheapest.wear
        assert lost <= fleets.regret(schedule, prices) <= lost + 1e-6


@pytest.mark.slow
def test_every_battery_of_a_coordinated_day_keeps_its_limits():
    scenario = gridlane.load(gridlane.DAY_EXAMPLE)
    result = gridlane.solve(scenario)
    assert result.status == "optimal"
    assert any(max(group.discharge_mw) > 0.1 for group in result.roads.parked)
    assert_limits_kept(scenario.roads.parked, result.roads.parked, scenario.horizon)


def test_a_tie_charges_soonest_after_arrival_and_feeds_nothing_back():
    fleets = fleets_of([replace(CAR, discharge_kw=7, spare_kwh=10, room_kwh=10)])
    expected = np.zeros(24)
    expected[19:22] = 0.0035, 0.007, 0.0035
    assert fleets.unmanaged().demand_mw[0] == pytest.approx(expected)
    assert fleets.cheapest(np.full((1, 24), 50.0)).demand_mw[0] == pytest.approx(expected)


@pytest.mark.parametrize("rho", [1e-3, 1, 1e6])
def test_one_car_spreads_its_energy_evenly_under_a_penalty(rho):
    nothing = np.zeros((1, 24))
    step = fleets_of([replace(CAR, arrive=21)]).step(nothing, nothing + rho)
    assert np.roll(step.demand_mw[0], 3)[:10] == pytest.approx(0.0014, rel=1e-6)


def test_a_daily_stay_gains_its_energy_every_day():
    mw = fleets_of([replace(CAR, daily=True)], Horizon(72)).cheapest(np.arange(72.0)[None]).demand_mw[0]
    assert np.flatnonzero(mw).tolist() == [0, 1, 19, 20, 21, 43, 44, 45]
    assert mw.sum() == pytest.approx(3 * 0.014)


def test_no_groups_answer_nothing():
    fleets, none = fleets_of([]), np.zeros((0, 24))
    for schedule in (fleets.cheapest(none), fleets.step(none, none), fleets.unmanaged()):
        assert (schedule.demand_mw.shape, schedule.wear, fleets.regret(schedule, none)) == ((0, 24), 0, 0)
        assert group_results(fleets, schedule) == ()


@pytest.mark.parametrize("rho", [1e-4, 1, 1e3])
def test_a_kilowatt_beside_a_gigawatt_is_answered_as_exactly(rho):
    small = replace(CAR, name="small", kw=1, kwh=4, arrive=12, leave=6, discharge_kw=1, spare_kwh=2)
    fleets, nothing = fleets_of([replace(CAR, count=150_000, arrive=17), small]), np.zeros((1, 24))
    prices = np.random.default_rng(0).uniform(40, 60, (1, 24))
    step = fleets.step(prices, nothing + rho)
    marginal, own = (prices + rho * step.demand_mw)[0], group_results(fleets, step)[1]
    least = fleets_of([small]).cheapest(marginal[None]).demand_mw[0]
    assert marginal @ (np.subtract(own.charge_mw, own.discharge_mw) - least) / 0.004 < 1e-4


@pytest.mark.parametrize("seed", range(4))
def test_the_feasible_set_has_the_same_least_bill(seed):
    groups, horizon, prices, _ = seeded(seed)
    fleets = fleets_of(groups, horizon)
    own = fleets.feasible_set()
    bounds = np.column_stack([0 * own.most, own.most])
    least = linprog(prices.ravel() @ own.to_mw, own.limit, own.limit_to, own.equal, own.equal_to, bounds).fun
    assert least == pytest.approx((prices * fleets.least(prices).demand_mw).sum())
