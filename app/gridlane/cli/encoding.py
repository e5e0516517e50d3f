"""Output that survives any encoding."""

import codecs
import io
import sys

_SPELLINGS = {"→": "->", "×": "x", "–": "-", "−": "-", "₂": "2", "…": "..."}
SPELL_OUT = "gridlane.spell"


def tolerate_narrow_encodings() -> None:
    """Spell out what the output's encoding lacks, such as an arrow in the cp1252 of Windows."""

    def spelled(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        lacking = error.object[error.start : error.end]
        return "".join(_SPELLINGS.get(sign) or ascii(sign)[1:-1] for sign in lacking), error.end

    codecs.register_error(SPELL_OUT, spelled)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELL_OUT)
