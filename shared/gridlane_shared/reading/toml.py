"""TOML files, within limits of size and nesting."""

import re
import tomllib
from itertools import takewhile
from pathlib import Path
from typing import Any

from gridlane_shared.reading.findings import Findings
from gridlane_shared.reading.text import MIB, read_text

FORMAT = 1
"""The newest version of the scenario files that this release reads."""

LARGEST_TOML = 16 * MIB
DEEPEST = 32

_STRING_OR_COMMENT = re.compile(
    r'''"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?'''
    r"""|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*+""",
    re.DOTALL,
)
_BRACKET = re.compile(r"[\[\]{}]")
_LONG_KEY = re.compile(rf"(?:\.[\w \t-]*+){{{DEEPEST}}}")
_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)")
_HINTS = (
    (re.compile("[“”‘’„]"), 'Use straight quotes (") in place of typographic ones'),
    (re.compile("[\xa0\u200b\u202f\u3000]"), "Type this line's spaces again: one of them is a special one"),
    (re.compile(r"\\"), "Write paths with / in place of \\"),
    (re.compile(r"=\s*+-?\d++,\d"), "Write numbers with a decimal point"),
    (re.compile(r"=\s*+(True|False|TRUE|FALSE)\b"), "Write true and false in small letters"),
    (re.compile(r"=\s*+(?!true|false)[A-Za-z]"), "Put text in quotes"),
)


def read_toml(path: Path, findings: Findings) -> dict[str, Any]:
    """The keys of a scenario file whose `format` this release knows.

    Its `columns` and `timezone` become the choices of `findings`, for the tables that it names.
    """
    text = read_text(path, findings, largest=LARGEST_TOML)
    if _too_deep(text):
        raise findings.fatal(f"values are nested deeper than the limit of {DEEPEST}", "Flatten them")
    try:
        document = tomllib.loads(text)
    except ValueError as error:
        place = _PLACE.search(str(error))
        lines = text.rstrip("\n").split("\n")
        number = min(int(place[1]), len(lines)) if place and place[1] else len(lines)
        hints = (hint for sign, hint in _HINTS if sign.search(lines[number - 1]))
        raise findings.fatal(
            f"this is not valid TOML: {_PLACE.sub('', str(error))[:200]}",
            next(hints, "Check the quotes, commas and brackets here and just above"),
            f"line {number}" if place else "",
        ) from None
    version = document.get("format")
    if isinstance(version, int) and FORMAT < version < 2**63:
        cause = f"the file has format {version}, which is newer than the format {FORMAT} of this release"
        raise findings.fatal(cause, "Upgrade Gridlane", "format")
    columns, zone = document.get("columns"), document.get("timezone")
    findings.choices.columns = (
        {key: str(own) for key, own in columns.items()} if type(columns) is dict else {}
    )
    findings.choices.timezone = zone if isinstance(zone, str) else None
    return {"note": _synthetic_remark(text)} | document


def _synthetic_remark(text: str) -> str:
    """What the opening comment says of made-up data, which results must show even without a `note`."""
    opening = takewhile(lambda line: line.startswith("#"), text[:2000].lstrip().split("\n"))
    return " ".join(line.lstrip("# ").rstrip() for line in opening if "synthetic" in line.lower())


def _too_deep(text: str) -> bool:
    """The TOML parser recurses into brackets and takes quadratic time over dotted keys, so look first."""
    bare = _STRING_OR_COMMENT.sub("", text)
    depth = 0
    for bracket in _BRACKET.finditer(bare):
        depth = depth + 1 if bracket[0] in "[{" else max(depth - 1, 0)
        if depth > DEEPEST:
            return True
    return bool(_LONG_KEY.search(bare))
