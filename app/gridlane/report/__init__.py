"""``report.html`` for a run, a sweep, or a folder of them. Each goes from the answer down to the detail."""

from collections.abc import Callable, Iterable, Mapping

from gridlane.report import answer, comparison, crossings, rounds
from gridlane.report.reserves import reserves
from gridlane.report.sweeps import study
from gridlane.results import Result, Sweep
from gridlane.saving.tables import PARAMETERS
from gridlane_ipso import view as grid_view
from gridlane_itso import view as road_view
from gridlane_shared.pages.page import Block, Heading, Section, Text, about, render
from gridlane_shared.pages.units import counted

SUBJECT = "Electricity prices for a road network and a power grid"


def run_page(result: Result) -> str:
    """The report of one run."""
    opening = [answer.verdict(result), answer.headline_figures(result), *answer.by_point(result)]
    course = _course(result, rounds.featured_points([result]))
    sections = [
        Section("The answer", [*opening, *about(result.notes)]),
        Section("Round by round", course + rounds.mismatch(result)),
        Section("Reserves", reserves(result)),
        *_own_views(result, []),
        Section("What crossed the wire", crossings.account([result])),
    ]
    return render(_title([result]), f"{SUBJECT}, under the scheme {result.scheme}.", sections)


def sweep_page(sweep: Sweep) -> str:
    """The report of one sweep."""
    return folder_page({}, {sweep.parameter: sweep})


def folder_page(runs: Mapping[str, Result], sweeps: Mapping[str, Sweep]) -> str:
    """The report that compares runs and shows sweeps, each under the name of its folder."""
    everything: list[Result | Sweep] = [*runs.values(), *sweeps.values()]
    notes = about(note for saved in everything for note in saved.notes)
    studies = [
        Section(_sweep_title(name, sweep, alone=len(sweeps) == 1), [*study(sweep), *([] if runs else notes)])
        for name, sweep in sweeps.items()
    ]
    counts = [counted(len(group), noun) for group, noun in ((runs, "run"), (sweeps, "sweep")) if group]
    sections = _compared(runs, notes, studies) if runs else studies
    return render(_title(everything), f"{SUBJECT}: {' and '.join(counts)}.", sections)


def _compared(unordered: Mapping[str, Result], notes: list[Block], studies: list[Section]) -> list[Section]:
    schemes = list(reversed(answer.SCHEMES))
    runs = dict(sorted(unordered.items(), key=lambda item: schemes.index(item[1].scheme)))
    name = comparison.best_of(runs)
    best = runs[name]
    source: list[Block] = [Text(f'From the run "{name}".')] if len(runs) > 1 else []
    opening = [answer.verdict(best), *comparison.saving(runs, best), answer.headline_figures(best)]
    if name != best.scheme:
        opening = [*source, *opening]
    featured = rounds.featured_points(runs.values())
    return [
        Section("The answer", [*opening, *answer.by_point(best), *notes]),
        Section("Schemes side by side", comparison.side_by_side(runs)),
        Section("Round by round", _for_each(runs, lambda run: _course(run, featured))),
        Section("Reserves", _for_each(runs, lambda run: reserves(run, by_bus=run is not best))),
        *studies,
        *_own_views(best, source),
        Section("What crossed the wire", crossings.account(runs.values())),
    ]


def _for_each(runs: Mapping[str, Result], show: Callable[[Result], list[Block]]) -> list[Block]:
    shown = {name: show(run) for name, run in runs.items()}
    return [block for name, blocks in shown.items() if blocks for block in (Heading(name), *blocks)]


def _course(result: Result, featured: list[str]) -> list[Block]:
    charts = rounds.prices_and_demand(result, featured)
    return [Text(answer.SCHEMES[result.scheme]), *charts] if charts else []


def _own_views(result: Result, source: list[Block]) -> list[Section]:
    if result.status != "optimal":
        source = [*source, Text("The run found no optimum. This is the last case that the operator solved.")]
    views = [road_view.section(result.roads)] if result.roads else []
    views += [grid_view.section(result.grid)] if result.grid else []
    return [Section(view.title, [*source, *view.blocks]) for view in views]


def _sweep_title(name: str, sweep: Sweep, *, alone: bool) -> str:
    title = f"Sweep: {PARAMETERS[sweep.parameter][0]}"
    return title if alone else f"{title} ({name})"


def _title(saved: Iterable[Result | Sweep]) -> str:
    names = list(dict.fromkeys(each.scenario for each in saved if each.scenario))
    return f"Results for {names[0]}" if len(names) == 1 else "Results"
