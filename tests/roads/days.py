"""Small seeded diaries as a user writes them, and their linear program, written from the rows."""

import csv
from itertools import groupby

import numpy as np
from scipy.optimize import linprog

from gridlane_itso.files import load_roads

VALUE_OF_TIME = 0.05
NETWORK = """
links = [{ from = "A", to = "B", km = 50, minutes = 30 }]
trips = [{ from = "A", to = "B", per_hour = 30 }]
vehicles = [{ name = "ev", share = 1, battery_kwh = 60, initial_kwh = 2, kwh_per_km = 0.2 }]
[[stations]]
name = "Hub"
node = "A"
point = "P"
options_kwh = [10, 20]
kw = 120
minutes = 2
delay_minutes = 4
capacity = 20
power = 2
"""


def written(folder, rows, more="", periods=24):
    """The model of a file with these rows as its table."""
    with (folder / "diaries.csv").open("w", newline="", encoding="utf-8") as stream:
        table = csv.DictWriter(stream, list(dict.fromkeys(key for row in rows for key in row)))
        table.writeheader()
        table.writerows(rows)
    text = f'value_of_time = {VALUE_OF_TIME}\ndiaries = "diaries.csv"\n{more}\n[time]\nperiods = {periods}\n'
    (folder / "roads.toml").write_text(text, encoding="utf-8")
    return load_roads(folder / "roads.toml")


def seeded_rows(random, periods, stations=False):
    """Tight batteries, from 1 to 900 of a kind. One trip of each can stop, and takes what no plug gives."""
    rows = []
    for number in range(6):
        own = {"vehicle": f"v{number}", "count": random.choice([1, 30, 900]), "kwh_per_km": 0.2}
        own |= {"battery_kwh": random.choice([14, 20, 60]), "reserve_kwh": random.choice([0, 4])}
        own |= {"efficiency": random.choice([1, 0.9])}
        trips = random.integers(1, 4)
        times = (np.sort(random.integers(4 * periods, size=2 * trips)) / 4).reshape(-1, 2)
        for trip, (depart, arrive) in enumerate(times):
            row = own | {"depart": depart, "arrive": arrive, "km": random.choice([0, 10, 25])}
            if not trip or random.random() < 0.4:
                stop = {"road_point": random.choice(["P", "Q"]), "road_kw": 150}
                row |= {"km": random.choice([5, 120])} | ({"station": "Hub"} if stations else stop)
            if random.random() < 0.8:
                row |= {"place": random.choice(["home", "work"]), "point": random.choice(["P", "Q"]), "kw": 7}
                row |= {"discharge_kw": random.choice([0, 5]), "wear": random.choice([0, 2, 15])}
            rows.append(row)
    return rows


def minutes_in(begin, end, periods):
    """The periods that a span passes, in order, each with its hours."""
    hours = (minute // 60 for minute in range(round(60 * begin), round(60 * end)))
    return [(hour % periods, len(list(same)) / 60) for hour, same in groupby(hours)]


def lives(rows, periods):
    """For each vehicle, its rows with their numbers, the trip's share by period and the stay's hours."""
    for _, numbered in groupby(enumerate(rows, 1), lambda pair: pair[1]["vehicle"]):
        own = list(numbered)
        leaves = [row["depart"] for _, row in own[1:]] + [own[0][1]["depart"] + periods]
        life = []
        for (number, row), leave in zip(own, leaves, strict=True):
            trip = np.zeros(periods)
            for period, hours in minutes_in(row["depart"], row["arrive"], periods) or [
                (int(row["depart"]), 1)
            ]:
                trip[period] += hours
            stay = minutes_in(row["arrive"], leave, periods) if row.get("point") else []
            life.append((number, row, trip / trip.sum(), stay))
        yield life


def stop_of(row):
    """The point and kW of a trip's stop, and how many stops in a queue each kWh makes."""
    if row.get("station"):
        return "P", 120, 1 / min(20, (row["battery_kwh"] - row["reserve_kwh"]) / row["efficiency"])
    return row.get("road_point"), row.get("road_kw"), 0


def least_dollars(rows, prices, stop_cost=0.0, own_costs=1):
    """The least bill, wear and time of all vehicles, at $/MWh by point and dollars for a stop."""
    total, periods = 0.0, len(next(iter(prices.values())))
    for life in lives(rows, periods):
        car = life[0][1]
        cost, gain, bounds, shared, levels, used = [0.0], [1.0], [(0, None)], [], [], 0.0
        for _, row, trip, stay in life:
            used += row["km"] * row["kwh_per_km"]
            point, kw, stops = stop_of(row)
            if point:
                cost.append(trip @ (np.divide(prices[point], 1000) + stops * stop_cost))
                cost[-1] += own_costs * VALUE_OF_TIME * 60 / kw
                gain.append(car["efficiency"])
                bounds.append((0, None))
            levels.append((len(gain), used))
            for period, hours in stay:
                price, kw, back = prices[row["point"]][period] / 1000, row["kw"], row["discharge_kw"]
                shared.append((len(gain), hours))
                cost += [price * kw, (own_costs * row["wear"] / 1000 - price) * back]
                gain += [kw * car["efficiency"], -back / car["efficiency"]]
                bounds += [(0, None)] * 2
                levels.append((len(gain), used))
        index = np.arange(len(gain))
        so_far, driven = np.array([(index < end) * gain for end, _ in levels]), np.array(levels)[:, 1]
        times = [np.isin(index, (first, first + 1)) for first, _ in shared]
        limits = [
            *(car["battery_kwh"] + driven),
            *(-car["reserve_kwh"] - driven),
            *(hours for _, hours in shared),
        ]
        found = linprog(cost, [*so_far, *-so_far, *times], limits, [(index > 0) * gain], [used], bounds)
        total += car["count"] * found.fun
    return total


def rebuilt(rows, result):
    """Check every level and plug from the result's charges. Return the MW, stops, wear and time they make."""
    charges, periods = result.diaries.charges, result.horizon.periods
    listed = list(zip(charges.row, charges.step, charges.charge_kwh, charges.discharge_kwh, strict=True))[
        ::-1
    ]
    mw, stops, wear, minutes = (
        {point: np.zeros(periods) for point in result.demand_mw},
        np.zeros(periods),
        0,
        0,
    )

    def taken(*key):
        return listed.pop()[2:] if listed and listed[-1][:2] == key else (0.0, 0.0)

    for life, start in zip(lives(rows, periods), charges.start_kwh, strict=True):
        car, levels = life[0][1], [start]
        for number, row, trip, stay in life:
            (bought, _), (point, kw, per_kwh) = taken(number, 0), stop_of(row)
            levels.append(levels[-1] + bought * car["efficiency"] - row["km"] * row["kwh_per_km"])
            if bought:
                mw[point] += trip * car["count"] * bought / 1000
                stops += trip * car["count"] * bought * per_kwh
                minutes += car["count"] * bought * 60 / kw
            for position, (period, hours) in enumerate(stay, 1):
                charge, feed = taken(number, position)
                assert charge / row["kw"] + feed / (row.get("discharge_kw") or 1e-30) <= hours + 1e-4
                levels.append(levels[-1] + charge * car["efficiency"] - feed / car["efficiency"])
                mw[row["point"]][period] += car["count"] * (charge - feed) / 1000
                wear += car["count"] * feed * row.get("wear", 0) / 1000
        assert car["reserve_kwh"] - 1e-4 <= min(levels) <= max(levels) <= car["battery_kwh"] + 1e-4
        assert abs(levels[-1] - start) < 1e-4
    assert not listed
    return mw, stops, wear, minutes
