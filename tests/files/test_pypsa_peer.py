"""PyPSA networks against PyPSA itself: its answers, its files, and its own list of attributes."""

import re
from dataclasses import replace

import numpy as np
import pytest

import gridlane
from gridlane_ipso.files import load_grid
from gridlane_ipso.files.pypsa import attributes, standard_types
from gridlane_ipso.pricing.dispatch import dispatch
from tests.files.samples import refusal, warnings, write

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::FutureWarning")]
SEEDS = range(4)
NO_PART_IN_OPTIMISATION = {"shunt_impedances", "shapes", "sub_networks"}

_WITHOUT_EFFECT = {
    "It only describes": (
        "name type carrier unit location color nice_name references mounting cross_section weight length "
        "terrain_factor i_nom v_nom_0 v_nom_1 tap_side tap_min tap_max"
    ),
    "PyPSA's optimisation does not use it": (
        "control q_set v_mag_pu_set v_mag_pu_min v_mag_pu_max v_ang_min g b f_nom c_per_length model pfe i0"
    ),
    "It bears on extendable parts alone, and those get a warning": (
        "p_nom_mod p_nom_min p_nom_max s_nom_mod s_nom_min s_nom_max e_nom_mod e_nom_min e_nom_max bus "
        "capital_cost overnight_cost discount_rate fom_cost max_growth max_relative_growth"
    ),
    "It needs investment periods, which are refused": (
        "build_year lifetime e_initial_per_period e_cyclic_per_period state_of_charge_initial_per_period "
        "cyclic_state_of_charge_per_period"
    ),
    "It needs commitment, maintenance or a delay, which get a message": (
        "start_up_cost shut_down_cost stand_by_cost min_up_time min_down_time up_time_before "
        "down_time_before maintenance_duration maintenance_pu maintenance_events cyclic_delay"
    ),
}
WITHOUT_EFFECT = {name: reason for reason, names in _WITHOUT_EFFECT.items() for name in names.split()}
"""Why each attribute that `READ` lacks for a component may be left out."""


@pytest.fixture(scope="module")
def networks():
    """PyPSA takes seconds to import, which the quick tests should not pay."""
    from tests.files import networks

    return networks


def solved(n):
    assert n.optimize(include_objective_constant=False, log_to_console=False, time_limit=60)[1] == "optimal"
    return n


def exported(n, folder, form="netcdf"):
    path = folder / ("network" if form == "csv" else "network.nc")
    if form == "csv":
        n.export_to_csv_folder(path)
    elif form == "classic":
        n.export_to_netcdf().to_netcdf(path, format="NETCDF3_64BIT", engine="scipy")
    else:
        n.export_to_netcdf(path)
    return path


def slope(model, cost, bus, period, step_mw):
    """What a little more or less load costs, in $/MWh."""
    demand_mw = model.demand_mw.copy()
    demand_mw[bus, period] += step_mw
    hours = model.horizon.period_hours * (1 if model.weights is None else model.weights[period])
    moved = dispatch(replace(model, series=replace(model.series, demand_mw=demand_mw)))
    return (moved.cost - cost) / step_mw / hours


@pytest.mark.parametrize("seed", SEEDS)
def test_seeded_networks_give_its_cost_and_its_prices_where_those_are_unique(networks, tmp_path, seed):
    n = networks.seeded(seed)
    model = load_grid(exported(n, tmp_path, ("netcdf", "csv", "classic")[seed % 3]))
    result, theirs = dispatch(model), solved(n).buses_t.marginal_price.to_numpy().T
    assert result.cost == pytest.approx(n.objective, rel=1e-6)
    assert list(result.lmp) == list(n.buses.index)
    ours = np.array(list(result.lmp.values()))
    other = np.argwhere(np.abs(ours - theirs) > 0.01)
    assert len(other) < ours.size / 4
    for bus, period in other:
        below, above = (slope(model, result.cost, bus, period, step_mw) for step_mw in (-0.01, 0.01))
        assert all(below - 0.01 <= price[bus, period] <= above + 0.01 for price in (ours, theirs))


@pytest.mark.parametrize(("seed", "keys"), [(0, ""), (4, "[security]\nrating_scale = 1.2")])
def test_admm_agrees_with_central_on_a_network_with_vehicles(networks, tmp_path, seed, keys):
    exported(networks.seeded(seed, [""]), tmp_path)
    grid = 'case = "network.nc"\n'
    grid += 'points = [{ name = "P", bus = "süd", max_mw = 25 }, { name = "Q", bus = "3" }]\n'
    group = "count = 4000, kwh = 12, kw = 11, discharge_kw = 7, spare_kwh = 5, efficiency = 0.9"
    roads = f"""parked = [
      {{ name = "a", point = "P", arrive = 0, leave = 4, {group} }},
      {{ name = "b", point = "Q", arrive = 3, leave = 2, {group} }},
    ]
    time = {{ periods = {networks.PERIODS} }}"""
    scenario = gridlane.load(write(tmp_path, {"grid.toml": grid + keys, "roads.toml": roads}))
    central, admm = (gridlane.solve(scenario, scheme=scheme) for scheme in ("central", "admm"))
    assert (central.status, admm.status) == ("optimal", "optimal")
    assert abs(admm.costs.total - central.costs.total) <= admm.gap + central.gap
    for rounds in (1, 3):
        early = gridlane.solve(scenario, max_rounds=rounds)
        assert early.costs.total - central.costs.total <= early.gap + 1e-6


