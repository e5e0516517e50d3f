"""``gridlane coordinate``."""

from typing import Annotated

import typer

from gridlane.cli import options


def coordinate(
    itso: Annotated[str, typer.Option(metavar="URL", help="The road operator.")],
    ipso: Annotated[str, typer.Option(metavar="URL", help="The grid operator.")],
    scheme: options.SchemeName = None,
    max_rounds: options.MaxRounds = None,
    step: options.StepSize = None,
    reserves: options.Reserves = False,
    bound: options.BoundName = None,
    out: options.Out = None,
    resume: options.Resume = False,
    force: options.Force = False,
    ca: options.Ca = None,
    timeout: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="How long one reply may take.  [default: 600]")
    ] = None,
    patience: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="How long an operator may stay away.  [default: 45]"),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Drive two running operators, knowing only their URLs.

    Tokens come from GRIDLANE_ITSO_TOKEN and GRIDLANE_IPSO_TOKEN, or the files that the same names with
    _FILE point to.
    """
    from gridlane.cli.progress import watching
    from gridlane.cli.summary import present
    from gridlane.runs import solving
    from gridlane_coordinator.settings import Endpoint

    link = options.given(ca=ca, timeout=timeout, patience=patience)
    with watching("Calling the operators") as watcher:
        result = solving.coordinate(
            Endpoint(itso, **link),
            Endpoint(ipso, **link),
            out=out,
            resume=resume,
            force=force,
            watcher=watcher,
            **options.given(scheme=scheme, max_rounds=max_rounds, step=step, reserves=reserves, bound=bound),
        )
    raise typer.Exit(present(result, out, as_json=as_json))
