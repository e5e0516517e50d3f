"""``gridlane demo``: its options, and the operators behind each of its runs."""

import os
import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from gridlane.cli import options
from gridlane_shared.errors import InputError, Problem
from gridlane_shared.kinds import FEEDERS, GRID, ROADS

if TYPE_CHECKING:
    from gridlane.results import Result

EXAMPLES = Path(__file__).parents[1] / "examples"
BUNDLED = {"": EXAMPLES / "corridor", "day": EXAMPLES / "corridor-day", "town": EXAMPLES / "town"}
"""By the word that their options and variables begin with."""

Url = Annotated[str | None, typer.Option(metavar="URL", help="A running grid operator.")]
Urls = Annotated[list[str] | None, typer.Option(metavar="[NAME=]URL", help="A running road operator.")]


class _Running(NamedTuple):
    """The addresses that were given for one scenario."""

    itso: list[str] | None
    ipso: str | None
    dso: list[str] | None = None


def demo(
    out: options.Out = None,
    itso: Urls = None,
    ipso: Url = None,
    dso: options.Dsos = None,
    day_itso: Urls = None,
    day_ipso: Url = None,
    town_itso: Urls = None,
    town_ipso: Url = None,
    town_dso: options.Dsos = None,
    ca: options.Ca = None,
    force: options.Force = False,
    as_json: options.AsJson = False,
) -> None:
    """Price the bundled corridor and a small town, and say what managed charging is worth.

    The corridor gets an hour under greedy pricing, dual decomposition with reserves and ADMM, and then a day.
    With --itso and --ipso it uses running operators, and goes on only with the --day and --town ones that
    are given. Without --out the results and the report go to a new folder, gridlane-demo.
    """
    from gridlane.runs.launcher import launch

    given = {"": _Running(itso, ipso, dso), "day": _Running(day_itso, day_ipso)}
    given["town"] = _Running(town_itso, town_ipso, town_dso)
    running = {word: own for word, own in given.items() if any(own)}
    own = {word: folder for word, folder in BUNDLED.items() if word not in running and not itso}
    for variable in ("GRIDLANE_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")  # on scenarios this small, threads only get in each other's way
    sys.setswitchinterval(5e-4)  # or each message of one run waits 5 ms whenever another computes
    with ExitStack() as stack:
        launched = stack.enter_context(launch(list(own.values())))  # they load while this does
        from gridlane.cli import story
        from gridlane.runs.solving import run_on
        from gridlane_coordinator.transport.remote import horizon_at

        remote = {word: _remote(word, addresses, ca) for word, addresses in running.items()}
        plays: dict[str, Callable[..., Result]] = {
            word: partial(run_on, launched[folder], selfish=not word) for word, folder in own.items()
        }
        plays |= remote
        only_admm = "" in remote and bool(dso or horizon_at(GRID.title(), remote[""].args[1]).periods > 1)
        status = story.tell(story.acts(plays, own, only_admm=only_admm), out, force=force, as_json=as_json)
    raise typer.Exit(status)


def _remote(word: str, addresses: _Running, ca: Path | None) -> "partial[Result]":
    from gridlane.runs.solving import coordinate
    from gridlane_coordinator.settings import Endpoint
    from gridlane_coordinator.transport.endpoints import endpoints_by_kind

    flag, prefix = (f"--{word}-", f"GRIDLANE_{word.upper()}") if word else ("--", "GRIDLANE")
    if not (addresses.itso and addresses.ipso):
        mend = f"Give both {flag}itso and {flag}ipso, or neither"
        raise InputError(Problem("one operator is not enough", mend))
    itsos, dsos = ([Endpoint(url, ca=ca) for url in urls or ()] for urls in (addresses.itso, addresses.dso))
    found = endpoints_by_kind(itsos, Endpoint(addresses.ipso, ca=ca), dsos, prefix)
    return partial(coordinate, found[ROADS], found[GRID][""], dso=found[FEEDERS])
