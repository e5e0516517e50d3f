"""The attributes of PyPSA's components that are read or refused. A test shows that no other has effect."""

from math import inf, nan

Default = float | bool | str

KNOWN_VERSION = (1, 4)
"""The newest release of PyPSA that these lists follow."""

APPLIED_SINCE = {
    ("storage_units", "p_set"): (1, 1),
    ("stores", "p_set"): (1, 2),
    ("transformers", "phase_shift"): (1, 3),
    ("lines", "v_ang_max"): (1, 4),
    ("transformers", "v_ang_max"): (1, 4),
}
"""The release from which PyPSA's optimisation uses an attribute that earlier ones only stored."""

PLAIN_SETTINGS_SINCE = (1, 2, 3)
"""Before it, only a series fixed a power or a level. From 1.0, plain values beside a series did too."""

SETTINGS = ("p_set", "e_set", "p_dispatch_set", "p_store_set", "state_of_charge_set")
RUNNING_COSTS = ("marginal_cost", "marginal_cost_quadratic", "marginal_cost_storage", "spill_cost")

COMPONENTS = {
    "buses": "bus",
    "carriers": "carrier",
    "generators": "generator",
    "loads": "load",
    "links": "link",
    "stores": "store",
    "storage_units": "storage unit",
    "lines": "line",
    "line_types": "line type",
    "transformers": "transformer",
    "transformer_types": "transformer type",
    "global_constraints": "global constraint",
    "processes": "process",
}
"""By list name. PyPSA's shunt impedances, shapes and sub-networks take no part in its optimisation."""


def dotted(version: tuple[int, ...]) -> str:
    """Such as ``1.2.3``."""
    return ".".join(map(str, version))


def _sized(size: str) -> dict[str, Default]:
    return {"active": True, size: 0.0, f"{size}_extendable": False, f"{size}_set": nan}


_COSTS: dict[str, Default] = {"marginal_cost": 0.0, "marginal_cost_quadratic": 0.0}
_DISPATCHED: dict[str, Default] = {
    **_sized("p_nom"),
    **_COSTS,
    **dict.fromkeys(("p_set", "p_init", "ramp_limit_up", "ramp_limit_down"), nan),
    **dict.fromkeys(("ramp_limit_start_up", "ramp_limit_shut_down"), nan),
    "p_min_pu": 0.0,
    "p_max_pu": 1.0,
    "efficiency": 1.0,
    "committable": False,
    "maintainable": False,
}
_STORING: dict[str, Default] = {
    **_COSTS,
    "bus": "",
    "carrier": "",
    "sign": 1.0,
    "p_set": nan,
    "marginal_cost_storage": 0.0,
    "standing_loss": 0.0,
}
_BRANCH: dict[str, Default] = {
    **_sized("s_nom"),
    "bus0": "",
    "bus1": "",
    "type": "",
    "x": 0.0,
    "r": 0.0,
    "s_max_pu": 1.0,
    "num_parallel": 1.0,
    "v_ang_max": inf,
}

READ: dict[str, dict[str, Default]] = {
    "buses": {"v_nom": 1.0, "x": 0.0, "y": 0.0, "carrier": "AC"},
    "carriers": {"co2_emissions": 0.0},
    "generators": {**_DISPATCHED, "bus": "", "carrier": "", "sign": 1.0, "e_sum_min": -inf, "e_sum_max": inf},
    "loads": {"bus": "", "p_set": 0.0, "sign": -1.0, "active": True},
    "links": {**_DISPATCHED, "bus0": "", "bus1": "", "delay": 0.0},
    "stores": {
        **_sized("e_nom"),
        **_STORING,
        "e_min_pu": 0.0,
        "e_max_pu": 1.0,
        "e_initial": 0.0,
        "e_cyclic": False,
        "e_set": nan,
    },
    "storage_units": {
        **_sized("p_nom"),
        **_STORING,
        **dict.fromkeys(("p_dispatch_set", "p_store_set", "state_of_charge_set"), nan),
        **dict.fromkeys(("p_max_pu", "max_hours", "efficiency_store", "efficiency_dispatch"), 1.0),
        **dict.fromkeys(("spill_cost", "inflow", "state_of_charge_initial"), 0.0),
        "p_min_pu": -1.0,
        "cyclic_state_of_charge": False,
    },
    "lines": {**_BRANCH, "carrier": "", "length": 0.0},
    "line_types": {"r_per_length": 0.0, "x_per_length": 0.0},
    "transformers": {
        **_BRANCH,
        **dict.fromkeys(("tap_position", "phase_shift", "phase_shift_min", "phase_shift_max"), 0.0),
        "tap_ratio": 1.0,
    },
    "transformer_types": dict.fromkeys(
        ("s_nom", "vsc", "vscr", "phase_shift", "tap_neutral", "tap_step"), 0.0
    ),
    "global_constraints": {
        "type": "primary_energy",
        "carrier_attribute": "co2_emissions",
        "sense": "==",
        "constant": 0.0,
        "investment_period": nan,
    },
    "processes": {"active": True},
}
"""A process that is active is refused, whatever its other attributes are."""
