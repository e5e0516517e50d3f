"""Made-up results by period, grown from the one-hour samples."""

import numpy as np

from gridlane_ipso.results.records import BindingOutage, DcLineResult, SecurityResult, StoreResult, Totals
from gridlane_itso.results.records import ParkedResult
from gridlane_shared.horizon import Horizon
from tests.reports import samples

DAY = Horizon(24)
VARYING = {
    *("prices", "demand_mw", "flow", "minutes", "toll", "wait_minutes", "fee", "price", "energy"),
    *("congestion", "connection", "load_mw", "charging_mw", "generation_mw", "lmp", "flow_mw"),
    *("shadow_price", "output_mw", "link_flows"),
}


def shape(horizon):
    """A factor that rises from 0.5 in the first period to 1 in the last."""
    return np.linspace(1, 0.5, horizon.periods)[::-1]


def spread(record, horizon):
    """The record with each figure multiplied by the shape."""

    def figure(value):
        if isinstance(value, dict):
            return {name: figure(each) for name, each in value.items()}
        return (value * shape(horizon)).tolist()

    changes = {"horizon": horizon} if "horizon" in type(record).model_fields else {}
    for field, value in record:
        if field in VARYING:
            changes[field] = figure(value)
        elif field in ("links", "stations", "points", "buses", "lines", "generators", "history"):
            changes[field] = tuple(spread(each, horizon) for each in value)
    return record.model_copy(update=changes)


def parked(point, kind, horizon, mw):
    """A group that charges in the first half of the horizon. The kind `v2g` feeds back in the last period."""
    periods = np.arange(horizon.periods)
    return ParkedResult(
        name=f"{point} {kind}",
        point=point,
        count=100,
        charge_mw=(mw * (periods < horizon.periods / 2)).tolist(),
        discharge_mw=(mw * (kind == "v2g") * (periods == periods[-1])).tolist(),
        level_kwh=shape(horizon).tolist(),
        wear=3.0 * (kind == "v2g"),
    )


def roads(names=("North", "South"), horizon=DAY, **options):
    groups = [parked(name, kind, horizon, mw) for name in names for kind, mw in (("home", 3.0), ("v2g", 1.0))]
    hour = samples.roads(stations=names, **options)
    return spread(hour, horizon).model_copy(update={"parked": tuple(groups)})


def fleet(names=("North",), horizon=DAY):
    """An operator with parked vehicles and no network."""
    return roads(names, horizon).model_copy(
        update=dict.fromkeys(("links", "stations", "nodes", "routes"), ())
    )


def grid(names=("North", "South"), horizon=DAY, buses=5):
    day = spread(samples.grid(buses, names), horizon)
    factor = shape(horizon)
    store = StoreResult(
        name=names[0] if names else "Battery",
        bus=2,
        mw=2,
        mwh=8,
        charge_mw=(1 - factor).tolist(),
        discharge_mw=(factor - 0.5).tolist(),
        level_mwh=(8 * factor).tolist(),
    )
    fuels = np.resize(["Coal", "Solar", ""], len(day.generators)).tolist()
    units = [
        unit.model_copy(update={"fuel": fuel, "cost": (300 * factor).tolist()})
        for unit, fuel in zip(day.generators, fuels, strict=True)
    ]
    direct = DcLineResult(
        row=1, from_bus=1, to_bus=3, flow_mw=factor.tolist(), loss_mw=(factor / 50).tolist()
    )
    totals = Totals(charging_mwh=90, peak_mw=30, co2_t=120, curtailed_mwh=0, unserved_mwh=0)
    return day.model_copy(
        update={"storage": (store,), "generators": tuple(units), "dc_lines": (direct,), "totals": totals}
    )


def run(names=("North", "South"), horizon=DAY, **changes):
    """What a coordinator knows of a day."""
    return spread(samples.run(names, format=2, **changes), horizon)


def owned(names=("North", "South"), horizon=DAY, **changes):
    """A day run by someone who holds both sides."""
    own = {"roads": roads(names, horizon), "grid": grid(names, horizon), "costs": samples.costs(8000)}
    return run(names, horizon, **own | changes)


def in_degrees(column, row):
    return 8.5 + column / 100, 47.3 + row / 100


def secure_grid(names=("North", "South"), horizon=DAY):
    """Buses and lines with names and places. The second line binds late in the day if the third is lost."""
    day = grid(names, horizon, buses=len(names) + 2)
    titles = [*names, "East", "West"]
    buses = [
        bus.model_copy(update={"name": name, "lon": 8.5 + n / 200, "lat": 47.303 + n % 2 / 100})
        for n, (bus, name) in enumerate(zip(day.buses, titles, strict=True))
    ]
    lines = [line.model_copy(update={"name": f"To {titles[line.row]}"}) for line in day.lines]
    points = [point.model_copy(update={"outage_congestion": shape(horizon).tolist()}) for point in day.points]
    pair = BindingOutage(
        line=2,
        outage=3,
        line_name=lines[1].name,
        outage_name=lines[2].name,
        flow_mw=(50 * shape(horizon)).tolist(),
        limit_mw=50,
        shadow_price=(7.0 * (shape(horizon) > 0.95)).tolist(),
    )
    security = SecurityResult(outages=2, skipped=1, skipped_lines=[lines[0].name], binding=[pair], cost=321)
    changes = {"buses": tuple(buses), "lines": tuple(lines), "points": tuple(points), "security": security}
    return day.model_copy(update=changes)
