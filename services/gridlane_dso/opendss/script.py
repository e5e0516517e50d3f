"""From a master file to the commands that OpenDSS may run.

OpenDSS never sees the user's text. Each command is parsed here, checked against a list of those that only
describe a circuit, and written anew with every name in full. Files are opened here too, and OpenDSS gets
copies in its scratch folder.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

from gridlane_dso.opendss.syntax import Vocabulary, Word, lines, located, read_places, words
from gridlane_shared.errors import InputError
from gridlane_shared.reading.findings import Findings, quoted, some
from gridlane_shared.reading.text import LARGEST_FILE, read_bytes

MOST_LINES = 3_000_000
MOST_DEPTH = 40


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


_RUN = _names(
    "clear enable disable open close calcvoltagebases setkvbase buildy init allocateloads makebuslist"
    " reprocessbuses reconductor setloadandgenkv setbusxy"
)
_WRITING = _names("save export dump alignfile cvrtloadshapes exportoverloads exportvviolations")
_IDLE = _names(
    "show plot reset help quit ? panel sample about get fileedit voltages currents powers seqvoltages"
    " seqcurrents seqpowers losses phaselosses cktlosses formedit totals classes userclasses zsc zsc10"
    " zscrefresh ysc puvoltages varvalues varnames interpolate top rotate vdiff summary di_plot comparecases"
    " yearlycurves visualize closedi _showcontrolqueue addbusmarker clearbusmarkers uuids nodediff relcalc"
    " cleanup nodelist totalpowers giscoords comhelp wait zsc012 allpceatbus allpdeatbus variable"
)
"""They only show something."""
_OPTIONS = _names(
    "year frequency tolerance maxiterations loadmodel loadmult %growth allowduplicates voltagebases algorithm"
    " controlmode genmult allocationfactors cktmodel basefrequency maxcontroliter %normal cfactors"
    " numallociterations defaultbasefrequency earthmodel longlinecorrection miniterations"
)
"""All others are about output or about studies through time, and are passed over."""
_LIBRARIES = _names("usermodel shaftmodel dynadll")
_DROPPED = _names("debugtrace memorymapping userdata shaftdata dynadata")
_SWITCHING = _names("relay recloser fuse swtcontrol")
"""Their ``action`` opens or closes. That of other classes saves a file, unless it normalises a shape."""
_SIMPLE = re.compile(r"[\w.+-]+")
_DATA_FILES = Vocabulary(("file", "dblfile", "sngfile"))


class Language(Protocol):
    """The names that OpenDSS knows, in its own order."""

    commands: Vocabulary
    options: Vocabulary

    def properties(self, kind: str) -> Vocabulary | None:
        """Those of a class, if there is such a class."""


class Command(NamedTuple):
    """A checked command, and where it came from."""

    text: str
    file: str
    line: int


class Script:
    """A master file with all that it includes. A fault raises `InputError`."""

    def __init__(self, master: Path, language: Language, note: Callable[[str, int], None]) -> None:
        self.commands: list[Command] = []
        self.places: dict[str, tuple[float, float]] = {}
        self.findings = Findings(str(master))
        self.files: dict[Path, str] = {}
        """All that were read, each with the name of its copy if it has one."""
        self._language, self._note, self._folder = language, note, master.parent
        self._open: list[Path] = []
        self._variables: dict[str, Word] = {}
        self._skipped: dict[str, None] = {}
        self._active, self._snapshot, self._lines, self._at = "", True, 0, (str(master), 0)
        self._include(master)
        if self._skipped:
            cause = f"commands that write files are not run: {some(self._skipped)}"
            self.findings.warn(cause, "The circuit is read without them")

    def _fault(self, cause: str, mend: str) -> InputError:
        return self.findings.about(self._at[0]).fatal(cause, mend, f"line {self._at[1]}")

    def _include(self, path: Path) -> None:
        if path.resolve() in self._open or len(self._open) > MOST_DEPTH:
            raise self._fault(f"{quoted(path.name)} includes itself, in an endless loop", "Remove this line")
        self._open.append(path.resolve())
        self._folder, self.files[path] = path.parent, ""
        for number, line in lines(path, self.findings.about(path)):
            self._at, self._lines = (str(path), number), self._lines + 1
            if self._lines > MOST_LINES:
                cause = f"the script runs to more than {MOST_LINES:,} lines"
                raise self._fault(cause, "Check for files that are included again and again")
            if found := list(words(line)):
                self._note(*self._at)
                self._take(found)
        self._open.pop()

    def _take(self, found: list[Word]) -> None:
        if found[0].value.lower() == "var" and not found[0].name:
            self._variables |= {word.name: self._filled(word) for word in found[1:] if word.name}
            return
        first, *rest = (self._filled(word) if word.value[0] == "@" else word for word in found)
        if first.name:
            target, _, name = first.name.rpartition(".")
            self._edit("edit", target or self._active, [first._replace(name=name), *rest])
            return
        place = self._language.commands.find(first.value)
        if place is None:
            raise self._fault(f"OpenDSS has no command {quoted(first.value)}", "Mend or remove this line")
        verb = self._language.commands.names[place]
        if verb in _RUN:
            self._emit(verb, *(self._plain(word) for word in rest))
        elif verb in _WRITING:
            self._skipped[verb] = None
        elif verb not in _IDLE:
            self._interpret(verb, rest)

    def _interpret(self, verb: str, rest: list[Word]) -> None:
        match verb, rest:
            case (("more" | "m" | "~"), _):
                self._edit("edit", self._active, rest)
            case (("new" | "edit" | "batchedit"), [target, *others]):
                self._edit(verb, target.value, others)
            case "select", [target, *_]:
                self._edit("edit", target.value, [])
            case (("redirect" | "compile"), [file, *_]):
                folder, path = self._folder, self._file(file.value, ".dss")
                self._include(path)
                self._folder = folder if verb == "redirect" else path.parent
            case "cd", [folder_name, *_]:
                self._folder = located(self._folder, folder_name.value)
            case (("set" | "solve"), _):
                self._set(rest)
                if verb == "solve" and self._snapshot:
                    self._emit("solve")
            case "clearall", _:
                self._emit("clear")
            case (("buscoords" | "latlongcoords"), [file, *_]):
                self._place(file.value, -1 if verb == "latlongcoords" else 1)
            case "doscmd", _:
                raise self._fault("a network's file may not start a program", "Remove this line")
            case _:
                mend = "Remove this line, or run the script in OpenDSS and give what Save Circuit writes"
                raise self._fault(f"the command {quoted(verb)} is not run in this form", mend)

    def _emit(self, *parts: str) -> None:
        self.commands.append(Command(" ".join(parts), *self._at))

    def _filled(self, word: Word) -> Word:
        """With the value of the variable that it begins with."""
        if not word.value.startswith("@"):
            return word
        name, dot, rest = word.value.partition(".")
        if (known := self._variables.get(name.lower())) is None:
            raise self._fault(f"the variable {quoted(name)} has no value", "Set it with Var")
        return Word(word.name, known.value + dot + rest, known.quote or word.quote)

    def _plain(self, word: Word) -> str:
        """A word that OpenDSS will read as this one word and no more."""
        text = f"{word.name}={word.written}" if word.name else word.written
        if list(words(text + " end")) != [word, Word("", "end")]:
            raise self._fault(f"{quoted(word.value)} cannot be read", "Check its brackets and quotes")
        return text

    def _named(self, found: Sequence[Word], known: Vocabulary, owner: str) -> Iterator[Word]:
        """With names in full. A value without one is for the name after the last."""
        place: int | None = -1
        for word in found:
            place = known.find(word.name) if word.name or place is None else place + 1
            if place is None or place >= len(known.names):
                mend = self.findings.suggest(word.name, known.names) or "Mend or remove it"
                raise self._fault(f"{owner} has no property {quoted(word.name or word.value)}", mend)
            yield Word(known.names[place], word.value, word.quote)

    def _set(self, found: list[Word]) -> None:
        for word in self._named(found, self._language.options, "Set"):
            if word.name in _OPTIONS:
                self._emit("set", self._plain(word))
            elif word.name == "mode":
                self._snapshot = word.value.lower().startswith("s")
            elif word.name == "datapath":
                self._folder = located(self._folder, word.value)
            elif word.name in ("object", "element"):
                self._active = word.value

    def _edit(self, verb: str, target: str, found: list[Word]) -> None:
        kind, dot, name = target.partition(".")
        if not dot:
            kind, name = self._active.partition(".")[0], target
        kind = kind.lower()
        own = "vsource" if kind == "circuit" else kind
        if not name or (known := self._language.properties(own)) is None:
            cause = f"{quoted(target)} is no object of OpenDSS" if target else "there is nothing to edit yet"
            raise self._fault(cause, "Give a class and a name, such as Line.L1")
        self._active = "vsource.source" if kind == "circuit" else f"{kind}.{name}"
        head = self._plain(Word("", f"{kind}.{name}" if verb == "new" else self._active, '"'))
        self._emit(
            verb, head, *(self._property(own, word) for word in self._named(found, known, quoted(target)))
        )

    def _property(self, kind: str, word: Word) -> str:
        name, value = word.name, word.value
        if name in _LIBRARIES and value.lower() != "none":
            raise self._fault(f"a network's file may not load a library, as {name} does", "Remove it")
        saving = (
            name == "action" and kind not in _SWITCHING and (kind, value[0].lower()) != ("loadshape", "n")
        )
        if saving or name in _DROPPED or name in _LIBRARIES:
            return ""
        if name.endswith("file"):
            return f"{name}={self._copy(value)}"
        if _SIMPLE.fullmatch(word.written):
            return f"{name}={value}"
        source, *rest = list(words(value)) or [Word("", value)]
        if (place := _DATA_FILES.find(source.name)) is not None:
            inner = " ".join(
                [f"{_DATA_FILES.names[place]}={self._copy(source.value)}", *map(self._plain, rest)]
            )
            word = Word(name, inner, "(")
        return self._plain(word)

    def _file(self, written: str, suffix: str = "") -> Path:
        for name in (written, written + suffix):
            if (path := located(self._folder, name)).exists():
                return path
        mend = "Put it there, or mend its path, which starts at the folder of the file that names it"
        raise self._fault(f"there is no file {quoted(written, 200)}", mend)

    def _copy(self, written: str) -> str:
        if not self.files.get(path := self._file(written)):
            self.files[path] = f"data{len(self.files)}.bin"
            Path(self.files[path]).write_bytes(read_bytes(path, self.findings.about(path), LARGEST_FILE))
        return self.files[path]

    def _place(self, written: str, order: int) -> None:
        if (path := located(self._folder, written)).exists():
            self.files.setdefault(path, "")
            for bus, pair in read_places(path, self.findings.about(path)).items():
                x, y = pair[::order]
                self.places[bus] = x, y
        else:
            self.findings.about(self._at[0]).warn(
                f"there is no file {quoted(written, 200)}", "The buses have no places", f"line {self._at[1]}"
            )
