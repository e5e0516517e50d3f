"""One thread for the dense algebra: its blocks are small, and more threads would change its last digits."""

import threading
import weakref
from contextlib import ExitStack
from functools import cache

from threadpoolctl import ThreadpoolController

_lock = threading.RLock()  # the garbage collector may call `_release` while it is held
_limit = ExitStack()
_controller = cache(ThreadpoolController)
_owners = 0


def keep_one_blas_thread(owner: object) -> None:
    """For as long as the owner lives. The setting is the whole process's, so the last owner gives it back."""
    global _owners
    with _lock:
        _owners += 1
        if _owners == 1:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
    weakref.finalize(owner, _release)


def _release() -> None:
    global _owners
    with _lock:
        _owners -= 1
        if not _owners:
            _limit.close()
