"""The four calls, against a general optimiser on a flow that shares no code with the product."""

import numpy as np
import pytest
from scipy.optimize import minimize

from gridlane_shared.errors import RequestError
from gridlane_shared.wire import LARGEST, trade, v2
from tests.feeders.networks import VILLAGE_POINTS, NodalFlow, operator_of, village

POINTS, SUPPLY = ("Church", "Farm", "School"), "Substation"
CAPPED = [
    {"name": "Church", "bus": 2, "max_mw": 0.1, "expand_mw": 0.3, "expand_price": 4.0},
    *VILLAGE_POINTS[1:],
]
SETTINGS = {
    "losses": ({"mva": 9.0, "ka": 0.6}, {"min_pu": 0.8}),
    "voltage": ({}, {"min_pu": 0.97}),
    "transformer": ({"mva": 2.2}, {"min_pu": 0.9}),
    "line": ({"ka": 0.09}, {"min_pu": 0.9}),
    "moved": ({"mva": 1.2}, {"min_pu": 0.99}),
    "transformer price": ({"mva": 2.2}, {"min_pu": 0.9, "transformer_price": 8.0}),
    "line price": ({"ka": 0.09}, {"min_pu": 0.9, "line_price": 3.0}),
    "voltage price": ({}, {"min_pu": 0.98, "voltage_price": 300.0}),
    "connection": ({}, {"min_pu": 0.9, "points": CAPPED}),
    "solar": ({"solar_mw": 2.0}, {"max_pu": 1.03}),
}


def named(rows, supply=None):
    return dict(zip(POINTS, np.asarray(rows, float).tolist(), strict=True)) | (
        {SUPPLY: supply} if supply else {}
    )


def rows_of(by_point):
    return np.array([by_point[name] for name in POINTS])


class Case:
    """The village for two hours. A plan is six MW, then what is built on four branches and at the church, and
    how far the band is left in each hour."""

    def __init__(self, folder, setting):
        parts, keys = SETTINGS[setting]
        self.operator, self.flow = operator_of(folder, village(**parts), **keys), NodalFlow(village(**parts))
        self.session = self.operator.open_session()
        self.base_mw, voltage, mva = self.flow.solve(np.zeros((3, 2)))
        self.low, self.high = (
            np.minimum(keys.get("min_pu", 0.95), voltage),
            np.maximum(keys.get("max_pu", 1.05), voltage),
        )
        self.rating, self.max_mw = (
            np.maximum(self.flow.rating_mva[:, None], mva),
            0.1 if "points" in keys else 99,
        )
        per_km, voltage_price = keys.get("line_price", 0), keys.get("voltage_price", 0)
        self.price = np.array(
            [
                keys.get("transformer_price", 0),
                2 * per_km,
                4 * per_km,
                per_km,
                4.0 * ("points" in keys),
                *[voltage_price] * 2,
            ]
        )
        self.room = np.where(self.price > 0, [9, 9, 9, 9, 0.3, 0.3, 0.3], 0)

    def added_mw(self, mw):
        return self.flow.solve(mw)[0] - self.base_mw

    def slack(self, mw, given):
        _, voltage, mva = self.flow.solve(mw)
        parts = 30 * (voltage - self.low + given[5:])[1:], 30 * (self.high + given[5:] - voltage)[1:]
        return np.vstack(
            [*parts, self.rating + given[:4, None] - mva, self.max_mw + given[4] - np.abs(mw[:1])]
        ).ravel()

    def least(self, cost, start):
        """The least of cost(MW) and the costs of what gives way, and the MW there."""
        found = minimize(
            lambda plan: (cost(plan[:6].reshape(3, 2)) + self.price @ plan[6:]) / 10,
            np.append(start, np.zeros(7)),
            method="SLSQP",
            bounds=[(-9, 9)] * 6 + [(0, room) for room in self.room],
            constraints={"type": "ineq", "fun": lambda plan: self.slack(plan[:6].reshape(3, 2), plan[6:])},
            options={"ftol": 1e-10, "eps": 1e-7},
        )
        assert self.slack(found.x[:6].reshape(3, 2), found.x[6:]).min() > -1e-6
        return 10 * found.fun, found.x[:6].reshape(3, 2)

    def step(self, target, prices, supply_prices=(80.0, 50.0), rho=30.0, supply_rho=1e-6):
        return self.session.admm_step(
            v2.Proposal(
                prices=named(prices, list(supply_prices)),
                target_mw=named(target, target.sum(axis=0).clip(-LARGEST, LARGEST).tolist()),
                rho=named(np.full((3, 2), rho), [supply_rho] * 2),
                tolerance=0.0,
            )
        )

    def regret(self, mw, prices, supply_prices=(80.0, 50.0)):
        return self.session.regret(v2.Outcome(prices=named(prices, list(supply_prices)), demand_mw=named(mw)))


