"""A binary min-heap in a caller's buffer. The caller keeps its size."""

import numpy as np

from gridlane_itso.assignment.kernels.jit import inner
from gridlane_itso.assignment.kernels.layout import Records

ENTRY = np.dtype([("key", np.float64), ("item", np.uint32)], align=True)


@inner
def push(heap: Records, size: int, key: float, item: int | np.uint32) -> int:
    """Add an item, and return the new size."""
    _settle(heap, size, key, item)
    return size + 1


@inner
def pop(heap: Records, size: int) -> int:
    """Remove ``heap[0]``, and return the new size."""
    size -= 1
    hole, child = 0, 1
    while child < size:  # the hole sinks to the bottom, which takes no branch that is hard to predict
        child += heap[np.uint64(child + 1)]["key"] < heap[np.uint64(child)]["key"]
        heap[np.uint64(hole)] = heap[np.uint64(child)]
        hole, child = child, 2 * child + 1
    _settle(heap, hole, heap[size]["key"], heap[size]["item"])
    return size


@inner
def _settle(heap: Records, hole: int, key: float, item: int | np.uint32) -> None:
    while hole > 0:
        above = heap[np.uint64((hole - 1) >> 1)]
        if above["key"] <= key:
            break
        heap[np.uint64(hole)] = above
        hole = (hole - 1) >> 1
    entry = heap[np.uint64(hole)]
    entry["key"], entry["item"] = key, item
