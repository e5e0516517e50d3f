"""``gridlane sweep``."""

import re
from contextlib import suppress
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any

from gridlane.cli import options, terminal
from gridlane.cli.options import option
from gridlane.cli.terminal import say, show_table
from gridlane_shared.errors import InputError, Problem, flag_of

if TYPE_CHECKING:
    from gridlane.results import Parameter, Sweep, SweepPoint
    from gridlane_shared.horizon import Horizon

MOST_VALUES = 10_000
DATES_SHOWN = 12
REASONS_SHOWN = 10


@options.with_scheme_options
def sweep(
    folder: options.Folder,
    demand_scale: str | None = option("VALUES", "Multiply every trip and parked fleet."),
    ev_share: str | None = option("VALUES", "Set the electric share."),
    load_scale: str | None = option("VALUES", "Multiply the grid's load."),
    value_of_time: str | None = option("VALUES", "Set $ per minute."),
    start: str | None = option("DATES", "Read the series from these dates."),
    tolls: options.Tolls = "all",
    workers: int | None = option("N", "Local processes.  [default: cores]"),
    cluster: str | None = option("ADDRESS", "Run on this Dask scheduler."),
    out: options.Out = None,
    resume: options.Resume = False,
    force: options.Force = False,
    as_json: options.AsJson = False,
    **scheme: Any,
) -> None:
    """Vary one parameter, or the date, and price the scenario at each value.

    VALUES is a list such as 0.5,1,2 or FIRST:LAST:COUNT such as 0.2:1.4:7. DATES is the same with dates
    such as 2020-07-15, or FIRST:LAST for every day. Without --out the table and the report go to a new
    folder, gridlane-sweep.
    """
    from gridlane.cli import progress
    from gridlane.saving import folders
    from gridlane.scenario import load
    from gridlane.studies.sweep import sweep as run_sweep
    from gridlane_shared import currency

    asked: dict[Parameter, str | None] = {
        "demand_scale": demand_scale,
        "ev_share": ev_share,
        "load_scale": load_scale,
        "value_of_time": value_of_time,
        "start": start,
    }
    varied = [(parameter, text) for parameter, text in asked.items() if text is not None]
    if len(varied) != 1:
        mend = "Give exactly one of --demand-scale, --ev-share, --load-scale, --value-of-time and --start"
        raise InputError(Problem("a sweep varies one parameter", mend))
    parameter, text = varied[0]
    values = parse_dates(text) if parameter == "start" else parse_values(parameter, text)
    scenario = load(folder)
    currency.use(scenario)
    terminal.warn(scenario.warnings)
    with folders.named_or_fresh(out, None if resume else "gridlane-sweep") as out, progress.bar() as bar:
        task = bar.add_task(parameter, total=len(set(values)))
        try:
            study = run_sweep(
                scenario,
                parameter,
                values,
                tolls=tolls,
                workers=workers,
                cluster=cluster,
                out=out,
                resume=resume,
                force=force,
                watcher=lambda _: bar.advance(task),
                **options.given(**scheme),
            )
        except KeyboardInterrupt:
            if bar.tasks[0].completed:
                terminal.note(f"The finished points are kept. To go on, add --resume --out {out}")
            raise
    if as_json:
        terminal.print_json(study.model_dump(mode="json"))
    else:
        _show(study)
    (terminal.note if as_json else terminal.say)(f"Table and report: {out}")


def parse_values(parameter: str, text: str) -> list[float]:
    """The numbers that ``A,B,C`` or ``FIRST:LAST:COUNT`` stands for."""
    try:
        if ":" not in text:
            return [float(part) for part in text.split(",")]
        first, last, count = text.split(":")
        if 2 <= int(count) <= MOST_VALUES:
            stride = (float(last) - float(first)) / (int(count) - 1)
            return [float(f"{float(first) + place * stride:.12g}") for place in range(int(count))]
    except ValueError:
        pass
    mend = f"Write a list such as 0.5,1,2, or FIRST:LAST:COUNT with a count of 2 to {MOST_VALUES}"
    raise InputError(Problem(f'"{text}" gives no values', mend, where=flag_of(parameter)))


def parse_dates(text: str) -> list[str]:
    """The dates that a list, ``FIRST:LAST`` or ``FIRST:LAST:COUNT`` stands for."""
    span = re.fullmatch(r"(\d{4}-\d\d-\d\d):(\d{4}-\d\d-\d\d)(?::(\d{1,9}))?", text.strip())
    if span is None and not re.search(r"-\d\d:", text):
        return text.split(",")
    with suppress(ValueError):
        if span:
            first = date.fromisoformat(span[1])
            days = (date.fromisoformat(span[2]) - first).days
            count = int(span[3] or days + 1)
            if 1 <= count <= min(days + 1, MOST_VALUES):
                stride = days / max(count - 1, 1)
                return [str(first + timedelta(round(place * stride))) for place in range(count)]
    mend = "Write FIRST:LAST, or FIRST:LAST:COUNT such as 2020-01-01:2020-12-23:52, with at most one a day"
    raise InputError(Problem(f'"{text}" gives no dates', mend, where="--start"))


def _show(study: "Sweep") -> None:
    from gridlane.cli import figures
    from gridlane.results.runs import SOLVED
    from gridlane_shared.pages.units import money, terms

    points, horizon, first = study.points, study.horizon, str(study.parameter)
    if study.hardest and len(points) > DATES_SHOWN:
        by_label = {point.label: point for point in points}
        points, first = tuple(by_label[label] for label in study.hardest), "Hardest days"
    amount, cost = terms(horizon).drawn.symbol, money(horizon).label("Cost")
    headers = (first, "Status", "Rounds", amount, "Prices ($/MWh)", cost)
    show_table(headers, [_row(point, horizon) for point in points], text_columns=2)
    troubled = [point for point in study.points if point.status not in SOLVED]
    for point in troubled[:REASONS_SHOWN]:
        say(f"At {point.label}: {point.reason}")
    if len(troubled) > REASONS_SHOWN:
        say(f"{len(troubled) - REASONS_SHOWN:,} more are not optimal; sweep.csv has their reasons.")
    if study.costs and study.totals:
        solved = len(study.points) - len(troubled)
        dates = f"the {solved:,} of {len(study.points):,} dates that are optimal" if troubled else "all dates"
        figures.show_costs(study.costs, f"Cost of {dates}")
        figures.show_totals(study.totals, horizon)
    if study.hardest and len(study.points) <= DATES_SHOWN:
        say(f"Hardest first: {', '.join(study.hardest)}")
    for text in study.notes:
        say(text, "dim")


def _row(point: "SweepPoint", horizon: "Horizon") -> tuple[object, ...]:
    prices, demand_mw = horizon.array(point.prices.values()), horizon.array(point.vehicles_mw.values())
    return (
        point.label,
        point.status,
        point.rounds or "",
        f"{demand_mw.sum() * horizon.period_hours:,.2f}" if prices.size else "",
        f"{prices.min():z,.2f} to {prices.max():z,.2f}" if prices.size else "",
        f"{point.costs.total:,.2f}" if point.costs else "",
    )
