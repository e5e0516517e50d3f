"""The one tree of errors. Each kind carries the exit status that a command ends with."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, ClassVar


@dataclass(frozen=True)
class Problem:
    """One fault or doubt in an input: what is wrong, how to mend it, and where it stands."""

    cause: str
    mend: str = ""
    file: str = ""
    where: str = ""
    """A line or a key, such as ``line 12`` or ``stations[3].node``."""

    def __str__(self) -> str:
        place = ", ".join(part for part in (self.file, self.where) if part)
        text = " ".join(_sentence(part) for part in (self.cause, self.mend) if part)
        return f"{place}: {text}" if place else text


class GridlaneError(Exception):
    """The root of every error that Gridlane raises on purpose."""

    exit_status: ClassVar[int] = 3


class InputError(GridlaneError):
    """A file or an option is wrong. The text may quote private data, so no peer ever gets it."""

    exit_status = 2

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class RequestError(InputError):
    """What a caller asked for is wrong. The text holds nothing private, so a peer may get it."""


class SolverError(GridlaneError):
    """A solver gave up on valid input. The text stays with the operator."""


class TimeLimitError(SolverError):
    """A solve ran past its deadline."""


class OperatorError(GridlaneError):
    """An operator was unreachable, refused a request or gave a reply that cannot be used."""

    exit_status = 4

    def __init__(self, operator: str, cause: str) -> None:
        super().__init__(operator, cause)
        self.operator = operator
        self.cause = cause

    def __str__(self) -> str:
        return f"The {self.operator} {_sentence(self.cause)}"


def suggestion(word: object, choices: Iterable[Any]) -> str:
    """A mend that names the choice nearest to a mistyped word, or nothing if none is near."""
    by_fold = {str(choice).casefold(): str(choice) for choice in choices}
    nearest = get_close_matches(str(word).casefold(), by_fold, n=1)
    return f'Did you mean "{by_fold[nearest[0]]}"?' if nearest else ""


def flag_of(key: str) -> str:
    """The option of a command that stands for a keyword, as a problem's place."""
    return f"--{key.replace('_', '-')}"


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?", "!")) else f"{text}."
