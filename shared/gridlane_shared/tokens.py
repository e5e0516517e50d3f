"""Bearer tokens from the environment. No message here ever quotes one."""

import codecs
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
        token = _decoded(path.read_bytes()).strip()
    except OSError as error:
        cause = f"the file cannot be read ({error.strerror})"
        raise InputError(Problem(cause, "Name a file that holds the token", where=variable)) from None
    if not token:
        raise InputError(Problem("the file is empty", "Write the token into it", where=variable))
    return token


def _decoded(raw: bytes) -> str:
    """Windows PowerShell writes UTF-16. A token is ASCII, so a zero byte shows that even without a mark."""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    encoding = {0: "utf-16-be", 1: "utf-16-le"}.get(raw.find(0), "utf-8-sig")
    return raw.decode(encoding, errors="replace")


@dataclass(frozen=True)
class Tokens:
    """What opens a service. Without `peer`, anyone may call it; without `owner`, ``/owner`` is closed."""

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
