"""Travel data as it is shipped: packed, and as XML whose entities are never expanded or fetched."""

import gzip
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, cast
from xml.parsers import expat

from gridlane_shared.reading.findings import Findings
from gridlane_shared.reading.text import MIB, read_bytes, read_text

LARGEST_TABLE = 512 * MIB
LARGEST_XML = 8192 * MIB
GZIP_SIGNATURE = b"\x1f\x8b"

_DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError, NotImplementedError)


@contextmanager
def opened(path: Path, findings: Findings, member: str = "") -> Iterator[IO[bytes]]:
    """A file's bytes, unpacked if it is gzip; or those of a member of a ZIP archive."""
    is_gzip = read_bytes(path, findings, 2) == GZIP_SIGNATURE
    try:
        if member:
            with zipfile.ZipFile(path) as archive, archive.open(member) as stream:
                yield stream
        else:
            with gzip.open(path) if is_gzip else path.open("rb") as plain:
                yield cast("IO[bytes]", plain)
    except _DAMAGE as error:
        raise findings.fatal(
            f"the file cannot be unpacked ({str(error)[:200]})", "Download it again"
        ) from None


def _parts(stream: IO[bytes], largest: int, findings: Findings) -> Iterator[bytes]:
    size = 0
    while part := stream.read(MIB):
        if (size := size + len(part)) > largest:
            cause = f"the file unpacks to more than the limit of {largest // MIB:,} MiB"
            raise findings.fatal(cause, "Use a sample of it")
        yield part


def unpacked_text(path: Path, findings: Findings, member: str = "") -> str:
    """The text of a table, packed or not."""
    with TemporaryDirectory() as folder:
        with opened(path, findings, member) as stream, Path(folder, "table").open("wb") as copy:
            copy.writelines(_parts(stream, LARGEST_TABLE, findings))
        return read_text(Path(folder, "table"), findings, largest=LARGEST_TABLE)


def is_xml(path: Path, findings: Findings, root: bytes = b"") -> bool:
    """Whether a file begins with a tag, and has this element near its start."""
    with opened(path, findings) as stream:
        start = stream.read(8192).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return start.startswith(b"<") and b"<" + root in start


def walk_xml(
    path: Path,
    findings: Findings,
    begin: Callable[[str, dict[str, str]], object],
    end: Callable[[str], object] = len,
) -> str | None:
    """Call `begin` and `end` for each element. Returns the coordinate system that a MATSim file states."""
    parser, stated = expat.ParserCreate(), list[str]()

    def refuse_entity(*_: object) -> None:
        cause, where = "the XML declares an entity, which is never read", f"line {parser.CurrentLineNumber}"
        raise findings.fatal(cause, "Write its text out, and remove the declaration", where)

    def begun(tag: str, attributes: dict[str, str]) -> None:
        is_system = tag == "attribute" and attributes.get("name") == "coordinateReferenceSystem"
        parser.CharacterDataHandler = stated.append if is_system else None
        begin(tag, attributes)

    parser.EntityDeclHandler, parser.StartElementHandler, parser.EndElementHandler = refuse_entity, begun, end
    try:
        with opened(path, findings) as stream:
            for part in _parts(stream, LARGEST_XML, findings):
                parser.Parse(part)
        parser.Parse(b"", True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise findings.fatal(
            f"this is not valid XML: {str(error)[:200]}", "Copy or export it again"
        ) from None
    system = "".join(stated).strip()
    return None if system in ("", "Atlantis") else system
