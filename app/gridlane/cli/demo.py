"""``gridlane demo``."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridlane.cli import options
from gridlane_shared.errors import GridlaneError, InputError, Problem

if TYPE_CHECKING:
    from gridlane.results import Result

ACTS: tuple[tuple[str, dict[str, Any]], ...] = (
    ("Greedy pricing: the grid prices the last demand that it saw.", {"scheme": "greedy"}),
    (
        "Dual decomposition: the grid moves prices in small steps, and holds reserves meanwhile.",
        {"scheme": "subgradient", "reserves": True},
    ),
    ("ADMM: each side also learns how stiffly to answer the other.", {"scheme": "admm"}),
)


def demo(
    out: options.Out = None,
    itso: Annotated[str | None, typer.Option(metavar="URL", help="Use this running road operator.")] = None,
    ipso: Annotated[str | None, typer.Option(metavar="URL", help="Use this running grid operator.")] = None,
    ca: options.Ca = None,
    force: options.Force = False,
    as_json: options.AsJson = False,
) -> None:
    """Compare three pricing schemes on the bundled corridor.

    They are greedy pricing, dual decomposition with reserves, and ADMM. Without --out the results and the
    report go to a new folder, gridlane-demo.
    """
    from gridlane.cli import summary, terminal
    from gridlane.cli.progress import watching
    from gridlane.runs import solving
    from gridlane.saving import folders
    from gridlane.saving.output import redraw
    from gridlane_coordinator.settings import Endpoint

    if itso and ipso:
        play = partial(solving.coordinate, Endpoint(itso, ca=ca), Endpoint(ipso, ca=ca))
    elif itso or ipso:
        raise InputError(Problem("one operator is not enough", "Give both --itso and --ipso, or neither"))
    else:
        play = partial(solving.run, selfish=True)
    out = out or folders.fresh("gridlane-demo")
    for folder in (out, *(out / settings["scheme"] for _, settings in ACTS)):
        folders.claim(folder, force=force)

    results = []
    for number, (story, settings) in enumerate(ACTS, 1):
        (terminal.note if as_json else terminal.say)(f"\n{number}. {story}", "bold")
        with watching("Starting", log_rounds=False) as watcher:
            results.append(_act(partial(play, out=out / settings["scheme"], watcher=watcher), settings))
        if not as_json:
            _tell(results[-1])
    report = redraw(out)
    if as_json:
        terminal.print_json({result.scheme: summary.brief(result) for result in results})
    else:
        _compare(results)
    (terminal.note if as_json else terminal.say)(f"Report: {report.resolve()}")
    raise typer.Exit(0 if results[-1].status == "optimal" else GridlaneError.exit_status)


def _act(play: Callable[..., "Result"], settings: dict[str, Any]) -> "Result":
    """One run, into a folder that is claimed already. A grid that cannot size reserves goes without."""
    from gridlane.cli.terminal import warn
    from gridlane_coordinator.transport.remote import RefusalError
    from gridlane_shared.wire.v1 import RESERVES_OBSERVED

    try:
        return play(force=True, **settings)
    except RefusalError as error:
        if not error.path.endswith(RESERVES_OBSERVED.name):
            raise
        warn([f"{error} Going on without reserves."])
        return play(force=True, scheme=settings["scheme"])


def _tell(result: "Result") -> None:
    from gridlane.cli import summary

    summary.headline(result)
    summary.show_swing(result)
    summary.show_reserves(result.history, shown=7)
    if result.scheme == "admm":
        summary.show_details(result)


def _compare(results: list["Result"]) -> None:
    from gridlane.cli.terminal import show_table
    from gridlane_coordinator.certificate import gap_text

    rows = [(r.scheme, r.status, r.rounds, "" if r.gap is None else gap_text(r.gap)) for r in results]
    show_table(("Scheme", "Status", "Rounds", "Gap"), rows, text_columns=2)
