"""``gridlane demo``."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridlane.cli import options
from gridlane_shared.errors import GridlaneError, InputError, Problem
from gridlane_shared.kinds import FEEDERS, GRID, ROADS

if TYPE_CHECKING:
    from gridlane.results import Comparison, Result

EXAMPLES = Path(__file__).parents[1] / "examples"
SCHEMES: tuple[tuple[str, dict[str, Any]], ...] = (
    ("Greedy pricing: the grid prices the last demand that it saw.", {"scheme": "greedy"}),
    (
        "Dual decomposition: the grid moves prices in small steps, and holds reserves meanwhile.",
        {"scheme": "subgradient", "reserves": True},
    ),
    ("ADMM: each side also learns how stiffly to answer the other.", {"scheme": "admm"}),
)
DAY, COMPARISON = "day", "compare"
DAY_STORY = "A whole day: parked fleets choose their hours, beside a solar farm and a battery."
OWN_DAY_STORY = "ADMM over the whole horizon of these operators."
COMPARISON_STORY = "What is it worth? The same day under other ways of charging."

Url = Annotated[str | None, typer.Option(metavar="URL", help="A running grid operator.")]
Urls = Annotated[list[str] | None, typer.Option(metavar="[NAME=]URL", help="A running road operator.")]


@dataclass(frozen=True)
class _Act:
    """One run of the demo."""

    name: str
    story: str
    play: Callable[..., "Result"]
    settings: dict[str, Any]


def demo(
    out: options.Out = None,
    itso: Urls = None,
    ipso: Url = None,
    dso: options.Dsos = None,
    day_itso: Urls = None,
    day_ipso: Url = None,
    ca: options.Ca = None,
    force: options.Force = False,
    as_json: options.AsJson = False,
) -> None:
    """Price the bundled corridor: an hour under three schemes, then a day, and what that is worth.

    The schemes are greedy pricing, dual decomposition with reserves, and ADMM. With --itso and --ipso it
    uses running operators, and goes on to a day only with --day-itso and --day-ipso. Without --out the
    results and the report go to a new folder, gridlane-demo.
    """
    with ExitStack() as stack:
        acts = _acts(stack, itso, ipso, dso, day_itso, day_ipso, ca)
        _show(acts, out, compared=not (itso or day_itso), force=force, as_json=as_json)


def _show(acts: list[_Act], out: Path | None, *, compared: bool, force: bool, as_json: bool) -> None:
    from gridlane.cli import summary, terminal
    from gridlane.results import Comparison, Result
    from gridlane.saving import contents, folders, output

    tell = terminal.note if as_json else terminal.say
    kinds: dict[str, Any] = {act.name: Result for act in acts} | (
        {COMPARISON: Comparison} if compared else {}
    )
    with folders.named_or_fresh(out, "gridlane-demo") as out:
        assert out is not None
        with folders.claim(out, [contents.REPORT_FILE], replacing=force) as top:
            for name, kind in kinds.items():
                if (out / name).exists():
                    with output.destination(kind, out / name, force=force):
                        pass  # so that an earlier result stops the demo before it starts
            results = {}
            for number, act in enumerate(acts, 1):
                tell(f"\n{number}. {act.story}", "bold")
                results[act.name] = _play(act, out / act.name)
                if not as_json:
                    _tell(act, results)
            document = {name: summary.brief(result) for name, result in results.items()}
            if compared:
                tell(f"\n{len(acts) + 1}. {COMPARISON_STORY}", "bold")
                comparison = _compare(results[DAY], out / COMPARISON, as_json=as_json)
                document[DAY] |= comparison.model_dump(mode="json", include={"finding", "policies"})
            top.write(output.pages_below(out))
    if as_json:
        terminal.print_json(document)
    terminal.name_report(out.resolve(), as_json=as_json)
    reached = all(result.status == "optimal" for result in results.values() if result.scheme == "admm")
    raise typer.Exit(0 if reached else GridlaneError.exit_status)


def _acts(
    stack: ExitStack,
    itso: list[str] | None,
    ipso: str | None,
    dso: list[str] | None,
    day_itso: list[str] | None,
    day_ipso: str | None,
    ca: Path | None,
) -> list[_Act]:
    """Operators that are not given are started at once, and last as long as the stack."""
    from gridlane.runs.launcher import launch_together

    for flag, roads, grid, feeders in (("--", itso, ipso, dso), ("--day-", day_itso, day_ipso, None)):
        if (roads or grid or feeders) and not (roads and grid):
            mend = f"Give both {flag}itso and {flag}ipso, or neither"
            raise InputError(Problem("one operator is not enough", mend))
    hour, day = EXAMPLES / "corridor", EXAMPLES / "corridor-day"
    own = stack.enter_context(launch_together([] if itso else [hour] if day_itso else [hour, day]))
    own_hour, own_day = own.get(hour), own.get(day)

    from gridlane.runs import solving
    from gridlane_coordinator.settings import Endpoint
    from gridlane_coordinator.transport.endpoints import endpoints_by_kind
    from gridlane_coordinator.transport.remote import horizon_at

    def remote(roads: list[str], grid: str, feeders: list[str], prefix: str) -> "partial[Result]":
        itsos, dsos = ([Endpoint(url, ca=ca) for url in urls] for urls in (roads, feeders))
        found = endpoints_by_kind(itsos, Endpoint(grid, ca=ca), dsos, prefix)
        return partial(solving.coordinate, found[ROADS], found[GRID][""], dso=found[FEEDERS])

    acts = []
    if own_hour:
        acts = _schemes(partial(solving.run_on, own_hour, selfish=True))
    elif itso and ipso:
        play = remote(itso, ipso, dso or [], "GRIDLANE")
        only_admm = dso or horizon_at(GRID.title(), play.args[1]).periods > 1
        acts = [_Act("admm", OWN_DAY_STORY, play, {})] if only_admm else _schemes(play)
    if own_day:
        acts.append(_Act(DAY, DAY_STORY, partial(solving.run_on, own_day), {}))
    elif day_itso and day_ipso:
        acts.append(_Act(DAY, DAY_STORY, remote(day_itso, day_ipso, [], "GRIDLANE_DAY"), {}))
    return acts


def _schemes(play: Callable[..., "Result"]) -> list[_Act]:
    return [_Act(settings["scheme"], story, play, settings) for story, settings in SCHEMES]


def _play(act: _Act, out: Path) -> "Result":
    """One run, into a folder that was checked already. A grid that cannot size reserves goes without."""
    from gridlane.cli.progress import watching
    from gridlane.cli.terminal import warn
    from gridlane_coordinator.transport.remote import RefusalError
    from gridlane_shared.wire.v2 import RESERVES_OBSERVED

    with watching("Starting", log_rounds=False) as watcher:
        play = partial(act.play, out=out, force=True, watcher=watcher)
        try:
            return play(**act.settings)
        except RefusalError as error:
            if not error.path.endswith(RESERVES_OBSERVED.name):
                raise
            warn([f"{error} Going on without reserves."])
            return play(scheme=act.settings["scheme"])


def _tell(act: _Act, results: dict[str, "Result"]) -> None:
    from gridlane.cli import summary
    from gridlane.cli.terminal import show_table
    from gridlane_coordinator.certificate import gap_text

    result = results[act.name]
    summary.headline(result)
    summary.show_swing(result)
    summary.show_reserves(result.history, shown=7)
    if result.scheme == "admm":
        summary.show_details(result)
    if act.name == "admm" and len(results) > 1:
        rows = [
            (r.scheme, r.status, r.rounds, "" if r.gap is None else gap_text(r.gap, r.horizon))
            for r in results.values()
        ]
        show_table(("Scheme", "Status", "Rounds", "Gap"), rows, text_columns=2)


def _compare(day: "Result", out: Path, *, as_json: bool) -> "Comparison":
    from gridlane.cli.compare import show
    from gridlane.scenario import DAY_EXAMPLE, load
    from gridlane.studies.compare import compare

    comparison = compare(
        load(DAY_EXAMPLE), DAY_EXAMPLE / "night-rate.csv", coordinated=day, out=out, force=True
    )
    if not as_json:
        show(comparison)
    return comparison
