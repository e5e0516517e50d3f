"""A run's result on the terminal, from the answer down to the detail."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gridlane.cli import feeder_summary, figures
from gridlane.cli.grid_summary import show_doubtful_prices, show_security
from gridlane.cli.terminal import name_report, print_json, say, show_columns
from gridlane.results import Result
from gridlane.results.runs import SOLVED
from gridlane.saving.documents import document
from gridlane_coordinator.results import Round, Status
from gridlane_itso.results import RoadResult
from gridlane_shared.errors import GridlaneError
from gridlane_shared.pages.periods import during

STYLES: dict[Status, str] = {
    "optimal": "bold green",
    "locally_optimal": "bold green",
    "oscillating": "bold yellow",
    "not_converged": "bold yellow",
    "infeasible": "bold red",
}
SHOWN_ROUNDS = 12
SHOWN_PLACES = 5


def present(result: Result, out: Path | None, *, as_json: bool) -> int:
    """Print a result, and return the exit status that goes with it."""
    if as_json:
        print_json(brief(result))
    else:
        headline(result)
        show_swing(result)
        show_reserves(result.history)
        show_details(result)
    name_report(out, as_json=as_json)
    return 0 if result.status in SOLVED else GridlaneError.exit_status


def brief(result: Result) -> dict[str, Any]:
    """What ``--json`` prints: ``result.json`` without the operators' long tables."""
    return document(result, without={"roads", "roads_name", "others", "grid", "dsos"})


def headline(result: Result) -> None:
    """Print the status and its reason."""
    rounds = f" after {result.rounds} round{'s' * (result.rounds != 1)}" if result.rounds else ""
    say(f"{result.scheme}: {result.status}{rounds}", STYLES[result.status])
    say(result.reason)


def show_swing(result: Result) -> None:
    """Print the price that swings most, if prices oscillate."""
    if result.cycle and result.prices:
        horizon, names = result.horizon, list(result.prices)
        seen = np.array(
            [horizon.array(map(own.prices.__getitem__, names)) for own in result.history[-result.cycle :]]
        )
        point, period = divmod(int(np.ptp(seen, axis=0).argmax()), horizon.periods)
        where = names[point] + during(horizon, period)
        low, high = seen[:, point, period].min(), seen[:, point, period].max()
        say(f"The price at {where} swings between ${low:,.2f} and ${high:,.2f}/MWh.")


def show_reserves(history: Sequence[Round], shown: int = SHOWN_ROUNDS) -> None:
    """Print the reserves of some rounds, more closely spaced at the start, and every breach."""
    held = [(played, played.reserves) for played in history if played.reserves]
    if not held:
        return
    picked = sorted({round(len(held) ** (place / (shown - 1))) - 1 for place in range(shown)})
    rows = [held[place] for place in picked]
    columns = {
        "Round": [str(played.round) for played, _ in rows],
        "Violation (MW)": [f"{played.violation_mw:,.2f}" for played, _ in rows],
        "Bound (MW)": [f"{own.bound_mw:,.2f}" for _, own in rows],
        "Reserves (MW)": [f"{own.total_mw:,.2f}" for _, own in rows],
        "Reserve cost ($)": [f"{own.cost:,.2f}" for _, own in rows],
    }
    show_columns(columns, text_columns=0)
    breaches = [str(played.round) for played, own in held if own.breach]
    if breaches:
        listed = ", ".join(breaches[:SHOWN_ROUNDS]) + ", ..." * (len(breaches) > SHOWN_ROUNDS)
        say(f"The violation breached its bound in {len(breaches)} of {len(held)} rounds: {listed}", "yellow")
    else:
        say("No round's violation breached its bound.")


def show_details(result: Result) -> None:
    """Print prices, MW and whatever the operators' own results add; for an infeasible run, the causes."""
    if result.status == "infeasible":
        figures.show_causes(result.grid.causes if result.grid else ())
        for dso in result.dsos.values():
            feeder_summary.show_broken(dso)
    else:
        _show_prices(result)
        _show_owned(result)
    for text in result.notes:
        say(text, "dim")


def _show_prices(result: Result) -> None:
    horizon = result.horizon
    if result.prices and horizon.periods > 1:
        columns = {"Charging": result.charging_mw}
        if result.grid and result.grid.buses and not result.grid.price_only:
            columns["Other load"] = horizon.array(bus.load_mw for bus in result.grid.buses).sum(axis=0)
        figures.show_periods(horizon, horizon.array(result.prices.values()), columns)
    if demand_mw := result.vehicles_mw:
        figures.show_points({name: result.prices[name] for name in demand_mw}, demand_mw, horizon)
    if result.grid:
        show_doubtful_prices(result.grid)


def _show_diaries(roads: RoadResult, whose: str) -> None:
    if not roads.diaries:
        return
    from gridlane_itso.view.diaries import per_vehicle, place_label

    places = sorted(roads.diaries.places, key=lambda place: -place.mwh)
    shown = places[:SHOWN_PLACES]
    columns = {
        figures.heading(f"Place{whose}", SHOWN_PLACES, len(places)): [place_label(own) for own in shown],
        "Energy (MWh)": figures.numbers(*(own.mwh for own in shown)),
        "Peak (MW)": figures.numbers(*(np.subtract(own.charge_mw, own.discharge_mw).max() for own in shown)),
        "Bill ($)": figures.numbers(*(own.cost for own in shown)),
    }
    show_columns(columns)
    for fact in per_vehicle(roads.diaries):
        say(f"{fact.label}: {fact.value} ({fact.detail}).")


def _show_owned(result: Result) -> None:
    horizon = result.horizon
    for dso in result.dsos.values():
        feeder_summary.show(dso)
    if result.costs:
        label = f"Cost for {horizon.hours:g} h" if horizon.stated else "Cost per hour"
        figures.show_costs(result.costs, label, bought=bool(result.grid and result.grid.price_only))
    if result.totals:
        figures.show_totals(result.totals, horizon)
    for name, own in result.operators.items():
        _show_diaries(own, f" of {name}" if name and len(result.operators) > 1 else "")
    networks = {name: roads for name, roads in result.operators.items() if roads.links}
    for name, roads in networks.items():
        toll = horizon.array(link.toll for link in roads.links).max(initial=0)
        fee = horizon.array(station.fee for station in roads.stations).max(initial=0)
        whose = f" of {name}" if name and len(networks) > 1 else ""
        say(f"Highest toll{whose}: ${toll:,.4f}. Highest plug-in fee: ${fee:,.4f}.")
        if (selfish := roads.selfish) and selfish.price_of_anarchy:
            minutes = f"{selfish.total_minutes:,.0f} vehicle-minutes instead of {roads.total_minutes:,.0f}"
            say(f"Without them: {minutes}. Price of anarchy: {selfish.price_of_anarchy:.6f}.")
    if result.grid and result.grid.security:
        show_security(result.grid.security, horizon, rows=0)
    figures.show_building(result.built, result.values)
