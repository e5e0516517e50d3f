"""Small synthetic PyPSA networks, which between them vary every attribute that is read."""

import numpy as np
import pandas as pd
import pypsa

pypsa.options.general.allow_network_requests = False
PERIODS = 5
ISLANDS = ("", " B", " C")
"""PyPSA takes seconds for any solve, so each network holds three that share only the global limits."""
AC = ["north", "süd", "3", "east, far"]


def seeded(seed, islands=ISLANDS):
    """Dear generators and sinks at every bus keep it feasible. One in three has quadratic costs."""
    return planned(seed, islands).network()


class _Plan:
    """Parts are collected first, since PyPSA is slow to add them one by one."""

    def __init__(self, weights):
        self.weights, self.parts, self.island = weights, {}, ""

    def add(self, kind, name, **attributes):
        ends = {key: bus + self.island for key, bus in attributes.items() if key.startswith("bus")}
        self.parts.setdefault(kind, {})[name + self.island * ("Type" not in kind)] = attributes | ends

    def network(self):
        n = pypsa.Network()
        n.set_snapshots(self.weights.index)
        n.snapshot_weightings[self.weights.columns] = self.weights
        for kind, parts in self.parts.items():
            defaults, static, series = n.components[kind].defaults.default, {}, {}
            for row, (name, attributes) in enumerate(parts.items()):
                for key, value in attributes.items():
                    if np.ndim(value):
                        series.setdefault(key, {})[name] = value
                    else:
                        static.setdefault(key, [defaults.get(key, "")] * len(parts))[row] = value
            n.add(kind, list(parts), **static)
            for key, columns in series.items():
                n.components[kind].dynamic[key] = pd.DataFrame(columns, n.snapshots).rename_axis(
                    columns="name"
                )
        return n


def planned(seed, islands=ISLANDS):
    dice = _Dice(seed)
    kinds = ("objective", "stores", "generators")
    weights = {kind: (1.0, 3.0, dice.one(0.5, 2), dice.series(0.5, 3))[seed % 4] for kind in kinds}
    n = _Plan(
        pd.DataFrame(
            weights, pd.date_range("2030-05-01", periods=PERIODS, freq="h") if seed % 2 else range(PERIODS)
        )
    )
    for carrier, tonnes, nox in (("gas", 0.2, 1), ("coal", 0.35, 3), ("hydrogen", 0.1, 0)):
        n.add("Carrier", carrier, co2_emissions=tonnes, nox=nox)
    _limits(n, dice, len(islands))
    for n.island in islands:
        for add_parts in (_buses, _branches, _power, _storage):
            add_parts(n, dice)
    return n


def _buses(n, dice):
    for k, bus in enumerate(AC):
        n.add("Bus", bus, v_nom=380 if k < 3 else 110, x=dice.one(6, 14), y=50)
    for bus in ("d1", "d2", "d3"):
        n.add("Bus", bus, v_nom=200, carrier="DC")
    n.add("Bus", "tank", carrier="hydrogen")


class _Dice:
    def __init__(self, seed):
        self.rng, self.curved = np.random.default_rng(seed), seed % 3 == 0

    def one(self, low, high):
        return self.rng.uniform(low, high)

    def series(self, low, high):
        return self.rng.uniform(low, high, PERIODS)

    def either(self, low, high):
        return self.series(low, high) if self.rng.random() < 0.5 else self.one(low, high)

    def once(self, low, high):
        """A value for one snapshot alone."""
        return np.where(np.arange(PERIODS) == self.rng.integers(1, PERIODS), self.one(low, high), np.nan)

    def some(self, chance=0.5, **attributes):
        return {key: value for key, value in attributes.items() if self.rng.random() < chance}

    def costs(self, low, high):
        curve = self.some(0.6 * self.curved, marginal_cost_quadratic=self.either(0.01, 0.2))
        return {"marginal_cost": self.either(low, high), **curve}

    def ramps(self):
        up, down = self.either(0.1, 0.5), self.either(0.1, 0.5)
        return self.some(
            0.4, ramp_limit_up=up, ramp_limit_down=down, ramp_limit_start_up=0.5, ramp_limit_shut_down=0.5
        )


def _branches(n, dice):
    n.add("LineType", "own", r_per_length=0.02, x_per_length=0.3)
    n.add("TransformerType", "own", s_nom=90, vsc=11, vscr=0.4, phase_shift=1, tap_neutral=1, tap_step=2)
    for k, (one, other) in enumerate([(0, 1), (1, 2), (2, 0), (0, 1)]):
        typed = {"type": dice.rng.choice(["own", "Al/St 240/40 4-bundle 380.0"]), "length": dice.one(30, 200)}
        impedance = typed | {"num_parallel": dice.one(1, 3)} if k % 2 else {"x": dice.one(10, 60), "r": 1}
        extra = dice.some(
            s_max_pu=dice.either(0.5, 1), v_ang_max=dice.one(0.5, 2), active=k < 3, carrier="AC"
        )
        n.add("Line", str(k), bus0=AC[one], bus1=AC[other], s_nom=dice.one(30, 90), **impedance, **extra)
    for k in range(3):
        ends = {"bus0": f"d{k + 1}", "bus1": f"d{(k + 1) % 3 + 1}"}
        n.add("Line", f"dc{k}", **ends, r=dice.one(1, 5), x=dice.one(1, 5), s_nom=dice.one(10, 40))
    own = dice.some(tap_ratio=dice.one(0.9, 1.1), phase_shift=dice.one(-1, 1), s_max_pu=dice.either(0.7, 1))
    own |= dice.some(v_ang_max=dice.one(3, 6), b=0.01, g=0.002)
    n.add("Transformer", "0", bus0=AC[0], bus1=AC[3], x=dice.one(0.08, 0.15), r=0.01, s_nom=80, **own)
    typed = {"type": dice.rng.choice(["own", "160 MVA 380/110 kV"]), "tap_position": dice.rng.integers(-3, 4)}
    n.add("Transformer", "T", bus0=AC[2], bus1=AC[3], **typed, **dice.some(num_parallel=2))
    n.add("Transformer", "spare", bus0=AC[1], bus1=AC[3], x=0.1, s_nom=50, active=False)
    n.add("ShuntImpedance", "shunt", bus=AC[0], g=1e-4)


