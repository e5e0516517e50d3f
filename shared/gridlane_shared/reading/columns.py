"""Which column of a table stands for what: by the user's choice, its header, its unit and its cells."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from enum import IntEnum

from gridlane_shared.reading.findings import Findings, quoted
from gridlane_shared.reading.numbers import BLANKS, meanings
from gridlane_shared.reading.text import standard_name
from gridlane_shared.reading.units import factors_to, header_key, header_words, split_unit, unbracketed

_STAND_INS = re.compile(
    "id|osmid|name|[nodxy]|lon|lng|long(itude)?|lat(itude)?|easting|northing|centroid[xy]|geometry|wkt|origin|destination"
)
"""Headers that count only where a table has no likelier one for the same column."""


@dataclass(frozen=True)
class Wanted:
    """How to know a column in a table that others publish, where several may fit and the likeliest wins."""

    headers: Sequence[str] = ()
    """Those that it may have besides its name, the likeliest first. A unit may follow any of them."""
    words: str = ""
    """A pattern for the start of a word in `header_words`. A column that is known only so is a guess."""
    unless: str = ""
    """A pattern of the same kind that rules out a guess."""
    unit: str = ""
    """What its figures are turned into. Any header with a unit of this kind is a guess too."""
    likely: tuple[float, float] = (0, math.inf)
    """Where the median of its figures above 0 must lie, in that unit."""
    holds: Callable[[str], object] | None = None
    """What most of its filled cells must pass. A column with a unit holds numbers."""
    alone: Callable[[str], object] | None = None
    """What is enough for a guess where no header fits: the first free column whose cells pass is taken."""


Columns = Mapping[str, Sequence[str] | Wanted]
"""The columns that a reader knows. One that is only a list of other headers must not be there twice."""


class Sign(IntEnum):
    """What a column was known by, the surest first."""

    CHOICE = 0
    HEADER = 1
    WORDS_AND_UNIT = 2
    WORDS = 3
    UNIT = 4
    CELLS = 5
    HEADER_ALONE = 6
    """Its cells speak against it."""


@dataclass(frozen=True)
class Taken:
    """A column of the file, as it was understood."""

    place: int
    header: str
    sign: Sign
    unit: str = ""
    """The one that the header or the user states."""
    factor: float = 1.0
    """What turns its figures into the unit that is wanted."""

    def __str__(self) -> str:
        return quoted(self.header) + (f" in {self.unit}" if self.unit else "")


class ColumnNames:
    """The things that a column may be for. ``Bus 5``, ``bus_5`` and ``5 (MW)`` all name the bus ``5``."""

    def __init__(self, names: Collection[str], noun: str) -> None:
        self.names, self.noun = set(names), noun
        self._folded: dict[str, str | None] = {}
        for name in self.names:
            self._folded[name.casefold()] = None if name.casefold() in self._folded else name

    def find(self, header: str) -> str | None:
        name = standard_name(header)
        if name in self.names:
            return name
        bare = re.sub(rf"^{re.escape(self.noun)}[\s_]*", "", name.casefold())
        found = self._folded.get(name.casefold()) or self._folded.get(bare)
        states_unit = found is None and unbracketed(name) != name and split_unit(name)[1]
        return self.find(unbracketed(name)) if states_unit else found

    def spelt(self, words: str) -> str | None:
        """The only name that has these `header_words`."""
        alike = [name for name in self.names if words == header_words(name) != ""]
        return alike[0] if len(alike) == 1 else None

    def resembles(self, words: str) -> bool:
        """Whether these `header_words` hold a name, or nearly spell one."""
        own = [header_words(name) for name in self.names]
        within = (f" {name} " in f" {words} " for name in own if len(name) > 2)
        return any(within) or bool(get_close_matches(words, own, 1, 0.75))


def known_headers(columns: Columns) -> dict[str, str]:
    """The column that each header stands for, by its `header_key`."""
    return {header_key(header): name for name, own in columns.items() for header in _headers(name, own)}


def how_to_choose(name: str, header: str = "HEADER") -> str:
    """What to type so that a column is taken for something."""
    return f'--column {name}="{header}" to init, or columns = {{ {name} = "{header}" }} in the scenario file'


def chosen_place(choice: str, headers: Sequence[str]) -> int | None:
    """The column that a user names by its header or its first words, and perhaps with a unit in brackets."""
    for wanted in (choice, unbracketed(choice)):
        for spell in (str.strip, header_key):
            if spell(wanted) and spell(wanted) in (spelt := [spell(header) for header in headers]):
                return spelt.index(spell(wanted))
    words = f"{header_words(wanted)} "
    begun = [place for place, header in enumerate(headers) if f"{header_words(header)} ".startswith(words)]
    return begun[0] if len(begun) == 1 and words.strip() else None


def match_columns(
    headers: Sequence[str],
    rows: Sequence[Sequence[str]],
    columns: Columns,
    findings: Findings,
    required: Collection[str] = (),
    where: str = "",
) -> dict[str, Taken]:
    """The columns that a table has, in its order, judged by a sample of its rows. Guesses get a warning."""
    cells = [
        [text for row in rows if place < len(row) and (text := row[place].strip()) not in BLANKS]
        for place in range(len(headers))
    ]
    known = known_headers(columns)
    offers = sorted(
        (
            (rank, name, taken)
            for name in columns
            for rank, taken in _offers(name, columns[name], known, headers, cells, findings)
        ),
        key=lambda offer: offer[0],
    )
    found: dict[str, Taken] = {}
    doubtful = set()
    for rank, name, taken in offers:
        used = {other.place for other in found.values()}
        if name in found or name in doubtful or taken.place in used:
            continue
        rivals = [
            (at, one) for at, own, one in offers if own == name and one.place not in {taken.place, *used}
        ]
        if not isinstance(columns[name], Wanted) and taken.sign != Sign.CHOICE:
            rivals = [(at, one) for at, one in rivals if at == rank or not _gives_way(one, taken)]
        else:
            rivals = [
                (at, one) for at, one in rivals if at == rank and cells[one.place] != cells[taken.place]
            ]
        if not rivals:
            found[name] = taken
            continue
        cause = f"the columns {quoted(taken.header)} and {quoted(rivals[0][1].header)} both give {name}"
        mend = f"Remove or rename one, or add {how_to_choose(name, taken.header)}"
        if name in required or taken.sign == Sign.HEADER:
            raise findings.fatal(cause, mend, where)
        findings.warn(f"{cause}, so neither is read", mend, where)
        doubtful.add(name)
    for name, taken in found.items():
        if taken.sign == Sign.CHOICE:
            findings.choices.used.add(name)
        elif Sign.HEADER < taken.sign < Sign.HEADER_ALONE:
            mend = f"If that is wrong, add {how_to_choose(name)}"
            findings.warn(f"the column {taken} is taken for {name}", mend, where)
    return dict(sorted(found.items(), key=lambda item: item[1].place))


def require_likely(name: str, wanted: Wanted, taken: Taken, median: float, findings: Findings) -> None:
    """Refuse figures that make sense only in another unit, unless the user has stated theirs."""
    low, high = wanted.likely
    if low <= median * taken.factor <= high or (taken.sign == Sign.CHOICE and taken.unit):
        return
    read_as = taken.unit or wanted.unit
    cause = f"the column {quoted(taken.header)} is typically {median:,.6g}, which is unlikely"
    fitting = [unit for unit, factor in factors_to(wanted.unit).items() if low <= median * factor <= high]
    if not fitting:
        raise findings.fatal(f"{cause} for {name}", f"Name the right column: add {how_to_choose(name)}")
    fitting.sort(key=lambda unit: abs(math.log(median * factors_to(wanted.unit)[unit] / (high / 10))))
    mend = (
        f"If so, add {how_to_choose(name, f'{taken.header} ({fitting[0]})')}; if not, write ({read_as}) there"
    )
    raise findings.fatal(f"{cause} in {read_as} and looks like {fitting[0]}", mend)


def _headers(name: str, own: Sequence[str] | Wanted) -> tuple[str, ...]:
    return name, *(own.headers if isinstance(own, Wanted) else own)


def _gives_way(rival: Taken, taken: Taken) -> bool:
    key = header_key(rival.header)
    return key == header_key(taken.header) or bool(_STAND_INS.fullmatch(key))


def _offers(
    name: str,
    own: Sequence[str] | Wanted,
    known: Mapping[str, str],
    headers: Sequence[str],
    cells: Sequence[Sequence[str]],
    findings: Findings,
) -> list[tuple[tuple[int, ...], Taken]]:
    """Each column that may be this one, with its rank. The lowest is the likeliest."""
    wanted = own if isinstance(own, Wanted) else Wanted(own)
    factors = factors_to(wanted.unit)

    def taken(place: int, sign: Sign, unit: str) -> Taken:
        return Taken(
            place, headers[place].strip(), sign, unit if unit in factors else "", factors.get(unit, 1)
        )

    if (choice := findings.choices.columns.get(name)) == "":
        findings.choices.used.add(name)
        return []
    if choice and (place := chosen_place(choice, headers)) is not None:
        stated = split_unit(choice[choice.rfind("(") :])[1] if choice.endswith(")") else ""
        return [((Sign.CHOICE,), taken(place, Sign.CHOICE, stated or split_unit(choice)[1]))]
    spellings = [header.casefold() for header in _headers(name, own)]
    keys = [key for key in map(header_key, spellings) if known[key] == name or isinstance(own, Wanted)]
    holds = wanted.holds or (meanings if wanted.unit else None)
    offers: list[tuple[tuple[int, ...], Taken]] = []
    for place, header in enumerate(headers):
        if not isinstance(own, Wanted) and header_key(header) not in keys:
            continue
        bare, unit = split_unit(header) if factors else ("", "")
        listed = [key for key in (header_key(header), header_key(bare)) if key in keys]
        if unit and unit not in factors and header_key(header) not in keys:
            continue
        if not listed and header_key(header) in known:
            continue
        sign = Sign.HEADER if listed else _guess(wanted, header, unit, cells[place])
        if sign is None:
            continue
        if holds and any(cells) and not _mostly(holds, cells[place]):
            if not listed:
                continue
            sign = Sign.HEADER_ALONE
        order = (keys.index(listed[0]), header.strip().casefold() not in spellings) if listed else ()
        offers.append(((sign, *order, place * (sign == Sign.CELLS)), taken(place, sign, unit)))
    return offers


def _mostly(test: Callable[[str], object], cells: Sequence[str]) -> bool:
    return 2 * sum(bool(test(text)) for text in cells) > len(cells)


def _guess(wanted: Wanted, header: str, unit: str, cells: Sequence[str]) -> Sign | None:
    words = header_words(header)
    if wanted.unless and re.search(rf"\b(?:{wanted.unless})", words):
        return None
    if wanted.words and re.search(rf"\b(?:{wanted.words})", words):
        return Sign.WORDS_AND_UNIT if unit else Sign.WORDS
    return Sign.UNIT if unit else Sign.CELLS if wanted.alone and _mostly(wanted.alone, cells) else None
