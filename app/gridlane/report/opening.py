"""What a page of several results opens on: a finding in plain words, and two pictures of it."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from gridlane.report import loads, policies
from gridlane.results import Comparison
from gridlane_dso.results import FeederResult
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import by_period
from gridlane_shared.pages.lines import limit_key
from gridlane_shared.pages.page import Chart, Section, about
from gridlane_shared.pages.periods import during
from gridlane_shared.pages.scales import Scale
from gridlane_shared.pages.timelines import Band, curve_chart
from gridlane_shared.pages.units import PERCENT

FIRST_SENTENCES = 3


def section(comparisons: Iterable[Comparison]) -> Section | None:
    """From the first comparison with feeders, since those are what EVs overload first, or else the first."""
    compared = min(comparisons, key=lambda own: not own.flows, default=None)
    if compared is None:
        return None
    charging = {name: policy.charging_mw for name, policy in compared.policies.items()}
    charts = loads.charts(charging, compared.base_load_mw, compared.horizon)
    if compared.horizon.periods > 1:
        charts[1:] = _loading(compared) or charts[1:]
    finding = policies.finding(gist(compared), "finding" if compared.proven else "warning")
    return Section(f"The finding for {compared.scenario}", [finding, *charts, *about(compared.notes)])


def gist(compared: Comparison) -> str:
    """The finding without its account of each policy: the saving, its sources and the upgrades."""
    sentences = re.split(r"(?<=\.)\s+(?=[A-Z])", compared.finding)
    rest = [sentence for sentence in sentences[FIRST_SENTENCES:] if "upgrade" in sentence]
    return " ".join([*sentences[:FIRST_SENTENCES], *rest]) if compared.proven else compared.finding


def _loading(compared: Comparison) -> list[Chart]:
    """Against the ratings before any upgrade, so that the need for one shows."""
    curves = [
        Band(loads.OWN_KEYS[name], 100 * np.max(rows, axis=0))
        for name, feeders in compared.flows.items()
        if (rows := _of_todays_ratings(feeders))
    ]
    if not curves:
        return []
    horizon = compared.horizon
    peaks = [
        f"{own.key.label} {PERCENT.amount(own.values.max())}{during(horizon, int(own.values.argmax()))}"
        for own in curves
    ]
    rating = Band(limit_key("today's rating"), np.full(horizon.periods, 100.0))
    description, scale = f"Peaks: {'; '.join(peaks)}.", Scale(PERCENT.label("Loading"), from_zero=True)
    return [curve_chart("The fullest transformer or line", description, horizon, [*curves, rating], scale)]


def _of_todays_ratings(feeders: Mapping[str, FeederResult]) -> list[Floats]:
    return [
        by_period(branch.loading) * (1 + branch.added_mva / branch.rating_mva)
        for feeder in feeders.values()
        for branch in feeder.branches
        if branch.loading is not None and branch.rating_mva
    ]
