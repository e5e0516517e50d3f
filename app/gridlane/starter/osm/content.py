"""An extract's bytes as osmium can read them, and what editors and Overpass add that it passes over."""

import bz2
import gzip
import io
import re
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean

from gridlane_shared.reading.findings import Findings
from gridlane_shared.reading.text import MIB, read_bytes

LARGEST_EXTRACT = 512 * MIB
LARGEST_UNPACKED = 2048 * MIB
CUT = "Cut out a smaller area, for example with osmium extract"

_ID = rb"[^<>]*?\sid=.(-?\d++)"
_DELETED = re.compile(rb"<(node|way|relation)(?=[^<>]*?\saction=.delete)" + _ID)
_MIDDLE = re.compile(rb"<(way|relation)" + _ID + rb"[^<>]*+>\s*+<(?:center|bounds)(\s[^<>]*+)>")
_NOT_FOR_OSMIUM = re.compile(rb"<center\s[^<>]*+>|<nd(?:\s++lat=(?![^<>]*?ref=)[^<>]*+|/)>")


@dataclass(frozen=True)
class Content:
    """Osmium is given bytes, since on Windows it cannot open a path with letters such as ü."""

    data: bytes
    format: str
    deleted: set[str] = field(default_factory=set)
    """What an editor has marked so, such as ``way 2``."""
    middles: dict[str, tuple[float, float]] = field(default_factory=dict)
    """The longitude and latitude that Overpass gives for a whole way or relation."""


def read_content(path: Path, findings: Findings) -> Content:
    """PBF or XML, which may be packed with gzip or bzip2. The content tells which, and not the name."""
    start = read_bytes(path, findings, 4096)
    if path.stat().st_size > LARGEST_EXTRACT:
        raise findings.fatal(f"the file is larger than the limit of {LARGEST_EXTRACT // MIB} MiB", CUT)
    if b"OSMHeader" in start[:32]:
        return Content(path.read_bytes(), "pbf")
    xml = _unpacked(path, start, findings) if start.startswith((b"\x1f\x8b", b"BZh")) else path.read_bytes()
    if b"<osm" not in xml[:4096].replace(b"\0", b""):
        raise findings.fatal(
            "this is no OpenStreetMap extract", "Give an .osm.pbf, .osm, .osm.gz or .osm.bz2"
        )
    plain = xml.replace(b"\0", b"") if b"\0" in xml[:4096] else xml
    deleted = {_name(*found) for found in _DELETED.findall(plain)} if b"action=" in plain else set()
    middles = {_name(kind, own): _middle(box) for kind, own, box in _MIDDLE.findall(plain)}
    return Content(_NOT_FOR_OSMIUM.sub(b"", xml) if middles else xml, "osm", deleted, middles)


def _unpacked(path: Path, start: bytes, findings: Findings) -> bytes:
    whole = io.BytesIO()
    with bz2.open(path) if start.startswith(b"BZh") else gzip.open(path) as stream:
        while whole.write(stream.read(MIB)):
            if whole.tell() > LARGEST_UNPACKED:
                cause = f"the file unpacks to more than the limit of {LARGEST_UNPACKED // MIB:,} MiB"
                raise findings.fatal(cause, CUT)
    return whole.getvalue()


def _name(kind: bytes, number: bytes) -> str:
    return f"{kind.decode()} {int(number)}"


def _middle(box: bytes) -> tuple[float, float]:
    lon, lat = (fmean(map(float, re.findall(axis + rb"=.([-\d.]++)", box))) for axis in (b"lon", b"lat"))
    return lon, lat
