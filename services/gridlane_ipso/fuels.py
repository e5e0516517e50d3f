"""Which generators have no fuel to save, so that what they do not make is lost."""

import re

import numpy as np

from gridlane_ipso.model import GridModel
from gridlane_shared.arrays import Bools

_WEATHER = re.compile(r"wind|solar|sun|pv|hydro(?!gen)|water|river|\bror\b|wave|tid[ae]", re.IGNORECASE)
_BURNT = re.compile(
    r"gas|\bng\b|cgt|coal|lignite|oil|diesel|nuclear|uranium|bio|waste|hydrogen", re.IGNORECASE
)

_FREE_PRICE = 1.0
"""In $/MWh. Models give wind and sun a few cents to break ties, and no fuel is this cheap."""


def curtailable(model: GridModel) -> Bools:
    """The generators with a series and no fuel: told by the fuel's name, or else by cost and CO2."""
    generators, series, most_mw = model.generators, model.series, model.output_limits_mw[1]
    linear = generators.linear[:, None] if series.linear is None else series.linear
    quadratic = generators.quadratic[:, None] if series.quadratic is None else series.quadratic
    dearest = (linear + 2 * quadratic * np.where(quadratic > 0, most_mw, 0.0)).max(axis=1)
    for unit, curve in generators.curves.items():
        dearest[unit] = (np.diff(curve.dollars) / np.diff(curve.mw)).max()
    free = (dearest <= _FREE_PRICE) & ~model.co2_t_per_mwh.any(axis=1)
    for unit, fuel in enumerate(generators.fuels or ()):
        free[unit] = not _BURNT.search(fuel) and (free[unit] or bool(_WEATHER.search(fuel)))
    return np.asarray(free & (most_mw != generators.max_mw[:, None]).any(axis=1))
