"""Figures that several commands show, cut down to a screenful."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from gridlane.cli.terminal import say, show_columns, show_table
from gridlane_ipso.results.records import Totals
from gridlane_shared.arrays import Floats
from gridlane_shared.building import UNITS, Built, Value, ranked
from gridlane_shared.horizon import Figure, Horizon

if TYPE_CHECKING:
    from gridlane.results import Costs

ALL_POINTS_UP_TO = 30
POINTS_OF_AN_HOUR = 12
POINTS_OF_A_DAY = 5
SPANS = 8
LISTED = 3
CAUSES = 15
LEAST_SAVING = 0.005


def numbers(*values: float) -> list[str]:
    """Each with two decimals."""
    return [f"{value:z,.2f}" for value in values]


def between(values: Floats) -> str:
    """The lowest and the highest."""
    return " to ".join(dict.fromkeys(numbers(values.min(), values.max())))


def largest(sizes: Floats, count: int) -> list[int]:
    """The places of the largest few, or of all in their own order if there are no more."""
    return (
        list(range(len(sizes))) if len(sizes) <= count else np.argsort(-sizes, kind="stable")[:count].tolist()
    )


def heading(noun: str, shown: int, count: int, which: str = "largest") -> str:
    """The header of a first column, which says so where rows are left out."""
    return noun if shown >= count else f"{noun} ({which} {shown} of {count:,})"


def show_points(prices: Mapping[str, Figure], demand_mw: Mapping[str, Figure], horizon: Horizon) -> None:
    """Print the price and the demand at the points that draw most."""
    names, price, mw = (
        list(prices),
        horizon.array(prices.values()),
        horizon.array(map(demand_mw.__getitem__, prices)),
    )
    if horizon.stated:
        headers, shown = ["Price ($/MWh)", "Energy (MWh)", "Peak (MW)"], POINTS_OF_A_DAY
    else:
        headers = ["Price ($/MWh)", "Demand (MW)"]
        shown = len(names) if len(names) <= ALL_POINTS_UP_TO else POINTS_OF_AN_HOUR

    def amounts(by_period_mw: Floats) -> list[str]:
        return numbers(by_period_mw.sum() * horizon.period_hours, by_period_mw.max())[: len(headers) - 1]

    rows = [(names[row], between(price[row]), *amounts(mw[row])) for row in largest(mw.sum(axis=1), shown)]
    total = ("Total", between(price) if shown < len(names) else "", *amounts(mw.sum(axis=0)))
    show_table([heading("Point", shown, len(names)), *headers], [*rows, total])


def show_periods(horizon: Horizon, prices: Floats, columns_mw: Mapping[str, Floats]) -> None:
    """Print the course of a day in a few spans: the mean of each column, and the range of prices."""
    length = -(-horizon.periods // SPANS)
    spans = [slice(first, first + length) for first in range(0, horizon.periods, length)]
    unit = "MW" if length == 1 else "mean MW"
    means = {
        f"{name} ({unit})": numbers(*(mw[span].mean() for span in spans)) for name, mw in columns_mw.items()
    }
    ranges = [between(prices[:, span]) for span in spans]
    show_columns({"From": horizon.labels[::length], **means, "Price ($/MWh)": ranges})


def show_costs(costs: "Costs", label: str, *, bought: bool = False) -> None:
    """Print the total cost as a sum of its parts. The energy is `bought` where the grid is only a price."""
    extras = {"battery wear": costs.wear, "building": costs.building, "voltage": costs.voltage}
    parts = {"travel": costs.travel, "energy" if bought else "generation": costs.generation}
    parts |= {name: dollars for name, dollars in extras.items() if round(dollars, 2)}
    terms = " + ".join(f"${dollars:,.2f} {name}" for name, dollars in parts.items())
    say(f"{label}: {terms} = ${costs.total:,.2f}")


def show_totals(totals: Totals, horizon: Horizon) -> None:
    """Print the whole grid's figures. An hour's are shown only where they add to its tables."""
    extras = {
        "CO2 {} t": totals.co2_t,
        "curtailed {} MWh": totals.curtailed_mwh,
        "load shed {} MWh": totals.unserved_mwh,
    }
    parts = [text.format(f"{value:,.1f}") for text, value in extras.items() if round(value, 1)]
    if parts or horizon.stated:
        parts = [f"Charging {totals.charging_mwh:z,.1f} MWh", f"peak load {totals.peak_mw:,.1f} MW", *parts]
        say(", ".join(parts) + ".", "yellow" if round(totals.unserved_mwh, 1) else "")


def show_building(built: Sequence[Built], values: Sequence[Value]) -> None:
    """Print what was built, and the few things of which one more unit would save most."""
    chosen = sorted((own for own in built if round(own.amount, 2)), key=lambda own: -own.cost)
    if built:
        say(f"Built: {'nothing, since no expansion pays.' * (not chosen)}".rstrip())
    for own in chosen[:LISTED]:
        amount = f"{own.amount:,.2f} of at most {own.limit:,g} {UNITS[own.kind]}"
        if own.kind in ("cable", "transformer"):  # a rating can grow without end
            amount = f"{own.amount:,.3f} {UNITS[own.kind]}"
        say(f"  {own.kind} {own.name}: {amount}, for ${own.cost:,.2f}")
    if len(chosen) > LISTED:
        say(f"  and {len(chosen) - LISTED:,} more, for ${sum(own.cost for own in chosen[LISTED:]):,.2f}")
    worth = ranked(own for own in values if own.saving >= LEAST_SAVING)
    if worth:
        say("One more unit would save most at:")
    for value in worth[:LISTED]:
        saving = f"${value.saving:,.2f} per {UNITS[value.kind].replace('stops', 'stop')}"
        marks = " (at a kink: one side only)" * value.kink + " (not settled: an estimate)" * value.unsettled
        say(f"  {value.kind} {value.name}: {saving}{_due_to_charging(value)}{marks}")
        if value.where and (value.kind != "connection" or value.ends[0].lon is not None):
            say(f"    {value.where}")


def _due_to_charging(value: Value) -> str:
    """Nothing for a connection or a station, which only vehicles use."""
    due = value.due_to_charging
    if due is None or value.kind in ("connection", "station"):
        return ""
    if due <= -LEAST_SAVING:
        return f", which charging lowers by ${-due:,.2f}"
    part = "none" if due < LEAST_SAVING else "all" if value.saving - due < LEAST_SAVING else f"${due:,.2f}"
    return f", {part} of it due to charging"


def show_causes(causes: Sequence[str], most: int = CAUSES) -> None:
    """Print the first few reasons why a demand cannot be served."""
    for cause in causes[:most]:
        say(f"  {cause}")
    if len(causes) > most:
        say(f"  and {len(causes) - most:,} more")
