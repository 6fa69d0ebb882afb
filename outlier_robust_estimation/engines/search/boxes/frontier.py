"""The open boxes, in bundles, so that numpy and the kernels do the work and not Python."""

import heapq
import itertools

import numpy as np

from ....core.pose import FloatArray
from ....kernels.boxes import CEILING, COLUMNS, SPLIT, TOO_SMALL

_BUNDLE = 256
_MAX_QUEUED = 400_000


class Frontier:
    """Best first while memory lasts, and depth first beyond that."""

    def __init__(self) -> None:
        self._queue: list[tuple[float, int, FloatArray]] = []
        self._stack: list[FloatArray] = []
        self._queued = 0
        self._order = itertools.count()
        self._closed = -np.inf

    def __bool__(self) -> bool:
        return bool(self._queue or self._stack)

    @property
    def bound(self) -> float:
        """Every box is open, or was closed with its ceiling noted."""
        tops = [*self._stack, *(entry[2] for entry in self._queue[:1])]
        return float(max([self._closed, *(bundle[0, CEILING] for bundle in tops)]))

    def add(self, boxes: FloatArray, cutoff: float) -> None:
        boxes = self._still_open(boxes, cutoff)
        order = np.argsort(-boxes[:, CEILING], kind="stable")
        for start in reversed(range(0, len(order), _BUNDLE)):
            bundle = boxes[order[start : start + _BUNDLE]]
            if self._queued < _MAX_QUEUED:
                heapq.heappush(self._queue, (-bundle[0, CEILING], next(self._order), bundle))
                self._queued += len(bundle)
            else:
                self._stack.append(bundle)

    def take(self, count: int, cutoff: float) -> FloatArray:
        """Up to `count` open boxes. The caller must add them back, or their halves."""
        bundles, taken = [np.empty((0, COLUMNS))], 0
        while self and taken < count:
            if self._stack:
                bundles.append(self._stack.pop())
            else:
                bundles.append(heapq.heappop(self._queue)[2])
                self._queued -= len(bundles[-1])
            taken += len(bundles[-1])
        boxes = np.concatenate(bundles)
        self.add(boxes[count:], cutoff)
        return self._still_open(boxes[:count], cutoff)

    def _still_open(self, boxes: FloatArray, cutoff: float) -> FloatArray:
        closing = (boxes[:, CEILING] <= cutoff) | (boxes[:, SPLIT] == TOO_SMALL)
        self._closed = boxes[closing, CEILING].max(initial=self._closed)
        return boxes.compress(~closing, axis=0)
