"""The loop that every sampled model shares: drawing minimal samples, and scoring them.

A model's `data` has one column per match. Its rows begin as those of packed pairs, and a model
adds its own after them. A `state` is [R | t] in its first three rows, with any further unknowns
in the fourth. A model passes in its own routines, which compile into the loop.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.pose import FloatArray, IndexArray
from .compiled import clock, inlined, routine
from .random import Generator, below

MAX_SOLUTIONS = 4
ROUGH = 2.5
"""A minimal fit is rough, so it is scored with a wider threshold, here squared."""
_FIRST_WINDOW = 32

Solver = Callable[[FloatArray, Generator, FloatArray], int]
"""Writes the states that fit a sample, and returns how many there are."""
Scorer = Callable[[FloatArray, int, int, FloatArray], float]
"""The rough gain of a state on a range of columns."""


class Order(NamedTuple):
    """What to draw, and when to stop."""

    sample_size: int
    random: Generator
    draws: int
    to_beat: float
    deadline: float


@inlined
def rough_gain(squared: float) -> float:
    return 1.0 - squared * (1.0 / ROUGH) if squared < ROUGH else 0.0


@routine
def draw_until_better(
    solve: Solver, score: Scorer, data: FloatArray, order: Order, state: FloatArray
) -> tuple[int, float]:
    """Draw from shuffled `data` until a state's rough gain is above `to_beat`, and write it.

    Returns the draws made and that gain, which is zero if there was none.
    """
    size, random, draws, to_beat, deadline = order
    sample = np.empty((data.shape[0], size))
    picks = np.empty(size, np.int64)
    states = np.zeros((MAX_SOLUTIONS, state.shape[0], state.shape[1]))
    for k in range(MAX_SOLUTIONS):
        _copy(state, states[k])
    for draw in range(draws):
        if draw & 15 == 15 and clock() > deadline:
            return draw, 0.0
        _pick(data, random, picks, sample)
        best = 0.0
        for k in range(solve(sample, random, states)):
            gain = _gain_unless_hopeless(score, data, states[k], to_beat)
            if gain > max(best, to_beat):
                best = gain
                _copy(states[k], state)
        if best > 0.0:
            return draw + 1, best
    return draws, 0.0


@inlined
def _copy(state: FloatArray, into: FloatArray) -> None:
    for row in range(state.shape[0]):
        for column in range(state.shape[1]):
            into[row, column] = state[row, column]


@inlined
def _pick(data: FloatArray, random: Generator, picks: IndexArray, sample: FloatArray) -> None:
    """Distinct columns. There must be enough of them."""
    filled = 0
    while filled < len(picks):
        pick = below(random, data.shape[1])
        fresh = True
        for earlier in range(filled):
            fresh &= picks[earlier] != pick
        if fresh:
            picks[filled] = pick
            for row in range(data.shape[0]):
                sample[row, filled] = data[row, pick]
            filled += 1


@inlined
def _gain_unless_hopeless(
    score: Scorer, data: FloatArray, state: FloatArray, to_beat: float
) -> float:
    """Gives up on a state that falls two deviations behind the pace that `to_beat` sets."""
    total = data.shape[1]
    gain, start, end = 0.0, 0, min(total, _FIRST_WINDOW)
    while start < total:
        gain += score(data, start, end, state)
        pace = to_beat * end / total
        if gain < pace - 1.6 * math.sqrt(pace):
            return 0.0
        start, end = end, min(total, 2 * end)
    return gain
