"""``gridlane coordinate``."""

from typing import Annotated, Any

import typer

from gridlane.cli import options
from gridlane.cli.options import option


@options.with_scheme_options
def coordinate(
    itso: Annotated[
        list[str], typer.Option(metavar="[NAME=]URL", help="A road or fleet operator. May be repeated.")
    ],
    ipso: Annotated[str, typer.Option(metavar="URL", help="The grid operator.")],
    dso: options.Dsos = None,
    out: options.Out = None,
    resume: options.Resume = False,
    force: options.Force = False,
    ca: options.Ca = None,
    timeout: float | None = option("SECONDS", "How long one reply may take.  [default: 600]"),
    patience: float | None = option("SECONDS", "How long an operator may stay away.  [default: 45]"),
    as_json: options.AsJson = False,
    **scheme: Any,
) -> None:
    """Drive running operators, knowing only their URLs.

    Tokens come from GRIDLANE_ITSO_TOKEN and GRIDLANE_IPSO_TOKEN, or the files that the same names with
    _FILE point to. A road operator called NAME has GRIDLANE_ITSO_NAME_TOKEN. Those without a name are
    called 2, 3, ... after the first. Distribution operators have the same variables with DSO.
    """
    from gridlane.cli.progress import watching
    from gridlane.cli.summary import present
    from gridlane.runs import solving
    from gridlane_coordinator.settings import Endpoint

    link = {"ca": ca, "timeout": timeout, "patience": patience}
    with watching("Calling the operators") as watcher:
        result = solving.coordinate(
            [Endpoint(address, **options.given(**link)) for address in itso],
            Endpoint(ipso, **options.given(**link)),
            dso=[Endpoint(address, **options.given(**link)) for address in dso or ()],
            out=out,
            resume=resume,
            force=force,
            watcher=watcher,
            **options.given(**scheme),
        )
    raise typer.Exit(present(result, out, as_json=as_json))
