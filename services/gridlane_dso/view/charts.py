"""Loading and voltage through the day and along a feeder, for one demand or several side by side."""

from collections.abc import Mapping

import numpy as np

from gridlane_dso.view.network import Drawn
from gridlane_dso.view.tables import PU, SITE_MW, Feeders
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Horizon
from gridlane_shared.pages.axes import HEIGHT, horizontal_axis, vertical_axis
from gridlane_shared.pages.canvas import COLOURS, FAINT, GREEN, INK, ORANGE, Canvas
from gridlane_shared.pages.lines import limit_key, line_key
from gridlane_shared.pages.page import Chart, Key
from gridlane_shared.pages.periods import during
from gridlane_shared.pages.scales import Scale
from gridlane_shared.pages.timelines import Band, curve_chart, stack_chart
from gridlane_shared.pages.units import KM, PERCENT

MOST_VECTOR_MARKS = 400
"""Above this, marks are drawn as an image, which keeps the file small."""

LOADING = Scale(PERCENT.label("Loading"), from_zero=True)
VOLTAGE = Scale(PU.label("Voltage"), finest=0.005)
DISTANCE = Scale(KM.label("Length of line from the source"), from_zero=True)


def import_chart(feeders: Feeders, horizon: Horizon) -> Chart:
    """What all feeders take from the grid, with charging and its losses on top of their own load."""
    own, charging, added = (
        _rows(feeders, name, horizon).sum(axis=0) for name in ("own_mw", "charging_mw", "added_mw")
    )
    bands = [
        Band(Key("Own load, less generation", FAINT), own),
        Band(Key("Charging", GREEN), charging),
        Band(Key("Losses that charging adds", ORANGE), added - charging),
    ]
    with_it, without = (
        f"{SITE_MW.amount(mw.max())}{during(horizon, int(mw.argmax()))}" for mw in (own + added, own)
    )
    description = f"The peak is {with_it}. Without charging it is {without}."
    total, scale = Band(Key("Import", INK, "line", 1.2), own + added), Scale(SITE_MW.label("Power"), True)
    return stack_chart("Import of the feeders", description, horizon, bands, scale, [total])


def loading_by_period(flows: Mapping[str, Feeders], horizon: Horizon) -> Chart:
    """The fullest line or transformer of all feeders. A lone demand has the empty name."""
    fullest = {name: 100 * _rows(own, "highest_loading", horizon).max(axis=0) for name, own in flows.items()}
    curves = [
        Band(line_key(name or "Fullest branch", n), own) for n, (name, own) in enumerate(fullest.items())
    ]
    curves.append(Band(limit_key("Rating"), np.full(horizon.periods, 100.0)))
    peaks = {
        name: PERCENT.amount(own.max()) + during(horizon, int(own.argmax())) for name, own in fullest.items()
    }
    return curve_chart("Highest loading by period", _each("Highest", peaks), horizon, curves, LOADING)


def voltage_by_period(flows: Mapping[str, Feeders], horizon: Horizon) -> Chart:
    """The lowest and the highest bus of all feeders, within the band."""
    curves, dips = [], {}
    for number, (name, own) in enumerate(flows.items()):
        lowest, key = (
            _rows(own, "lowest_pu", horizon).min(axis=0),
            line_key(name or "Lowest and highest bus", number),
        )
        curves += [Band(key, lowest), Band(key, _rows(own, "highest_pu", horizon).max(axis=0))]
        dips[name] = PU.amount(lowest.min()) + during(horizon, int(lowest.argmin()))
    edges = sorted({edge for own in flows.values() for feeder in own.values() for edge in feeder.band_pu})
    curves += [Band(limit_key("Band"), np.full(horizon.periods, edge)) for edge in edges]
    return curve_chart("Range of voltages by period", _each("Lowest", dips), horizon, curves, VOLTAGE)


def voltage_profile(title: str, drawn: Mapping[str, Drawn]) -> Chart:
    """Each bus's lowest voltage against its distance from the source. A lone demand adds the highest."""
    first = next(iter(drawn.values()))
    profiles = {name or "Lowest": own.voltage_pu.min(axis=1) for name, own in drawn.items()}
    if len(drawn) == 1 and first.voltage_pu.shape[1] > 1:
        of_phases = np.array([bus.highest_pu for bus in first.feeder.buses], dtype=float)
        profiles["Highest"] = np.fmax(first.voltage_pu.max(axis=1), of_phases)
    sheet, band, keys = Canvas(HEIGHT), np.array(first.feeder.band_pu), [limit_key("Band")]
    up, ends = vertical_axis(sheet, VOLTAGE, np.concatenate([*profiles.values(), band]))
    across = horizontal_axis(sheet, DISTANCE, first.km, ends)
    sheet.lines(np.array(ends), up(band)[:, None], keys[0].colour, keys[0].size, keys[0].dashes)
    pairs = np.column_stack([first.upstream, np.arange(len(first.km))])
    for colour, (name, pu) in zip(COLOURS, profiles.items(), strict=False):
        sheet.lines(across(first.km[pairs]), up(pu[pairs]), colour, 1.2, as_image=len(pu) > MOST_VECTOR_MARKS)
        keys.insert(-1, Key(name, colour, "line"))
    dips = {}
    for name, own in drawn.items():
        bus = own.feeder.buses[int(own.voltage_pu.min(axis=1).argmin())]
        dips[name] = f'{PU.amount(own.feeder.min_pu)} at bus "{bus.name}", {KM.amount(bus.km)} out'
    return sheet.chart(title, _each("Lowest", dips), keys)


def loading_profile(title: str, drawn: Mapping[str, Drawn]) -> Chart:
    """Each rated branch's highest loading against the distance of its far end."""
    first = next(iter(drawn.values()))
    rated = np.flatnonzero(np.isfinite(first.loading[:, 0]))
    highest = {name: own.loading[rated].max(axis=1) for name, own in drawn.items()}
    sheet, km, keys = Canvas(HEIGHT), first.km[first.ends[rated, 1]], [limit_key("Rating")]
    up, ends = vertical_axis(sheet, LOADING, np.concatenate([*highest.values(), [100.0]]))
    across = horizontal_axis(sheet, DISTANCE, first.km, ends)
    sheet.lines(np.array(ends), up(np.full(2, 100.0)), keys[0].colour, keys[0].size, keys[0].dashes)
    peaks = {}
    for colour, (name, percent) in zip(COLOURS, highest.items(), strict=False):
        sheet.dots(across(km), up(percent), 2.0, colour, as_image=len(km) > MOST_VECTOR_MARKS)
        keys.insert(-1, Key(name or "A line or transformer, at its fullest", colour, "dot"))
        branch = first.feeder.branches[rated[percent.argmax()]]
        peaks[name] = f'{PERCENT.amount(percent.max())} on {branch.kind} "{branch.name}"'
    return sheet.chart(title, _each("Highest", peaks), keys)


def _rows(feeders: Feeders, field: str, horizon: Horizon) -> Floats:
    return horizon.array(getattr(feeder, field) for feeder in feeders.values())


def _each(extreme: str, texts: Mapping[str, str]) -> str:
    """A sentence for each demand."""
    return " ".join(f"{extreme}{f', {name}' * bool(name)}: {text}." for name, text in texts.items())
