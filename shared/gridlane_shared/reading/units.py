"""The words of a header, and the unit that it states."""

import re
import unicodedata
from functools import lru_cache

_FAMILIES: tuple[dict[str, float], ...] = (
    {"Wh": 1, "kWh": 1e3, "MWh": 1e6, "GWh": 1e9},
    {"W": 1, "kW": 1e3, "MW": 1e6, "GW": 1e9},
    {"km": 1, "m": 0.001, "mi": 1.609344, "ft": 0.0003048},
    {"km/h": 1, "mph": 1.609344, "m/s": 3.6},
    {"s": 1, "min": 60, "h": 3600},
)
_SPELLINGS = {
    "km": "kms|kilomet(er|re)s?",
    "mi": "miles?",
    "m": "met(er|re)s",
    "ft": "feet",
    "W": "watts?",
    "kW": "kilowatts?",
    "s": "secs?|seconds",
    "min": "mins|minutes|minuten",
    "h": "hrs?|hours|stunden|heures|horas",
}
_UNITS = {
    unit: re.compile(f"{unit.lower()}|{_SPELLINGS.get(unit, unit)}")
    for own in _FAMILIES
    for unit in own
    if "mph" not in own
}
_PER_HOUR = "(per|p)?(h|hrs?|hours?)"
_ALONE = {
    "km": _UNITS["km"].pattern,
    "m": "m|met(er|re)s?",
    "mi": _UNITS["mi"].pattern,
    "ft": "ft|(us)?(survey)?(foot|feet)",
    "km/h": f"(k|{_UNITS['km'].pattern}){_PER_HOUR}",
    "mph": f"({_UNITS['mi'].pattern}){_PER_HOUR}|mph",
    "m/s": "(m|met(er|re)s?)(per|p)?(s|secs?|seconds?)",
}
"""Lengths and speeds in a cell or key that holds nothing else, where ``meter`` can be no other thing."""

_ANYWHERE = ("kWh", "MWh", "GWh", "Wh", "kW", "MW", "GW", "km")
"""Other units are also words or initials, and count only at a header's end or in brackets."""

_ELECTRIC = re.compile(r"(?i:[kmg]wh)|\b[kKM] Wh\b|(?:kW|MW|Wh)(?![a-z])")
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_RATIO = re.compile(r"(?:/|\b(?:per|pro|par|por|je)\b) ?(?:100 ?)?(?:[kmg]wh?|km|mi|mile|h)\b|%")
_PLAIN_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ł": "l", "đ": "d"})

ROW_OF_UNITS = "this row has no figures, and is read as the columns' units"

RATIO = "a ratio"
"""The unit of a price, a speed or a share, which is no amount of anything."""


@lru_cache(maxsize=4096)
def header_key(header: str) -> str:
    """A header without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", header).casefold())


def header_words(header: str) -> str:
    """Such as ``kwh delivered`` for ``kWhDelivered``: small letters without accents, parted by spaces."""
    return " ".join(re.findall(r"[^\W_]+", _spaced(header)))


@lru_cache(maxsize=4096)
def _spaced(header: str) -> str:
    letters = (
        sign for sign in unicodedata.normalize("NFKD", header[:300]) if not unicodedata.combining(sign)
    )
    parted = _HUMP.sub(
        " ", _ELECTRIC.sub(lambda unit: f" {unit[0].lower().replace(' ', '')} ", "".join(letters))
    )
    return " ".join(parted.casefold().translate(_PLAIN_LETTERS).replace("_", " ").split())


def unbracketed(header: str) -> str:
    """A header without what stands in brackets at its end."""
    return re.sub(r"[(\[][^()\[\]]*[)\]]$", "", header).rstrip()


def split_unit(header: str) -> tuple[str, str]:
    """A header's other words, and the unit that it states or nothing."""
    spaced, words = _spaced(header), header_words(header).split()
    if _RATIO.search(spaced):
        return " ".join(words), RATIO
    marked = [*(part.strip() for part in _BRACKETS.findall(spaced)), *words[1:][-1:]]
    for word in (*marked, *words):
        for unit, spelling in _UNITS.items():
            if word in words and spelling.fullmatch(word) and (word in marked or unit in _ANYWHERE):
                rest = " ".join(other for other in words if other != word)
                return rest.removesuffix(" in"), unit
    return " ".join(words), ""


def cell_unit(text: str) -> str:
    """The unit that a cell below a header states, or nothing."""
    return split_unit(f"({text.strip('-()[]')})")[1]


def unit_named(text: str, like: str) -> str | None:
    """The length or speed of a unit's kind that a text such as ``Miles`` or ``kph`` stands for."""
    return next((unit for unit in factors_to(like) if re.fullmatch(_ALONE[unit], header_key(text))), None)


def factors_to(unit: str) -> dict[str, float]:
    """What turns each unit of the same kind into this one."""
    family = next((own for own in _FAMILIES if unit in own), {})
    return {other: size / family[unit] for other, size in family.items()}
