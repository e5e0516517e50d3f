"""``gridlane run``."""

from typing import Any, Literal

import typer

from gridlane.cli import options
from gridlane.cli.options import flag, option
from gridlane_shared import currency


@options.with_scheme_options
def run(
    folder: options.Folder,
    demand_scale: options.DemandScale = 1.0,
    tolls: options.Tolls = "all",
    selfish: bool = flag("--selfish", "Also solve the drivers' equilibrium without tolls."),
    out: options.Out = None,
    resume: options.Resume = False,
    force: options.Force = False,
    as_json: options.AsJson = False,
    reserve_method: Literal["conservative", "exact", "sampled"] = option(
        "", "How the grid sizes its reserves.", "conservative"
    ),
    **scheme: Any,
) -> None:
    """Start the operators as processes and price a scenario."""
    from gridlane.cli.progress import watching
    from gridlane.cli.summary import present
    from gridlane.runs import solving

    with watching("Starting the operators") as watcher:
        result = solving.run(
            folder,
            demand_scale=demand_scale,
            reserve_method=reserve_method,
            selfish=selfish,
            tolls=tolls,
            out=out,
            resume=resume,
            force=force,
            watcher=watcher,
            **options.given(**scheme),
        )
    currency.use(result)
    raise typer.Exit(present(result, out, as_json=as_json))
