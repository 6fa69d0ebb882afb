"""Point-to-plane alignment, compiled. Lengths are in voxels."""

import math

import numpy as np

from ..core.pose import FloatArray
from ..kernels.compiled import kernel, leaf
from ..kernels.descent import add_equation, damped_step, stepped
from ..kernels.pairs import Motion, motion_of, moved, store_motion
from ..kernels.vectors import Vector, add, apply, dot, scale, subtract, vector_of
from .grid import nearest
from .voxels import Surface

# Against pulling on crossing surfaces, or on too few: a cosine, and twice a pose's unknowns.
_PULLING, _LEAST_PULLING = 0.7, 12
# In squared voxels: a point with no normal stands for a blob, and pulls ever less within it.
_BLOB = 0.25
# Each round narrows the width by this factor.
_NARROWING = 0.7
# It leaves alone what the surfaces do not hold.
_DAMPING = 1e-3
# For speed: it ends when a round moves the points off their surfaces by this share of the width.
_SETTLED = 0.06


@kernel
def settle(
    points: FloatArray,
    normals: FloatArray,
    surface: Surface,
    state: FloatArray,
    rounds: int,
    widths: tuple[float, float],
) -> None:
    """Move `state`. Heights beyond a width count ever less, and it narrows to the second one."""
    system, work = np.empty((7, 7)), np.empty((7, 7))
    motion, middle, width = motion_of(state), (0.0, 0.0, 0.0), widths[0]
    for i in range(len(points)):
        middle = add(middle, scale(1.0 / len(points), vector_of(points[i])))
    for _ in range(rounds):
        pulling = _gather(points, normals, surface, motion, moved(motion, middle), width, system)
        if pulling < _LEAST_PULLING:
            break
        shift, turn, promised = damped_step(system, _DAMPING, work)
        motion = stepped(motion, middle, shift, turn)
        if width <= widths[1] and promised < pulling * (_SETTLED * width) ** 2:
            break
        width = max(_NARROWING * width, widths[1])
    store_motion(motion, state)


@leaf
def _gather(
    points: FloatArray,
    normals: FloatArray,
    surface: Surface,
    motion: Motion,
    pivot: Vector,
    width: float,
    system: FloatArray,
) -> int:
    for a in range(7):
        for b in range(7):
            system[a, b] = 0.0
    pulling = 0
    for i in range(len(points)):
        point = moved(motion, vector_of(points[i]))
        j, squared = nearest(surface.grid, surface.points, point)
        if j < 0:
            continue
        ours, theirs = apply(motion.rotation, vector_of(normals[i])), vector_of(surface.normals[j])
        facing, offset = dot(ours, theirs), subtract(point, vector_of(surface.points[j]))
        if abs(facing) > _PULLING:
            # By both normals, which is exact on a sphere as well as on a plane.
            normal = scale(0.5, add(theirs, scale(math.copysign(1.0, facing), ours)))
        elif dot(ours, ours) == 0.0 and dot(theirs, theirs) > 0.0:
            normal = theirs  # A sparse scan has few normals of its own.
        elif surface.cluttered and dot(theirs, theirs) == 0.0:
            normal = scale(1.0 / math.sqrt(squared + _BLOB), offset)
        else:
            continue
        height = dot(normal, offset)
        weight = 1.0 / (1.0 + (height / width) ** 2) ** 2
        add_equation(system, weight, normal, subtract(point, pivot), height)
        pulling += 1
    return pulling
