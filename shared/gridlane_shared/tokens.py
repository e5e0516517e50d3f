"""Bearer tokens from the environment. No message here ever quotes one."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from gridlane_shared.errors import InputError, Problem

PEER_VARIABLE = "GRIDLANE_PEER_TOKEN"
OWNER_VARIABLE = "GRIDLANE_OWNER_TOKEN"


def read_token(variable: str) -> str | None:
    """The token in an environment variable, or in the file that ``<variable>_FILE`` names."""
    token = os.environ.get(variable, "").strip()
    file_variable = f"{variable}_FILE"
    if path := os.environ.get(file_variable):
        if token:
            raise InputError(Problem(f"{file_variable} is set too", "Set only one of them", where=variable))
        token = _read_file(Path(path), file_variable)
    if token and not re.fullmatch("[!-~]+", token):
        mend = "Use ASCII letters, digits and punctuation, without spaces"
        raise InputError(Problem("the token cannot be sent in a header", mend, where=variable))
    return token or None


def _read_file(path: Path, variable: str) -> str:
    # The path is not quoted either: it may be a token that was put in the wrong variable.
    try:
        token = path.read_text(encoding="utf-8-sig", errors="replace").strip()
    except OSError as error:
        cause = f"the file cannot be read ({error.strerror})"
        raise InputError(Problem(cause, "Name a file that holds the token", where=variable)) from None
    if not token:
        raise InputError(Problem("the file is empty", "Write the token into it", where=variable))
    return token


@dataclass(frozen=True)
class Tokens:
    """What opens a service. Without `peer`, ``/v1`` is open to all; without `owner`, ``/owner`` is closed."""

    peer: str | None = field(default=None, repr=False)
    owner: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.peer and self.peer == self.owner:
            cause = f"it equals {PEER_VARIABLE}, so a peer could read the owner's results"
            raise InputError(Problem(cause, "Use two different tokens", where=OWNER_VARIABLE))

    @classmethod
    def from_environment(cls) -> Self:
        """The tokens that ``gridlane serve`` is given."""
        return cls(read_token(PEER_VARIABLE), read_token(OWNER_VARIABLE))
