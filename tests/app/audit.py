"""Works out a run's saved totals and payments again, from its tables. It imports nothing of Gridlane's."""

import numpy as np

from tests.app.ac_flow import ac_flow
from tests.app.books import EV_SHARE, ROUNDING, SERVED, SETTLED, STOP_MWH, Books, same


def audit_run(inputs, folder):
    """Check a run, and give its costs and payments."""
    books = Books(inputs, folder)
    result, names = books.document("result.json"), list(books.points)
    prices, demand_mw = (
        books.each("points", key, "point", names) for key in ("price_usd_per_mwh", "demand_mw")
    )
    built, building = books.built("built")
    group_mw, wear = _audit_groups(books)
    links = [{"from": link["from"], "to": link["to"]} for link in books.roads.get("links", [])]
    link_flows = np.array([books.column("links", "flow_veh_per_h", **ends) for ends in links])
    stops = books.each("stations", "stops_veh_per_h", "station", [own["name"] for own in books.stations])
    travel, tolls, fees = books.traffic(link_flows, stops, built)
    if links:
        same([link_flows[0] + link_flows[2], link_flows[1] + link_flows[3]], books.trips(), "trips")
        same(stops.sum(axis=0), EV_SHARE * books.trips(), "stops")
        for table, paid, (price, flow) in (
            ("links", tolls, ("toll_usd", "flow_veh_per_h")),
            ("stations", fees, ("fee_usd", "stops_veh_per_h")),
        ):
            same(books.dollars(books.column(table, price), books.column(table, flow)), paid, price)

    users = [*zip(books.groups, group_mw, strict=True), *zip(books.stations, STOP_MWH * stops, strict=True)]
    for name, mw in zip(names, demand_mw, strict=True):
        if name != "Substation":
            same(mw, sum(drawn for user, drawn in users if user["point"] == name), f"demand at {name}")
    lost_mw, voltage = books.on_feeder(demand_mw, built, result["feeders"], held=True)
    at_grid = slice(len(books.grid_points))
    generation, totals, other_load = _audit_grid(books, demand_mw[at_grid], built)
    totals["charging_mwh"] -= books.hours * lost_mw.sum()
    if "time" in books.grid:
        same(
            books.column("periods", "charging_mw"),
            demand_mw[at_grid].sum(axis=0) - lost_mw,
            "charging",
            SERVED,
        )
    _audit_feeder_prices(books, result, prices, demand_mw, built)
    _audit_prices(books, prices[at_grid], demand_mw[at_grid], built, result["unsettled_points"])

    costs = {
        "travel": travel,
        "generation": generation,
        "wear": wear,
        "building": building,
        "voltage": voltage,
    }
    costs["total"] = sum(costs.values())
    for key, dollars in costs.items():
        # The grid's cost includes what it misses of the demand, at its price, which is within the gap.
        slack = result["gap"] * (key in ("generation", "total"))
        same(
            result["costs"][key],
            dollars,
            f"cost of {key}",
            1,
            slack + ROUNDING * abs(dollars) * (key == "voltage") + 1e-9 * abs(dollars),
        )
    for key, amount in totals.items():
        same(result["totals"][key], amount, key, size=max(abs(amount), totals["peak_mw"]))

    bills = {user["name"]: books.dollars(prices[names.index(user["point"])], mw) for user, mw in users}
    by_operator = {
        name: sum(bills[user["name"]] for user in (*own["parked"], *own.get("stations", [])))
        for name, own in books.operators.items()
    }
    payments = {"tolls": tolls, "fees": fees, "other_load": other_load, "by_operator": by_operator}
    return costs, payments


def _audit_groups(books):
    """Each group gets its energy in every stay, and only while it is there."""
    names, wear = [group["name"] for group in books.groups], 0.0
    charges, feeds = (books.each("parked", key, "group", names) for key in ("charge_mw", "discharge_mw"))
    for group, charge_mw, feed_mw in zip(books.groups, charges, feeds, strict=True):
        stays, efficiency, plugged = list(books.stays(group)), group["efficiency"], np.zeros(books.periods)
        gained_mwh = books.hours * np.sum(efficiency * charge_mw - feed_mw / efficiency)
        same(gained_mwh, len(stays) * group["count"] * group["kwh"] / 1000, f"energy of {group['name']}")
        for period, hours in (part for stay in stays for part in stay):
            plugged[period] += hours / books.hours
        busy = 1000 * (charge_mw / group["kw"] + feed_mw / group.get("discharge_kw", 1e-3)) / group["count"]
        assert np.all(busy <= plugged + 1e-5), f"{group['name']} is busy {busy} of {plugged}"
        wear += books.dollars(group.get("wear", 0), feed_mw)
    return charges - feeds, wear


