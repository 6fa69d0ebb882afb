"""Compiling the kernels that undo the motion within a scan."""

import numpy as np

from ...clouds.bending import laid, straightened
from ...core.pose import IDENTITY
from ...kernels.rehearsal import Rehearsal
from ...planar import Plan


def _bend_tiny() -> None:
    phases = np.linspace(-0.5, 0.5, 100)
    arc = np.column_stack([np.cos(phases), np.sin(phases), 0 * phases])
    points = straightened(arc, phases, np.zeros((2, 6)), 0.0, 2.0)
    laid(points, phases, Plan(arc, 0.02, viewpoint=False), IDENTITY, None, (1,))


REHEARSAL = Rehearsal("the motion within a scan", _bend_tiny)
