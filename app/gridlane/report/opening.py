"""What a page of several results opens on: a finding in plain words, and two pictures of it."""

import re
from collections.abc import Iterable

from gridlane.report import loads, policies
from gridlane.results import Comparison
from gridlane_shared.pages.page import Section, about

FIRST_SENTENCES = 3


def section(comparisons: Iterable[Comparison]) -> Section | None:
    """From the first comparison with feeders, since those are what EVs overload first, or else the first."""
    compared = min(comparisons, key=lambda own: not own.flows, default=None)
    if compared is None:
        return None
    charging = {name: policy.charging_mw for name, policy in compared.policies.items()}
    charts = loads.charts(charging, compared.base_load_mw, compared.horizon)
    if compared.horizon.periods > 1:
        charts[1:] = loads.loading(compared) or charts[1:]
    finding = policies.finding(gist(compared), "finding" if compared.proven else "warning")
    return Section(f"The finding for {compared.scenario}", [finding, *charts, *about(compared.notes)])


def gist(compared: Comparison) -> str:
    """The finding without its account of each policy: the saving, its sources and the upgrades."""
    sentences = re.split(r"(?<=\.)\s+(?=[A-Z])", compared.finding)
    rest = [sentence for sentence in sentences[FIRST_SENTENCES:] if "upgrade" in sentence]
    return " ".join([*sentences[:FIRST_SENTENCES], *rest]) if compared.proven else compared.finding
