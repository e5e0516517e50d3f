"""OpenDSS's process. It answers the one request that lies in its working folder."""

import faulthandler
import mmap
import pickle
from itertools import count
from pathlib import Path

from dss import DSSException

from gridlane_dso.opendss.engine import Engine, said
from gridlane_dso.opendss.sandbox import ANSWER, MOST_SECONDS, NOTE, NOTE_BYTES, REQUEST
from gridlane_dso.opendss.survey import describe
from gridlane_shared.errors import InputError, Problem


def main() -> None:
    """Leave the answer, or the problems, beside the request."""
    faulthandler.dump_traceback_later(2 * MOST_SECONDS, exit=True)  # even if nobody waits any more
    master, task, arguments = pickle.loads(Path(REQUEST).read_bytes())
    with Path(NOTE).open("r+b") as file, mmap.mmap(file.fileno(), NOTE_BYTES) as shared:
        steps = count()

        def note(name: str, line: int) -> None:
            text = f"{next(steps)}\n{line}\n{name}\n".encode(errors="replace")[:NOTE_BYTES]
            shared[: len(text)] = text

        answer: object
        try:
            engine = Engine(master, note)
            answer = describe(engine) if task == "describe" else engine.settle(*arguments)
        except InputError as error:
            answer = error.problems[0]
        except DSSException as error:
            answer = Problem(said(error), "Check that OpenDSS can solve the circuit", str(master))
        except OSError as error:
            answer = Problem(f"a file cannot be read: {error.strerror}", "Check its path", str(master))
    Path(ANSWER).write_bytes(pickle.dumps(answer))


if __name__ == "__main__":
    main()
