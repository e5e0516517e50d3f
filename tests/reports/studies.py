"""Made-up results of the planning studies."""

from datetime import date, timedelta

import numpy as np

from gridlane.results import Capacity, Comparison, Headroom, Limit, Payments, Policy, Sweep, SweepPoint
from gridlane_ipso.results.records import Totals
from gridlane_shared.building import Built, Value
from tests.reports import days, samples


def hump(horizon, hour, mw):
    """A curve that peaks at this share of a day, whatever the horizon."""
    hours = 24 * np.arange(horizon.periods) / horizon.periods
    return mw * np.exp(-(((hours - hour) / 3) ** 2))


def totals(peak_mw, unserved_mwh=0):
    return Totals(
        charging_mwh=300, peak_mw=peak_mw, co2_t=peak_mw / 2, curtailed_mwh=0, unserved_mwh=unserved_mwh
    )


def comparison(horizon=days.DAY, tariff="night"):
    """A tariff with a rebound peak, and day-ahead prices that the grid cannot serve."""
    base = 400 + hump(horizon, 18, 100)

    def policy(kind, hour, mw, cost, over_mwh=0):
        charging = hump(horizon, hour, mw)
        figure = horizon.figure(charging)
        shared = {"kind": kind, "charging_mw": figure, "demand_mw": {"North": figure}}
        if cost is None:
            return Policy(**shared, status="infeasible", reason="Line 3 is 12 MWh short.", missing_mwh=12)
        bills = {"": cost / 10, tariff: cost / 20}
        return Policy(
            **shared,
            status="optimal",
            reason="It was served.",
            costs=samples.costs(cost),
            totals=totals((base + charging).max()),
            prices={"North": horizon.figure(base / 10)},
            over_limit_mwh=over_mwh,
            over_limit_by_point={"North": over_mwh} if over_mwh else {},
            payments=Payments(
                en_route=cost / 10, parked=cost / 20, tolls=70, fees=8, by_operator=bills, other_load=cost
            ),
        )

    return Comparison(
        scenario="town",
        horizon=horizon,
        finding="Coordination saves $1,000.00 a day. The tariff makes a new peak.",
        base_load_mw=horizon.figure(base),
        policies={
            "unmanaged": policy("unmanaged", 18, 80, 9000),
            tariff: policy("tariff", 23, 250, 9200, over_mwh=40),
            "day-ahead": policy("day-ahead", 3, 300, None),
            "coordinated": policy("coordinated", 3, 70, 8000),
        },
    )


def capacity(horizon=days.DAY, name="North"):
    periods = tuple(range(1, horizon.periods + 1))[-3:]
    limit = Limit(kind="point", name=name, periods=periods, text=f"{name} is at its limit.")
    return Capacity(
        scenario="town",
        horizon=horizon,
        finding="Unmanaged, the fleet can grow by half. Coordinated, nothing limits it.",
        base_load_mw=horizon.figure(400 + hump(horizon, 18, 100)),
        coordinated=Headroom(scale=None, reason="Nothing limits it."),
        unmanaged=Headroom(
            scale=1.5,
            reason="One point stops it.",
            limits=[limit],
            parked_vehicles=3000,
            charging_mw=horizon.figure(hump(horizon, 18, 120)),
        ),
    )


def dates(count=4):
    """A date each week, of which the second cannot be served."""
    labels = [str(date(2020, 1, 1) + timedelta(weeks=week)) for week in range(count)]
    points = [
        SweepPoint(
            value=label,
            status="optimal",
            reason="It ended.",
            costs=samples.costs(8000 + 100 * week),
            totals=totals(500 + week),
            prices={"North": (30 + hump(days.DAY, 18, week)).tolist()},
            demand_mw={"North": hump(days.DAY, 3, 50).tolist()},
        )
        for week, label in enumerate(labels)
    ]
    points[1] = SweepPoint(value=labels[1], status="infeasible", reason="It is short.", missing_mwh=27)
    summed = {"costs": samples.costs(24500), "totals": totals(503), "hardest": (labels[1], labels[-1])}
    return Sweep(format=2, scenario="town", parameter="start", points=points, horizon=days.DAY, **summed)


def building(name="North"):
    """What to add to a run that could build."""
    built = [
        Built(kind="connection", name=name, amount=4, limit=10, cost=120),
        Built(kind="station", name="South", amount=0, limit=50, cost=0),
    ]
    values = [
        Value(kind="line", name="7", saving=90, kink=True),
        Value(kind="connection", name=name, saving=30),
        Value(kind="station", name="South", saving=2),
        Value(kind="line", name="8", saving=0),
    ]
    return {"built": built, "values": values}
