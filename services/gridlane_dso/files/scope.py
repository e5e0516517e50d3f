"""What a pandapower network may hold and this model lacks. Each is refused, or named in a warning."""

import numpy as np

from gridlane_dso.files.frames import Document, Frame
from gridlane_shared.arrays import Bools
from gridlane_shared.reading.findings import quoted, some

READ = frozenset(
    ("bus", "line", "trafo", "switch", "ext_grid", "gen", "load", "sgen", "storage", "motor", "shunt", "ward")
)
_REMOVE = "Take them out of service, or put a load or a static generator in their place"
REFUSED = {
    "trafo3w": ("three-winding transformers", "Write each as three two-winding transformers"),
    "impedance": ("impedances", "Write each as a line"),
    "xward": ("extended wards", "Write each as a ward"),
    "asymmetric_load": ("unbalanced loads", "Write each as a load with the sum of its phases"),
    "asymmetric_sgen": (
        "unbalanced generators",
        "Write each as a static generator with the sum of its phases",
    ),
    "tcsc": ("controlled series capacitors", "Write each as a line"),
    **dict.fromkeys(("svc", "ssc"), ("compensators that hold a voltage", "Write each as a shunt")),
    **dict.fromkeys(("vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "bi_vsc"), ("converters", _REMOVE)),
    **dict.fromkeys(("dcline", "bus_dc", "line_dc", "source_dc", "load_dc"), ("DC parts", _REMOVE)),
}
_NO_EFFECT = frozenset(("measurement", "poly_cost", "pwl_cost", "group", "substation", "loadcases"))
_DEFAULT_OPTIONS: dict[str, object] = {
    "trafo_model": "t",
    "trafo_loading": "current",
    "switch_rx_ratio": 2,
    "ac": True,
    "consider_line_temperature": False,
    "tdpf": False,
    "distributed_slack": False,
    "enforce_p_lims": False,
    "enforce_q_lims": False,
    "neglect_open_switch_branches": False,
}
_VOLTAGE_DEPENDENCE = [f"const_{kind}{part}_percent" for kind in "zi" for part in ("", "_p", "_q")]


def check_scope(document: Document) -> None:
    """Refuse what would change pandapower's flow, and name what it would not use either."""
    findings = document.findings
    for name in document.tables:
        if name in READ | _NO_EFFECT or "res_" in name or "geodata" in name or "characteristic" in name:
            continue
        rows = document.frame(name).in_service()
        if name in REFUSED:
            _refuse(rows, True, *REFUSED[name])
        elif name == "controller" and rows.ids:
            mend = (
                "Taps and set points stay as the file has them. Save it after run_control to use their result"
            )
            findings.warn(f"the controllers {some(rows.ids)} are not run", mend, name)
        elif rows.ids:
            findings.warn(f"the table {quoted(name)} is not read", "pandapower's power flow does not use it")
    for option, value in document.group("user_pf_options").items():
        if _DEFAULT_OPTIONS.get(option, value) != value:
            cause = f"the option {option} is {quoted(value)}, which is not modelled"
            findings.refuse(cause, f"Remove it, or give {_DEFAULT_OPTIONS[option]}", "user_pf_options")
    _check_columns(document)


def _check_columns(document: Document) -> None:
    gen, load, trafo, shunt, line, switch = (
        document.frame(name).in_service() for name in ("gen", "load", "trafo", "shunt", "line", "switch")
    )
    _refuse(
        gen, ~gen.flags("slack", False), "generators that hold a voltage", "Write each as a static generator"
    )
    dependent = np.any([load.numbers(column, 0) != 0 for column in _VOLTAGE_DEPENDENCE], axis=0)
    _refuse(load, dependent, "loads that vary with the voltage", "Set their const_z and const_i shares to 0")
    tabled = [
        trafo.flags(f"tap{key}", False)
        for key in ("_dependency_table", "2_dependency_table", "_dependent_impedance")
    ]
    mend = "Give the ratio and impedance of the present tap"
    _refuse(trafo, np.any(tabled, axis=0), "transformers whose taps follow a table", mend)
    mend = "Give the MW and Mvar of the present step"
    _refuse(shunt, shunt.flags("step_dependency_table", False), "shunts whose steps follow a table", mend)
    for frame in (line, trafo):
        if ids := frame.select(frame.numbers("max_loading_percent", 100) != 100).ids:
            cause = f"max_loading_percent of {some(ids)} is not used: the limit is 100%"
            document.findings.warn(cause, "Lower the rating with df", frame.name)
    if ids := switch.select(switch.numbers("in_ka", 0) > 0).ids:
        document.findings.warn(
            f"in_ka of {some(ids)} is no limit here", "Only lines and transformers have one", "switch"
        )


def _refuse(frame: Frame, faulty: Bools | bool, what: str, mend: str) -> None:
    rows = frame.select(np.broadcast_to(faulty, len(frame)))
    if rows.ids:
        names = [
            name or f"{frame.name} {one}" for one, name in zip(rows.ids, rows.texts("name"), strict=True)
        ]
        frame.findings.refuse(f"{what} are not modelled: {some(names)}", mend, frame.name)
