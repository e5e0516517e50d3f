"""``gridlane compare``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridlane.cli import options
from gridlane_shared.errors import GridlaneError

if TYPE_CHECKING:
    from gridlane.results import Comparison, Policy


@options.with_scheme_options
def compare(
    folder: options.Folder,
    tariff: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="A table of $/MWh by period, for all points or by point. May be repeated."
        ),
    ] = None,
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
    from gridlane.cli import terminal
    from gridlane.cli.progress import watching
    from gridlane.saving import folders
    from gridlane.scenario import load
    from gridlane.studies.compare import compare as side_by_side

    scenario = load(folder).vary(demand_scale=demand_scale)
    terminal.warn(scenario.warnings)
    with folders.named_or_fresh(out, "gridlane-compare") as out, watching("Comparing") as watcher:
        comparison = side_by_side(
            scenario,
            tariff or (),
            tolls=tolls,
            out=out,
            force=force,
            watcher=watcher,
            starting=lambda name: terminal.note(f"Solving: {name}", "dim"),
            **options.given(**scheme),
        )
    if as_json:
        terminal.print_json(comparison.model_dump(mode="json"))
    else:
        show(comparison)
        show_payments(comparison)
        for text in comparison.notes:
            terminal.say(text, "dim")
    terminal.name_report(out, as_json=as_json)
    raise typer.Exit(
        0 if comparison.policies["coordinated"].status == "optimal" else GridlaneError.exit_status
    )


def show(comparison: "Comparison") -> None:
    """Print the finding, a row for each policy, and the reason for any that failed."""
    from gridlane.cli.terminal import say, show_table

    say(comparison.finding, "bold")
    headers = (
        "Policy",
        "Status",
        "Cost\n($)",
        "Peak\n(MW)",
        "CO2\n(t)",
        "Curtailed\n(MWh)",
        "Overload\n(MWh)",
    )
    show_table(
        headers, [(name, *_row(own)) for name, own in comparison.policies.items()], text_columns=2, tight=True
    )
    for name, policy in comparison.policies.items():
        if policy.status != "optimal":
            say(f"{name}: {policy.reason}")


def show_payments(comparison: "Comparison") -> None:
    """Print who pays what."""
    from gridlane.cli.terminal import show_table

    rows = [
        (
            name,
            *(
                "" if own is None else f"{own:z,.0f}"
                for own in (paid.en_route, paid.parked, paid.tolls + paid.fees, paid.other_load)
            ),
        )
        for name, policy in comparison.policies.items()
        if (paid := policy.payments)
    ]
    show_table(("Who pays ($)", "Energy\nen route", "Energy\nparked", "Tolls\nand fees", "Other\nload"), rows)


def _row(policy: "Policy") -> list[str]:
    served = policy.status == "optimal" and policy.kind != "coordinated"
    figures = [""] * 4
    if (costs := policy.costs) and (totals := policy.totals):
        amounts = (totals.peak_mw, totals.co2_t, totals.curtailed_mwh)
        figures = [f"{costs.total:,.0f}", *(f"{amount:z,.1f}" for amount in amounts)]
    return ["served" if served else policy.status, *figures, f"{policy.over_limit_mwh:,.1f}"]
