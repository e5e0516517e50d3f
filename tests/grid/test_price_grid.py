"""A grid that is only a price."""

import numpy as np
import pytest

from gridlane_ipso import view
from gridlane_ipso.files import load_grid
from gridlane_ipso.pricing.dispatch import dispatch
from gridlane_ipso.service.operator import GridOperator
from gridlane_shared.errors import InputError, RequestError
from gridlane_shared.wire import v2
from tests.grid.builders import outcome, proposal

POINTS = 'points = [{ name = "A" }, { name = "B", max_mw = 2 }]\n'
PRICES = "prices = [50, -20, 100]\n"


@pytest.fixture
def load(tmp_path):
    def read(text):
        (tmp_path / "grid.toml").write_text(f"{text}\n[time]\nperiods = 3\nminutes = 30\n", encoding="utf-8")
        return load_grid(tmp_path / "grid.toml")

    return read


def test_any_amount_is_bought_and_sold_at_the_prices(load):
    model = load(f'{PRICES}{POINTS}co2_t_per_mwh = [0.4, 0, 0.8]\ncurrency = "€"')
    result = dispatch(model, {"A": [1e6, 3, -4], "B": 0.001})
    assert result.cost == pytest.approx((50e6 - 60 - 400 + 0.13) / 2, abs=1e-3)
    assert result.totals.co2_t == pytest.approx((0.4e6 - 3.2 + 0.0012) / 2, abs=1e-5)
    assert result.prices["A"] == result.prices["B"] == pytest.approx([50, -20, 100])
    assert (result.currency, result.values, result.totals.curtailed_mwh) == ("€", (), 0)
    assert (result.generators[0].min_mw, result.generators[0].max_mw) == (None, None)
    assert all(point.price_unique for point in result.points)
    assert "Market price" in (page := view.page(result))
    assert "Binding lines" not in page and "€/MWh" in page


def test_a_table_of_prices_a_price_on_co2_and_a_store(load, tmp_path):
    (tmp_path / "p.csv").write_text("time,price (EUR/MWh)\n00:00,50\n00:30,-20\n01:00,100\n")
    store = 'storage = [{ name = "S", mw = 2, mwh = 1 }]'
    result = dispatch(load(f'prices = "p.csv"\n{POINTS}co2_t_per_mwh = [0, 0, 1]\nco2_price = 10\n{store}'))
    assert result.prices["A"] == pytest.approx([50, -20, 110])
    assert (result.cost, result.currency) == (pytest.approx(-130), "€")


def test_a_round_posts_the_prices_and_leaves_no_regret(load):
    model = load(PRICES + POINTS)
    session = GridOperator(model).open_session()
    supply = session.admm_step(proposal(model, 60.0, 1.0, 20.0))
    assert supply.prices["A"] == pytest.approx([50, -20, 100])
    assert supply.supply_mw == {"A": pytest.approx([1.5, 5, -1]), "B": pytest.approx([1.5, 2, -1])}
    prices, mw = (np.array(list(part.values())) for part in (supply.prices, supply.supply_mw))
    assert session.regret(outcome(model, prices, mw)).regret < 1e-5
    with pytest.raises(RequestError, match="only a price"):
        session.dual_start(v2.DualStart())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("prices = [1, 2]", "2 values for 3 periods"),
        ('prices = [1, "2", 3]', "cannot be used"),
        (f"{PRICES}co2_t_per_mwh = -1", "cannot be used"),
        (f'{PRICES}case = "c.m"', "both case and prices"),
        (f"{PRICES}load_scale = 2", "load_scale needs a case"),
        (f"{PRICES}reserve_price = 2", "reserve_price needs a case"),
        ('case = "c.m"\nco2_t_per_mwh = 1', "only a price"),
        (f'case = "c.m"\n{POINTS}', "bus"),
    ],
)
def test_faults_are_named(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)
