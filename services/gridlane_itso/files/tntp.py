"""Networks, trip tables and coordinates in the TNTP format."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridlane_itso.files.gmns.facilities import usual_figures
from gridlane_itso.files.network import BprLinks, Network, open_links, to_links, warn_of_tolls
from gridlane_itso.files.network_forms import NetworkForm
from gridlane_itso.files.trips import ZoneTrips
from gridlane_itso.files.units import KM, MINUTES
from gridlane_itso.model import Nodes
from gridlane_shared.arrays import Bools, Floats, Ints
from gridlane_shared.errors import InputError
from gridlane_shared.reading.columns import Columns, known_headers
from gridlane_shared.reading.findings import Findings, count, quoted
from gridlane_shared.reading.headers import MOST_TITLE_LINES
from gridlane_shared.reading.numbers import LARGEST_NUMBER, plain_number
from gridlane_shared.reading.table import header_key
from gridlane_shared.reading.text import read_text

_COLUMNS: Columns = {
    "init_node": ("init", "tail", "tail node", "from", "from node"),
    "term_node": ("term", "head", "head node", "to", "to node"),
    "capacity": (),
    "length": (),
    "free_flow_time": ("fftt", "ftime"),
    "b": ("alpha",),
    "power": ("beta",),
    "speed": ("speed limit",),
    "toll": (),
}
"""In the standard order, each with the other headers that it goes by. A file must have the first seven."""

_NEEDED = list(_COLUMNS)[:7]
_FILLED = ("free_flow_time", "capacity", "b", "power")
_STANDARD_WIDTH = 10
_TAG = re.compile(r"<([^<>]*+)>\s*+([^\s;~]*+)")
_EMPTY_FIELD = re.compile(r"\t *+\t|; *+;")
_ORIGIN = re.compile(r"^[ \t]*+origin[ \t]++\d", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class _File:
    """A file's tags, its rows without comments, and the comments above them."""

    tags: dict[str, tuple[str, int]]
    rows: list[str]
    lines: list[int]
    comments: list[str]
    findings: Findings

    def where(self, row: int) -> str:
        return f"line {self.lines[row]}"

    def tag(self, name: str) -> float | None:
        text, line = self.tags.get(header_key(name), ("", 0))
        if line and not np.isfinite(plain_number(text)):
            self.findings.refuse(f"<{name}> is {quoted(text)}", "Give a plain number", f"line {line}")
            return None
        return float(text) if line else None


def _split(text: str, findings: Findings) -> _File:
    tags, rows, lines, comments = {}, [], [], []
    for number, line in enumerate(text.split("\n"), 1):
        row, _, comment = line.partition("~")
        row = row.strip()
        if row.startswith("<") and (tag := _TAG.match(row)):
            tags[header_key(tag[1])] = (tag[2], number)
        elif row.strip("; \t"):
            rows.append(row)
            lines.append(number)
        elif comment.strip() and not rows:
            comments.append(comment)
    return _File(tags, rows, lines, comments[-MOST_TITLE_LINES:], findings)


def _numbers(
    texts: list[str], lines: list[int] | Ints, name: str, findings: Findings, *, whole: bool = False
) -> Floats:
    """A column of numbers, with 0 for each that is refused. A time may be infinite, and a toll below 0."""
    try:
        values = np.array(texts, dtype=np.float64)
    except ValueError:
        values = np.array([plain_number(text) for text in texts], dtype=np.float64)
    least = -LARGEST_NUMBER if name == "toll" else 0
    sound = (values >= least) & ((values <= LARGEST_NUMBER) | (np.isinf(values) & (name == "free_flow_time")))
    if whole:
        sound &= values == np.floor(values)
    kind = "a whole number" if whole else "a plain number, such as 0.15,"
    mend = f"Give {kind} from {least:g} to {LARGEST_NUMBER:g}"
    findings.refuse_rows(
        ~sound, lambda row: f"line {lines[row]}", lambda row: f"{name} is {quoted(texts[row])}", mend
    )
    return np.where(sound, values, 0)


def _numbered(ids: Floats) -> tuple[tuple[str, ...], Floats, Ints]:
    """The distinct ids as names and as numbers, and each id's place among them."""
    distinct, places = np.unique(ids, return_inverse=True)
    return tuple(map(str, distinct.astype(np.int64).tolist())), distinct, places


