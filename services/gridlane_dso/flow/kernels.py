"""The compiled loops of the unbalanced flow: Newton's method on the nodes' currents, and its adjoint.

A load's current is not analytic in its voltage, so each entry of the Jacobian is a real 2 by 2 block, kept
as four numbers by rows. All periods share one pattern of the LU factors, and one order of pivots. Nodes are
numbered in that order, and the earth is -1, for which vectors have a last entry that stays 0.
"""

from typing import NamedTuple

import numpy as np

from gridlane_dso.model import Complexes, Legs
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.jit import cached, inner

CURVE_SIZE = 29
"""Three edges of the voltage v, which part four zones. Then for the active and for the reactive power: an
exponent e, and in each zone the a, b and c of the factor ``a v^e + b v + c v^2``."""
SETTLED_PU = 3e-6
"""The error after a Newton step is about the square of that step."""
LANES = 16
_MOST_STEPS = 25
_LEAST_PU = 0.3
"""Below this at a point, the flow has left for the lower branch of the nose curve."""

Block = tuple[float, float, float, float]


class Pattern(NamedTuple):
    """The blocks of the factors: the diagonal, then L by columns, then U by rows, and last a spare one."""

    starts: Ints
    """Where each pivot's entries begin."""
    others: Ints
    """Each entry's row in L, and its column in U."""
    targets: Ints
    """The block that each product of an entry of L and one of U comes off."""


class Period(NamedTuple):
    """The network in one period. The points' legs follow those of the loads."""

    fixed: Floats
    """The blocks of the admittances that all periods share."""
    slots: Ints
    admittances: Complexes
    """The others, with the block that each adds to."""
    legs: Legs
    leg_slots: Ints
    """Shape (legs, 4): the blocks of the first node, of the second, and the two between them."""
    mva: Complexes
    across: Complexes
    current: Complexes
    """Each leg's voltage and current with no charging."""
    first_point: int


class Room(NamedTuple):
    """Where a kernel works."""

    blocks: Floats
    vector: Complexes
    lanes: Floats
    """By node: the real parts of `LANES` vectors, and then their imaginary parts."""


@inner
def power_factors(curve: Floats, v: float) -> tuple[complex, complex]:
    """The factors on the active and the reactive power at a voltage, as one number, and their slopes."""
    zone = 0 if v <= curve[0] else 1 if v <= curve[1] else 2 if v <= curve[2] else 3
    p, q = 4 + 3 * zone, 17 + 3 * zone
    first = complex(curve[p], curve[q])
    slope = complex(curve[p + 1], curve[q + 1]) + 2 * v * complex(curve[p + 2], curve[q + 2])
    if zone == 2 and (curve[3] != 0 or curve[16] != 0):
        first = complex(curve[p] * v ** curve[3], curve[q] * v ** curve[16])
        slope += complex(first.real * curve[3], first.imag * curve[16]) / v
    return first + v * (complex(curve[p + 1], curve[q + 1]) + v * complex(curve[p + 2], curve[q + 2])), slope


@cached
def leg_factors(legs: Legs, across: Complexes, factors: Complexes) -> None:
    """Fill in those factors, by leg and period."""
    for leg in range(across.shape[0]):
        for period in range(across.shape[1]):
            v = abs(across[leg, period]) / legs.rated_pu[leg]
            factors[leg, period] = power_factors(legs.curves[legs.curve[leg]], v)[0]


@inner
def _product(a: Block, b: Block) -> Block:
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@inner
def _block(blocks: Floats, slot: int) -> Block:
    return blocks[slot, 0], blocks[slot, 1], blocks[slot, 2], blocks[slot, 3]


@inner
def _add(blocks: Floats, slot: int, block: Block, sign: float) -> None:
    blocks[slot, 0] += sign * block[0]
    blocks[slot, 1] += sign * block[1]
    blocks[slot, 2] += sign * block[2]
    blocks[slot, 3] += sign * block[3]


