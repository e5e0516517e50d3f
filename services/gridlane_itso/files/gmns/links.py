"""The times and capacities of link.csv's rows, and the columns that would change them and cannot."""

import re

import numpy as np

from gridlane_itso.files.gmns.facilities import usual_figures
from gridlane_itso.files.gmns.folder import Config
from gridlane_itso.files.gmns.uses import facilities
from gridlane_itso.files.network import BprLinks, warn_of_tolls
from gridlane_itso.files.network_forms import NetworkForm
from gridlane_itso.files.units import KM, KMH, MINUTES
from gridlane_shared.arrays import Bools, Floats, Ints
from gridlane_shared.reading.findings import Findings, count, some
from gridlane_shared.reading.table import Columns, Table, header_key

_UNAPPLIED = {
    "VDF_plf": (1.0, "flows are not raised to their peak"),
    "VDF_PHF": (1.0, "flows are not raised to their peak"),
    "VDF_penalty": (0.0, "links have no penalty"),
    "VDF_preload": (0.0, "links carry no other traffic"),
    "cost": (0.0, "links cost nothing but their toll"),
}
"""The value with which each changes nothing, and what is lost."""

_NUMBERED = ("VDF_cap", "VDF_fftt", "VDF_toll", "VDF_plf", "VDF_PHF", "VDF_penalty", "VDF_preload")
COLUMNS: Columns = {
    **dict.fromkeys(("link_id", "from_node_id", "to_node_id", "directed", "dir_flag", "length", "lanes"), ()),
    **dict.fromkeys(("free_speed", "capacity", "toll", "cost", "free_flow_time", "travel_time"), ()),
    **dict.fromkeys(("allowed_uses", "facility_type", "link_type_name", "link_type"), ()),
    **dict.fromkeys(("geometry", "geometry_id", "VDF_length_mi", "VDF_free_speed_mph"), ()),
    **{name: (f"{name}1",) for name in _NUMBERED},
    "VDF_alpha": ("VDF_alpha1", "bpr_alpha", "alpha"),
    "VDF_beta": ("VDF_beta1", "bpr_beta", "beta"),
}
_WEIGHTY = re.compile(
    r"vdf(fftt|cap|alpha|beta|toll|alloweduses)\w*|(capacity|speed|lanes|traveltime|toll)(ab|ba|am|pm|md)"
    r"|toll(auto|car|sov)\w*|direction|oneway"
)
"""Headers that are not read, though they speak of what a link takes or costs."""

_MOST_PER_LANE = 2600.0
_STILL_KMH = 1e-9


def with_units(table: Table, config: Config, findings: Findings) -> Config:
    """With the units that are stated, or that GMNS-Plus gives away by repeating its figures in miles."""
    length = config.length_unit or _unit_by_twin(table, "length", "VDF_length_mi", KM)
    speed = config.speed_unit or _unit_by_twin(table, "free_speed", "VDF_free_speed_mph", KMH)
    if length is None:
        length = "mi" if speed == "mph" else "km"
        findings.warn(f"no unit is stated, so lengths are read as {length}", "Set length_unit", "network")
    return Config(length, speed or ("mph" if length in ("mi", "ft") else "km/h"), config.crs)


def bpr_links(table: Table, ends: Ints, length: Floats, config: Config, form: NetworkForm) -> BprLinks:
    """Every row's curve. `ends` has the shape (rows, 2), and `length` is in the file's unit."""
    kinds = facilities(table)
    usual_kmh, usual_capacity = usual_figures(kinds, form.facilities)
    minutes, no_speed = _minutes(table, length * KM[config.length_unit], usual_kmh, config, form)
    capacity, no_capacity = _capacities(table, usual_capacity, form)
    gaps = [
        f"{name} on {count(int(blank.sum()), 'link')}"
        for name, blank in (("free_speed", no_speed), ("capacity", no_capacity))
        if blank.any()
    ]
    if gaps:
        named = some(sorted({kinds[row] or "other" for row in np.flatnonzero(no_speed | no_capacity)}), 5)
        cause = f"the table lacks {' and '.join(gaps)}, so usual figures for {named} are taken"
        mend = "To change them, set facilities = { residential = { kmh = 30, capacity = 600 } } in [network]"
        table.findings.warn(cause, mend, table.where(int((no_speed | no_capacity).argmax())))
    return BprLinks(
        tail=ends[:, 0],
        head=ends[:, 1],
        length=length,
        minutes=minutes,
        capacity=capacity,
        b=table.numbers("VDF_alpha", blank=0.15),
        power=table.numbers("VDF_beta", blank=4.0),
        toll=tolls(table, form),
    )


