"""A saved folder beside its scenario's inputs, and the sums that audits share. It imports no Gridlane."""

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
            delays = np.array([delay(own, flow, built) for own, flow in zip(kind, flows, strict=True)])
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


def delay(own, flow, built):
    capacity = own["capacity"] + built.get(own.get("name"), 0)
    return own["delay_minutes"] * (np.maximum(flow, 0) / capacity) ** own["power"]