TARGET = np.array([[0.5, 0.3], [0.6, 0.2], [0.4, 0.5]])
PRICES = np.array([[95.0, 58], [99, 60], [90, 55]])


def aim(setting):
    """Against the upper limit, vehicles want to feed back."""
    return (-TARGET, PRICES - 25) if setting == "solar" else (TARGET, PRICES)


@pytest.mark.parametrize("setting", SETTINGS)
def test_the_step_is_the_optimum_of_the_ac_problem(tmp_path, setting):
    case, (target, prices) = Case(tmp_path, setting), aim(setting)
    reply = case.step(target, prices, supply_rho=3.0)

    def cost(mw):
        added = case.added_mw(mw)
        bought = added @ [80, 50] + 1.5 * ((added - target.sum(axis=0)) ** 2).sum()
        return bought - (prices * mw - 15 * (mw - target) ** 2).sum()

    mw = rows_of(reply.supply_mw)
    proximal = 1e-3 * (setting == "solar")  # the term that makes a concave step convex pulls it a little
    assert mw == pytest.approx(case.least(cost, 0 * target)[1], abs=2e-4 + proximal)
    assert reply.demand_mw[SUPPLY] == pytest.approx(case.added_mw(mw), abs=1e-8)
    assert rows_of(reply.prices) == pytest.approx(prices - 30 * (mw - target), abs=1e-3)


@pytest.mark.parametrize("setting", SETTINGS)
def test_regret_bounds_what_the_ac_optimum_saves(tmp_path, setting):
    """At the step's prices and at others. Where the problem is convex, the bound is also tight."""
    case = Case(tmp_path, setting)
    reply = case.step(*aim(setting))
    sold, posted = rows_of(reply.supply_mw), rows_of(reply.prices)
    at_rest = case.regret(sold, posted)
    assert at_rest.local_regret < 1e-3
    assert at_rest.shortfall_mw == [0, 0]
    convex = setting not in ("line price", "solar")
    assert (at_rest.regret < 1e-3) == convex
    for mw, prices in ((0.7 * sold, posted), (0.9 * sold, posted + np.array([[0.3], [-0.2], [0.1]]))):
        found = case.regret(mw, prices)

        def cost(own, prices=prices):
            return case.added_mw(own) @ [80, 50] - (prices * own).sum()

        saved = cost(mw) + case.session.result().cost - case.least(cost, sold)[0]
        assert saved - 1e-5 <= found.regret <= (saved + 5e-3 if convex else LARGEST**2)


def test_at_a_negative_price_only_the_local_regret_vanishes(tmp_path):
    case, paid = Case(tmp_path, "voltage"), (-135.0, 50.0)
    mw = 0.2 * TARGET
    prices = rows_of(case.operator.serve(named(mw), {SUPPLY: paid}).prices)
    reply = case.step(mw, prices, paid, rho=0.5)
    assert rows_of(reply.supply_mw) == pytest.approx(mw, abs=1e-4)
    assert reply.demand_mw[SUPPLY] == pytest.approx(case.added_mw(mw), abs=1e-4)

    def cost(own):
        return case.added_mw(own) @ paid - (prices * own).sum()

    found, saved = (
        case.regret(mw, prices, paid),
        cost(mw) - min(case.least(cost, start)[0] for start in (0 * mw, 2 * mw)),
    )
    assert found.local_regret < 1e-4
    assert 1 < saved <= found.regret
    assert case.regret(mw, prices + 1, paid).local_regret > 0.01


