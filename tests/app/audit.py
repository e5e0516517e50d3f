"""Works out every saved total, payment and saving again, from the tables and the inputs of a seeded mix.

It imports nothing of Gridlane's.
"""

import csv
import json

import numpy as np

from tests.app.ac_flow import BRANCHES, ac_flow

ROUNDING = 1e-6
"""Of a figure that is only a sum of others."""
SERVED = 1e-3
"""Of a point's own size: how far the grid and the vehicles may differ there."""
SETTLED = 0.01
"""Of the same: how far its MW, and what is built there, may each be from the optimum's."""
STOP_MWH, EV_SHARE = 0.01, 0.8


def same(found, expected, what, share=ROUNDING, size=None):
    size = np.max(np.abs(expected), initial=0) if size is None else size
    assert np.all(np.abs(np.subtract(found, expected)) <= share * size + 1e-7), (
        f"{what}: {found} for {expected}"
    )


class Books:
    """A saved folder, beside the inputs of its scenario."""

    def __init__(self, inputs, folder):
        self.folder, self.case, self.grid, self.operators = (
            folder,
            *map(inputs.get, ("case", "grid", "operators")),
        )
        time = self.grid.get("time", {"periods": 1, "minutes": 60})
        self.periods, self.hours = time["periods"], time["minutes"] / 60
        self.usd = "usd" if "time" in self.grid else "usd_per_h"
        self.feeder = inputs.get("feeder", {"points": []})
        self.grid_points = {point["name"]: point for point in self.grid["points"]}
        self.points = self.grid_points | {point["name"]: point for point in self.feeder["points"]}
        self.groups = [group for own in self.operators.values() for group in own["parked"]]
        self.roads = self.operators[""]
        self.stations, self.stores = self.roads.get("stations", []), self.grid.get("storage", [])
        self.load_mw = np.outer(self.case["load_mw"], self.grid["series"]["load_scale"])

    def document(self, name):
        return json.loads((self.folder / name).read_text(encoding="utf-8"))

    def rows(self, table, **where):
        if not (path := self.folder / f"{table}.csv").exists():
            return []
        with path.open(encoding="utf-8-sig", newline="") as file:
            return [row for row in csv.DictReader(file) if all(row[key] == str(where[key]) for key in where)]

    def column(self, table, header, **where):
        """A missing column or an empty cell holds 0."""
        rows = self.rows(table, **where)
        assert rows, f"{table} has no row for {where}"
        return np.array([float(row.get(header) or 0) for row in rows])

    def each(self, table, header, key, names, **where):
        figures = [self.column(table, header, **{key: name}, **where) for name in names]
        return np.reshape(figures, (-1, self.periods))

    def dollars(self, prices, mw):
        return self.hours * np.sum(prices * mw)

    def built(self, table, **where):
        """The amounts by name, and what they cost at the scenario's prices."""
        offers = {own["name"]: own for own in (*self.points.values(), *self.stations, *self.stores)}
        for name in BRANCHES if self.feeder["points"] else ():
            offers[name] = {"expand_price": self.feeder["keys"].get(f"{name.split()[0]}_price")}
        amounts, total = dict.fromkeys(offers, 0.0), 0.0
        for row in self.rows(table, **where):
            amounts[row["name"]] = amount = float(row["built"])
            same(
                float(row[f"cost_{self.usd}"]), cost := amount * offers[row["name"]]["expand_price"], "built"
            )
            total += cost
        return amounts, total

    def on_feeder(self, demand_mw, built, shown, held):
        """Check a feeder's figures by its exact flow. Gives its added losses and its voltage's cost."""
        if not self.feeder["points"]:
            return np.zeros(self.periods), 0.0
        keys, by_point = self.feeder["keys"], dict(zip(self.points, demand_mw, strict=True))
        voltage_pu, mva, import_mw = ac_flow(self.feeder, by_point)
        added_mw = import_mw - ac_flow(self.feeder, {})[2]
        if "Substation" in by_point:
            same(by_point["Substation"], added_mw, "what the feeder buys", SERVED)
        lost_mw = added_mw - sum(by_point[point["name"]] for point in self.feeder["points"])
        rating = np.array([line["mva"] for line in self.feeder["case"]["lines"]])
        needed = np.maximum(mva.max(axis=1) - rating, 0) * ("line_price" in keys)
        same([built[name] for name in BRANCHES], needed, "upgrades", size=rating.max())
        figures = {
            "min_pu": voltage_pu.min(),
            "max_pu": voltage_pu.max(),
            "max_loading": np.max(mva.max(axis=1) / (rating + needed)),
            "added_loss_mwh": self.hours * lost_mw.sum(),
        }
        for key, figure in figures.items():
            same(shown["Town"][key], figure, key)
        stray_pu = np.maximum(keys["min_pu"] - voltage_pu, voltage_pu - keys["max_pu"]).max(axis=0).clip(0)
        if held:
            assert figures["max_loading"] <= 1.002
            assert "voltage_price" in keys or stray_pu.max() <= 0.001
        return lost_mw, self.dollars(keys.get("voltage_price", 0), stray_pu)

    def supply(self, output_mw, charging_mw, shed_mw):
        """The cost of generation, and the totals. Only the wind can be curtailed."""
        quadratic, linear = (
            np.array([[unit[key]] for unit in self.case["units"]]) for key in ("quadratic", "linear")
        )
        rates = np.array([unit.get("co2_t_per_mwh", 0) for unit in self.grid["generators"]])
        totals = {
            "charging_mwh": self.hours * charging_mw.sum(),
            "peak_mw": np.max(self.load_mw.sum(axis=0) + charging_mw - shed_mw),
            "co2_t": self.hours * np.sum(rates @ output_mw),
            "curtailed_mwh": self.hours * np.sum(self.grid["series"]["max_mw"]["3"] - output_mw[2]),
            "unserved_mwh": self.hours * shed_mw.sum(),
        }
        cost = (
            self.dollars(quadratic * output_mw + linear, output_mw) + self.grid["co2_price"] * totals["co2_t"]
        )
        return cost + self.grid.get("unserved_price", 0) * totals["unserved_mwh"], totals

    def traffic(self, link_flows, stops, built):
        """The cost of travel, and the tolls and fees that are paid."""
        if not self.stations:
            return 0.0, 0.0, 0.0
        minutes, charges = 0.0, []
        for kind, flows in ((self.roads["links"], link_flows), (self.stations, stops)):
            delays = np.array([_delay(own, flow, built) for own, flow in zip(kind, flows, strict=True)])
            minutes += np.sum(flows * ([[own["minutes"]] for own in kind] + delays))
            charges.append(np.sum(flows * delays * [[own["power"]] for own in kind]))
        minutes += sum(
            flow.sum() * STOP_MWH * 6e4 / own["kw"] for own, flow in zip(self.stations, stops, strict=True)
        )
        return self.hours * self.roads["value_of_time"] * np.array([minutes, *charges])

    def trips(self):
        return self.roads["trips"][0]["per_hour"] * np.array(self.roads.get("trip_profile", [1.0]))

    def stays(self, group):
        """For each stay, the periods that it touches in order, with its hours in each."""
        whole = self.periods * self.hours
        arrive, leave = (_hour(group[key]) for key in ("arrive", "leave"))
        cycle = min(whole, 24)
        for begin in np.arange(arrive, whole, cycle):
            edges = np.clip(
                self.hours * np.arange(2 * self.periods + 1), begin, begin + (leave - arrive) % cycle
            )
            yield [(at % self.periods, hours) for at, hours in enumerate(np.diff(edges)) if hours > 1e-9]

    def unmanaged_mw(self, point):
        mwh = np.zeros(self.periods)
        for group in (group for group in self.groups if group["point"] == point):
            for stay in self.stays(group):
                wanted_kwh = group["kwh"] / group["efficiency"]
                for period, hours in stay:
                    wanted_kwh -= (kwh := min(wanted_kwh, group["kw"] * hours))
                    mwh[period] += group["count"] * kwh / 1000
        return mwh / self.hours


