"""The distribution operator's results as a page."""

from gridlane_dso.results import DsoResult
from gridlane_shared.pages.page import Section, owner_page
from gridlane_shared.pages.periods import coverage
from gridlane_shared.pages.table import Column, Table
from gridlane_shared.pages.units import MWH


def page(result: DsoResult | None) -> str:
    """The whole HTML of ``/owner``."""
    if result is None:
        return owner_page("Distribution operator", None, "", "")
    return owner_page("Distribution operator", section(result), result.note, coverage([result.horizon]))


def section(result: DsoResult) -> Section:
    """Each feeder's extremes."""
    feeders = result.feeders.values()
    columns = [
        Column("Feeder", list(result.feeders)),
        Column("Voltages", [f"{one.min_pu:.3f} to {one.max_pu:.3f} pu" for one in feeders]),
        Column("Highest loading", [f"{one.max_loading:.1%}" for one in feeders]),
        Column("Added losses", [one.added_loss_mwh for one in feeders], MWH),
    ]
    return Section("Feeders", [Table("Feeders", columns)])
