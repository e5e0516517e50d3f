"""The demo's runs in the order in which it tells of them, and what it says of each."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from gridlane.cli import summary, terminal
from gridlane.cli.compare import show as show_comparison
from gridlane.cli.progress import watching
from gridlane.report.opening import gist
from gridlane.results import Comparison, Result
from gridlane.results.runs import SOLVED
from gridlane.saving import contents, folders, output
from gridlane.scenario import load
from gridlane_coordinator.certificate import gap_text
from gridlane_coordinator.driver import Watcher
from gridlane_coordinator.results import Round
from gridlane_coordinator.transport.remote import RefusalError
from gridlane_shared.background import started
from gridlane_shared.errors import GridlaneError
from gridlane_shared.wire.v2 import RESERVES_OBSERVED

SCHEMES: tuple[tuple[str, dict[str, Any]], ...] = (
    ("Greedy pricing: the grid prices the last demand that it saw.", {"scheme": "greedy"}),
    (
        "Dual decomposition: the grid moves prices in small steps, and holds reserves meanwhile.",
        {"scheme": "subgradient", "reserves": True},
    ),
    ("ADMM: each side also learns how stiffly to answer the other.", {"scheme": "admm"}),
)
OWN_DAY = "ADMM over the whole horizon of these operators."
DAYS = {
    "day": ("A whole day: parked fleets choose their hours, beside a solar farm and a battery.", "compare"),
    "town": ("A small town: its EVs charge at home and at work, behind one transformer.", "town-compare"),
}
"""By its folder, each day's heading and the folder of its comparison."""

Play = Callable[..., Result]
Outcome = tuple[Result, Comparison | None]


@dataclass(frozen=True)
class Act:
    """One run of the demo."""

    name: str
    heading: str
    play: Play
    settings: dict[str, Any] = field(default_factory=dict)
    scenario: Path | None = None
    """Its files, if they are at hand and the run is to be set beside other ways of charging."""
    ahead: bool = True
    """Whether it is played beside the others. Running operators play the hour's schemes in turn."""


def acts(plays: Mapping[str, Play], scenarios: Mapping[str, Path], *, only_admm: bool) -> list[Act]:
    """The hour under each scheme, and then each day that can be played. The hour's key is empty."""
    schemes = [(OWN_DAY, SCHEMES[-1][1])] if only_admm else SCHEMES
    hour = [Act(own["scheme"], heading, plays[""], own, ahead="" in scenarios) for heading, own in schemes]
    days = [name for name in DAYS if name in plays]
    return hour + [Act(name, DAYS[name][0], plays[name], scenario=scenarios.get(name)) for name in days]


def tell(story: Sequence[Act], out: Path | None, *, force: bool, as_json: bool) -> int:
    """Play the acts and draw their report. Gives the exit status."""
    with folders.named_or_fresh(out, "gridlane-demo") as out:
        assert out is not None
        with folders.claim(out, [contents.REPORT_FILE], replacing=force) as top:
            _require_room(story, out, force)
            outcomes = _played(story, out, as_json)
            top.write(output.pages_below(out))
    if as_json:
        terminal.print_json({name: _brief(*outcome) for name, outcome in outcomes.items()})
    terminal.name_report(out.resolve(), as_json=as_json)
    reached = all(result.status in SOLVED for result, _ in outcomes.values() if result.scheme == "admm")
    return 0 if reached else GridlaneError.exit_status


def _require_room(story: Sequence[Act], out: Path, force: bool) -> None:
    """An earlier result stops the demo before it starts."""
    kinds: dict[str, Any] = {act.name: Result for act in story}
    kinds |= {DAYS[act.name][1]: Comparison for act in story if act.scenario}
    for name, kind in kinds.items():
        if (out / name).exists():
            with output.destination(kind, out / name, force=force):
                pass


def _played(story: Sequence[Act], out: Path, as_json: bool) -> dict[str, Outcome]:
    """A run keeps only one core busy, so they go on side by side."""
    if any(act.scenario for act in story):
        import_module("gridlane.studies.compare")  # while the operators load, and before threads compete
    outcomes: dict[str, Outcome] = {}
    watchers: dict[str, Watcher] = {}

    def begun(act: Act) -> Callable[[], Outcome]:
        def watcher(played: Round) -> None:
            if act.name in watchers:
                watchers[act.name](played)

        play = partial(_play, act, out, watcher)
        return started(play) if act.ahead else play

    for number, (act, outcome) in enumerate([(act, begun(act)) for act in story], 1):
        (terminal.note if as_json else terminal.say)(f"\n{number}. {act.heading}", "bold")
        with watching("Solving", log_rounds=False) as watchers[act.name]:
            outcomes[act.name] = outcome()
        if not as_json:
            _show(act, outcomes)
    return outcomes


def _play(act: Act, out: Path, watcher: Watcher) -> Outcome:
    """One run, into a folder that was checked already. A grid that cannot size reserves goes without."""
    play = partial(act.play, out=out / act.name, force=True, watcher=watcher)
    try:
        result = play(**act.settings)
    except RefusalError as error:
        if not error.path.endswith(RESERVES_OBSERVED.name):
            raise
        terminal.warn([f"{error} Going on without reserves."])
        result = play(scheme=act.settings["scheme"])
    if act.scenario is None:
        return result, None
    from gridlane.studies.compare import compare

    tariff, folder = act.scenario / "night-rate.csv", out / DAYS[act.name][1]
    return result, compare(load(act.scenario), tariff, coordinated=result, out=folder, force=True)


def _brief(result: Result, comparison: Comparison | None) -> dict[str, Any]:
    worth = comparison.model_dump(mode="json", include={"finding", "policies"}) if comparison else {}
    return summary.brief(result) | worth


def _show(act: Act, outcomes: Mapping[str, Outcome]) -> None:
    result, comparison = outcomes[act.name]
    summary.headline(result)
    if comparison and result.feeders:
        _show_finding(comparison)
        return
    summary.show_swing(result)
    summary.show_reserves(result.history, shown=7)
    if result.scheme == "admm":
        summary.show_details(result)
    if act.name == "admm" and len(outcomes) > 1:
        rows = [
            (run.scheme, run.status, run.rounds, "" if run.gap is None else gap_text(run.gap, run.horizon))
            for run, _ in outcomes.values()
        ]
        terminal.show_table(("Scheme", "Status", "Rounds", "Gap"), rows, text_columns=2)
    if comparison:
        terminal.say()
        show_comparison(comparison)


def _show_finding(comparison: Comparison) -> None:
    """The last screen, which says what the report opens on."""
    rows = [
        (
            name,
            "" if policy.saving is None else f"{policy.saving:z,.0f}",
            f"{sum(upgrade.mva for upgrade in policy.upgrades):,.2f}",
        )
        for name, policy in comparison.policies.items()
        if policy.feeders
    ]
    terminal.show_table(("Way of charging", "Saving ($ a day)", "Upgrades (MVA)"), rows)
    terminal.say(gist(comparison), "bold")
    for note in comparison.notes:
        terminal.say(note, "dim")
    terminal.say()