def _audit_grid(books, demand_mw, built):
    """Kirchhoff's laws and every limit hold. Gives generation's cost, the totals and the others' bill."""
    buses, lines = range(1, len(books.load_mw) + 1), books.case["lines"]
    output_mw = books.each("generators", "output_mw", "generator", (1, 2, 3))
    flow_mw = books.each("lines", "flow_mw", "line", range(1, len(lines) + 1))
    shed_mw, lmp = (books.each("buses", key, "bus", buses) for key in ("unserved_mw", "lmp_usd_per_mwh"))
    left_mw, size_mw = shed_mw - books.load_mw, books.load_mw.sum(axis=0).max()
    for unit, mw in zip(books.case["units"], output_mw, strict=True):
        left_mw[unit["bus"] - 1] += mw
    for point, mw in zip(books.grid_points.values(), demand_mw, strict=True):
        left_mw[point["bus"] - 1] -= mw
    for line, mw in zip(lines, flow_mw, strict=True):
        left_mw[line["from"] - 1] -= mw
        left_mw[line["to"] - 1] += mw
        assert np.abs(mw).max() <= (1 + ROUNDING) * (line["limit_mw"] or np.inf)
    for store in books.stores:
        left_mw[store["bus"] - 1] += _audit_store(books, store, built, lmp[store["bus"] - 1])
    missed_mw = np.minimum(SERVED * np.abs(demand_mw).max(axis=1), 0.01).sum()
    same(left_mw, 0, "balance", 1, missed_mw + ROUNDING * size_mw)
    drops = [line["x"] * mw for line, mw in zip(lines, flow_mw, strict=True)]
    same(drops[0], drops[1] + drops[2], "angles round the triangle", size=size_mw)
    if "time" in books.grid:
        sums = {"load": books.load_mw, "generation": output_mw, "unserved": shed_mw}
        for key, mw in sums.items():
            same(books.column("periods", f"{key}_mw"), mw.sum(axis=0), key, size=size_mw)
    cost, totals = books.supply(output_mw, demand_mw.sum(axis=0), shed_mw.sum(axis=0))
    return cost, totals, books.dollars(lmp, books.load_mw - shed_mw)


def _audit_store(books, store, built, lmp):
    keys = ("charge_mw", "discharge_mw", "level_mwh", "power_mw", "capacity_mwh")
    charge_mw, discharge_mw, level_mwh, power_mw, capacity_mwh = (
        books.column("storage", key) for key in keys
    )
    size_mw, efficiency = store["mw"] + built[store["name"]], store["efficiency"]
    size_mwh = store["mwh"] * size_mw / store["mw"]
    same(power_mw, size_mw, "a store's power")
    same(capacity_mwh, size_mwh, "a store's energy")
    gain_mwh = books.hours * (efficiency * charge_mw - discharge_mw / efficiency)
    same(level_mwh - np.roll(level_mwh, 1), gain_mwh, "a store's level", SERVED, size_mwh)
    assert -SERVED * size_mwh <= level_mwh.min() <= level_mwh.max() <= (1 + SERVED) * size_mwh
    assert np.max(charge_mw + discharge_mw) <= (1 + SERVED) * size_mw, "a store shares its power"
    gainless = (lmp > -1e-6) | (efficiency == 1)
    same(np.minimum(charge_mw, discharge_mw) * gainless, 0, "a store goes both ways", SERVED, size_mw)
    return discharge_mw - charge_mw


def _audit_prices(books, prices, demand_mw, built, marked):
    """A price is its bus's, unless the connection is full."""
    for (name, point), price, mw in zip(books.grid_points.items(), prices, demand_mw, strict=True):
        energy, congestion, connection = (
            books.column("points", f"{part}_usd_per_mwh", point=name)
            for part in ("energy", "congestion", "connection")
        )
        if name not in marked:
            same(energy + congestion + connection, price, f"parts of the price at {name}", 1, 0.01)
        lmp = books.column("buses", "lmp_usd_per_mwh", bus=point["bus"])
        same(energy + congestion, lmp, f"the bus's price at {name}", 1, 0.01)
        used = np.abs(mw) / (point.get("max_mw", np.inf) + built[name])
        assert used.max() <= 1 + SERVED, f"{name} is beyond its limit"
        same(connection * (used < 1 - 2 * SETTLED), 0, f"price of the slack connection {name}", 1, 0.01)


def _audit_feeder_prices(books, result, prices, demand_mw, built):
    """The part for losses is what one more MW adds to the import, and a slack connection adds nothing."""
    by_point, supply = dict(zip(books.points, demand_mw, strict=True)), prices[1]
    for own in result["dsos"][""]["points"] if books.feeder["points"] else ():
        name, step_mw = own["name"], 1e-5 * books.feeder["case"]["base_mva"]
        more, less = (
            ac_flow(books.feeder, by_point | {name: by_point[name] + mw})[2] for mw in (step_mw, -step_mw)
        )
        price = prices[list(books.points).index(name)]
        parts = [own[part] for part in ("supply", "losses", "ratings", "voltage", "connection")]
        same(np.sum(parts, axis=0), price, f"parts of the price at {name}")
        if name not in result["unsettled_points"]:
            same(
                np.add(*parts[:2]),
                supply * (more - less) / (2 * step_mw),
                f"losses at {name}",
                SERVED,
                np.abs(price).max(),
            )
        used = np.abs(by_point[name]) / (books.points[name].get("max_mw", np.inf) + built[name])
        assert used.max() <= 1.002, f"{name} is beyond its limit"
        same(
            np.multiply(parts[4], used < 1 - 2 * SETTLED), 0, f"price of the slack connection {name}", 1, 0.01
        )
