"""What a page of several results opens on: a finding in plain words, and two pictures of it."""

from collections.abc import Iterable

from gridlane.report import loads, policies
from gridlane.results import Comparison
from gridlane_dso.view.charts import loading_by_period
from gridlane_shared.pages.page import Block, about


def blocks(comparisons: Iterable[Comparison]) -> list[Block]:
    """From the first comparison with feeders, since those are what EVs overload first, or else the first."""
    compared = min(comparisons, key=lambda own: not own.flows, default=None)
    if compared is None:
        return []
    charging = {name: policy.charging_mw for name, policy in compared.policies.items()}
    charts = loads.charts(charging, compared.base_load_mw, compared.horizon)
    feeders = [feeder for own in compared.flows.values() for feeder in own.values()]
    if compared.horizon.periods > 1 and any(feeder.max_loading for feeder in feeders):
        charts[1:] = [loading_by_period(compared.flows, compared.horizon)]
    finding = policies.finding(compared.finding, "finding" if compared.proven else "warning")
    return [finding, *charts, *about(compared.notes)]
