"""Where the runs of a study are solved: on local processes or a Dask cluster."""

import os
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from gridlane_shared.errors import InputError, OperatorError, Problem

CLUSTER_SECONDS = 15
"""How long a scheduler, and then its first worker, may take to turn up."""
IDLE_SECONDS = 30
"""A local worker without work ends after this long, so that none outlives a study that was killed."""


@contextmanager
def local_pool(size: int) -> Iterator[Executor]:
    """Processes that, unlike the standard library's, also start from notebooks and unguarded scripts."""
    from loky import ProcessPoolExecutor

    threads = os.environ.get("GRIDLANE_THREADS") or str(max(1, (os.cpu_count() or 1) // size))
    pool = ProcessPoolExecutor(size, timeout=IDLE_SECONDS, env={"GRIDLANE_THREADS": threads})
    try:
        yield pool
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown()


@contextmanager
def cluster_pool(address: str) -> Iterator[Executor]:
    """The workers of a Dask scheduler."""
    try:
        from distributed import Client
    except ImportError:
        mend = "Install Gridlane with its extra: pip install 'gridlane[cluster]'"
        raise InputError(Problem("Dask distributed is not installed", mend, where="cluster")) from None
    try:
        client = Client(address, timeout=CLUSTER_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(Problem(str(error), "Write it as tcp://HOST:PORT", where="cluster")) from None
    except OSError:
        raise OperatorError("Dask scheduler", f"at {address} cannot be reached") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=CLUSTER_SECONDS)
        except TimeoutError:
            raise OperatorError("Dask scheduler", f"at {address} has no workers") from None
        yield client.get_executor(pure=False)
