"""A page as a list of sections, and its HTML: one file with no script and no outside request."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Literal

from gridlane_shared import __version__, currency
from gridlane_shared.pages.table import Table

if TYPE_CHECKING:
    from jinja2 import Template

Tone = Literal["plain", "finding", "good", "warning", "bad"]

MAP_FILE = "explore.html"

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


@dataclass(frozen=True)
class Text:
    """A paragraph."""

    text: str


@dataclass(frozen=True)
class Heading:
    """The title of a part of a section."""

    text: str


@dataclass(frozen=True)
class Notice:
    """A finding that stands out from the text."""

    title: str
    lines: Sequence[str]
    tone: Tone = "plain"


@dataclass(frozen=True)
class Fact:
    """One headline figure."""

    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Facts:
    """A row of headline figures."""

    facts: Sequence[Fact]


@dataclass(frozen=True)
class Key:
    """One entry of a legend."""

    label: str
    colour: str
    mark: Literal["box", "line", "dot", "ring", "diamond"] = "box"
    size: float = 2.0
    """A line's width."""
    dashes: tuple[float, ...] = ()


@dataclass(frozen=True)
class Chart:
    """A drawing. Its legend is HTML, so that it wraps on a phone and takes any name."""

    title: str
    description: str
    """What the drawing shows, in words. It is the caption and the text alternative."""
    view_box: str
    svg: str
    """The inside of an ``svg`` element, with all text already escaped."""
    keys: Sequence[Key] = ()


Block = Text | Heading | Notice | Facts | Chart | Table


@dataclass(frozen=True)
class Section:
    """A topic. One without blocks is left out, and so is a table without rows."""

    title: str
    blocks: Sequence[Block]


def render(
    title: str, subtitle: str, sections: Sequence[Section], map_link: str = "", lead: Section | None = None
) -> str:
    """The whole HTML document, with a link to any map to explore. A `lead` comes before the contents."""
    shown = [section for section in (lead, *sections) if section and section.blocks]
    return template("page.html").render(
        map_link=map_link, title=title, subtitle=subtitle, sections=shown, lead=lead, version=__version__
    )


def owner_page(operator: str, view: Section | None, note: str, covered: str, *, mapped: bool = False) -> str:
    """An operator's own page, which has no view until a run has given it results."""
    if view is None:
        waiting = Text("Results appear here once a coordinator has played a round with this operator.")
        view = Section("No results yet", [waiting])
    subtitle = f"This operator's own results. No peer can see this page. {covered}"
    sections = [Section(view.title, [*about([note]), *view.blocks])]
    return render(operator, subtitle, sections, f"owner/{MAP_FILE}" if mapped else "")


def about(notes: Iterable[str]) -> list[Block]:
    """What the files say of their own data, if anything."""
    lines = [note for note in dict.fromkeys(notes) if note]
    return [Notice("About the data", lines)] if lines else []


def printable(text: str) -> str:
    """Text in the scenario's currency, with characters that would hide or reorder others spelled out."""
    return _CONTROL.sub(lambda found: ascii(found.group())[1:-1], currency.current().shown(text))


@cache
def template(name: str) -> "Template":
    """A template of this package, which escapes all that it is given."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("gridlane_shared.pages", "."),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(name)
