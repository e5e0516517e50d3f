"""The tables of a sweep."""

from gridlane.results import Parameter, Sweep
from gridlane.tables.outcomes import cost_columns, total_columns
from gridlane_shared.pages.periods import PeriodTable, Varying
from gridlane_shared.pages.points import drawn
from gridlane_shared.pages.table import Column, Table
from gridlane_shared.pages.units import (
    COUNT,
    DOLLARS,
    FRACTION,
    MULTIPLE,
    MW,
    MWH,
    PER_MINUTE,
    PRICE,
    VEHICLES,
    Unit,
    terms,
)

PARAMETERS: dict[Parameter, tuple[str, Unit | None]] = {
    "demand_scale": ("Demand scale", MULTIPLE),
    "ev_share": ("EV share", FRACTION),
    "load_scale": ("Load scale", MULTIPLE),
    "value_of_time": ("Value of time", PER_MINUTE),
    "start": ("Date", None),
}


def sweep_table(sweep: Sweep) -> Table:
    """A row for each value of the parameter, whether or not its run succeeded."""
    runs, horizon = sweep.points, sweep.horizon
    demand = [drawn(run.vehicles_mw, horizon) if run.demand_mw else None for run in runs]
    columns = [
        _values(sweep, [run.value for run in runs]),
        Column("Status", [run.status for run in runs]),
        Column("Rounds", [run.rounds for run in runs], COUNT),
        Column("Demand", demand, terms(horizon).drawn),
        Column("Missing", [run.missing_mw for run in runs], MW),
        *cost_columns([run.costs for run in runs], horizon),
        Column("Gap", [run.gap for run in runs], terms(horizon).gap),
        Column("Reason", [run.reason for run in runs]),
    ]
    if horizon.stated:
        columns[-1:-1] = [
            Column("Missing", [run.missing_mwh for run in runs], MWH),
            *total_columns([run.totals for run in runs]),
            Column("Charging bill", [run.charging_bill for run in runs], DOLLARS),
        ]
    return Table("Runs", columns)


def sweep_tables(sweep: Sweep) -> dict[str, Table]:
    """Every table of a sweep, by name."""
    points = [(run, name) for run in sweep.points for name in run.prices]
    links = [(run, name) for run in sweep.points for name in run.link_flows]
    by_point: list[Column | Varying] = [
        _values(sweep, [run.value for run, _ in points]),
        Column("Status", [run.status for run, _ in points]),
        Column("Point", [name for _, name in points]),
        Varying("Price", [run.prices[name] for run, name in points], PRICE),
        Varying("Demand", [run.demand_mw.get(name) for run, name in points], MW),
    ]
    by_link = [
        _values(sweep, [run.value for run, _ in links]),
        Column("Status", [run.status for run, _ in links]),
        Column("Link", [name for _, name in links]),
        Column("Flow", [run.link_flows[name] for run, name in links], VEHICLES, terms(sweep.horizon).mean),
    ]
    return {
        "sweep": sweep_table(sweep),
        "sweep_points": PeriodTable("Points by run", sweep.horizon, by_point).tidy(),
        "sweep_links": Table("Links by run", by_link),
    }


def _values(sweep: Sweep, values: list[float | str]) -> Column:
    label, unit = PARAMETERS[sweep.parameter]
    return Column(label, values, unit)