def _hour(time):
    return int(time[:2]) + int(time[3:]) / 60 if isinstance(time, str) else time


def _delay(own, flow, built):
    capacity = own["capacity"] + built.get(own.get("name"), 0)
    return own["delay_minutes"] * (np.maximum(flow, 0) / capacity) ** own["power"]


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


def audit_comparison(inputs, folder, run_costs, run_payments):
    """Check every policy that the grid can serve. The coordinated one must also match the audited run."""
    books = Books(inputs, folder)
    policies = books.document("comparison.json")["policies"]
    totals = {}
    for name, policy in policies.items():
        if policy["costs"] and not policy["collapses"]:
            run = (run_costs, run_payments) if name == "coordinated" else None
            totals[name] = _audit_policy(books, name, policy, run)
    assert "coordinated" in totals
    gap = policies["coordinated"]["gap"]
    for name, total in totals.items() if "unmanaged" in totals else ():
        saving, blur = totals["unmanaged"] - total, max(gap, 0.005) + 1e-8 * abs(total)
        (shown,) = books.column("policies", f"saving_{books.usd}", policy=name)
        same(shown, saving, f"saving of {name}", 1, blur * (shown == 0) + 1e-9 * abs(total))
        if not (policies[name]["over_limit_mwh"] or policies[name]["breaches"]):
            assert total >= totals["coordinated"] - blur, f"{name} keeps every limit and beats the optimum"


