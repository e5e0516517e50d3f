"""The grid period by period: its load, what serves that load, and its storage."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle

import numpy as np

from gridlane_ipso.results import GridResult
from gridlane_ipso.view.tables import energy_mwh
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Figure
from gridlane_shared.pages.canvas import BLUE, FAINT, GREEN, INK, ORANGE, PINK, SKY, VERMILION
from gridlane_shared.pages.lines import line_key
from gridlane_shared.pages.page import Block, Chart, Key
from gridlane_shared.pages.periods import during
from gridlane_shared.pages.scales import Scale
from gridlane_shared.pages.timelines import NOTHING, Band, curve_chart, stack_chart
from gridlane_shared.pages.units import MW, MWH, PERCENT, counted

MOST_FUELS = 8
MOST_STORES = 6
FUEL_COLOURS = {
    "nuclear|uranium": PINK,
    "coal": "#4a4f55",
    "lignite|brown": "#8c5a3c",
    "hydro|water|river|ror": BLUE,
    "gas|ng|[oc]cgt": ORANGE,
    "oil|diesel": VERMILION,
    "wind|o(n|ff)wind": SKY,
    "solar|sun|pv": "#f0e442",
}
"""The usual colours, by a word in the fuel's name. Their order is that of the stack, from the bottom."""
SPARE_COLOURS = ("#999933", "#44aa99", "#882255", "#ddcc77", "#332288", "#cc6677", "#117733", "#88a0b8")
STORAGE_COLOUR = "#7b52ab"


def charts(result: GridResult) -> list[Block]:
    """The load, and generation by fuel. A grid that is only a price has neither."""
    return [load_chart(result), fuel_chart(result)] if result.buses and not result.price_only else []


def load_chart(result: GridResult) -> Chart:
    """The grid's own load with charging stacked on it."""
    horizon = result.horizon
    load = _total([bus.load_mw for bus in result.buses], result)
    charging = _total([bus.charging_mw for bus in result.buses], result)
    charged = np.abs(charging).max() >= NOTHING
    fed, total = np.maximum(-charging, 0), load + charging
    bands = [
        Band(Key("Other load" if charged else "", FAINT), load - fed),
        Band(Key("Other load, met by vehicles feeding back", ORANGE), fed),
        Band(Key("Charging", GREEN), np.maximum(charging, 0)),
    ]
    description = f"The peak is {MW.amount(total.max())},{during(horizon, int(total.argmax()))}."
    if charged:
        description += (
            f" Without charging it is {MW.amount(load.max())},{during(horizon, int(load.argmax()))}."
        )
    title = "Load and charging" if charged else "Load"
    return stack_chart(title, description, horizon, bands, Scale(MW.label("Load"), True))


def fuel_chart(result: GridResult) -> Chart:
    """Generation by fuel, with storage and shed load."""
    by_fuel = output_by_fuel(result)
    energy = {
        fuel: float(energy_mwh([np.maximum(mw, 0).tolist()], result)[0]) for fuel, mw in by_fuel.items()
    }
    leading = sorted((fuel for fuel in by_fuel if fuel and energy[fuel] >= NOTHING), key=lambda f: -energy[f])
    colours = _colours(leading[:MOST_FUELS])
    bands = [Band(Key(fuel, colour), by_fuel[fuel]) for fuel, colour in colours.items()]
    if others := [mw for fuel, mw in by_fuel.items() if fuel not in colours]:
        bands.append(Band(Key("Other" if colours else "Generators", "#a3adb8"), np.sum(others, axis=0)))
    bands += [
        Band(Key("Storage", STORAGE_COLOUR), _total([s.discharge_mw for s in result.storage], result)),
        Band(Key("Storage", STORAGE_COLOUR), -_total([s.charge_mw for s in result.storage], result)),
        Band(Key("Shed load", "#c1121f"), _total([bus.unserved_mw or 0.0 for bus in result.buses], result)),
    ]
    shares = [f"{fuel} {PERCENT.amount(100 * energy[fuel] / sum(energy.values()))}" for fuel in leading[:3]]
    description = f"Largest shares: {', '.join(shares)}." if shares else "The grid's files name no fuels."
    if bands[-2].values.min() <= -NOTHING:
        description += " Below zero, storage charges."
    scale = Scale(MW.label("Generation"), from_zero=True)
    return stack_chart("Generation by fuel", description, result.horizon, bands, scale)


def output_by_fuel(result: GridResult) -> dict[str, Floats]:
    """MW by period for each fuel. Generators without one are under the empty name."""
    outputs: defaultdict[str, list[Figure]] = defaultdict(list)
    for unit in result.generators:
        outputs[unit.fuel].append(unit.output_mw)
    return {fuel: _total(figures, result) for fuel, figures in outputs.items()}


def storage_chart(result: GridResult) -> list[Block]:
    """The level of each store, or of all together where there are many."""
    stores, horizon = result.storage, result.horizon
    if not stores:
        return []
    levels = horizon.array(store.level_mwh for store in stores)
    starts = np.array([store.start_mwh for store in stores], dtype=float)
    levels = np.column_stack([np.where(np.isnan(starts), levels[:, -1], starts), levels])
    curves = [Band(line_key(store.name, number), levels[number]) for number, store in enumerate(stores)]
    if len(stores) > MOST_STORES:
        curves = [Band(Key(f"All {len(stores):,} stores", INK, "line"), levels.sum(axis=0))]
    given_mwh = energy_mwh([store.discharge_mw for store in stores], result).sum()
    description = (
        f"The grid has {counted(len(stores), 'store')} with room for "
        f"{MWH.amount(sum(store.mwh for store in stores))}. Storage gives back {MWH.amount(given_mwh)}."
    )
    scale = Scale(MWH.label("Energy held"), from_zero=True)
    return [curve_chart("Storage levels", description, horizon, curves, scale)]


def _total(figures: Sequence[Figure], result: GridResult) -> Floats:
    return np.asarray(result.horizon.array(figures).sum(axis=0))


def _colours(fuels: Sequence[str]) -> dict[str, str]:
    """A colour of its own for each fuel, in the order of the stack."""
    colours: dict[str, str] = {}
    for words, colour in FUEL_COLOURS.items():
        fitting = [f for f in fuels if f not in colours and re.search(rf"\b({words})\b", f, re.IGNORECASE)]
        colours.update(dict.fromkeys(fitting[:1], colour))
    return colours | dict(zip((fuel for fuel in fuels if fuel not in colours), cycle(SPARE_COLOURS)))
