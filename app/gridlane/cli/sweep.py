"""``gridlane sweep``."""

from typing import TYPE_CHECKING, Annotated

import typer

from gridlane.cli import options
from gridlane_shared.errors import InputError, Problem

if TYPE_CHECKING:
    from gridlane.results import Parameter, Sweep, SweepPoint

MOST_VALUES = 10_000


def sweep(
    folder: options.Folder,
    demand_scale: Annotated[str | None, typer.Option(metavar="VALUES", help="Multiply every trip.")] = None,
    ev_share: Annotated[str | None, typer.Option(metavar="VALUES", help="Set the electric share.")] = None,
    load_scale: Annotated[
        str | None, typer.Option(metavar="VALUES", help="Multiply the grid's load.")
    ] = None,
    value_of_time: Annotated[str | None, typer.Option(metavar="VALUES", help="Set $ per minute.")] = None,
    scheme: options.SchemeName = None,
    max_rounds: options.MaxRounds = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes.  [default: cores]")
    ] = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    out: options.Out = None,
    force: options.Force = False,
    as_json: options.AsJson = False,
) -> None:
    """Vary one parameter and price the scenario at each value.

    VALUES is a list such as 0.5,1,2 or FIRST:LAST:COUNT such as 0.2:1.4:7. Without --out the table and the
    report go to a new folder, gridlane-sweep.
    """
    from gridlane.cli import progress, terminal
    from gridlane.saving import folders
    from gridlane.saving.output import save_sweep
    from gridlane.scenario import load
    from gridlane.studies.sweep import sweep as run_sweep

    asked: dict[Parameter, str | None] = {
        "demand_scale": demand_scale,
        "ev_share": ev_share,
        "load_scale": load_scale,
        "value_of_time": value_of_time,
    }
    varied = [(parameter, text) for parameter, text in asked.items() if text is not None]
    if len(varied) != 1:
        mend = "Give exactly one of --demand-scale, --ev-share, --load-scale and --value-of-time"
        raise InputError(Problem("a sweep varies one parameter", mend))
    parameter, values = varied[0][0], parse_values(*varied[0])
    scenario = load(folder)
    terminal.warn(scenario.warnings)
    out = out or folders.fresh("gridlane-sweep")
    folders.claim(out, force=force)
    with progress.bar() as bar:
        task = bar.add_task(parameter, total=len(set(values)))
        study = run_sweep(
            scenario,
            parameter,
            values,
            workers=workers,
            cluster=cluster,
            watcher=lambda _: bar.advance(task),
            **options.given(scheme=scheme, max_rounds=max_rounds),
        )
    save_sweep(study, out)
    if as_json:
        terminal.print_json(study.model_dump(mode="json"))
    else:
        _show(study)
    (terminal.note if as_json else terminal.say)(f"Table and report: {out}")


def parse_values(parameter: str, text: str) -> list[float]:
    """The numbers that ``A,B,C`` or ``FIRST:LAST:COUNT`` stands for."""
    try:
        if ":" not in text:
            return [float(part) for part in text.split(",")]
        first, last, count = text.split(":")
        if 2 <= int(count) <= MOST_VALUES:
            stride = (float(last) - float(first)) / (int(count) - 1)
            return [float(f"{float(first) + place * stride:.12g}") for place in range(int(count))]
    except ValueError:
        pass
    mend = f"Write a list such as 0.5,1,2, or FIRST:LAST:COUNT with a count of 2 to {MOST_VALUES}"
    raise InputError(Problem(f'"{text}" gives no values', mend, where=f"--{parameter.replace('_', '-')}"))


def _show(study: "Sweep") -> None:
    from gridlane.cli.terminal import say, show_table

    headers = (study.parameter, "Status", "Rounds", "MW", "Prices ($/MWh)", "Cost ($/h)")
    show_table(headers, map(_row, study.points), text_columns=2)
    for point in study.points:
        if point.status != "optimal":
            say(f"At {point.value:g}: {point.reason}")
    for text in study.notes:
        say(text, "dim")


def _row(point: "SweepPoint") -> tuple[object, ...]:
    prices = point.prices.values()
    return (
        f"{point.value:g}",
        point.status,
        point.rounds or "",
        f"{sum(point.demand_mw.values()):,.2f}" if prices else "",
        f"{min(prices):,.2f} to {max(prices):,.2f}" if prices else "",
        f"{point.costs.total:,.2f}" if point.costs else "",
    )