def read_network(path: Path, form: NetworkForm, findings: Findings) -> Network:
    """A ``_net.tntp`` file. Its nodes are those that its links name."""
    findings = findings.about(path)
    file = _split(read_text(path, findings, names=False), findings)
    texts = _link_columns(file)
    if not form.toll_factor:
        tolled = np.array([abs(plain_number(text)) > 0 for text in texts.get("toll", ())], np.bool_)
        warn_of_tolls(tolled, form, file.where, findings)
        texts["toll"] = ["0"] * len(file.rows)
    elif "toll" not in texts:
        raise findings.fatal("the links have no toll column", "Add it, or remove toll_factor")
    blank = {name: np.array([not text for text in texts[name]]) for name in _FILLED}
    texts |= {name: [text or "0" for text in texts[name]] for name in (*_FILLED, "toll")}
    column = {
        name: _numbers(texts[name], file.lines, name, findings, whole=name.endswith("_node"))
        for name in (*_NEEDED, "toll")
    }
    names, ids, ends = _numbered(np.concatenate([column["init_node"], column["term_node"]]))
    tail, head = np.split(ends, 2)
    column["free_flow_time"] *= MINUTES[form.time_unit or "min"]
    if any(map(np.any, blank.values())):
        _fill_blanks(column, blank, texts.get("speed"), form, file)
    figures = (column[name] for name in ("length", "free_flow_time", "capacity", "b", "power", "toll"))
    bpr = BprLinks(tail, head, *figures)
    _compare_tags(file, form)
    rows = np.flatnonzero(open_links(bpr, file.where, findings))
    first_through = file.tag("FIRST THRU NODE") or 0
    nodes = Nodes(names, through=(ids >= first_through) | (first_through <= 1))
    return Network(nodes, to_links(bpr, rows, KM[form.length_unit or "km"], form, findings))


def _fill_blanks(
    column: dict[str, Floats],
    blank: dict[str, Bools],
    speeds: list[str] | None,
    form: NetworkForm,
    file: _File,
) -> None:
    """A blank time follows from the link's speed, if that is plausible. All else takes a usual figure."""
    km, ((usual_kmh,), (capacity,)) = KM[form.length_unit or "km"], usual_figures([""], form.facilities)
    kmh = np.array([plain_number(text) * km for text in speeds or [""]])
    kmh = np.where((kmh >= 5) & (kmh <= 160), kmh, usual_kmh)
    usual: dict[str, tuple[Floats | float, str]] = {
        "free_flow_time": (
            60 * column["length"] * km / kmh,
            f"its length at its speed, or at {usual_kmh:g} km/h",
        ),
        "capacity": (capacity, f"{capacity:g}"),
        "b": (0.15, "0.15"),
        "power": (4, "4"),
    }
    for name, (value, told) in usual.items():
        if blank[name].any():
            column[name] = np.where(blank[name], value, column[name])
            cause = f"{name} is blank on {count(int(blank[name].sum()), 'link')}, and each takes {told}"
            file.findings.warn(cause, "Fill it in where you know it", file.where(int(blank[name].argmax())))


def _compare_tags(file: _File, form: NetworkForm) -> None:
    stated = file.tag("NUMBER OF LINKS")
    if stated is not None and stated != len(file.rows):
        cause = f"the file has {count(len(file.rows), 'link')}, but <NUMBER OF LINKS> says {stated:,.0f}"
        file.findings.warn(cause, "Check that the file is whole")
    for key, tag in (("toll_factor", "TOLL FACTOR"), ("distance_factor", "DISTANCE FACTOR")):
        if key not in form.model_fields_set and (factor := file.tag(tag)):
            file.findings.warn(f"<{tag}> is not applied", f"Set {key} = {factor:g} in [network] to apply it")


def _link_columns(file: _File) -> dict[str, list[str]]:
    """Fields are parted by any space. Where that gives too few, and single tabs give all, some are blank."""
    findings = file.findings
    if file.rows and file.rows[0][0].isalpha() and _header([file.rows[0]], findings):
        file.comments.append(file.rows.pop(0))
        del file.lines[0]
    if not file.rows:
        raise findings.fatal("the file has no links", "Name a TNTP network file, such as City_net.tntp")
    if _ORIGIN.match(file.rows[0]):
        raise findings.fatal("this is a trip table, and not a network", "Name the _net.tntp file here")
    rows = [row.replace(";", " ").split() for row in file.rows]
    places, named = _header(file.comments, findings) or (
        {name: i for i, name in enumerate(_COLUMNS)},
        len(_NEEDED),
    )
    whole = named if named > len(_NEEDED) else _STANDARD_WIDTH
    gaps = np.array([bool(_EMPTY_FIELD.search(row)) for row in file.rows])
    for row in np.flatnonzero(gaps).tolist():
        cells = [cell.strip() for cell in re.sub(r"\t?+ *+;$", "", file.rows[row]).split("\t")]
        if len(rows[row]) < len(cells) == whole and list(filter(None, cells)) == rows[row]:
            rows[row], gaps[row] = cells, False
        else:
            gaps[row] = bool(_EMPTY_FIELD.search(file.rows[row].rstrip("; \t")))
    counts = Counter(map(len, rows))
    width = max(named, max(counts, key=lambda width: (counts[width], width)))
    faulty = np.array([len(row) != width for row in rows]) | (gaps & (width < _STANDARD_WIDTH))
    if faulty.any():
        mend = f"Fill every field, in the order {', '.join(sorted(places, key=places.__getitem__))}"
        findings.refuse_rows(faulty, file.where, lambda row: _width_fault(len(rows[row]), width), mend)
        raise InputError
    return {name: [row[place] for row in rows] for name, place in places.items() if place < width}


