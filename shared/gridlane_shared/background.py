"""Work on another thread, awaited so that Ctrl-C still ends the wait, on Windows too."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

T = TypeVar("T")


def started(work: Callable[[], T]) -> Callable[[], T]:
    """Start the work, and give what waits for its result or its error. It never keeps the process alive."""
    outcome: Future[T] = Future()

    def settle() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    def awaited() -> T:
        while not wait([outcome], timeout=0.2).done:
            pass
        return outcome.result()

    threading.Thread(target=settle, daemon=True).start()
    return awaited
