"""The ``[security]`` of ``grid.toml``: which branches may fail, and the ratings that hold afterwards."""

from collections.abc import Iterator
from pathlib import PurePath

import numpy as np

from gridlane_ipso.files.case import Case, RowNames
from gridlane_ipso.files.forms import OutageForm, SecurityForm
from gridlane_ipso.model import Security
from gridlane_shared.reading.entries import read_listed
from gridlane_shared.reading.findings import Findings, some
from gridlane_shared.reading.forms import as_name, validate

_TABLES = (".csv", ".tsv", ".txt", ".xlsx")


def read_security(written: object, case: Case, rows: RowNames, findings: Findings) -> Security | None:
    """The outages and emergency ratings, or None with the faults noted."""
    outages = "all"
    if isinstance(written, dict):
        outages, written = written.get("outages", outages), written | {"outages": "all"}
    form = validate(SecurityForm, written, findings, lambda key: f"security.{key}".rstrip("."))
    branches = case.model.branches
    chosen = branches.rows if outages == "all" else np.array(_rows(outages, rows, findings), dtype=np.int64)
    if len(idle := np.setdiff1d(chosen, branches.rows)):
        cause = f"the branches in rows {some(idle.tolist())} are out of service already"
        findings.warn(cause, "Their outages change nothing", "security.outages")
    if form is None:
        return None
    stated = case.ratings_mw.get(form.rating, np.zeros(len(branches.rows)))
    if len(faulty := branches.rows[~(stated >= 0)]):
        cause = f"RATE_{form.rating} is negative or no number in the branch rows {some(faulty.tolist())}"
        findings.refuse(cause, "Give MW, or 0 for rating A", "security.rating")
    if form.rating != "A" and not stated.any():
        cause = f"the case has no rating {form.rating}, so rating A holds after outages too"
        findings.warn(cause, "Set rating_scale to allow more", "security.rating")
    by_period = case.model.series.limit_mw
    return Security(
        np.flatnonzero(np.isin(branches.rows, chosen)),
        np.where(stated == 0, branches.limit_mw, stated) * form.rating_scale,
        None if by_period is None else by_period * form.rating_scale,
    )


def _rows(written: object, rows: RowNames, findings: Findings) -> list[int]:
    found = (rows.find(*named) for named in _names(written, findings) if not findings.full)
    return [row for row in found if row is not None]


def _names(written: object, findings: Findings) -> Iterator[tuple[str, Findings, str]]:
    """Each outage as it is written, with its place."""
    key = "security.outages"
    if isinstance(written, str) and PurePath(written).suffix.lower().startswith(_TABLES):
        for entry in findings.attempt(read_listed, OutageForm, written, key, findings) or []:
            if entry.form:
                yield entry.form.branch, entry.place.findings, entry.place.of("branch")
        return
    if not isinstance(written, list):
        mend = 'Give "all", a list of rows or names in [ ], or the path of a CSV table'
        findings.refuse("this names no outages", mend, key)
        return
    for number, value in enumerate(written, 1):
        if name := as_name(value):
            yield name, findings, f"{key}[{number}]"
        else:
            findings.refuse("this is no branch", "Give its row or its name", f"{key}[{number}]")
