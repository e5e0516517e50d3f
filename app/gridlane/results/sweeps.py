"""The result of a sweep."""

from typing import Literal

import numpy as np
from pydantic import Field

from gridlane.results.priced import Priced
from gridlane.results.runs import Costs
from gridlane_coordinator.results import Status
from gridlane_ipso.results.records import Totals
from gridlane_shared.horizon import HOUR, Figure, Horizon
from gridlane_shared.records import Record

Parameter = Literal["demand_scale", "ev_share", "load_scale", "value_of_time", "start"]


class SweepPoint(Record):
    """One run of a study. A run that failed has the status ``failed``, a reason and no figures."""

    value: float | str
    """Under ``start``, a date such as 2020-07-15, followed by the time where that is not midnight."""
    status: Status | Literal["failed"]
    reason: str
    rounds: int | None = None
    gap: float | None = None
    missing_mw: float | None = None
    costs: Costs | None = None
    prices: dict[str, Figure] = Field(default_factory=dict)
    demand_mw: dict[str, Figure] = Field(default_factory=dict)
    link_flows: dict[str, float] = Field(default_factory=dict)
    """Mean vehicles per hour by ``from → to``, on networks small enough to show link by link."""
    missing_mwh: float | None = None
    totals: Totals | None = None
    charging_bill: float | None = None
    """Dollars for the horizon: what vehicles pay for energy, less what they earn by feeding back."""
    resold_mw: dict[str, Figure] = Field(default_factory=dict)
    """The part of `demand_mw` that feeders draw at their supply points. Their own points count it again."""

    @property
    def vehicles_mw(self) -> dict[str, Figure]:
        """What vehicles draw, by point."""
        own = dict(self.demand_mw)
        for name, resold in self.resold_mw.items():
            own[name] = np.subtract(own[name], resold).tolist()
        return own

    @property
    def label(self) -> str:
        """The value, for people to read."""
        return self.value if isinstance(self.value, str) else f"{self.value:g}"


class Sweep(Priced):
    """What ``sweep.json`` holds: one parameter varied, and a run for each of its values."""

    format: Literal[1, 2] = 1
    """2 where the figures are lists by period."""
    scenario: str
    notes: tuple[str, ...] = ()
    parameter: Parameter
    points: tuple[SweepPoint, ...]
    horizon: Horizon = HOUR
    """The scenario's own. Under ``start``, each point begins at its value."""
    costs: Costs | None = None
    """Under ``start``, summed over the points that are ``optimal``."""
    totals: Totals | None = None
    """The same, except that `peak_mw` is the highest."""
    hardest: tuple[str, ...] = ()
    """Under ``start``, the hardest dates: by energy missing, then by load shed, then by generation cost."""