@inner
def _put(blocks: Floats, slot: int, block: Block) -> None:
    blocks[slot, 0], blocks[slot, 1], blocks[slot, 2], blocks[slot, 3] = block


@inner
def _times(block: Block, x: complex) -> complex:
    return complex(block[0] * x.real + block[1] * x.imag, block[2] * x.real + block[3] * x.imag)


@inner
def _transposed_times(block: Block, x: complex) -> complex:
    return complex(block[0] * x.real + block[2] * x.imag, block[1] * x.real + block[3] * x.imag)


@inner
def _linearise(period: Period, change: Complexes, blocks: Floats, injected: Complexes) -> None:
    """The Jacobian at this change from the voltages with no charging, and the currents of the next change."""
    for slot in range(len(blocks)):
        _put(blocks, slot, _block(period.fixed, slot))
    injected.fill(0.0)
    for entry in range(len(period.slots)):
        y = period.admittances[entry]
        _add(blocks, period.slots[entry], (y.real, -y.imag, y.imag, y.real), 1.0)
    nodes, rated_pu, curve, curves, _ = period.legs
    for leg in range(len(nodes)):
        moved, mva = change[nodes[leg, 0]] - change[nodes[leg, 1]], period.mva[leg]
        u = period.across[leg] + moved
        square = max(u.real**2 + u.imag**2, 1e-12)
        v = np.sqrt(square) / rated_pu[leg]
        factor, slope = power_factors(curves[curve[leg]], v)
        y = complex(mva.real * factor.real, -mva.imag * factor.imag) * (1 / square)
        rise = (
            (complex(mva.real * slope.real, -mva.imag * slope.imag) * (v / square) - 2 * y) * u * (1 / square)
        )
        block = (
            y.real + rise.real * u.real,
            rise.real * u.imag - y.imag,
            y.imag + rise.imag * u.real,
            y.real + rise.imag * u.imag,
        )
        for corner in range(4):
            _add(blocks, period.leg_slots[leg, corner], block, 1.0 if corner < 2 else -1.0)
        drawn = y * u - period.current[leg] - _times(block, moved)
        injected[nodes[leg, 0]] -= drawn
        injected[nodes[leg, 1]] += drawn
    injected[-1] = 0.0


@inner
def _factorise(pattern: Pattern, blocks: Floats) -> None:
    """In place. L has ones on its diagonal, and the diagonal of U is kept inverted."""
    starts, others, targets = pattern
    lower = len(starts) - 1
    upper, product = lower + len(others), 0
    for pivot in range(lower):
        a, b, c, d = _block(blocks, pivot)
        scale = 1 / (a * d - b * c)
        inverse = d * scale, -b * scale, -c * scale, a * scale
        _put(blocks, pivot, inverse)
        for row in range(starts[pivot], starts[pivot + 1]):
            left = _product(_block(blocks, lower + row), inverse)
            _put(blocks, lower + row, left)
            for column in range(starts[pivot], starts[pivot + 1]):
                _add(blocks, targets[product], _product(left, _block(blocks, upper + column)), -1.0)
                product += 1


@inner
def _solve(pattern: Pattern, blocks: Floats, x: Complexes) -> None:
    starts, others, _ = pattern
    lower = len(starts) - 1
    upper = lower + len(others)
    for pivot in range(lower):
        for entry in range(starts[pivot], starts[pivot + 1]):
            x[others[entry]] -= _times(_block(blocks, lower + entry), x[pivot])
    for pivot in range(lower - 1, -1, -1):
        left = x[pivot]
        for entry in range(starts[pivot], starts[pivot + 1]):
            left -= _times(_block(blocks, upper + entry), x[others[entry]])
        x[pivot] = _times(_block(blocks, pivot), left)


