"""Every figure beside `optimal`, on seeded mixes of sizes: against an audit, and the central planner."""

from copy import deepcopy
from functools import cache

import numpy as np
import pytest

import gridlane
from gridlane.central.market import Market
from gridlane.central.planner import optimise
from tests.app.ac_flow import BRANCHES
from tests.app.audit import audit_run
from tests.app.audit_policies import audit_comparison
from tests.app.random_mixes import FEEDER_SEEDS, loaded, mixed_inputs

QUICK, EVERY = (10,), (*range(8), 10, 15, FEEDER_SEEDS, FEEDER_SEEDS + 3)
SEEDS = [seed if seed in QUICK else pytest.param(seed, marks=pytest.mark.slow) for seed in EVERY]
SCHEMES = ("admm", "central")

SHARE = 0.01
"""A value or an amount is right within this share of its own size."""
LEAST_PRICE = 0.01
"""Or, for a value, within so many dollars for each MW and hour."""


@cache
def solved(seed, scheme):
    result = gridlane.solve(loaded(mixed_inputs(seed)), scheme=scheme)
    assert result.status in ("optimal", "locally_optimal")[: 1 + (seed >= FEEDER_SEEDS)], result.reason
    return result


def least_cost(inputs):
    return float(optimise(Market(loaded(inputs)))[0].cost.value)


def limits(inputs):
    """The record and the key of everything that can have a value, by its kind and name."""
    feeder = inputs.get("feeder", {"points": [], "case": {"lines": []}})
    points, stations = (
        inputs["grid"]["points"] + feeder["points"],
        inputs["operators"][""].get("stations", ()),
    )
    found = {("connection", own["name"]): (own, "max_mw") for own in points}
    found |= {("line", str(row)): (own, "limit_mw") for row, own in enumerate(inputs["case"]["lines"], 1)}
    for name, own in zip(BRANCHES, feeder["case"]["lines"], strict=False):
        found["cable" if name.startswith("line") else "transformer", name] = own, "mva"
    found |= {("voltage", "Town"): (feeder["keys"], "max_pu")} if feeder["points"] else {}
    return found | {("station", own["name"]): (own, "capacity") for own in stations}


@cache
def differences(seed):
    """What a small step up in each limit saves for each unit, extrapolated to no step from two."""
    inputs = mixed_inputs(seed)
    base, savings = least_cost(inputs), dict.fromkeys(limits(inputs), 0.0)

    def saved(kind, name, step):
        record, key = limits(wider := deepcopy(inputs))[kind, name]
        record[key] += step * (unit := 0.01 if kind == "voltage" else 1)
        if kind == "voltage":
            record["min_pu"] -= step * unit
        return (base - least_cost(wider)) / step

    for (kind, name), (record, key) in limits(inputs).items():
        if size := record.get(key):
            step = 1e-3 * size if kind == "station" else float(np.clip(1e-3 * size, 1e-5, 1e-2))
            savings[kind, name] = once = saved(kind, name, step)
            if once > least_value(inputs, kind):
                savings[kind, name] = 2 * once - saved(kind, name, 2 * step)
    return savings


def least_value(inputs, kind):
    """A stop takes 10 kWh, and 0.01 pu carries about a tenth of a feeder's base."""
    time = inputs["grid"].get("time", {"periods": 1, "minutes": 60})
    mw = inputs["feeder"]["case"]["base_mva"] / 10 if kind == "voltage" else 0.01 if kind == "station" else 1
    return LEAST_PRICE * mw * time["periods"] * time["minutes"] / 60


def marked(value):
    return value.kink or value.unsettled


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("seed", SEEDS)
def test_every_total_payment_and_saving_follows_from_the_tables(seed, scheme, tmp_path, no_drawing):
    inputs, result = mixed_inputs(seed), solved(seed, scheme)
    gridlane.save(result, tmp_path / "run")
    costs, payments = audit_run(inputs, tmp_path / "run")
    if scheme == "admm":
        gridlane.compare(loaded(inputs), coordinated=result, out=tmp_path / "compare")
        audit_comparison(inputs, tmp_path / "compare", costs, payments)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_cost_and_each_amount_built_agree_with_central(seed):
    inputs, admm, central = mixed_inputs(seed), solved(seed, "admm"), solved(seed, "central")
    assert abs(admm.costs.total - central.costs.total) <= admm.gap + central.gap
    sizes = {key: record.get(field) for key, (record, field) in limits(inputs).items()}
    sizes |= {("storage", store["name"]): store["mw"] for store in inputs["grid"].get("storage", ())}
    found, right = ({(one.kind, one.name): one.amount for one in result.built} for result in (admm, central))
    for key in found.keys() | right.keys():
        size = sizes[key] + right.get(key, 0)
        assert found.get(key, 0) == pytest.approx(right.get(key, 0), abs=SHARE * size), key


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("seed", SEEDS)
def test_every_value_is_a_finite_difference_or_is_marked(seed, scheme):
    result = solved(seed, scheme)
    listed = {(value.kind, value.name): value for value in result.values}
    assert listed.keys() <= differences(seed).keys()
    for key, saving in differences(seed).items():
        if key not in listed or not marked(listed[key]):
            least = least_value(mixed_inputs(seed), key[0])
            found = listed[key].saving if key in listed else 0.0
            assert found == pytest.approx(saving, rel=SHARE, abs=least), key


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
def test_marks_are_rare(scheme):
    values = [value for seed in EVERY for value in solved(seed, scheme).values]
    assert sum(map(marked, values)) <= 0.05 * len(values)


def test_the_audit_notices_a_false_figure(tmp_path, no_drawing):
    result = solved(QUICK[0], "central")
    totals = result.totals.model_copy(update={"co2_t": 1.001 * result.totals.co2_t})
    gridlane.save(result.model_copy(update={"totals": totals}), tmp_path)
    with pytest.raises(AssertionError, match="co2_t"):
        audit_run(mixed_inputs(QUICK[0]), tmp_path)
