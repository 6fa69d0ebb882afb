"""The stages of the proof on a tiny scene. None needs an estimate, so each compiles by itself."""

import math

import numpy as np

from ....core.budget import Budget
from ....core.goal import GAIN, Goal
from ....core.pose import FloatArray
from ....kernels.pairs import RIGID
from ....kernels.rehearsal import Rehearsal
from ....problems import Registration
from ..cells.shells import Shells
from ..cells.space import Space
from ..cells.tree import Tree
from .ellipsoid import shrink
from .graph import NO_GRAPH
from .merging import merge
from .screening import screen
from .space import whole_space, without_hopeless_turns

_MATCHES, _SCORE = 24, 8.0
_ENDLESS = Budget(math.inf)


def _pairs() -> FloatArray:
    return Registration.scene(_MATCHES, 0.2).problem.packed.pairs


def _space() -> Space:
    return whole_space(_pairs(), RIGID, Goal(GAIN, 0), float(_MATCHES))


def _rotations() -> None:
    without_hopeless_turns(_space(), _SCORE, 10.0, NO_GRAPH, _ENDLESS)


def _screening() -> None:
    list(screen(_pairs(), RIGID, round(_SCORE), _ENDLESS))


def _ellipsoid() -> None:
    shrink(_pairs(), RIGID, _SCORE, _SCORE, math.inf)


def _merging() -> None:
    merge(np.tile(_pairs(), 2), math.inf)


def _shells() -> None:
    Shells(_space(), [np.eye(3, 4)], 1.0).reach()


def _branching() -> None:
    Tree(_space()).advance(float(_MATCHES), _ENDLESS)


# The second process starts with the last, which is the longest. The two meet among short ones.
REHEARSALS = (
    Rehearsal("the proof's search over rotations", _rotations),
    Rehearsal("the proof's screening of matches", _screening),
    Rehearsal("the proof's ellipsoid", _ellipsoid),
    Rehearsal("the proof's merging of matches", _merging),
    Rehearsal("the proof's enclosure", _shells),
    Rehearsal("the proof's branch and bound", _branching),
)
