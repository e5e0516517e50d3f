"""From a stated coordinate system to longitude and latitude."""

import re

import numpy as np

from gridlane_shared.arrays import Floats
from gridlane_shared.reading.findings import Findings, quoted

_DEGREES = re.compile(r"(epsg\W*)?4326|wgs\W?84|.*\bcrs:?84|urn:ogc:def:crs:epsg:[\d.]*:4326", re.IGNORECASE)
_CODE = re.compile(r"(?:epsg\W*)?(\d{4,6})(?:\.0)?", re.IGNORECASE)


def to_degrees(xy: Floats, crs: str, findings: Findings, where: str = "") -> Floats:
    """Coordinates of shape (places, 2), east first, as longitude and latitude. NaN stays NaN.

    `crs` is an EPSG code, WKT or a PROJ text. One that is unknown or does not fit raises `InputError`.
    """
    placed = ~np.isnan(xy).any(axis=1)
    degrees = np.full(xy.shape, np.nan)
    degrees[placed] = (
        xy[placed] if _DEGREES.fullmatch(crs.strip()) else _projected(xy[placed], crs, findings, where)
    )
    if (wrong := placed & ~(np.abs(degrees) <= (180, 90)).all(axis=1)).any():
        x, y = xy[wrong.argmax()]
        cause = f"({x:.9g}, {y:.9g}) is no place in the coordinate system {quoted(crs)}"
        raise findings.fatal(cause, "State the system that the coordinates are in, with x to the east", where)
    return degrees


def _projected(xy: Floats, crs: str, findings: Findings, where: str) -> Floats:
    import pyproj

    code = _CODE.fullmatch(crs.strip())
    try:
        system = pyproj.CRS.from_user_input(f"EPSG:{code[1]}" if code else crs)
        transformer = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except (pyproj.exceptions.ProjError, ValueError):
        mend = 'Give its EPSG code, such as "EPSG:3735"'
        raise findings.fatal(f"{quoted(crs)} is no known coordinate system", mend, where) from None
    if system.is_projected and len(xy) > 1 and (np.abs(xy) <= (180, 90)).all():
        cause = f"the coordinates look like degrees, but {quoted(crs)} is a projected system"
        raise findings.fatal(cause, 'State "EPSG:4326" for longitude and latitude', where)
    return np.column_stack(transformer.transform(xy[:, 0].tolist(), xy[:, 1].tolist()))
