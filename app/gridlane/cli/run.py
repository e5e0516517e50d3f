"""``gridlane run``."""

from typing import Annotated, Literal

import typer

from gridlane.cli import options


def run(
    folder: options.Folder,
    scheme: options.SchemeName = None,
    demand_scale: Annotated[float, typer.Option(metavar="X", help="Multiply every trip by X.")] = 1.0,
    max_rounds: options.MaxRounds = None,
    step: options.StepSize = None,
    reserves: options.Reserves = False,
    bound: options.BoundName = None,
    reserve_method: Annotated[
        Literal["conservative", "exact", "sampled"], typer.Option(help="How the grid sizes its reserves.")
    ] = "conservative",
    selfish: Annotated[
        bool, typer.Option("--selfish", help="Also solve the drivers' equilibrium without tolls.")
    ] = False,
    out: options.Out = None,
    resume: options.Resume = False,
    force: options.Force = False,
    as_json: options.AsJson = False,
) -> None:
    """Start both operators as processes and price a scenario."""
    from gridlane.cli.progress import watching
    from gridlane.cli.summary import present
    from gridlane.runs import solving

    with watching("Starting the operators") as watcher:
        result = solving.run(
            folder,
            demand_scale=demand_scale,
            reserve_method=reserve_method,
            selfish=selfish,
            out=out,
            resume=resume,
            force=force,
            watcher=watcher,
            **options.given(scheme=scheme, max_rounds=max_rounds, step=step, reserves=reserves, bound=bound),
        )
    raise typer.Exit(present(result, out, as_json=as_json))