def _power(n, dice):
    for bus in [*AC, "d1", "d2", "d3", "tank"]:
        n.add("Generator", f"{bus} peak", bus=bus, p_nom=1000, marginal_cost=dice.one(300, 400))
        n.add("Generator", f"{bus} sink", bus=bus, p_nom=1000, sign=-1, marginal_cost=dice.one(20, 40))
    for k, bus in enumerate([*AC, "d2"]):
        n.add(
            "Load", f"load {k}", bus=bus, p_set=dice.either(20, 90), **dice.some(0.15, sign=1, active=False)
        )
        extra = dice.some(p_min_pu=dice.either(0, 0.1), p_max_pu=dice.either(0.6, 1)) | dice.ramps()
        extra |= dice.some(0.15, active=False, sign=0.8, e_sum_max=dice.one(200, 300), p_init=20)
        extra |= dice.some(0.3, efficiency=dice.either(0.3, 0.6))
        if "active" in extra:
            extra.pop("e_sum_max", None)  # PyPSA 1.4 fails on the two together
        fuel = ("gas", "coal")[k % 2]
        n.add(
            "Generator",
            f"unit {k}",
            bus=bus,
            p_nom=dice.one(60, 120),
            carrier=fuel,
            **dice.costs(10, 90),
            **extra,
        )
    n.add(
        "Generator", "wind", bus=AC[1], p_nom=200, p_max_pu=dice.series(0, 1), marginal_cost=dice.one(-5, 2)
    )
    duties = dice.some(p_set=dice.once(5, 30), e_sum_min=dice.one(10, 30))
    n.add("Generator", "must", bus=AC[2], p_nom=40, marginal_cost=150, **duties)
    for name, ends in {
        "in": (AC[0], "d1"),
        "out": ("d3", AC[3]),
        "make": (AC[1], "tank"),
        "burn": ("tank", AC[2]),
    }.items():
        extra = dice.some(
            p_min_pu=dice.either(-1, 0), p_max_pu=dice.either(0.5, 1), efficiency=dice.either(0.6, 1)
        )
        extra |= dice.ramps() | dice.some(0.15, p_set=dice.once(0, 5), p_init=3, active=False)
        n.add("Link", name, bus0=ends[0], bus1=ends[1], p_nom=dice.one(30, 60), **dice.costs(0, 3), **extra)


def _storage(n, dice):
    for k, bus in enumerate(AC[:3]):
        extra = dice.some(
            p_min_pu=dice.either(-1, -0.5),
            p_max_pu=dice.either(0.5, 1),
            efficiency_store=dice.either(0.7, 1),
            efficiency_dispatch=dice.either(0.7, 1),
            standing_loss=dice.either(0, 0.05),
            inflow=dice.either(0, 40),
            spill_cost=dice.either(0, 5),
            marginal_cost_storage=dice.either(0, 1),
            cyclic_state_of_charge=True,
            state_of_charge_initial=dice.one(0, 20),
            carrier="gas",
        )
        fixed = [
            ("p_set", -3, 2),
            ("p_store_set", 0, 3),
            ("p_dispatch_set", 0, 2),
            ("state_of_charge_set", 5, 15),
        ]
        key, low, high = fixed[dice.rng.integers(4)]
        extra |= dice.some(**{key: dice.once(low, high)}) | dice.some(0.1, active=False)
        n.add(
            "StorageUnit", f"s{k}", bus=bus, p_nom=30, max_hours=dice.one(1, 4), **dice.costs(0, 8), **extra
        )
    for name, bus in (("s0", "tank"), ("cells", AC[3])):
        extra = dice.some(
            e_min_pu=dice.either(-0.1, 0.2),
            e_max_pu=dice.either(0.7, 1),
            e_initial=dice.one(0, 60),
            e_cyclic=True,
            standing_loss=dice.either(0, 0.05),
            marginal_cost_storage=dice.either(0, 1),
        )
        extra |= dice.some(0.25, p_set=dice.once(-5, 5), e_set=dice.once(30, 50), carrier="coal")
        n.add(
            "Store",
            name,
            bus=bus,
            e_nom=dice.one(80, 150),
            **dice.costs(0, 4),
            **extra,
            **dice.some(0.2, active=False),
        )


def _limits(n, dice, islands):
    hours = n.weights.generators.sum() * islands
    for name, terms in dice.some(
        0.75,
        co2={"sense": "<=", "constant": dice.one(45, 70) * hours},
        nox={"sense": "<=", "constant": dice.one(400, 600) * hours, "carrier_attribute": "nox"},
        gas={"sense": ">=", "constant": 30 * hours, "carrier_attribute": "gas", "type": "operational_limit"},
    ).items():
        n.add("GlobalConstraint", name, **terms)
