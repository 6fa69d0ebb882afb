"""A branch and bound that can be run in slices, and has a valid bound between them."""

import numpy as np

from ....core.budget import Budget
from ....core.goal import COUNT, Goal
from ....core.pose import FloatArray
from ....kernels.pairs import BOUND, SOURCE, TARGET
from .branching import Progress, branch
from .cell import CELL_WIDTH, HALF_TURNS
from .lists import new_stack
from .merging import Merged

_MAX_OPEN_CELLS = 200_000
_FIRST_SLICE_WORK = 50_000


class Tree:
    """Covers every pose at which some match has a residual of at most `threshold` bounds."""

    def __init__(
        self,
        pairs: FloatArray,
        translates: bool,
        goal: Goal,
        known_bound: float,
        worth: FloatArray | None = None,
        threshold: float = 1.0,
        merged: Merged | None = None,
    ) -> None:
        self._matches, self._translates, self._goal = pairs.shape[1], translates, goal
        self._stack = new_stack(pairs, np.ones(self._matches) if worth is None else worth, merged)
        low = high = np.zeros(3)
        if translates:
            # t = b − Ra + e, for that match.
            radius = (
                np.linalg.norm(pairs[SOURCE : SOURCE + 3], axis=0) + threshold * pairs[BOUND]
            ) * (1 + 1e-9)
            low = (pairs[TARGET : TARGET + 3] - radius).min(axis=1)
            high = (pairs[TARGET : TARGET + 3] + radius).max(axis=1)
        box = [0, 0, 0, 1, 1, 1, *((low + high) / 2), *((high - low) / 2)]
        self._heap = np.empty((_MAX_OPEN_CELLS, 1 + CELL_WIDTH))
        self._heap[:4] = [[known_bound, *half_turn, *box] for half_turn in HALF_TURNS]
        self._progress = Progress(4, -np.inf, 0, -np.inf)

    @property
    def finished(self) -> bool:
        return self._progress.open_cells == 0

    @property
    def bound(self) -> float:
        """No pose that the tree covers scores above this, on its matches."""
        closed = self._progress.closed_bound
        bound = closed if self.finished else max(closed, float(self._heap[0, 0]))
        return float(np.floor(bound)) if self._goal.kind == COUNT else bound

    def advance(self, cutoff: float, budget: Budget) -> tuple[float, FloatArray]:
        """Work for a while, closing cells at `cutoff`. Returns the best centre: score and pose."""
        motion = np.empty((3, 4))
        work_limit = _FIRST_SLICE_WORK + self._progress.work + min(self._progress.work, 4_000_000)
        self._progress = branch(
            self._stack,
            self._matches,
            self._translates,
            self._goal,
            self._heap,
            self._progress,
            cutoff,
            work_limit,
            budget.step_end(),
            motion,
        )
        return self._progress.best_centre, motion
