"""The grid's load and the feeders' loading under several ways of charging, drawn over each other."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gridlane.results import Comparison
from gridlane_dso.results import FeederResult
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Figure, Horizon, by_period
from gridlane_shared.pages.bars import Bars, Part, bar_chart
from gridlane_shared.pages.canvas import BLUE, FAINT, GREEN, INK, ORANGE, PINK, SKY, VERMILION
from gridlane_shared.pages.lines import DASHES, limit_key
from gridlane_shared.pages.page import Block, Chart, Key
from gridlane_shared.pages.periods import during
from gridlane_shared.pages.scales import Scale
from gridlane_shared.pages.timelines import Band, curve_chart
from gridlane_shared.pages.units import MW, PERCENT, Unit

OWN_KEYS = {
    "unmanaged": Key("unmanaged", VERMILION, "line", 1.8),
    "coordinated": Key("coordinated", BLUE, "line", 2.6),
}
OTHER_COLOURS = (ORANGE, GREEN, PINK, SKY, INK)


def charts(charging_mw: Mapping[str, Figure | None], base_mw: Figure, horizon: Horizon) -> list[Block]:
    """All load, if there is other load, and charging alone. A single period gets bars."""
    charging = {name: by_period(mw) for name, mw in charging_mw.items() if mw is not None}
    if not charging:
        return []
    base = by_period(base_mw)
    if horizon.periods == 1:
        drawn = Part([float(mw[0]) for mw in charging.values()], colour=GREEN)
        remark = f"It comes on top of {MW.amount(base[0])} of other load."
        return [bar_chart("Charging", Bars(list(charging), "policies", "Charging", MW, [drawn]), remark)]
    keys = _keys(list(charging))
    alone = [Band(keys[name], mw) for name, mw in charging.items()]
    scale = Scale(MW.label("Charging"), from_zero=True)
    totals = [replace(curve, values=base + curve.values) for curve in alone]
    peaks = _peaks(sorted(totals, key=lambda curve: -curve.values.max()), horizon, MW)
    if not base.any():
        return [curve_chart("Charging", peaks, horizon, alone, scale)]
    without = Band(Key("without charging", FAINT, "line", 2.6), base)
    return [
        curve_chart("All load", peaks, horizon, [without, *totals], Scale(MW.label("Load"))),
        curve_chart("Charging alone", _steepest(alone, horizon), horizon, alone, scale),
    ]


def _keys(names: list[str]) -> dict[str, Key]:
    others = [name for name in names if name not in OWN_KEYS]
    dashes = DASHES[1:]
    return OWN_KEYS | {
        name: Key(name, OTHER_COLOURS[n % len(OTHER_COLOURS)], "line", 1.8, dashes[n % len(dashes)])
        for n, name in enumerate(others)
    }


def _steepest(curves: list[Band], horizon: Horizon) -> str:
    """The largest rise from one period to the next, which is how a rebound shows. The horizon repeats."""
    values = np.array([curve.values for curve in curves])
    rises = values - np.roll(values, 1, axis=1)
    row, period = divmod(int(rises.argmax()), horizon.periods)
    rise = f"{MW.amount(rises.max())}{during(horizon, period)}"
    return f"The steepest rise is under {curves[row].key.label}: {rise}."


def _peaks(curves: list[Band], horizon: Horizon, unit: Unit) -> str:
    peaks = [
        f"{curve.key.label} {unit.amount(curve.values.max())}{during(horizon, int(curve.values.argmax()))}"
        for curve in curves
    ]
    return f"Peaks: {'; '.join(peaks)}."


def loading(compared: Comparison) -> list[Chart]:
    """Against the ratings before any upgrade, so that the need for one shows."""
    curves = [
        Band(OWN_KEYS[name], 100 * np.max(rows, axis=0))
        for name, feeders in compared.flows.items()
        if (rows := _of_todays_ratings(feeders))
    ]
    if not curves:
        return []
    horizon = compared.horizon
    rating = Band(limit_key("today's rating"), np.full(horizon.periods, 100.0))
    description, scale = _peaks(curves, horizon, PERCENT), Scale(PERCENT.label("Loading"), from_zero=True)
    return [curve_chart("The fullest transformer or line", description, horizon, [*curves, rating], scale)]


def _of_todays_ratings(feeders: Mapping[str, FeederResult]) -> list[Floats]:
    return [
        by_period(branch.loading) * (1 + branch.added_mva / branch.rating_mva)
        for feeder in feeders.values()
        for branch in feeder.branches
        if branch.loading is not None and branch.rating_mva
    ]
