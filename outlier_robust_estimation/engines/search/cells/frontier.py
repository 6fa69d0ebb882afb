"""The open cells, as a max-heap on their bounds. A row is a bound followed by a cell."""

from ....core.pose import FloatArray
from ....kernels.compiled import leaf
from .cell import Cell, cell_of, store_cell


@leaf
def push(heap: FloatArray, size: int, bound: float, cell: Cell) -> None:
    """Into a heap that had `size` rows."""
    slot = size
    while slot > 0 and heap[(slot - 1) >> 1, 0] < bound:
        _move(heap, (slot - 1) >> 1, slot)
        slot = (slot - 1) >> 1
    heap[slot, 0] = bound
    store_cell(cell, heap[slot, 1:])


@leaf
def pop(heap: FloatArray, size: int) -> tuple[float, Cell]:
    """From a heap that had `size` rows."""
    bound, cell = heap[0, 0], cell_of(heap[0, 1:])
    slot, last = 0, size - 1
    while 2 * slot + 1 < last:
        child = 2 * slot + 1
        child += child + 1 < last and heap[child + 1, 0] > heap[child, 0]
        if heap[child, 0] <= heap[last, 0]:
            break
        _move(heap, child, slot)
        slot = child
    _move(heap, last, slot)
    return bound, cell


@leaf
def _move(heap: FloatArray, origin: int, slot: int) -> None:
    for column in range(heap.shape[1]):
        heap[slot, column] = heap[origin, column]
