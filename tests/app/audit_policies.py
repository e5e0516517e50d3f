"""Works out each policy's costs, payments and saving again. It imports nothing of Gridlane's."""

import numpy as np

from tests.app.books import ROUNDING, SERVED, STOP_MWH, Books, delay, same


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
            link["minutes"] + (link["power"] + 1) * delay(link, flow, {})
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