def _width_fault(found: int, width: int) -> str:
    return (
        "a field is empty" if found == width else f"the row has {count(found, 'field')} in place of {width}"
    )


def _header(comments: list[str], findings: Findings) -> tuple[dict[str, int], int] | None:
    """Where the last header puts the columns and how many it has, if it names all that are needed."""
    known = known_headers(_COLUMNS)
    for comment in reversed(comments):
        bare = re.sub(r"\([^()]*+\)|;", "", comment[:1000])
        for headers in (re.split(r"\t|  ", bare), bare.split()):
            keys = [key for key in map(header_key, headers) if key]
            places = {known[key]: place for place, key in enumerate(keys) if key in known}
            if all(name in places for name in _NEEDED):
                return places, len(keys)
        named = [known[key] for key in map(header_key, bare.split("\t")) if key in known]
        if len(named) > 3 and named != sorted(named, key=list(_COLUMNS).index):
            cause = "the header has columns in an unusual order, and some that are unknown"
            raise findings.fatal(cause, f"Call them {', '.join(_NEEDED)}")
    return None


def is_trip_table(text: str) -> bool:
    """Whether a text is TNTP and not CSV."""
    return text.lstrip().startswith("<") or bool(_ORIGIN.search(text))


def parse_trips(text: str, findings: Findings) -> ZoneTrips:
    """A ``_trips.tntp`` file: blocks of ``destination : volume;`` under ``Origin N``."""
    file = _split(text.replace(":", " : "), findings)
    origins: list[str] = []
    origin_lines: list[int] = []
    entries: list[str] = []
    blocks, lengths = np.zeros((2, len(file.rows)), dtype=np.int64)
    for row, written in enumerate(file.rows):
        words = written.replace(";", " ").split()
        if len(words) > 1 and words[0].lower() == "origin":
            origins.append(words[1])
            origin_lines.append(file.lines[row])
            words = words[3:] if words[2:] == [":"] else words[2:]
        if origins and len(words) == 3 * words[1::3].count(":"):
            entries += words
            blocks[row], lengths[row] = len(origins) - 1, len(words) // 3
        else:
            lengths[row] = -1
    mend = 'Write "Origin 1", and under it entries such as "2 : 150.5;"'
    findings.refuse_rows(
        lengths < 0, file.where, lambda row: f"{quoted(file.rows[row])} is no list of trips", mend
    )
    lengths = lengths.clip(min=0)
    lines = np.repeat(np.array(file.lines, dtype=np.int64), lengths)
    starts = _numbers(origins, origin_lines, "the origin", findings, whole=True)[np.repeat(blocks, lengths)]
    ends = _numbers(entries[0::3], lines, "a destination", findings, whole=True)
    volume = _numbers(entries[2::3], lines, "a volume", findings)
    _compare_total(file, float(volume.sum()))
    zones, _, places = _numbered(np.concatenate([starts, ends]))
    origin, destination = np.split(places, 2)
    return ZoneTrips(zones, origin, destination, volume, lambda row: f"line {lines[row]}", findings)


def _compare_total(file: _File, total: float) -> None:
    """The stated total is only a check, and is often rounded."""
    stated = plain_number(file.tags.get("totalodflow", ("", 0))[0])
    if abs(total - stated) > max(0.5, 1e-4 * stated):
        cause = f"the trips sum to {total:,.2f}, but <TOTAL OD FLOW> says {stated:,.2f}"
        file.findings.warn(cause, "Check that the file is whole")


def parse_coordinates(text: str, findings: Findings) -> dict[str, tuple[float, float]]:
    """A ``_node.tntp`` file: rows of node, x and y, under an optional header."""
    file = _split(text, findings)
    rows = [row.replace(";", " ").split() for row in file.rows]
    values = np.array([[*map(plain_number, row[:3]), np.nan, np.nan][:3] for row in rows]).reshape(-1, 3)
    sound = (np.abs(values) <= LARGEST_NUMBER).all(axis=1)
    faulty = ~sound
    faulty[:1] &= ~np.isnan(values[:1]).all(axis=1)
    mend = "Give a node, its x and its y as plain numbers"
    findings.refuse_rows(faulty, file.where, lambda row: f"{quoted(file.rows[row])} is no position", mend)
    return {f"{node:.15g}": (x, y) for node, x, y in values[sound].tolist()}
