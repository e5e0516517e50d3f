"""Collecting every fault of an input, so that a user can mend them all in one go."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import ParamSpec, Self, TypeVar

import numpy as np

from gridlane_shared.arrays import Bools
from gridlane_shared.errors import InputError, Problem, suggestion

MOST_ALIKE = 10
"""How many faults of one kind are listed before the rest are only counted."""

MOST_PROBLEMS = 100

P = ParamSpec("P")
T = TypeVar("T")


@dataclass
class Choices:
    """What a user says of the tables, by ``--column`` and ``--timezone`` or by keys of the scenario."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """A header for each thing, which holds in every table that has it. An empty one means no column."""
    timezone: str | None = None
    """That of the scenario's own clock."""
    used: set[str] = field(default_factory=set)
    """The things whose header some table had."""


@dataclass(frozen=True)
class Findings:
    """The problems and warnings found so far, and the file that new ones are about."""

    file: str = ""
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    choices: Choices = field(default_factory=Choices)

    def about(self, path: Path | str) -> Self:
        """The same lists, for another file."""
        return replace(self, file=str(path))

    @property
    def full(self) -> bool:
        """Whether further problems would not be shown, so that looking for them is no use."""
        return len(self.problems) > MOST_PROBLEMS

    def suggest(self, word: str, choices: Iterable[str]) -> str:
        """The choice that a word may be a slip for. None is sought for a number, or in a flood."""
        return "" if word.isdigit() or len(self.problems) > MOST_ALIKE else suggestion(word[:200], choices)

    def refuse(self, cause: str, mend: str = "", where: str = "") -> None:
        """Note a fault and read on."""
        self.problems.append(Problem(cause, mend, self.file, where))

    def warn(self, cause: str, mend: str = "", where: str = "") -> None:
        """Note something that is read, but that the user should know of."""
        if (warning := Problem(cause, mend, self.file, where)) not in self.warnings[-MOST_ALIKE:]:
            self.warnings.append(warning)

    def fatal(self, cause: str, mend: str = "", where: str = "") -> InputError:
        """The error to raise for a fault that ends the reading of this file."""
        return InputError(Problem(cause, mend, self.file, where))

    def refuse_rows(
        self, faulty: Bools, where: Callable[[int], str], cause: Callable[[int], str], mend: str
    ) -> None:
        """Note the same fault in each row of a mask: the first few by place, the rest as a count."""
        rows = np.flatnonzero(faulty)
        for row in rows[:MOST_ALIKE].tolist():
            self.refuse(cause(row), mend, where(row))
        if len(rows) > MOST_ALIKE:
            self.refuse(f"the same holds for {count(len(rows) - MOST_ALIKE, 'more row')}")

    def attempt(self, read: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T | None:
        """What a reader returns, or None with its error noted."""
        try:
            return read(*args, **kwargs)
        except InputError as error:
            self.problems.extend(error.problems)
            return None

    def listed(self) -> tuple[Problem, ...]:
        """The problems, with a flood cut short."""
        rest = (Problem("there are more problems", "Mend these and try again"),) if self.full else ()
        return (*self.problems[:MOST_PROBLEMS], *rest)


def count(number: int, noun: str, plural: str = "") -> str:
    """Such as ``1 link`` or ``2,950 links``."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def quoted(value: object, longest: int = 60) -> str:
    """A user's text in quotes, cut short if it is long."""
    text = str(value)
    return f'"{text}"' if len(text) <= longest else f'"{text[:longest]}..."'


def some(values: Iterable[object], most: int = 8) -> str:
    """The first few of a user's names, in quotes."""
    names = list(values)
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + rest
