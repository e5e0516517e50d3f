"""The one place where bytes become text, and where names and paths get their standard form."""

import codecs
import os
import re
import stat
import unicodedata
from pathlib import Path

from gridlane_shared.errors import suggestion
from gridlane_shared.reading.findings import Findings

MIB = 2**20
LARGEST_FILE = 128 * MIB
HDF5_SIGNATURE = b"\x89HDF"
ZIP_SIGNATURE = b"PK\x03\x04"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = {
    ZIP_SIGNATURE: ("a workbook or a ZIP archive", "Save the sheet as CSV, or unpack the archive"),
    b"\xd0\xcf\x11\xe0": ("an old or protected Excel workbook", "Save the sheet as CSV or as .xlsx"),
    b"\x1f\x8b": ("a gzip archive", "Unpack it"),
    b"MATLAB 5.0 MAT": ("a binary MAT-file", "Write it as a .m file with MATPOWER's savecase"),
    b"MATLAB 7.3 MAT": ("a binary MAT-file", "Write it as a .m file with MATPOWER's savecase"),
    HDF5_SIGNATURE: ("an HDF5 or OMX file", "Only trips can be read from OMX"),
    b"version https://git-lfs": ("a Git LFS pointer", "Fetch the real file with git lfs pull"),
    b"<!DOCTYPE html": ("a web page", "Download the raw file"),
}
_SHEET = re.compile(r"(.+\.xls[xm])#(.+)", re.IGNORECASE)
_WHOLE_DECIMAL = re.compile(r"(-?[0-9]++)[.,]0")


def read_bytes(path: Path, findings: Findings, most: int) -> bytes:
    """The first `most` bytes of an ordinary file."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise findings.fatal("this is a folder or a device, and not a file", "Name a file")
        with path.open("rb") as stream:
            return stream.read(most)
    except FileNotFoundError:
        raise findings.fatal("there is no such file", _nearest_file(path)) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise findings.fatal(f"the file cannot be read: {reason}", "Check its path and rights") from None


def read_text(path: Path, findings: Findings, *, largest: int = LARGEST_FILE, names: bool = True) -> str:
    """A file's text with LF line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252.

    Nothing in a file marks its code page, so that guess gets a warning if the format holds `names`.
    """
    raw = read_bytes(path, findings, largest + 1)
    if len(raw) > largest:
        raise findings.fatal(
            f"the file is larger than the limit of {largest // MIB} MiB", "Use a smaller one"
        )
    for signature, (kind, mend) in _NOT_TEXT.items():
        if raw.startswith(signature):
            raise findings.fatal(f"this is {kind}, and not the text that was expected", mend)
    text = _decode(raw, findings, names).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise findings.fatal("the file holds binary data", "Save it as text in UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def standard_name(value: object) -> str:
    """One spelling for one name: ``1``, ``"1"`` and ``1.0`` agree, as do the two ways to write an accent."""
    text = unicodedata.normalize("NFC", str(value)).strip()
    whole = _WHOLE_DECIMAL.fullmatch(text)
    return whole[1] if whole else text


def beside(file: Path, written: str) -> Path:
    """The path that a file names, which is relative to that file and may have Windows' backslashes."""
    path = file.parent / written
    return path if os.path.lexists(path) else file.parent / written.replace("\\", "/")


def split_sheet(path: Path) -> tuple[Path, str | None]:
    """The file and the sheet of a path such as ``fleet.xlsx#Vans``. Any other path has no sheet."""
    parts = _SHEET.fullmatch(path.name[:1000])
    return (path.with_name(parts[1]), parts[2]) if parts else (path, None)


def _decode(raw: bytes, findings: Findings, names: bool) -> str:
    marked = next((encoding for mark, encoding in _MARKS if raw.startswith(mark)), None) or _bare_utf16(raw)
    try:
        return raw.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        where = f"line {raw.count(10, 0, error.start) + 1}"
        if marked:
            raise findings.fatal(f"the file is damaged {marked.upper()}", "Save it again", where) from None
    if names:
        mend = "If names look wrong, save it as UTF-8"
        findings.warn("the file is not UTF-8, and was read as Windows-1252", mend, where)
    return raw.decode("cp1252", errors="replace")


def _bare_utf16(raw: bytes) -> str | None:
    """UTF-16 without a byte-order mark shows in the zero half of its digits and punctuation."""
    start = raw[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) * 8 <= len(start):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _nearest_file(path: Path) -> str:
    if not str(path).isprintable():
        return "Write paths with / in place of \\"
    try:
        nearest = suggestion(path.name, sorted(other.name for other in path.parent.iterdir()))
    except OSError:
        nearest = ""
    return nearest or "Check the path; one in a TOML file is relative to that file"
