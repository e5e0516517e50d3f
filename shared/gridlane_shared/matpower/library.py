"""The constants, operators and pure functions that a case file may use. Every value is a 2-D array."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[Any]
"""Of floats, or of booleans after a comparison."""


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


BUS = _numbered(
    "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN"
)
BUS_TYPES = _numbered("PQ PV REF NONE")
BRANCH = (
    _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20)
)
GEN = (
    _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11)
)
DC_LINE = _numbered("F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1")
COST_MODELS = _numbered("PW_LINEAR POLYNOMIAL")
COST = _numbered("MODEL STARTUP SHUTDOWN NCOST COST")

INDEX_FUNCTIONS = {
    "idx_bus": BUS_TYPES | BUS,
    "idx_brch": BRANCH,
    "idx_gen": GEN,
    "idx_cost": COST_MODELS | COST,
}
"""MATPOWER's column numbers, counted from 1, in the order in which each function returns them."""

CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
CONSTANTS |= {"true": True, "false": False}

OPERATORS: dict[str, Callable[[Matrix, Matrix], Matrix]] = {
    "||": np.logical_or,
    "&&": np.logical_and,
    "|": np.logical_or,
    "&": np.logical_and,
    "==": np.equal,
    "~=": np.not_equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    ".*": np.multiply,
    "/": np.divide,
    "./": np.divide,
    "^": np.power,
    ".^": np.power,
}


def scalar(value: float) -> Matrix:
    """One number as a matrix."""
    return np.array([[value]], dtype=np.bool_ if isinstance(value, bool) else np.float64)


def _find(matrix: Matrix) -> Matrix:
    places = np.flatnonzero(matrix.T) + 1.0
    return places[None, :] if len(matrix) == 1 else places[:, None]


FUNCTIONS: dict[tuple[str, int], Callable[..., Matrix]] = {
    ("abs", 1): np.abs,
    ("sqrt", 1): np.sqrt,
    ("exp", 1): np.exp,
    ("log", 1): np.log,
    ("sin", 1): np.sin,
    ("cos", 1): np.cos,
    ("tan", 1): np.tan,
    ("asin", 1): np.arcsin,
    ("acos", 1): np.arccos,
    ("atan", 1): np.arctan,
    ("isinf", 1): np.isinf,
    ("isnan", 1): np.isnan,
    ("find", 1): _find,
    ("sum", 1): lambda matrix: matrix.sum(axis=int(len(matrix) == 1), keepdims=True),
    ("min", 2): np.fmin,
    ("max", 2): np.fmax,
}
"""By name and count of arguments."""

FILLS = {"zeros": 0.0, "ones": 1.0}