def inputs(component):
    table = component.defaults
    return table[table.status.str.startswith("Input")]


def test_every_input_attribute_is_read_with_its_default_or_has_a_reason_not_to_be(networks):
    n = networks.pypsa.Network()
    assert tuple(map(int, networks.pypsa.__version__.split(".")[:2])) <= attributes.KNOWN_VERSION
    components = {name: n.components[name] for name in n.all_components}
    lists = {component.list_name: component for component in components.values()}
    assert lists.keys() == attributes.COMPONENTS.keys() | NO_PART_IN_OPTIMISATION
    for kind, read in attributes.READ.items():
        listed = inputs(lists[kind])
        assert kind == "processes" or set(listed.index) <= read.keys() | WITHOUT_EFFECT.keys()
        for name, default in read.items():
            np.testing.assert_equal(default, listed.default[name], err_msg=f"{kind} {name}")


def test_the_seeded_networks_vary_all_that_is_read(networks):
    tested_apart = re.compile(
        r".*_(extendable|nom_set)|committable|maintainable|delay|phase_shift_m..|investment_period"
    )
    left = {
        (kind, name)
        for kind, read in attributes.READ.items()
        for name in read
        if not tested_apart.fullmatch(name)
    }
    components = networks.pypsa.Network().components
    for plan in map(networks.planned, SEEDS):
        for kind, parts in plan.parts.items():
            listed = components[kind].list_name
            left -= {(listed, name) for part in parts.values() for name in part}
    refused = {("processes", "active"), ("stores", "sign"), ("storage_units", "sign")}
    assert left <= refused


def test_the_standard_types_are_its_own(networks):
    n = networks.pypsa.Network()
    for table, columns, ours in (
        (n.line_types, standard_types.LINE_COLUMNS, standard_types.LINE_TYPES),
        (n.transformer_types, standard_types.TRANSFORMER_COLUMNS, standard_types.TRANSFORMER_TYPES),
    ):
        assert ours == {name: tuple(row) for name, row in table[list(columns)].iterrows()}


def test_extendable_parts_take_their_solved_size(networks, tmp_path):
    n = networks.seeded(1, [""])
    sizes = {"generators": "p_nom", "links": "p_nom", "storage_units": "p_nom", "stores": "e_nom"}
    for kind, size in (sizes | {"lines": "s_nom", "transformers": "s_nom"}).items():
        n.components[kind].static[[f"{size}_extendable", "capital_cost"]] = [True, 5.0]
    assert "never solved" in warnings(load_grid(exported(n, tmp_path)))
    model = load_grid(exported(solved(n), tmp_path))
    assert "take their solved size" in warnings(model)
    built = sum(
        5 * n.components[kind].static.query("active")[f"{size}_opt"].sum()
        for kind, size in (sizes | {"lines": "s_nom", "transformers": "s_nom"}).items()
    )
    assert dispatch(model).cost == pytest.approx(n.objective - built, rel=1e-6)


@pytest.mark.parametrize(
    ("form", "change", "message"),
    [
        ("netcdf", lambda n: n.set_investment_periods([2030, 2040]), "investment periods"),
        ("csv", lambda n: n.set_investment_periods([2030, 2040]), "investment periods"),
        ("netcdf", lambda n: n.set_scenarios({"wet": 0.5, "dry": 0.5}), "stochastic scenarios"),
        ("netcdf", lambda n: n.add("Process", "p", bus0="3", bus1="tank"), 'process "p": processes are not'),
        (
            "netcdf",
            lambda n: n.add("Link", "chp", bus0="3", bus1="d1", bus2="tank"),
            'link "chp": a link with bus2',
        ),
        *(
            (
                form,
                lambda n: n.add("Generator", "g", bus="3", p_nom=1, marginal_cost={0: 0, 0.5: 3, 1: 5}),
                "piecewise",
            )
            for form in ("netcdf", "csv")
        ),
    ],
)
def test_what_it_writes_beyond_one_dispatch_is_refused_by_name(networks, tmp_path, form, change, message):
    n = networks.seeded(1, [""])
    change(n)
    assert message in refusal(load_grid, exported(n, tmp_path, form))


def test_a_classic_file_that_is_cut_short_is_refused(networks, tmp_path):
    path = exported(networks.seeded(0, [""]), tmp_path, "classic")
    whole = path.read_bytes()
    for size in range(5, len(whole) - 4, len(whole) // 40):
        path.write_bytes(whole[:size])
        assert "damaged or cut short" in refusal(load_grid, path)
