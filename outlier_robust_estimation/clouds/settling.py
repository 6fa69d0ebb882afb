"""Point-to-plane alignment, compiled. Lengths are in voxels."""

import math

import numpy as np

from ..core.pose import FloatArray
from ..kernels.compiled import kernel, leaf
from ..kernels.descent import add_equation, clear_system, damped_step, stepped
from ..kernels.pairs import Motion, motion_of, moved, store_motion
from ..kernels.vectors import Vector, add, apply, cross, dot, scale, subtract, vector_of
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
# For speed: it ends when no point moves off its surface by this share of the last width.
_SETTLED = 0.16


@kernel
def settle(
    points: FloatArray,
    normals: FloatArray,
    surface: Surface,
    state: FloatArray,
    rounds: int,
    widths: tuple[float, float],
    lenient: bool,
) -> None:
    """Move `state`. Heights beyond a width count ever less, and it narrows to the second one.

    If `lenient`, points with no normal of their own pull too. A sparse scan has many.
    """
    system, work, pulls = np.empty((7, 7)), np.empty((7, 7)), np.empty((len(points), 2, 3))
    motion, middle, width = motion_of(state), (0.0, 0.0, 0.0), widths[0]
    for i in range(len(points)):
        middle = add(middle, scale(1.0 / len(points), vector_of(points[i])))
    for _ in range(rounds):
        pivot = moved(motion, middle)
        pulling = _gather(points, normals, surface, motion, pivot, width, lenient, system, pulls)
        if pulling < _LEAST_PULLING:
            break
        shift, turn, _ = damped_step(system, _DAMPING, work)
        motion, largest = stepped(motion, middle, shift, turn), 0.0
        for k in range(pulling):
            move = add(shift, cross(turn, vector_of(pulls[k, 1])))
            largest = max(largest, abs(dot(vector_of(pulls[k, 0]), move)))
        if width <= widths[1] and largest < _SETTLED * width:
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
    lenient: bool,
    system: FloatArray,
    pulls: FloatArray,
) -> int:
    """Fill `system`, and count the points that pull. `pulls` gets the normal and arm of each."""
    clear_system(system)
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
        elif lenient and dot(ours, ours) == 0.0 and dot(theirs, theirs) > 0.0:
            normal = theirs
        elif surface.cluttered and dot(theirs, theirs) == 0.0:
            normal = scale(1.0 / math.sqrt(squared + _BLOB), offset)
        else:
            continue
        height = dot(normal, offset)
        weight = 1.0 / (1.0 + (height / width) ** 2) ** 2
        arm = subtract(point, pivot)
        add_equation(system, weight, normal, arm, height)
        for axis in range(3):
            pulls[pulling, 0, axis], pulls[pulling, 1, axis] = normal[axis], arm[axis]
        pulling += 1
    return pulling
