"""``gridlane dispatch``."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from gridlane.cli import options, terminal
from gridlane.cli.options import option
from gridlane_shared import currency
from gridlane_shared.errors import GridlaneError, InputError, Problem


def dispatch(
    grid: Annotated[
        Path,
        typer.Argument(
            metavar="GRID.toml|CASE", help="The grid operator's file, a MATPOWER case or a PyPSA network."
        ),
    ],
    demand: list[str] | None = option(
        "POINT=MW", "Charging at a point, or MW1,MW2,... by period. May be repeated.  [default: 0]"
    ),
    out: options.Out = None,
    force: options.Force = False,
    as_json: options.AsJson = False,
) -> None:
    """Find the cheapest generation for a demand, and its prices."""
    from gridlane.cli import grid_summary
    from gridlane_ipso.files import load_grid
    from gridlane_ipso.pricing.dispatch import dispatch as solve

    model = load_grid(grid)
    currency.use(model)
    terminal.warn(model.warnings)
    demand_mw = _read_demand(demand or [], model.horizon.periods)
    if out is None:
        result = solve(model, demand_mw)
    else:
        from gridlane.results import Dispatch
        from gridlane.saving import output

        name = grid.resolve().parent.name if grid.name == "grid.toml" else grid.resolve().stem
        with output.destination(Dispatch, out, force=force) as folder:
            assert folder is not None
            result = solve(model, demand_mw)
            output.write(Dispatch(**dict(result), format=model.horizon.format, scenario=name), folder)
    if as_json:
        figures = {"lmp": result.lmp, "prices": result.prices}
        terminal.print_json({"format": model.horizon.format, **result.model_dump(mode="json"), **figures})
    else:
        grid_summary.show(result)
    terminal.name_report(out, as_json=as_json)
    if result.status != "optimal":
        raise typer.Exit(GridlaneError.exit_status)


def _read_demand(texts: Sequence[str], periods: int) -> dict[str, float | list[float]]:
    demand_mw: dict[str, float | list[float]] = {}
    for text in texts:
        point, _, number = text.rpartition("=")
        if point in demand_mw:
            raise InputError(Problem(f'"{point}" is given twice', "Give each point once", where="--demand"))
        try:
            demand_mw[point] = options.figure(number if point else "", periods)
        except ValueError:
            mend = "Write POINT=MW, such as Davis=67.8"
            raise InputError(Problem(f'"{text}" is no demand', mend, where="--demand")) from None
    return demand_mw
