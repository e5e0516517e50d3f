"""Security: which line binds after which outage, when, and what that costs."""

from gridlane_ipso.results import GridResult
from gridlane_ipso.view.lines import with_when_binding
from gridlane_ipso.view.tables import outage_table
from gridlane_shared.pages.page import Block, Fact, Facts, Heading, Text
from gridlane_shared.pages.units import counted, money

SHOWN_SKIPPED = 20


def blocks(result: GridResult) -> list[Block]:
    """Nothing, unless the grid had to survive outages."""
    if not (security := result.security):
        return []
    horizon, pairs = result.horizon, security.binding
    facts = [
        Fact("Outages survived", f"{security.outages:,}", "each on its own"),
        Fact("Lines that bind", f"{len({pair.line for pair in pairs}):,}", "after some outage"),
    ]
    if security.cost is not None:
        facts.insert(0, Fact("Cost of security", money(horizon).amount(security.cost), "at this demand"))
    story = (
        "The dispatch keeps every line within its emergency rating after the loss of any one of these lines."
    )
    if security.skipped:
        names = ", ".join(security.skipped_lines[:SHOWN_SKIPPED])
        more = security.skipped - len(security.skipped_lines[:SHOWN_SKIPPED])
        story += (
            f" It does not cover {counted(security.skipped, 'outage')} that would split the grid"
            f"{f': {names}' if names else ''}{f' and {more:,} more' if names and more else ''}."
        )
    prices = horizon.array(pair.shadow_price for pair in pairs)
    table = with_when_binding(outage_table(result).overall(), prices, horizon)
    return [Heading("Outages"), Facts(facts), Text(story), table]
