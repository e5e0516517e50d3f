"""The voltages and currents of loads and generators, by leg and period."""

import numpy as np

from gridlane_dso.flow import kernels
from gridlane_dso.model import Complexes, Legs
from gridlane_shared.arrays import Ints

CONSTANT_POWER = np.array([0.0, 0.0, 0.0, *2 * [0.0, *4 * [1.0, 0.0, 0.0]]])
"""The curve of charging."""


def across(nodes: Ints, voltage: Complexes) -> Complexes:
    """The voltage between each pair of nodes."""
    earthed = np.vstack([voltage, np.zeros(voltage.shape[1])])
    return np.ascontiguousarray(earthed[nodes[:, 0]] - earthed[nodes[:, 1]])


def leg_factors(legs: Legs, voltage: Complexes) -> Complexes:
    """On each one's active and reactive power, as one number, at these voltages of the nodes."""
    factors = np.empty((len(legs.nodes), voltage.shape[1]), dtype=np.complex128)
    kernels.leg_factors(legs, across(legs.nodes, voltage), factors)
    return factors


def leg_currents(legs: Legs, voltage: Complexes) -> Complexes:
    """What each draws at these voltages of the nodes."""
    own, factors = across(legs.nodes, voltage), leg_factors(legs, voltage)
    conjugate_mva = legs.mva.real * factors.real - 1j * legs.mva.imag * factors.imag
    return np.asarray(conjugate_mva * own / np.maximum(np.abs(own) ** 2, 1e-12))
