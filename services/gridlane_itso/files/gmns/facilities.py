"""The speed and capacity of a link whose file leaves them blank, by its kind of road."""

import re
from collections.abc import Mapping

import numpy as np

from gridlane_itso.files.network_forms import FacilityForm
from gridlane_shared.arrays import Floats
from gridlane_shared.reading.table import header_key

_USUAL = (
    ("ramp|(motorway|trunk|primary|secondary|tertiary)link", 50.0, 1400.0),
    ("connector", 40.0, 100_000.0),
    ("motorway|freeway|interstate", 110.0, 2000.0),
    ("trunk|expressway|highway", 80.0, 1800.0),
    ("secondary|minorarterial", 50.0, 1000.0),
    ("primary|arterial", 60.0, 1200.0),
    ("tertiary|collector", 40.0, 800.0),
    ("residential|local|unclassified", 30.0, 600.0),
    ("service|living|track", 15.0, 400.0),
    ("", 40.0, 800.0),
)
"""Words in a facility_type, its km/h, and a lane's vehicles per hour. The first that fits holds."""

OTHER = "other"


def usual_figures(facilities: list[str], given: Mapping[str, FacilityForm]) -> tuple[Floats, Floats]:
    """Each link's km/h and capacity per lane. The user's figures for its kind, or for ``other``, go first."""
    own = {header_key(name): form for name, form in given.items()}
    figures = {}
    for facility in set(facilities):
        key = header_key(facility)
        words, kmh, capacity = next(row for row in _USUAL if re.search(row[0], key))
        form = own.get(key) or (None if words else own.get(OTHER)) or FacilityForm()
        figures[facility] = (form.kmh or kmh, form.capacity or capacity)
    speeds, capacities = np.array([figures[facility] for facility in facilities]).reshape(-1, 2).T
    return speeds, capacities