def warn_of_columns(table: Table) -> None:
    """Name the columns that would change the answer, and are not applied."""
    for column, (neutral, loss) in _UNAPPLIED.items():
        values = table.values(column)
        if differing := int((~np.isnan(values) & (values != neutral) & (values != 0)).sum()):
            table.findings.warn(
                f"{column} is set on {count(differing, 'link')} and is not applied, so {loss}"
            )
    if unread := [header for header in table.other_headers if _WEIGHTY.fullmatch(header_key(header))]:
        mend = "Give each direction a row, and put other times of day in link_tod.csv"
        table.findings.warn(f"the columns {some(unread)} are not applied", mend)


def _unit_by_twin(table: Table, column: str, in_miles: str, sizes: dict[str, float]) -> str | None:
    if in_miles not in table.cells:
        return None
    own, miles = table.values(column), table.values(in_miles)
    if not (both := (own > 0) & (miles > 0)).any():
        return None
    size = KM["mi"] * np.median(miles[both] / own[both])
    return next((unit for unit in sizes if abs(size / sizes[unit] - 1) < 0.02), None)


def _minutes(
    table: Table, km: Floats, usual_kmh: Floats, config: Config, form: NetworkForm
) -> tuple[Floats, Bools]:
    """A stated free-flow time goes before the speed. Also which links needed the usual speed."""
    kmh = table.numbers("free_speed", blank=np.nan) * KMH[config.speed_unit]
    stated = table.numbers("VDF_fftt", blank=np.nan)
    stated = np.where(stated > 0, stated, table.numbers("free_flow_time", blank=np.nan))
    # A travel_time may be a congested one, so it counts only where nothing else gives a time.
    stated = np.where((stated > 0) | (kmh > 0), stated, np.fmax(stated, table.values("travel_time")))
    stated = stated * MINUTES[form.time_unit or "min"]
    timed = (stated > 0) | ((stated == 0) & np.isnan(kmh))
    assumed = np.isnan(kmh) & ~timed
    kmh = np.where(assumed, usual_kmh, kmh)
    driven = np.where((kmh < _STILL_KMH) & (km > 0), np.inf, 60 * km / kmh.clip(min=_STILL_KMH))
    if differ := int((timed & np.isfinite(driven) & (np.abs(stated - driven) > 0.01 * driven + 0.01)).sum()):
        cause = f"the stated time differs from length over speed on {count(differ, 'link')}, and is used"
        table.findings.warn(cause, "Remove VDF_fftt or free_flow_time to use the speed")
    return np.where(timed, stated, driven), assumed


def _capacities(table: Table, usual: Floats, form: NetworkForm) -> tuple[Floats, Bools]:
    """DTALite's VDF_cap is that of the whole link, and goes first. Also which links needed the usual one."""
    whole, stated = (table.numbers(column, blank=np.nan) for column in ("VDF_cap", "capacity"))
    lanes = table.numbers("lanes", blank=1.0)
    by_lanes = stated * (lanes > 0 if form.capacity_per == "link" else lanes)
    if differ := int((np.abs(whole - by_lanes) > 0.01 * by_lanes).sum()):
        cause = f"VDF_cap differs from capacity times lanes on {count(differ, 'link')}, and is used"
        table.findings.warn(cause, "Remove that column to use the others")
    if form.capacity_per is None and _grows_with_lanes(
        np.where(np.isnan(whole), stated, np.nan), lanes, table
    ):
        cause = "capacity grows with lanes as if it were the whole link's, but it is read as one lane's"
        table.findings.warn(cause, 'Set capacity_per = "link" in [network], or "lane" if that is right')
    capacity = np.where(np.isnan(whole), by_lanes, whole)
    return np.where(np.isnan(capacity), usual * lanes, capacity), np.isnan(capacity)


def _grows_with_lanes(capacity: Floats, lanes: Floats, table: Table) -> bool:
    """Whether most wide links have more than a lane can carry, or a multiple of what narrower ones have."""
    wide = (lanes > 1) & (capacity > 0) & (capacity <= _MOST_PER_LANE * lanes)
    rows = list(zip(facilities(table), capacity.tolist(), lanes.tolist(), strict=True))
    widths: dict[tuple[str, int], set[float]] = {}
    for row in np.flatnonzero((capacity > 0) & (lanes >= 1)).tolist():
        kind, own, width = rows[row]
        widths.setdefault((kind, round(own / width)), set()).add(width)
    signs = [
        own > _MOST_PER_LANE or len(widths[kind, round(own / width)]) > 1
        for kind, own, width in (rows[row] for row in np.flatnonzero(wide).tolist())
    ]
    return 2 * signs.count(True) > len(signs)


def tolls(table: Table, form: NetworkForm) -> Floats:
    """Each row's toll, if a `toll_factor` applies them. Otherwise there are none, with a warning."""
    if not form.toll_factor:
        tolled = [np.nan_to_num(table.values(column)) != 0 for column in ("toll", "VDF_toll")]
        warn_of_tolls(tolled[0] | tolled[1], form, table.where, table.findings)
        return np.zeros(len(table))
    toll = table.numbers("toll", blank=0.0, signed=True)
    return np.where(toll != 0, toll, table.numbers("VDF_toll", blank=0.0, signed=True))
