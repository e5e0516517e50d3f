"""The distribution operator's own view: loadings and voltages, the parts of each price, and upgrades."""

from collections.abc import Mapping
from dataclasses import replace

from gridlane_dso.results import DsoResult
from gridlane_dso.view import charts, maps, tables
from gridlane_dso.view.network import Drawn, by_stress, stress
from gridlane_dso.view.tables import PRICE_PARTS, PU, Feeders
from gridlane_shared.horizon import Horizon, by_period
from gridlane_shared.pages import building
from gridlane_shared.pages.bars import Bars, Part, bar_chart
from gridlane_shared.pages.canvas import GREEN, ORANGE, PINK, SKY, VERMILION
from gridlane_shared.pages.maps import explore
from gridlane_shared.pages.page import Block, Fact, Facts, Heading, Notice, Section, Text, owner_page
from gridlane_shared.pages.periods import coverage, summarised
from gridlane_shared.pages.table import Table, joined
from gridlane_shared.pages.units import MWH, PERCENT, PRICE, counted, money

OPERATOR = "Distribution operator"
SHOWN_FEEDERS = 2
"""So many are drawn one by one. The map to explore has all."""
SHOWN_ROWS = 12
SHOWN_IN_FULL = 60
PART_COLOURS = (SKY, GREEN, ORANGE, VERMILION, PINK)


def page(result: DsoResult | None) -> str:
    """The whole HTML of ``/owner``."""
    if result is None:
        return owner_page(OPERATOR, None, "", "")
    return owner_page(
        OPERATOR, section(result, alone=True), result.note, coverage([result.horizon]), mapped=True
    )


def map_page(result: DsoResult | None) -> str:
    """The whole HTML of the owner's map."""
    if result is None:
        return owner_page(OPERATOR, explore.NO_MAP, "", "")
    return explore.render(
        OPERATOR, result.horizon, maps.views(result), [result.note], maps.telling_period(result)
    )


def section(result: DsoResult, *, alone: bool = False) -> Section:
    """The view as a part of a page. Unless it is `alone`, that page shows what to build."""
    feeders, horizon = {name: result.feeders[name] for name in by_stress(result.feeders)}, result.horizon
    blocks: list[Block] = [*_notices(result), _facts(result)]
    if horizon.periods > 1:
        blocks.append(charts.import_chart(feeders, horizon))
    blocks += _by_period({"": feeders}, horizon)
    if len(feeders) > 1:
        blocks.append(_first(tables.feeder_table(feeders), SHOWN_IN_FULL))
    for name in list(feeders)[:SHOWN_FEEDERS]:
        drawn = Drawn(feeders[name], horizon)
        blocks += _along(name, {"": drawn}, len(feeders))
        if len(drawn.ends):
            blocks += [maps.loading_map("Map of loadings", drawn)] if _is_rated({name: feeders[name]}) else []
            blocks.append(maps.voltage_map("Map of voltages", drawn))
    blocks += [
        *_limits(feeders, horizon),
        tables.needed_table(result.needed).largest("Needed", SHOWN_IN_FULL),
    ]
    blocks += _prices(result)
    if alone and (advice := building.blocks(result.built, result.values, horizon)):
        blocks += [Heading("What to build"), *advice]
    return Section("Feeders", blocks)


def side_by_side(flows: Mapping[str, Feeders], horizon: Horizon) -> list[Block]:
    """The same feeders under several policies, by name. Those that any policy strains most come first."""
    flows = {policy: feeders for policy, feeders in flows.items() if feeders}
    if not flows:
        return []
    names = sorted(
        next(iter(flows.values())), key=lambda name: -max(stress(own[name]) for own in flows.values())
    )
    blocks = _by_period(flows, horizon)
    for name in names[:SHOWN_FEEDERS]:
        blocks += _along(
            name, {policy: Drawn(own[name], horizon) for policy, own in flows.items()}, len(names)
        )
    rows = {
        policy: tables.feeder_table({name: own[name] for name in names[:SHOWN_ROWS]}).without(
            "Buses", "Supply"
        )
        for policy, own in flows.items()
    }
    note = f"The {SHOWN_ROWS} of {len(names):,} feeders that are strained most." * (len(names) > SHOWN_ROWS)
    return [*blocks, replace(joined("Policy", rows), note=note)]


def _is_rated(feeders: Feeders) -> bool:
    return any(branch.rating_mva is not None for one in feeders.values() for branch in one.branches)