def test_leaning_on_the_slack_shows_in_the_regret(tmp_path):
    case = Case(tmp_path, "transformer")
    reply = case.step(TARGET, PRICES)
    sold, posted = rows_of(reply.supply_mw), rows_of(reply.prices)
    leaning = case.regret(1.004 * sold, posted)
    gain = (posted * 0.004 * sold).sum() - (case.added_mw(1.004 * sold) - case.added_mw(sold)) @ [80, 50]
    assert leaning.shortfall_mw == [0, 0]
    assert leaning.regret >= gain > 0.01
    assert min(case.regret(1.01 * sold, posted).shortfall_mw) > 0
    assert not case.session.result().within_limits


@pytest.mark.parametrize("setting", ["voltage", "transformer", "line", "moved", "connection", "solar"])
@pytest.mark.parametrize("size", [2, pytest.param(30, marks=pytest.mark.slow)])
def test_no_servable_demand_is_cut_off(tmp_path, setting, size):
    """The demand within the limits that lies highest on the plane is still not above it."""
    case, weights = Case(tmp_path, setting), np.array([0.5, 0.0])
    mw = size * aim(setting)[0]
    reply = case.session.shortfall(trade.Order(prices={SUPPLY: weights.tolist()}, demand_mw=named(mw)))
    level, slopes = sum(reply.shortfall_mw) + weights @ reply.demand_mw[SUPPLY], rows_of(reply.prices)
    assert sum(reply.shortfall_mw) > 0.1
    clearance = case.least(
        lambda own: weights @ case.added_mw(own) - level - (slopes * (own - mw)).sum(), 0 * mw
    )[0]
    assert clearance >= -reply.doubt_mw - 1e-5
    assert (reply.doubt_mw < 1e-9) == (setting != "solar")


def test_the_shortfall_is_the_distance_to_the_limit_with_no_slack(tmp_path):
    case = Case(tmp_path, "voltage")
    most = case.least(lambda mw: -mw[1].sum() + 99 * (mw[[0, 2]] ** 2).sum() * 1e3, np.zeros(6))[1][1, 0]
    order = trade.Order(prices={SUPPLY: [0.0, 0.0]}, demand_mw={"Farm": [most + 0.004, most + 1]})
    reply = case.session.shortfall(order)
    assert reply.shortfall_mw == pytest.approx([0.004, 1], rel=2e-3)
    assert reply.prices["Farm"] == pytest.approx([1, 1])
    assert case.session.dispatch(order).status == "infeasible"


@pytest.mark.parametrize(
    ("setting", "kind", "name"),
    [
        ("voltage", "low voltage", "Farm"),
        ("transformer", "transformer", "Main"),
        ("line", "line", "High Street"),
    ],
)
def test_linear_limits_close_in_on_the_capacity_and_name_its_cause(tmp_path, setting, kind, name):
    case, scale = Case(tmp_path, setting), 20.0
    for _ in range(8):
        if rows := case.operator.broken_limits(named(scale * TARGET)):
            scale, row = min((row.most_mw / (row.slopes @ TARGET[:, row.period]), row) for row in rows)
            assert row.proven
            assert case.slack(scale * 1.0001 * TARGET, np.zeros(7)).min() < 0
    assert case.slack(scale * 0.9999 * TARGET, np.zeros(7)).min() > 0
    assert (row.kind, row.name, row.period) == (kind, name, 0)
    (purchase,) = case.operator.purchases(named(TARGET))
    assert purchase.offset_mw + (purchase.slopes * TARGET).sum(axis=0) == pytest.approx(case.added_mw(TARGET))


@pytest.mark.parametrize(
    ("setting", "part", "kind", "limit", "unit"),
    [
        ("voltage", "voltage", "voltage", "low", -0.01),
        ("transformer", "ratings", "transformer", "rating", 1),
        ("line", "ratings", "cable", "rating", 1),
        ("connection", "connection", "connection", "max_mw", 1),
    ],
)
def test_prices_are_split_by_cause_and_values_are_what_a_wider_limit_saves(
    tmp_path, setting, part, kind, limit, unit
):
    case = Case(tmp_path, setting)
    reply = case.step(TARGET, PRICES)
    mw = rows_of(reply.supply_mw)
    case.regret(mw, rows_of(reply.prices))
    result = case.session.result()
    church, (value,) = result.points[0], result.values
    nudge = np.array([[1e-5], [0], [0]])
    factor = (case.added_mw(mw + nudge) - case.added_mw(mw - nudge)) / 2e-5
    assert church.losses == pytest.approx((factor - 1) * [80, 50], abs=1e-4)
    assert getattr(church, part) == pytest.approx(church.price - factor * [80, 50], abs=1e-4)

    def cost(own):
        return case.added_mw(own) @ [80, 50] - (PRICES * own - 15 * (own - TARGET) ** 2).sum()

    before = case.least(cost, mw)[0]
    setattr(case, limit, getattr(case, limit) + 1e-3 * unit)
    assert (value.kind, value.saving) == (
        kind,
        pytest.approx(1e3 * (before - case.least(cost, mw)[0]), rel=0.01),
    )
    assert value.due_to_charging == value.saving
    assert all(site.lat == 48.5 for site in value.ends)


