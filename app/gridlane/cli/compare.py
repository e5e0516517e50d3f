"""``gridlane compare``."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from gridlane.cli import options, terminal
from gridlane.cli.options import option
from gridlane.cli.terminal import say, show_columns, show_table
from gridlane_shared import currency
from gridlane_shared.errors import GridlaneError

if TYPE_CHECKING:
    from gridlane.results import Comparison, Policy

SHOWN = 5


@options.with_scheme_options
def compare(
    folder: options.Folder,
    tariff: list[Path] | None = option(
        "FILE", "A table of $/MWh by period, for all points or by point. May be repeated."
    ),
    actual: Path | None = option(
        "GRID.toml", "The grid as it really came. Every policy keeps its schedule, and is costed there."
    ),
    start: str | None = option("DATES", "Sum each policy over these dates, written as for sweep."),
    demand_scale: options.DemandScale = 1.0,
    tolls: options.Tolls = "all",
    out: options.Out = None,
    force: options.Force = False,
    as_json: options.AsJson = False,
    **scheme: Any,
) -> None:
    """Set unmanaged charging, your tariffs, day-ahead prices and coordination side by side.

    Without --out the tables and the report go to a new folder, gridlane-compare.
    """
    from gridlane.cli.progress import watching
    from gridlane.cli.sweep import parse_dates
    from gridlane.saving import folders
    from gridlane.scenario import load
    from gridlane.studies.compare import compare as side_by_side

    scenario = load(folder).vary(demand_scale=demand_scale)
    currency.use(scenario)
    terminal.warn(scenario.warnings)
    with folders.named_or_fresh(out, "gridlane-compare") as out, watching("Comparing") as watcher:
        comparison = side_by_side(
            scenario,
            tariff or (),
            tolls=tolls,
            actual=actual,
            start=None if start is None else parse_dates(start),
            out=out,
            force=force,
            watcher=watcher,
            starting=lambda name: terminal.note(f"Solving: {name}", "dim"),
            **options.given(**scheme),
        )
    if as_json:
        terminal.print_json(
            comparison.model_dump(mode="json", exclude={"flows"} if comparison.flows else None)
        )
    else:
        show(comparison)
        show_payments(comparison)
        for text in comparison.notes:
            terminal.say(text, "dim")
    terminal.name_report(out, as_json=as_json)
    raise typer.Exit(0 if comparison.proven else GridlaneError.exit_status)


def show(comparison: "Comparison") -> None:
    """Print the finding, a row for each policy, and the reason for any that failed."""
    say(comparison.finding, "bold")
    policies = comparison.policies
    headers = (
        "Policy",
        "Status",
        "Cost\n($)",
        "Saving\n($)",
        "Peak\n(MW)",
        "CO2\n(t)",
        "Curtailed\n(MWh)",
    )
    show_table(headers, [(name, *_row(own)) for name, own in policies.items()], text_columns=2, tight=True)
    for name, policy in policies.items():
        if policy.status != "optimal":
            say(f"{name}: {policy.reason}")
        if policy.peak_at_most_mw is not None:
            most = _figure(policy.peak_at_most_mw, 1)
            say(f"* {name}: plans that cost the same may peak at up to {most} MW.")
    if comparison.actual:
        show_table(
            ("On the forecast ($)", "Promised\ncost", "Promised\nsaving", "Kept\nsaving", "Share\nkept"),
            [(name, *_promise(own)) for name, own in policies.items() if own.promised_costs],
        )
    show_table(
        ("What it needs", "Building\n($)", "Shed load\n(MWh)", "Overload\n(MWh)"),
        [(name, *_needs(own)) for name, own in policies.items() if own.charging_mw is not None],
    )
    if any(own.feeders for own in policies.values()):
        _show_feeders(comparison)
    if comparison.dates:
        say(f"These are sums over the dates. The report draws the hardest, {comparison.hardest}.")


def _show_feeders(comparison: "Comparison") -> None:
    from gridlane.tables.policy_feeders import called, ranked_upgrades

    policies = comparison.policies
    headers = (
        "Feeders",
        "Lowest\n(pu)",
        "Highest\n(pu)",
        "Highest\nloading",
        "Added losses\n(MWh)",
        "Upgrades",
    )
    show_table(headers, [(name, *_feeders(own)) for name, own in policies.items() if own.feeders])
    for name, policy in policies.items():
        for breach in policy.breaches[:SHOWN]:
            say(f'{name}: feeder "{breach.feeder}" breaks a limit: {breach}.')
    if upgrades := ranked_upgrades(comparison):
        rows = [
            (called(feeder, kind, name), *(f"{own[by].mva:,.3g}" if by in own else "" for by in policies))
            for (feeder, kind, name), own in list(upgrades.items())[:SHOWN]
        ]
        show_table((f"MVA to add ({len(rows)} of {len(upgrades):,})", *policies), rows)


def show_payments(comparison: "Comparison") -> None:
    """Print who pays what."""
    paid = {name: own.payments for name, own in comparison.policies.items() if own.payments}
    columns = {
        "Who pays ($)": list(paid),
        "Energy\nen route": [_figure(own.en_route) for own in paid.values()],
        "Energy\nparked": [_figure(own.parked) for own in paid.values()],
        "Tolls\nand fees": [_figure(own.tolls + own.fees) for own in paid.values()],
        "Other\nload": [_figure(own.other_load) for own in paid.values()],
    }
    show_columns(columns)


def _row(policy: "Policy") -> list[str]:
    if not ((costs := policy.costs) and (totals := policy.totals)):
        return [policy.outcome, *[""] * 5]
    peak = "*" * (policy.peak_at_most_mw is not None) + _figure(totals.peak_mw, 1)
    amounts = (_figure(amount, 1) for amount in (totals.co2_t, totals.curtailed_mwh))
    return [policy.outcome, _figure(costs.total), _figure(policy.saving), peak, *amounts]


def _promise(policy: "Policy") -> list[str]:
    cost = policy.promised_costs.total if policy.promised_costs else None
    share = "" if policy.kept_share is None else f"{policy.kept_share:z.0%}"
    return [*map(_figure, (cost, policy.promised_saving, policy.saving)), share]


def _needs(policy: "Policy") -> list[str]:
    shed_mwh = policy.totals.unserved_mwh if policy.totals else None
    building = policy.costs.building if policy.costs else sum(own.cost for own in policy.built)
    return [_figure(building), _figure(shed_mwh, 1), _figure(policy.over_limit_mwh, 1)]


def _feeders(policy: "Policy") -> list[str]:
    feeders = policy.feeders.values()
    return [
        f"{min(own.min_pu for own in feeders):.3f}",
        f"{max(own.max_pu for own in feeders):.3f}",
        f"{max(own.max_loading for own in feeders):.0%}",
        _figure(sum(own.added_loss_mwh for own in feeders), 1),
        f"{len(policy.upgrades):,}",
    ]


def _figure(amount: float | None, decimals: int = 0) -> str:
    """Two more decimals below 10, so that a small site's figures do not read as 0."""
    if amount is None:
        return ""
    small = 0.5 * 10 ** -(decimals + 2) <= abs(amount) < 10
    return f"{amount:z,.{decimals + 2 * small}f}"
