"""Powers as people write them, such as ``22 kW (400 V)`` or ``1x43kW, 2x11kW``."""

import re

from gridlane.starter.downloads import small_number
from gridlane.starter.sites.site import highest

_FIGURE = re.compile(r"(?:(\d{1,4})\s*+[x\u00d7*]\s*+)?(\d++(?:[.,]\d++)?+)\s*+([a-z]*+)")
_GROUPED = re.compile(r"[1-9]\d*+[.,]\d{3}")
_KW = {"": 1.0, "kw": 1.0, "kwh": 1.0, "kva": 1.0, "mw": 1000.0, "w": 0.001, "watt": 0.001, "va": 0.001}


def powers(text: str) -> list[tuple[float, float]]:
    """Each count, or NaN, with its kW. A bare number in the thousands is W, and other units are no power."""
    found = []
    for times, figure, unit in _FIGURE.findall(text.casefold()):
        if unit in _KW:
            size = small_number(figure)
            kw = size * _KW[unit or ("w" if size >= 1000 else "")]
            found.append((small_number(times), kw * 1000 if kw < 2 and _GROUPED.fullmatch(figure) else kw))
    return found


def most_kw(text: str) -> float:
    """The highest power in a text, or NaN."""
    return highest([kw for _, kw in powers(text)])


def amount(text: str, *units: str) -> float:
    """The highest figure whose unit begins with one of these letters, or NaN. An empty one means no unit."""
    figures = _FIGURE.findall(text.casefold())
    return highest([small_number(size) for _, size, unit in figures if unit[:1] in units])