def test_any_demand_is_served_with_what_it_needs(tmp_path):
    tables = village(mva=2.2, ka=0.09)
    result = operator_of(tmp_path, tables, min_pu=0.97, transformer_price=8.0, voltage_price=300.0).serve(
        named(TARGET)
    )
    flow = NodalFlow(tables)
    _, voltage, mva = flow.solve(TARGET)
    over, (built,), (needed,) = mva.max(axis=1) - flow.rating_mva, result.built, result.needed
    assert (built.name, built.amount, built.cost) == (
        "Main",
        pytest.approx(over[0]),
        pytest.approx(8 * over[0]),
    )
    assert (needed.name, needed.amount, needed.cost) == ("High Street", pytest.approx(over[1]), 0)
    assert result.voltage_cost == pytest.approx(300 * np.maximum(0.97 - voltage.min(axis=0), 0).sum())
    assert [str(one)[:19] for one in result.feeders["Village"].broken] == ['line "High Street",']


def test_a_limit_that_is_broken_with_no_charging_moves_for_that_period(tmp_path):
    operator = operator_of(tmp_path, village(mva=1.2), load_scale=[1, 0.5])
    idle = operator.serve({})
    (moved,) = idle.feeders["Village"].moved
    assert (moved.name, moved.periods, moved.limit) == ("Main", (0,), 1.2)
    assert moved.worst == pytest.approx(NodalFlow(village(mva=1.2)).solve(np.zeros((3, 1)))[2][0, 0])
    assert idle.within_limits
    assert operator.serve({"Farm": [0, 0.4]}).within_limits
    assert not operator.serve({"Farm": [0.01, 0]}).within_limits
    assert not operator.serve({"Farm": [0, 0.6]}).within_limits


def test_the_same_calls_give_the_same_replies(tmp_path):
    def replies(case):
        return [case.step(scale * TARGET, PRICES) for scale in (3, 1)], case.regret(TARGET, PRICES)

    assert replies(Case(tmp_path, "line price")) == replies(Case(tmp_path, "line price"))


def test_a_bad_request_is_refused(tmp_path):
    case = Case(tmp_path, "voltage price")
    for prices, demand_mw, words in (
        ({SUPPLY: [1.0, 1.0]}, {"Mill": [0.0, 0.0]}, 'no point "Mill"'),
        ({}, {"Farm": [0.0, 0.0]}, f'no value for "{SUPPLY}"'),
        ({SUPPLY: [1.0]}, {}, "has 1 value for 2 periods"),
        ({SUPPLY: [1.0, 1.0]}, {SUPPLY: [0.0, 0.0]}, "sells nothing there"),
    ):
        with pytest.raises(RequestError, match=words):
            case.session.dispatch(trade.Order(prices=prices, demand_mw=demand_mw))


@pytest.mark.slow
def test_absurd_numbers_say_nothing_private_and_leave_no_trace(tmp_path):
    case = Case(tmp_path, "voltage price")
    huge = np.full((3, 2), LARGEST) * [1, -1]
    order = trade.Order(prices={SUPPLY: [LARGEST, -LARGEST]}, demand_mw=named(huge))
    for call in (
        lambda: case.step(huge, huge, rho=1e-9, supply_rho=LARGEST),
        lambda: case.regret(huge, huge),
        lambda: case.session.shortfall(order),
    ):
        try:
            call()
        except RequestError as error:
            assert not any(sign.isdigit() for sign in str(error))
    fresh = Case(tmp_path, "voltage price").step(TARGET, PRICES)
    assert rows_of(case.step(TARGET, PRICES).supply_mw) == pytest.approx(rows_of(fresh.supply_mw), abs=1e-4)