def _by_period(flows: Mapping[str, Feeders], horizon: Horizon) -> list[Block]:
    if horizon.periods == 1:
        return []
    loading = [charts.loading_by_period(flows, horizon)] if any(map(_is_rated, flows.values())) else []
    return [*loading, charts.voltage_by_period(flows, horizon)]


def _along(name: str, drawn: Mapping[str, Drawn], count: int) -> list[Block]:
    blocks: list[Block] = [Heading(f"Along {name}")]
    if count > SHOWN_FEEDERS:
        blocks.append(
            Text(f"This is one of the {SHOWN_FEEDERS} of {count:,} feeders that are strained most.")
        )
    if _is_rated({policy: own.feeder for policy, own in drawn.items()}):
        blocks.append(charts.loading_profile("Loading along the feeder", drawn))
    return [*blocks, charts.voltage_profile("Voltage along the feeder", drawn)]


def _notices(result: DsoResult) -> list[Block]:
    each = result.feeders.values()
    worst = [broken[0] for name in by_stress(result.feeders) if (broken := result.feeders[name].broken)]
    lines = [f"The worst on {breach.feeder} is {breach}." for breach in worst[:SHOWN_FEEDERS]]
    if len(worst) > SHOWN_FEEDERS:
        lines.append(f"In all, {len(worst):,} feeders break a limit.")
    if (carried := min(by_period(one.carried).min() for one in each)) < 1:
        share = PERCENT.amount(100 * carried)
        lines.append(f"The voltage would collapse, so some figures are for only {share} of the charging.")
    return [Notice("This demand breaks the feeders' limits", lines, "bad")] if lines else []


def _facts(result: DsoResult) -> Facts:
    each, cost = result.feeders.values(), money(result.horizon)
    buses = counted(sum(len(one.buses) for one in each), "bus", "buses")
    voltages = PU.span([pu for one in each for pu in (one.min_pu, one.max_pu)])
    facts = [
        Fact("Voltages", voltages, f"at {buses} of {counted(len(each), 'feeder')}"),
        Fact("Added losses", MWH.amount(sum(one.added_loss_mwh for one in each)), "that charging causes"),
    ]
    if _is_rated(result.feeders):
        fullest = PERCENT.amount(100 * max(one.max_loading for one in each))
        facts.insert(0, Fact("Highest loading", fullest, "of a line's or a transformer's rating"))
    for label, dollars in (
        ("Upgrades", result.building_cost),
        ("Voltage outside the band", result.voltage_cost),
    ):
        facts += [Fact(label, cost.amount(dollars), "at the file's prices")] if round(dollars, 2) else []
    return Facts(facts)


def _limits(feeders: Feeders, horizon: Horizon) -> list[Block]:
    fullest = tables.branch_table(feeders, horizon).overall().largest("Loading", SHOWN_ROWS)
    broken, moved = (
        [breach for one in feeders.values() for breach in getattr(one, kind)] for kind in ("broken", "moved")
    )
    note = "Each is moved to that level in those periods, so that charging may not make it worse."
    blocks: list[Block] = [
        _first(tables.limit_table("Limits that charging breaks", broken, horizon), SHOWN_ROWS),
        _first(
            replace(tables.limit_table("Limits that are broken with no charging", moved, horizon), note=note),
            SHOWN_ROWS,
        ),
    ]
    if _is_rated(feeders):
        return [Heading("Limits"), fullest, *blocks]
    return [Heading("Limits"), *blocks] if broken or moved else []


def _prices(result: DsoResult) -> list[Block]:
    if not result.points:
        return []
    table, names = tables.point_table(result.points, result.horizon), [point.name for point in result.points]
    parts = [
        Part(table.figures(part.title()).mean(axis=1).tolist(), part.title(), colour)
        for part, colour in zip(PRICE_PARTS, PART_COLOURS, strict=True)
    ]
    price = summarised(result.horizon, "Mean", "Price")
    return [
        Heading("Prices at the feeders' points"),
        bar_chart(
            f"What each {price.lower()} is made of",
            Bars(names, "points", price, PRICE, parts),
            "Supply is the price at which the feeder buys.",
        ),
        bar_chart(
            "What the feeder adds",
            Bars(names, "points", "Added to supply", PRICE, parts[1:]),
            "Ratings, voltage and connection add only while their limits bind.",
        ),
        table.overall().largest("Price", SHOWN_ROWS),
    ]


def _first(table: Table, count: int) -> Table:
    """A table whose rows are in order already, cut short."""
    if len(table) <= count:
        return table
    columns = [replace(column, cells=column.cells[:count]) for column in table.columns]
    return replace(table, columns=columns, note=f"The first {count} of {len(table):,}. {table.note}".strip())
