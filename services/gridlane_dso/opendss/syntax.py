"""The words of OpenDSS's scripts, and the files that they name."""

import math
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from gridlane_shared.reading.findings import Findings, count
from gridlane_shared.reading.text import read_text

_QUOTED = r"""\([^)]*\)?|"[^"]*"?|'[^']*'?|\[[^\]]*\]?|\{[^}]*\}?"""
_TOKEN = re.compile(rf"[ \t]*({_QUOTED}|(?:[^ \t,=!/]|/(?!/))*)[ \t]*(=|,|!|//|)")
_CLOSING = dict(zip("(\"'[{", ")\"']}", strict=True))
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f\xa0]")


class Word(NamedTuple):
    """``name=value``, or a value alone."""

    name: str
    value: str
    quote: str = ""
    """The bracket or quotation mark that the value began with."""

    @property
    def written(self) -> str:
        """The value as OpenDSS is given it."""
        return self.quote + self.value + _CLOSING.get(self.quote, "")


def words(line: str) -> Iterator[Word]:
    """Up to a comment or an empty value, at which OpenDSS stops too."""
    name = ""
    for token, after in _TOKEN.findall(line):
        quote = token[:1] if token[:1] in _CLOSING else ""
        value = token[1:].removesuffix(_CLOSING[quote]) if quote else token
        if after == "=" and not name:
            name = value.lower()
            continue
        if not value:
            return
        yield Word(name, value, quote)
        if after in ("!", "//"):
            return
        name = ""


def lines(path: Path, findings: Findings) -> Iterator[tuple[int, str]]:
    """Each numbered line that is not in a block comment."""
    hidden = False
    for number, line in enumerate(_CONTROL.sub(" ", read_text(path, findings, names=False)).split("\n"), 1):
        hidden |= line.lstrip().startswith("/*")
        if not hidden:
            yield number, line
        hidden &= "*/" not in line


class Vocabulary:
    """Commands, options or properties. A word that is none of them stands for the first that it begins."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = [name.lower() for name in names]
        self._places = {
            name[:size]: place
            for place, name in reversed(list(enumerate(self.names)))
            for size in range(1, len(name))
        } | {name: place for place, name in enumerate(self.names)}

    def find(self, word: str) -> int | None:
        """Its place in the list."""
        return self._places.get(word.lower())


def located(folder: Path, written: str) -> Path:
    """A path as Windows would find it, with either slash and in any case."""
    path = folder
    for part in Path(written.strip().replace("\\", "/")).parts:
        if not os.path.lexists(path / part) and os.path.isdir(path):  # noqa: PTH112 - never raises
            part = next(
                (one.name for one in sorted(path.iterdir()) if one.name.lower() == part.lower()), part
            )
        path /= part
    return path


def read_places(path: Path, findings: Findings) -> dict[str, tuple[float, float]]:
    """A file of coordinates: a bus, x and y on each line. Other lines are passed over, with a warning."""
    places, unread = {}, []
    for number, line in lines(path, findings):
        if not (found := list(words(line.replace("−", "-")))):
            continue
        try:
            x, y = (float(word.value if word.quote != "(" else "") for word in found[1:3])
        except ValueError:
            x = y = math.nan
        if math.isfinite(x + y):
            places[found[0].value.lower()] = x, y
        elif number > 1:
            unread.append(number)
    if unread:
        cause = f"a bus and two numbers cannot be read on {count(len(unread), 'line')}"
        findings.warn(cause, "Write them as in: b12, -79.77, 36.06", f"line {unread[0]}")
    return places
