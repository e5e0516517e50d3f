"""The report and tables of a grid with names, coordinates and outages."""

import pytest

from gridlane.report import dispatch_page
from gridlane.tables import frames
from gridlane_ipso.results import GridResult
from gridlane_ipso.view.day import storage_chart
from gridlane_ipso.view.prices import not_unique
from gridlane_ipso.view.tables import bus_table
from gridlane_shared.horizon import Horizon
from tests.reports import days, samples
from tests.reports.samples import words

pytestmark = pytest.mark.filterwarnings("error")


def test_the_owner_sees_which_line_binds_after_which_outage_when_and_at_what_cost():
    text = words(dispatch_page(days.secure_grid(), "town"))
    for fact in (
        "Cost of security $321.00",
        "1 outage that would split the grid: To South.",
        "To East To West 7.00 50.00 21:00 to 00:00",
        "Congestion, intact grid Congestion, outages",
        "Prices at the buses: $51.00 to $54.00/MWh.",
        "Binding lines at 23:00",
        "binds binds after an outage over 80% full",
    ):
        assert fact in text


def test_tables_call_buses_and_lines_by_their_names():
    found = frames(days.secure_grid())
    assert found["lines"].iloc[0, :3].tolist() == ["To South", "North", "South"]
    assert found["outages"].iloc[-1].tolist() == ["To East", "To West", 24, "23:00", 7, 50, 50]
    assert [found[name]["bus"][0] for name in ("buses", "points", "generators")] == ["North"] * 3
    assert found["points"]["outage_congestion_usd_per_mwh"][0] == 0.5


@pytest.mark.parametrize(
    ("figures", "claim"),
    [
        ({"shortfall_mw": 5, "surplus_mw": 5}, "demand: 5.00 MW has nowhere to go"),
        ({"shortfall_mwh": 9, "surplus_mwh": 4, "horizon": Horizon(4)}, "5.0 MWh is missing and 4.0 MWh has"),
    ],
)
def test_a_surplus_is_not_called_missing(figures, claim):
    assert claim in words(dispatch_page(GridResult(status="infeasible", **figures)))


def test_a_price_that_is_not_unique_is_said_to_be_so():
    grid = samples.grid()
    north, south = grid.points
    unsure = grid.model_copy(update={"points": (north, south.model_copy(update={"price_unique": False}))})
    assert not_unique(grid) == [] and "price_unique" not in frames(grid)["points"]
    assert not_unique(unsure)[0].lines[0].startswith("At South, other prices would fit")
    assert frames(unsure)["points"]["price_unique"].tolist() == [True, False]


def test_a_store_starts_at_its_last_level_unless_it_has_a_start_of_its_own():
    def axis(start_mwh):
        store = days.grid().storage[0].model_copy(update={"start_mwh": start_mwh})
        return words(storage_chart(days.grid().model_copy(update={"storage": (store,)}))[0].svg)

    assert "0 2 4 6 8" in axis(None) and "0 10 20 30 40" in axis(40)


def test_periods_count_by_their_weights():
    grid = days.grid(horizon=Horizon(2, 120)).model_copy(update={"period_hours": (3, 1)})
    first_bus = next(bus_table(grid).overall().without("Energy", "Congestion").rows())
    assert first_bus[:3] == (1, (3 * 25.5 + 51) / 4, 3 * 2.5 + 5)
    assert frames(grid)["periods"]["hours"].tolist() == [3, 1]
