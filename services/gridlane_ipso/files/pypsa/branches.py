"""PyPSA's lines and transformers as branches."""

from collections.abc import Mapping

import numpy as np

from gridlane_ipso.files.pypsa import standard_types
from gridlane_ipso.files.pypsa.parts import Parts, times
from gridlane_ipso.model import Branches
from gridlane_shared.arrays import Bools, Floats, Ints
from gridlane_shared.reading.findings import some

BASE_MVA = 100.0
"""PyPSA's impedances are per unit on 1 MVA, and are brought to this base."""


def read_branches(parts: Mapping[str, Parts], names: list[str]) -> tuple[Branches, Floats]:
    """The lines and then the transformers, and their ratings by period. `names` has the inactive ones too."""
    lines, transformers, buses = parts["lines"], parts["transformers"], parts["buses"]
    both = (lines, transformers)
    tail, head = (np.concatenate([kind.buses(end, buses.index) for kind in both]) for end in ("bus0", "bus1"))
    alternating = _alternating(buses, tail, head)[tail]
    with np.errstate(all="ignore"):
        line_z = _line_ohms(lines, parts["line_types"]) / buses.numbers("v_nom")[tail[: len(lines)]] ** 2
        transformer_z, size_mw, shift_degrees = _transformers(transformers, parts["transformer_types"])
    mend = "Give it finite impedances, with v_nom, s_nom and num_parallel above 0"
    for kind, z in zip(both, (line_z, transformer_z), strict=True):
        kind.refuse(~np.isfinite(z).all(axis=0), "the impedance is not finite", mend)
    r, x = np.hstack([line_z, transformer_z])
    limit_mw = np.vstack([_ratings(lines, lines.size("s_nom")), _ratings(transformers, size_mw)])
    degrees = [kind.as_applied("v_ang_max", kind.numbers("v_ang_max", endless=True)) for kind in both]
    at_bus = buses.texts("carrier")
    carriers = [own or at_bus[bus] for own, bus in zip(lines.texts("carrier"), tail, strict=False)]
    # PyPSA limits x times the flow, even where the flow follows r.
    limited = np.isin(carriers + ["AC"] * len(transformers), "AC") & (alternating | ((r > 0) & (x > 0)))
    scale = np.divide(r, x, out=np.ones(len(x)), where=limited & ~alternating)
    angle = np.where(limited, np.radians(np.concatenate(degrees)) * scale, np.inf)
    rows = np.concatenate([lines.rows, transformers.rows + len(lines.table.names)])
    branches = Branches(
        rows=rows + 1,
        tail=tail,
        head=head,
        reactance=np.where(alternating, x, r) * BASE_MVA,
        shift_rad=np.radians(np.append(np.zeros(len(lines)), shift_degrees)),
        limit_mw=limit_mw.max(axis=1),
        angle_min_rad=-angle,
        angle_max_rad=angle,
        names=tuple(names[row] for row in rows),
    )
    return branches, limit_mw


def _alternating(buses: Parts, tail: Ints, head: Ints) -> Bools:
    """Where flows follow x, and not r. The first bus of each connected part decides for all of it."""
    own = np.isin(buses.texts("carrier"), "AC")
    if (own[tail] == own[head]).all():
        return own
    from gridlane_ipso.network.flows import components

    part = components(len(buses), tail, head)
    of_first: Bools = own[np.unique(part, return_index=True)[1]][part]
    cause = "lines join AC buses and others, and the carrier of the first among them counts, as in PyPSA"
    buses.warn(own != of_first, cause, "Flows follow x if that is AC, and r if not")
    return of_first


def _ratings(branches: Parts, size_mw: Floats) -> Floats:
    share = branches.by_period("s_max_pu")
    branches.refuse(share < 0, "s_max_pu is negative", "Give 0 or more")
    branches.refuse(
        branches.numbers("v_ang_max", endless=True) < 0, "v_ang_max is negative", "Give 0 or more"
    )
    return times(share, size_mw)


def _typed(
    branches: Parts, own: Parts, columns: tuple[str, ...], standard: Mapping[str, tuple[float, ...]]
) -> tuple[Bools, Floats]:
    """Which branches have a type, and its figures with shape (columns, branches)."""
    types = dict(standard) | dict(zip(own.index, zip(*map(own.numbers, columns), strict=True), strict=False))
    names = branches.texts("type")
    unknown = [name for name in dict.fromkeys(names) if name and name not in types]
    mend = f"Add it to the network's {own.kind}"
    branches.refuse(np.isin(names, unknown), f"the type {some(unknown)} is unknown", mend)
    figures = [types.get(name, (1.0,) * len(columns)) for name in names]
    return np.array([bool(name) for name in names], dtype=np.bool_), np.reshape(figures, (-1, len(columns))).T


def _line_ohms(lines: Parts, types: Parts) -> Floats:
    """Resistance and reactance, with shape (2, lines)."""
    typed, per_km = _typed(lines, types, standard_types.LINE_COLUMNS, standard_types.LINE_TYPES)
    of_type = per_km * lines.numbers("length") / lines.numbers("num_parallel")
    return np.where(typed, of_type, [lines.numbers("r"), lines.numbers("x")])


def _transformers(given: Parts, types: Parts) -> tuple[Floats, Floats, Floats]:
    """Resistance and reactance on 1 MVA with the tap applied, the size, and the phase shift in degrees.

    As in PyPSA's linear flows, the magnetising branch is left out.
    """
    typed, figures = _typed(
        given, types, standard_types.TRANSFORMER_COLUMNS, standard_types.TRANSFORMER_TYPES
    )
    type_mva, vsc, vscr, type_shift, neutral, step = figures
    of_type = np.array([vscr, np.sqrt(vsc**2 - vscr**2)]) / 100 / given.numbers("num_parallel")
    z = np.where(typed, of_type, [given.numbers("r"), given.numbers("x")])
    tap = np.where(
        typed, 1 + (given.numbers("tap_position") - neutral) * step / 100, given.numbers("tap_ratio")
    )
    size_mw = np.where(typed & ~given.flags("s_nom_extendable"), type_mva, given.size("s_nom"))

    shift = np.where(typed[:, None], type_shift[:, None], given.by_period("phase_shift"))
    shift = given.as_applied("phase_shift", shift)
    given.refuse(shift != shift[:, :1], "phase_shift changes from snapshot to snapshot", "Give it one value")
    free = given.numbers("phase_shift_min", endless=True) < given.numbers("phase_shift_max", endless=True)
    given.warn(free, "the angle is held at phase_shift, where PyPSA would choose it", "The cost may differ")
    return z * tap / np.where(typed, type_mva, given.numbers("s_nom")), size_mw, shift[:, 0]
