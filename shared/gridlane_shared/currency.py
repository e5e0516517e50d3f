"""The symbol that is shown for money. It changes no number.

All of Gridlane writes ``$``. Where text leaves for a reader, on the terminal, in a page or in a result's own
sentence, `shown` puts the scenario's symbol in its place, and passes over what users wrote themselves.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

SENTENCES = ("reason", "finding")
"""The fields of results that Gridlane words. Any other text in one is taken to be a user's."""


@dataclass(frozen=True)
class Currency:
    """A symbol, and the users' names and notes that have a ``$`` of their own."""

    symbol: str = "$"
    kept: frozenset[str] = frozenset()

    def shown(self, text: str) -> str:
        """The text with this symbol. Doing it again changes nothing, even with a symbol such as ``A$``."""
        if self.symbol == "$" or "$" not in text:
            return text
        spared = sorted({*self.kept, self.symbol} - {"$"}, key=len, reverse=True)
        pattern = "|".join(map(re.escape, (*spared, "$")))
        return re.sub(pattern, lambda found: self.symbol if found[0] == "$" else found[0], text)


_DOLLARS = Currency()
_current = ContextVar("currency", default=_DOLLARS)


def of(*sources: object) -> Currency:
    """The currency of results, scenarios or grids. If they differ in it, ``$`` stands for any."""
    symbols = {getattr(source, "currency", None) or _of_grid(source) for source in sources}
    if len(symbols) != 1 or symbols == {"$"}:
        return _DOLLARS
    return Currency(symbols.pop(), frozenset(users_texts(sources)))


def current() -> Currency:
    """The one that pages and the terminal show now."""
    return _current.get()


def use(*sources: object) -> None:
    """Show their currency for the rest of a command."""
    _current.set(of(*sources))


@contextmanager
def using(*sources: object) -> Iterator[None]:
    """Show their currency meanwhile."""
    token = _current.set(of(*sources))
    try:
        yield
    finally:
        _current.reset(token)


def users_texts(value: object) -> Iterator[str]:
    """The names and notes with a ``$`` in them, anywhere in a record or a model."""
    if isinstance(value, str):
        yield from [value] * ("$" in value)
    elif isinstance(value, Mapping):
        yield from users_texts([item for item in value.items() if item[0] not in SENTENCES])
    elif isinstance(value, list | tuple):
        for inner in value:
            yield from () if isinstance(inner, float) else users_texts(inner)
    elif hasattr(type(value), "model_fields") or hasattr(value, "__dataclass_fields__"):
        yield from users_texts(getattr(value, "__dict__", ()))


def _of_grid(source: object) -> str:
    return getattr(getattr(source, "grid", None), "currency", "$")