def _audit_policy(books, name, policy, run):
    names = list(books.points)
    keys = ("price_usd_per_mwh", "grid_price_usd_per_mwh", "demand_mw", "en_route_mw", "parked_mw")
    prices, grid_prices, demand_mw, en_route_mw, parked_mw = (
        books.each("policy_points", key, "point", names, policy=name) for key in keys
    )
    built, building = books.built("policy_built", policy=name)
    over_mwh = 0.0
    for at, point in enumerate(books.points.values()):
        if point["name"] == "Substation":
            continue
        same(demand_mw[at], en_route_mw[at] + parked_mw[at], f"{name}: demand")
        peak_mw, limit_mw = np.abs(demand_mw[at]).max(), point.get("max_mw", np.inf)
        if name == "unmanaged":
            same(parked_mw[at], books.unmanaged_mw(point["name"]), "unmanaged charging")
        if not run:
            same(built[point["name"]], max(peak_mw - limit_mw, 0) * ("expand_mw" in point), f"{name}: built")
            limit_mw += min(built[point["name"]], point.get("expand_mw", 0))
            over_mwh += books.hours * np.maximum(np.abs(demand_mw[at]) - limit_mw, 0).sum()

    shed_mw = books.column("policy_periods", "unserved_mw", policy=name)
    output_mw = books.each("policy_generators", "output_mw", "generator", (1, 2, 3), policy=name)
    lost_mw, voltage = books.on_feeder(demand_mw, built, policy["feeders"], held=bool(run))
    grid_mw = demand_mw[: len(books.grid_points)]
    generation, totals = books.supply(output_mw, grid_mw.sum(axis=0), shed_mw)
    totals["charging_mwh"] -= books.hours * lost_mw.sum()
    served_mw = books.load_mw.sum(axis=0) + grid_mw.sum(axis=0) - shed_mw
    same(books.column("policy_periods", "served_mw", policy=name), served_mw, f"{name}: served")
    if not books.stores:
        same(output_mw.sum(axis=0), served_mw, f"{name}: balance", SERVED if run else ROUNDING)
    for key, amount in (*totals.items(), ("over_limit_mwh", over_mwh)):
        size = max(abs(amount), totals["peak_mw"])
        same((policy | policy["totals"])[key], amount, f"{name}: {key}", size=size)
        if key != "charging_mwh":
            same(books.column("policies", key, policy=name), amount, f"{name}: {key}", size=size)

    paid = {
        "en_route": books.dollars(prices, en_route_mw),
        "parked": books.dollars(prices, parked_mw),
        "charging_at_grid_prices": books.dollars(grid_prices, en_route_mw + parked_mw),
    }
    same(sum(policy["payments"]["by_operator"].values()), paid["en_route"] + paid["parked"], f"{name}: bills")
    if run:
        costs, payments = run
        paid |= {key: payments[key] for key in ("tolls", "fees", "other_load")}
        for operator, bill in payments["by_operator"].items():
            same(policy["payments"]["by_operator"][operator], bill, f"bill of {operator}")
        same([generation, building], [costs["generation"], costs["building"]], "the run's costs")
    else:
        stops = np.array([en_route_mw[names.index(own["point"])] / STOP_MWH for own in books.stations])
        travel, paid["tolls"], paid["fees"] = books.traffic(_link_flows(books, stops), stops, built)
        costs = {"travel": travel, "generation": generation, "building": building, "voltage": voltage}
        costs["wear"] = 0.0 if name == "unmanaged" else policy["costs"]["wear"]
        costs["total"] = sum(costs.values())
        paid |= _other_load(books, grid_prices, shed_mw)
    for key, dollars in paid.items():
        # The tables have no links for these policies, and the audit's own assignment is exact.
        share = SERVED if key == "tolls" and not run else ROUNDING
        same(policy["payments"][key], dollars, f"{name}: {key}", share)
        header = f"{'energy_' * (key in ('en_route', 'parked'))}{key}_{books.usd}"
        same(books.column("payments", header, policy=name), dollars, f"{name}: {header}", share)
    for key, dollars in costs.items():
        slack = (policy["gap"] or 0) + ROUNDING * (abs(dollars) + abs(generation) * (key == "total"))
        same(policy["costs"][key], dollars, f"{name}: cost of {key}", 1, slack)
        same(books.column("policies", f"{key}_cost_{books.usd}", policy=name), dollars, key, 1, slack)
    same(policy["costs"]["total"], sum(policy["costs"][key] for key in costs if key != "total"), "sum", 1e-12)
    return policy["costs"]["total"]


