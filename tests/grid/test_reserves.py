"""Reserves (32). The checks draw corners and correct them with linear programs of their own."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from gridlane_ipso.files import load_grid
from gridlane_ipso.reserves import sizing
from gridlane_ipso.service.operator import GridOperator, size_reserves
from gridlane_shared.errors import InputError, RequestError
from tests.grid.builders import corridor, generator, grid, line, max_mw, random_grid, vector

METHODS = ("sampled", "exact", "conservative")


def worst_uncorrected_mw(model, result, count):
    """The most MW of violation that the reserves leave at any of some random corners of the set."""
    branches, generators, size = model.branches, model.generators, len(model.buses.ids)
    buses = np.eye(size)
    incidence = buses[branches.tail] - buses[branches.head]
    susceptance, others = model.base_mva / branches.reactance, ~model.buses.reference
    weighted = susceptance[:, None] * incidence
    factors = np.zeros(incidence.shape)
    factors[:, others] = weighted[:, others] @ np.linalg.inv((incidence.T @ weighted)[others][:, others])
    shifted_mw = -susceptance * branches.shift_rad
    idle_mw = shifted_mw - factors @ incidence.T @ shifted_mw

    rows = np.vstack([np.ones(size), -np.ones(size), factors, -factors])
    limits = np.concatenate([[0, 0], branches.limit_mw - idle_mw, branches.limit_mw + idle_mw])
    allowed = np.where(np.arange(len(rows)) < 2, result.imbalance_mw, result.overload_mw)
    drawn_mw = max_mw(model) @ buses[[point.bus for point in model.points]]
    box = np.array(
        [generators.min_mw @ buses[generators.bus] - drawn_mw, generators.max_mw @ buses[generators.bus]]
    )
    bounds = [*((-mw, mw) for mw in vector(result.by_bus)), (0, None)]
    left = []
    for direction in np.random.default_rng(1).normal(size=(count, size)):
        corner = linprog(direction, rows, limits + allowed, bounds=(box - model.buses.load_mw).T).x
        with_slack = np.column_stack([rows, -np.ones(len(rows))])
        left.append(linprog(np.eye(size + 1)[-1], with_slack, limits - rows @ corner, bounds=bounds).fun)
    return max(left)


def test_the_corridor_matches_the_reference(reference):
    for known in reference["reserves"]:
        sampled, exact, conservative = (
            size_reserves(corridor(), known["imbalance_mw"], known["overload_mw"], method)
            for method in METHODS
        )
        assert exact.total_mw == approx(known["total_mw"], abs=1e-4)
        assert exact.cost == approx(55 * exact.total_mw)
        assert sampled.total_mw <= exact.total_mw <= conservative.total_mw <= 1.05 * exact.total_mw


@pytest.mark.parametrize(
    ("seed", "bounds"),
    [(None, (10, 10)), (None, (0, 5)), (0, (8, 3)), (1, (0, 6)), (2, (7, 0)), (3, (500, 500))],
)
def test_exact_and_conservative_correct_every_corner(seed, bounds):
    model = corridor() if seed is None else random_grid(seed)
    sampled, exact, conservative = (size_reserves(model, *bounds, method) for method in METHODS)
    assert sampled.cost <= exact.cost <= conservative.cost
    assert worst_uncorrected_mw(model, exact, 60) < 1e-6
    assert worst_uncorrected_mw(model, conservative, 60) < 1e-6
    less = exact.model_copy(update={"by_bus": {bus: 0.9 * mw for bus, mw in exact.by_bus.items()}})
    assert worst_uncorrected_mw(model, less, 60) > 0.01


@pytest.mark.parametrize("seed", range(3))
def test_the_rule_for_large_grids_corrects_every_corner(seed, monkeypatch):
    monkeypatch.setattr(sizing, "_MOST_GAINS", 0)
    model = random_grid(seed)
    assert worst_uncorrected_mw(model, size_reserves(model, 8, 3), 60) < 1e-6


@pytest.mark.slow
def test_the_118_bus_grid(data):
    model = load_grid(data / "cases" / "siouxfalls" / "grid.toml")
    conservative = size_reserves(model, 10, 10)
    assert worst_uncorrected_mw(model, conservative, 60) < 1e-6
    assert 1 < conservative.total_mw / size_reserves(model, 10, 10, "sampled").total_mw < 2
    with pytest.raises(RequestError, match="conservative"):
        size_reserves(model, 10, 10, "exact")


@pytest.mark.parametrize("method", METHODS)
def test_small_cases_by_hand(method):
    one_bus = grid([50], [], [generator(0, 10)])
    assert size_reserves(one_bus, 7, 3, method).total_mw == approx(7, abs=1e-4)
    assert size_reserves(one_bus, 0, 0, method).total_mw == 0
    islands = grid([50, 0, 50], [line(1, 2)], [generator(0, 10), generator(1, 10)], [(2, 5.0)])
    priced = replace(islands, reserve_price=np.array([1.0, 3.0, 2.0]))
    assert size_reserves(priced, 7, 3, method).by_bus == approx({"10": 7, "20": 0, "30": 7}, abs=1e-4)


def test_missing_data_is_named_for_the_owner_and_for_a_peer():
    model = replace(grid([50], [], [generator(0, 10)], [(0, None)]), reserve_price=None, source="secret.toml")
    with pytest.raises(InputError, match=r"(?s)secret.toml, points\[1\].max_mw.*reserve_price"):
        size_reserves(model, 1, 1)
    with pytest.raises(RequestError, match='max_mw for "P0" and a reserve_price') as refusal:
        GridOperator(model).reserves(1, 1)
    assert "secret" not in str(refusal.value)


def test_a_bus_without_a_price_is_named():
    model = replace(grid([5, 5], [line(0, 1)], [generator(0, 10)]), reserve_price=np.array([1.0, np.nan]))
    with pytest.raises(InputError, match="no price for bus 20"):
        size_reserves(model, 1, 1)
