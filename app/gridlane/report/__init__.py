"""``report.html`` for a run, a study, or a folder of them. Each goes from the answer down to the detail."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TypeVar
from urllib.parse import quote

from gridlane.report import answer, capacity, comparison, crossings, day, opening, policies, rounds
from gridlane.report.explore import explore_page as explore_page
from gridlane.report.explore import has_map
from gridlane.report.reserves import reserves
from gridlane.report.sweeps import study
from gridlane.results import Capacity, Comparison, Result, Saved, Sweep
from gridlane.results.runs import SOLVED
from gridlane.tables.runs import road_results
from gridlane.tables.sweeps import PARAMETERS
from gridlane_dso import view as feeder_view
from gridlane_ipso import view as grid_view
from gridlane_ipso.results import GridResult
from gridlane_ipso.view.prices import not_unique
from gridlane_itso import view as road_view
from gridlane_itso.view.geography import joint_geojson
from gridlane_shared.horizon import Horizon
from gridlane_shared.pages import building
from gridlane_shared.pages.page import MAP_FILE, Block, Heading, Section, Text, about, render
from gridlane_shared.pages.periods import coverage, whole
from gridlane_shared.pages.units import counted, listed

T = TypeVar("T")

SUBJECT = "Electricity prices for a road network and a power grid"


def run_page(result: Result) -> str:
    """The report of one run."""
    course = _course(result, rounds.featured_points([result]))
    top: list[Block] = [answer.verdict(result), answer.headline_figures(result)]
    sections = [
        Section("The answer", [*top, *_shown(result), *about(result.notes)]),
        Section("What to build", building.blocks(result.built, result.values, result.horizon)),
        Section("Point by point", answer.by_point(result) if result.horizon.stated else []),
        Section("Round by round", course + rounds.mismatch(result)),
        Section("Reserves", reserves(result)),
        *_own_views(result, []),
        Section("What crossed the wire", crossings.account([result])),
    ]
    subtitle = f"{SUBJECT}, under the scheme {result.scheme}. {coverage([result.horizon])}"
    return render(_title([result]), subtitle, sections, MAP_FILE if has_map(result) else "")


def layers(result: Result) -> dict[str, str]:
    """The text of each GeoJSON file, by its stem."""
    return joint_geojson(road_results(result))


def sweep_page(sweep: Sweep) -> str:
    """The report of one sweep."""
    return folder_page({}, {sweep.parameter: sweep})


def comparison_page(compared: Comparison) -> str:
    """The report that sets charging policies side by side."""
    dates = len({own.date for own in compared.dates})
    span = f"Costs are sums over {dates:,} dates." if dates > 1 else coverage([compared.horizon])
    subtitle = f"What coordinated charging is worth. {span}"
    return render(_title([compared]), subtitle, policies.sections(compared))


def capacity_page(found: Capacity) -> str:
    """The report on how many EVs the grid can serve."""
    subtitle = f"How many EVs the grid can serve, over {whole(found.horizon)}."
    return render(_title([found]), subtitle, capacity.sections(found))


def dispatch_page(grid: GridResult, name: str = "") -> str:
    """The report of a grid on its own."""
    view = grid_view.section(grid, alone=True)
    subtitle = f"The cheapest dispatch of a power grid, and its prices. {coverage([grid.horizon])}"
    sections = [Section(view.title, [*view.blocks, *about([grid.note])])]
    return render(
        f"Dispatch of {name}" if name else "Dispatch", subtitle, sections, MAP_FILE if has_map(grid) else ""
    )


def folder_page(
    runs: Mapping[str, Result],
    sweeps: Mapping[str, Sweep],
    comparisons: Mapping[str, Comparison] | None = None,
    capacities: Mapping[str, Capacity] | None = None,
) -> str:
    """The report that compares runs and shows studies, each under the name of its folder.

    Only runs over the same periods and points are compared with each other. The shortest horizon comes first.
    """
    groups: dict[str, Mapping[str, Saved]] = {
        "run": runs,
        "sweep": sweeps,
        "comparison": comparisons or {},
        "capacity test": capacities or {},
    }
    everything = [saved for group in groups.values() for saved in group.values()]
    notes = about(note for saved in sweeps.values() for note in saved.notes)
    studies = [
        Section(_sweep_title(name, sweep, alone=len(sweeps) == 1), [*study(sweep), *notes])
        for name, sweep in sweeps.items()
    ]
    studies += _answers("What coordination is worth", comparisons or {}, policies.sections)
    studies += _answers("How many EVs fit", capacities or {}, capacity.sections)
    sections = []
    problems = _by_problem(runs)
    for name, alike in problems.items():
        for part in _compared(alike):
            title = f"{name}: {part.title.lower()}" if len(problems) > 1 else part.title
            sections.append(Section(title, part.blocks))
    sections += [*studies, Section("What crossed the wire", crossings.account(runs.values()))]
    counts = [counted(len(group), noun) for noun, group in groups.items() if group]
    mapped = [name for name, run in runs.items() if run.horizon.stated and has_map(run)]
    link = f"{quote(mapped[0], errors='replace')}/{MAP_FILE}" if mapped else ""
    covered = coverage(map(_covered, everything))
    lead = opening.section((comparisons or {}).values()) if runs else None
    return render(_title(everything), f"{SUBJECT}: {listed(counts)}. {covered}", sections, link, lead)


def _by_problem(runs: Mapping[str, Result]) -> dict[str, dict[str, Result]]:
    """The runs that can be compared, under a title. One without prices fits any points."""
    groups: list[tuple[Result, dict[str, Result]]] = []
    for folder, run in sorted(runs.items(), key=lambda item: not item[1].prices):
        for first, group in groups:
            if first.horizon == run.horizon and (not run.prices or first.prices.keys() & run.prices.keys()):
                group[folder] = run
                break
        else:
            groups.append((run, {folder: run}))
    groups.sort(key=lambda own: (own[0].horizon.hours, own[0].horizon.stated))
    names = [whole(first.horizon).capitalize() for first, _ in groups]
    return {
        name if names.count(name) == 1 else f'Run "{next(iter(group))}"': group
        for name, (_, group) in zip(names, groups, strict=True)
    }


def _answers(title: str, saved: Mapping[str, T], show: Callable[[T], list[Section]]) -> list[Section]:
    """Each study as one section, in which its own sections are parts."""
    sections = []
    for name, each in saved.items():
        first, *rest = show(each)
        parts = [block for part in rest if part.blocks for block in (Heading(part.title), *part.blocks)]
        sections.append(Section(title if len(saved) == 1 else f"{title} ({name})", [*first.blocks, *parts]))
    return sections


def _compared(unordered: Mapping[str, Result]) -> list[Section]:
    schemes = list(reversed(answer.SCHEMES))
    runs = dict(sorted(unordered.items(), key=lambda item: schemes.index(item[1].scheme)))
    name = comparison.best_of(runs)
    best = runs[name]
    source: list[Block] = [Text(f'From the run "{name}".')] if len(runs) > 1 else []
    top = [answer.verdict(best), *comparison.saving(runs, best), answer.headline_figures(best)]
    if name != best.scheme:
        top = [*source, *top]
    notes = about(note for run in runs.values() for note in run.notes)
    featured = rounds.featured_points(runs.values())
    return [
        Section("The answer", [*top, *_shown(best), *notes]),
        Section("What to build", building.blocks(best.built, best.values, best.horizon)),
        Section("Schemes side by side", comparison.side_by_side(runs) if len(runs) > 1 else []),
        Section("Round by round", _for_each(runs, lambda run: _course(run, featured))),
        Section("Reserves", _for_each(runs, lambda run: reserves(run, by_bus=run is not best))),
        *_own_views(best, source),
    ]


def _shown(result: Result) -> list[Block]:
    """The charts that a report opens with: by period where there are periods, and else by point."""
    charts = day.charts(result) if result.horizon.stated else answer.by_point(result)
    return [*answer.caveat(result), *charts, *(not_unique(result.grid) if result.grid else [])]


def _for_each(runs: Mapping[str, Result], show: Callable[[Result], list[Block]]) -> list[Block]:
    shown = {name: show(run) for name, run in runs.items()}
    return [block for name, blocks in shown.items() if blocks for block in (Heading(name), *blocks)]


def _course(result: Result, featured: list[str]) -> list[Block]:
    charts = rounds.prices_and_demand(result, featured)
    return [Text(answer.SCHEMES[result.scheme]), *charts] if charts else []


def _own_views(result: Result, source: list[Block]) -> list[Section]:
    if result.status not in SOLVED:
        source = [*source, Text("The run found no optimum. This is the last case that the operator solved.")]
    operators = road_results(result)
    views = [road_view.section(roads, proven=result.status in SOLVED) for roads in operators.values()]
    if len(views) > 1:
        views = [
            Section(f"{view.title} ({name})", view.blocks)
            for name, view in zip(operators, views, strict=True)
        ]
    for name, dso in result.dsos.items():
        view = feeder_view.section(dso)
        views.append(Section(view.title + f" ({name})" * bool(name and len(result.dsos) > 1), view.blocks))
    views += [grid_view.section(result.grid)] if result.grid else []
    return [Section(view.title, [*source, *view.blocks]) for view in views]


def _covered(saved: Saved) -> Horizon:
    """A sweep of dates does not cover the scenario's own date."""
    by_date = isinstance(saved, Sweep) and saved.parameter == "start"
    return replace(saved.horizon, start=None) if by_date else saved.horizon


def _sweep_title(name: str, sweep: Sweep, *, alone: bool) -> str:
    title = "Date by date" if sweep.parameter == "start" else f"Sweep: {PARAMETERS[sweep.parameter][0]}"
    return title if alone else f"{title} ({name})"


def _title(saved: Iterable[Saved]) -> str:
    names = list(dict.fromkeys(each.scenario for each in saved if each.scenario))
    return f"Results for {names[0]}" if len(names) == 1 else "Results"