def _link_flows(books, stops):
    """EVs drive past their station, and the other cars even out the marginal minutes of the two ways."""
    if not books.stations:
        return None
    low, high = stops[0], books.trips() - stops[1]
    for _ in range(60):
        middle = (low + high) / 2
        flows = np.repeat([middle, books.trips() - middle], 2, axis=0)
        marginal = [
            link["minutes"] + (link["power"] + 1) * _delay(link, flow, {})
            for link, flow in zip(books.roads["links"], flows, strict=True)
        ]
        slower = sum(marginal[:2]) > sum(marginal[2:])
        low, high = np.where(slower, low, middle), np.where(slower, middle, high)
    return flows


def _other_load(books, grid_prices, shed_mw):
    """The others' bill, wherever the points' prices tell those of all buses. Load is shed at its price."""
    known = {
        point["bus"]: price for point, price in zip(books.grid_points.values(), grid_prices, strict=False)
    }
    near, far = known.get(1), known.get(3, known.get(4))
    if not books.case["lines"][0]["limit_mw"]:
        near = far = grid_prices[0]
    if near is None or far is None:
        return {}
    first, second = (line["x"] for line in books.case["lines"][1:3])
    lmp = np.array([near, near + (far - near) * first / (first + second), far, far])
    shed = books.dollars(np.maximum(near, far), shed_mw)
    return {"other_load": books.dollars(lmp, books.load_mw) - shed}
