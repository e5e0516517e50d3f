"""What `init` was asked for, and whether its options fit together."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from gridlane.starter.diaries.request import DiaryRequest
from gridlane_shared.errors import InputError, flag_of
from gridlane_shared.horizon import MOST_PERIODS, Horizon
from gridlane_shared.reading.findings import Findings
from gridlane_shared.reading.forms import Amount, Form, Zone, validate
from gridlane_shared.reading.time import TimeForm
from gridlane_shared.reading.zones import DAY

MOST_STATIONS = 10_000

_NOT_FOR_MAPS = ("nodes", "length_unit", "time_unit", "capacity_per", "block_centroids", "toll_factor")


class _Numbers(Form):
    stations: Annotated[int, Field(ge=1, le=MOST_STATIONS)] | None
    load_scale: Amount
    ev_share: Annotated[float, Field(ge=0, le=1)] | None
    seed: Annotated[int, Field(ge=0)]
    timezone: Zone | None


@dataclass(frozen=True)
class Request:
    """The options of `init`."""

    network: Path | None
    osm: Path | None
    country: str | None
    network_keys: dict[str, Any]
    """The other keys of ``[network]``."""
    case: Path | None
    prices: Path | None
    feeders: tuple[Path, ...]
    bus_table: Path | None
    bus_crs: str | None
    station_count: int | None
    station_table: Path | None
    point_table: Path | None
    session_log: Path | None
    diaries: DiaryRequest | None
    load_scale: float
    ev_share: float | None
    seed: int
    day: bool
    time: dict[str, Any]
    """The keys of ``[time]`` that were given."""
    columns: dict[str, str]
    timezone: str | None

    @property
    def day_horizon(self) -> Horizon:
        """The periods for a grid that has none of its own: a day, unless others were asked for."""
        minutes = self.time.get("minutes", 60.0)
        periods = self.time.get("periods", min(max(round(DAY / minutes), 1), MOST_PERIODS))
        return Horizon(periods, minutes, self.time.get("start"))

    def judge(self, findings: Findings) -> None:
        """Note each option that cannot be used, or that would do nothing."""
        numbers = {key: getattr(self, key) for key in ("load_scale", "ev_share", "seed", "timezone")}
        validate(_Numbers, {"stations": self.station_count, **numbers}, findings, flag_of)
        given = {
            key: value for key, value in self.network_keys.items() if (key, value) != ("demand_scale", 1)
        }
        given |= {"stations": self.station_count or self.station_table, "ev_share": self.ev_share}
        idle = {}
        if self.osm:
            idle = dict.fromkeys(_NOT_FOR_MAPS, "does not go with --osm")
            idle |= {"network": "does not go with --osm"}
            if "trips" not in given:
                idle |= dict.fromkeys(("zones", "matrix", "lookup", "crs"), "needs --trips")
        else:
            idle = {} if self.network else dict.fromkeys(given, "needs --network or --osm")
            idle["country"] = "needs --osm"
        if not self.bus_table:
            idle["bus_crs"] = "needs --buses"
        if self.feeders:
            idle.pop("ev_share", None)
        if self.diaries:
            idle.pop("crs", None)
            if not (self.network or self.osm):
                idle["ev_share"] = "does not go with diaries, whose count --vehicles gives"
        if self.prices or not self.case:
            reason = "does not go with --prices" if self.prices else "needs --case"
            idle |= dict.fromkeys(("case", "buses", "load_scale"), reason)
        given |= {"case": self.case, "buses": self.bus_table}
        given |= {"load_scale": self.load_scale} if self.load_scale != 1 else {}
        given |= {"network": self.network, "country": self.country, "bus_crs": self.bus_crs}
        for key, reason in idle.items():
            if given.get(key) is not None:
                findings.refuse(f"this option {reason}", "Leave it out, or change the others", flag_of(key))


def asked_time(**given: object) -> dict[str, Any]:
    """Those of start, periods and minutes that are not None, as ``[time]`` takes them."""
    findings, asked = Findings(), {key: value for key, value in given.items() if value is not None}
    if (form := validate(TimeForm, asked, findings, flag_of)) is None:
        raise InputError(*findings.listed())
    return {key: getattr(form, key) for key in asked}
