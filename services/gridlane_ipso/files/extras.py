"""Warnings for what a MATPOWER or PowerModels case holds and the model leaves out."""

from collections.abc import Iterable

import numpy as np

from gridlane_ipso.model import Branches, Buses
from gridlane_shared.reading.findings import Findings, some

_DIFFER = "Prices may differ from those of a model that has them"
_LEFT_OUT = {
    "dcbranch": ("DC lines", _DIFFER),
    "branchdc": ("DC lines", _DIFFER),
    "dcconv": ("AC/DC converters", _DIFFER),
    "convdc": ("AC/DC converters", _DIFFER),
    "storage": ("storage units", "List them under storage in grid.toml"),
    "switch": ("switches", "Buses that only they join stay apart. Write a closed one as a branch with x = 0"),
    "ne_branch": ("candidate lines", "Add those that are built to the branch table"),
    "A": ("extra constraints", _DIFFER),
    "N": ("extra costs", _DIFFER),
    "userfcn": ("callback functions", _DIFFER),
    "if": ("interface limits", _DIFFER),
    "reserves": ("reserve zones", _DIFFER),
    "softlims": ("soft limits", _DIFFER),
    "contingencies": ("contingencies", "List line outages under [security] in grid.toml"),
}
_READ = "version baseMVA bus gen branch gencost dcline dclinecost gen_name branch_name genfuel"
_LABELS = "name casename comments source_type source_version areas area_name bus_name gentype time_elapsed"
_RESULTS = "f et success iterations order om x mu var nle nli lin qdc nlc cost raw"
_PARTS_OF_OTHERS = "l u H Cw fparm z0 zl zu busdc dcbus dcpol"
_QUIET = frozenset(f"{_READ} {_LABELS} {_RESULTS} {_PARTS_OF_OTHERS}".split())


def warn_of_fields(fields: Iterable[str], prefix: str, findings: Findings) -> None:
    """Name each field that is filled and not read, unless it is known not to change the answer."""
    unknown = []
    for name in fields:
        if name in _LEFT_OUT:
            what, mend = _LEFT_OUT[name]
            findings.warn(f"the case's {what} are left out", mend, prefix + name)
        elif prefix and name not in _QUIET:
            unknown.append(prefix + name)
    if unknown:
        mend = "If they hold limits, loads or costs, prices may differ from those of a model that has them"
        findings.warn(f"these parts of the case are not read: {some(unknown)}", mend)


def warn_of_references(buses: Buses, branches: Branches, findings: Findings, where: str) -> None:
    """MATPOWER fixes the angle of every reference bus, which forces a flow between two in one island."""
    if buses.reference.sum() < 2:
        return
    from gridlane_ipso.network.flows import components

    island = components(len(buses.ids), branches.tail, branches.head)[buses.reference]
    shared = buses.ids[buses.reference][np.bincount(island)[island] > 1]
    if len(shared):
        findings.warn(
            f"the reference buses {some(shared.tolist())} share an island, and only one angle in it is fixed",
            "MATPOWER fixes them all, and may find a higher cost. Give type 3 to one bus in each island",
            where,
        )