@cached
def newton(pattern: Pattern, period: Period, change: Complexes, room: Room) -> bool:
    """Move the change of the voltages on to the solution. False if none is found."""
    (blocks, following, _), nodes, last = room, period.legs.nodes, np.inf
    for count in range(_MOST_STEPS):
        _linearise(period, change, blocks, following)
        _factorise(pattern, blocks)
        _solve(pattern, blocks, following)
        step, total = 0.0, 0.0
        for node in range(len(change)):
            moved = following[node] - change[node]
            square = moved.real**2 + moved.imag**2
            step, total, change[node] = max(step, square), total + square, following[node]
        if not np.isfinite(total) or (count > 3 and step > last):
            return False
        if step <= SETTLED_PU**2:
            for leg in range(period.first_point, len(nodes)):
                u = period.across[leg] + change[nodes[leg, 0]] - change[nodes[leg, 1]]
                if period.mva[leg] != 0 and abs(u) < _LEAST_PU:
                    return False
            return True
        last = step
    return False


class Gradients(NamedTuple):
    """Functions of the voltages, by sparse rows. An entry g adds ``Re(conj(g) dV)``."""

    starts: Ints
    nodes: Ints
    entries: Complexes
    wanted: Ints
    """The nodes that lead to a point, from the last."""


@cached
def adjoints(
    pattern: Pattern, period: Period, change: Complexes, room: Room, gradients: Gradients, slopes: Floats
) -> None:
    """Fill in each function's slope in the MW of each point's leg.

    A function touches few nodes, so its forward substitution is short. The backward one takes many at once.
    """
    (starts, others, _), blocks, nodes, lanes = pattern, room.blocks, period.legs.nodes, room.lanes
    _linearise(period, change, blocks, room.vector)
    _factorise(pattern, blocks)
    room.vector.fill(0.0)
    lower = len(starts) - 1
    for first in range(0, len(slopes), LANES):
        for pivot in gradients.wanted:
            for lane in range(2 * LANES):
                lanes[pivot, lane] = 0.0
        for row in range(first, min(first + LANES, len(slopes))):
            _forward(pattern, room, gradients, row)
        for pivot in gradients.wanted:
            for entry in range(starts[pivot], starts[pivot + 1]):
                (a, b, c, d), other = _block(blocks, lower + entry), others[entry]
                for lane in range(LANES):
                    real, imag = lanes[other, lane], lanes[other, LANES + lane]
                    lanes[pivot, lane] -= a * real + c * imag
                    lanes[pivot, LANES + lane] -= b * real + d * imag
        for leg in range(period.first_point, len(nodes)):
            near, far = nodes[leg, 0], nodes[leg, 1]
            u = period.across[leg] + change[near] - change[far]
            per_mw = u * (1 / (u.real**2 + u.imag**2))
            for lane in range(min(LANES, len(slopes) - first)):
                real, imag = (
                    lanes[far, lane] - lanes[near, lane],
                    lanes[far, LANES + lane] - lanes[near, LANES + lane],
                )
                slopes[first + lane, leg - period.first_point] = real * per_mw.real + imag * per_mw.imag


@inner
def _forward(pattern: Pattern, room: Room, gradients: Gradients, row: int) -> None:
    """Solve with the transpose of U, into the row's lane. The vector is 0 before and after."""
    (starts, others, _), (blocks, x, lanes) = pattern, room
    upper, first = len(starts) - 1 + len(others), len(x)
    for entry in range(gradients.starts[row], gradients.starts[row + 1]):
        x[gradients.nodes[entry]] += gradients.entries[entry]
        first = min(first, gradients.nodes[entry])
    for pivot in range(first, len(x) - 1):
        if x[pivot] != 0:
            own, x[pivot] = _transposed_times(_block(blocks, pivot), x[pivot]), 0.0
            lanes[pivot, row % LANES], lanes[pivot, LANES + row % LANES] = own.real, own.imag
            for entry in range(starts[pivot], starts[pivot + 1]):
                x[others[entry]] -= _transposed_times(_block(blocks, upper + entry), own)
