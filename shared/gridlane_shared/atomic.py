"""Writing a file so that a reader, or a crash, finds the old text or the new and never a part."""

import os
import secrets
from contextlib import suppress
from pathlib import Path

from gridlane_shared.errors import InputError, Problem


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 with the line ends as given, making the folder if there is none."""
    draft = path.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            file.write(text.encode(errors="replace"))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        cause = f"the file cannot be written ({error.strerror})"
        raise InputError(Problem(cause, "Make room, or choose another folder", str(path))) from None
    finally:
        with suppress(OSError):
            draft.unlink()
