"""The cycles that one closure, or two, make with the paths of trusted edges.

Running sums along the paths give each cycle's least cost in constant time.
"""

from typing import NamedTuple

import numpy as np

from ...core.pose import FloatArray, IndexArray, Mask
from ...kernels.compiled import inlined, kernel, leaf
from ...kernels.vectors import norm, vector_of
from ..algebra.network import Edges, Network, Poses
from ..algebra.residuals import dead_reckoned, measured, pose_of, store_pose, then, undone
from .cycles import Give, carried, give_of, least_cycle_cost, together

_SHIFTING, _TURNING, _HEADS, _SQUARES, _COLUMNS = 0, 1, 2, 5, 6
# Of a running sum, for each term that was added: twice float64's own.
_ROUNDING = 4e-16


class Closures(NamedTuple):
    """Every edge of the network, by where its ends lie when the paths are laid end to end."""

    places: IndexArray
    """Of each pose."""
    low: IndexArray
    high: IndexArray
    path_at: IndexArray
    """For each place."""
    sums: FloatArray
    """The give of the paths' edges, up to each place."""
    reach: float
    """Of the places, where each path is dead-reckoned in a frame of its own."""
    motions: Poses
    """Where each closure puts the frame of its high end, in that of its low end."""
    gives: FloatArray
    """Its own, in the frame of its head."""
    rises: Mask
    """Whether that is the high end."""
    least: FloatArray
    """The least cost of its own cycle; zero if it joins two paths."""
    is_fix: Mask
    """A measured position leaves its pose free to turn, so no cycle through it is bounded here."""


def closures_of(network: Network) -> Closures:
    edges, places = network.edges, _places(network)
    first, second = places[edges.tail], places[edges.head]
    low, high = np.minimum(first, second), np.maximum(first, second)
    steps = np.flatnonzero(network.trusted & (high - low == 1))
    steps = steps[np.unique(high[steps], return_index=True)[1]]
    poses = dead_reckoned(edges.only(steps), network.count)
    starts = np.ones(network.count, np.int64)
    starts[high[steps]] = 0
    gives, motions = _laid_out(edges, poses, second > first)
    sums = np.zeros((network.count, _COLUMNS))
    sums[high[steps]] = gives[steps]
    reach = 2 * float(np.abs(poses.position).max())
    closures = Closures(
        places,
        low,
        high,
        starts.cumsum(),
        sums.cumsum(axis=0),
        reach,
        motions,
        gives,
        second > first,
        np.zeros(len(low)),
        network.fixes,
    )
    _fill_least(closures)
    return closures


def _places(network: Network) -> IndexArray:
    """The order of the ids, unless another puts more trusted edges between neighbours."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    count, tail, head = network.count, *(ends[network.trusted] for ends in network.edges[:2])
    if (np.abs(tail - head) == 1).all():
        return np.arange(count)
    links = coo_array(
        (np.ones(len(tail)), (tail.astype(np.int32), head.astype(np.int32))), (count, count)
    )
    orders = np.arange(count), np.argsort(reverse_cuthill_mckee(links.tocsr()))
    return max(
        orders, key=lambda places: np.count_nonzero(np.abs(places[tail] - places[head]) == 1)
    )


@kernel
def _laid_out(edges: Edges, poses: Poses, rises: Mask) -> tuple[FloatArray, Poses]:
    gives = np.empty((len(rises), _COLUMNS))
    motions = Poses(np.empty((len(rises), 3, 3)), np.empty((len(rises), 3)))
    for edge in range(len(rises)):
        tail, head = pose_of(poses, edges.tail[edge]), pose_of(poses, edges.head[edge])
        motion = then(then(tail, measured(edges, edge)), undone(head))
        store_pose(motion if rises[edge] else undone(motion), motions, edge)
        give = give_of(edges.tau[edge], edges.kappa[edge], head.translation)
        gives[edge, _SHIFTING], gives[edge, _TURNING] = give.shifting, give.turning
        gives[edge, _SQUARES] = give.squares
        for axis in range(3):
            gives[edge, _HEADS + axis] = give.heads[axis]
    return gives, motions


@inlined
def _give_in(row: FloatArray) -> Give:
    return Give(row[_SHIFTING], row[_TURNING], vector_of(row[_HEADS:]), row[_SQUARES])


@inlined
def _stretch(closures: Closures, first: int, second: int, reach: float) -> Give:
    """The give of the path between two places, with more for what the running sums have lost."""
    start, end = closures.sums[min(first, second)], closures.sums[max(first, second)]
    # Even an empty stretch loses some, since the compiler may add to `end` before it subtracts.
    lost = _ROUNDING * (abs(first - second) + 4)
    heads = (
        end[_HEADS] - start[_HEADS],
        end[_HEADS + 1] - start[_HEADS + 1],
        end[_HEADS + 2] - start[_HEADS + 2],
    )
    # An error in the sums changes w ‖p − x‖² by at most twice that of w (‖p‖² + reach²).
    blur = 8.0 * lost * end[_TURNING]
    shifting = (
        end[_SHIFTING] - start[_SHIFTING] + lost * end[_SHIFTING] + 4.0 * blur * reach * reach
    )
    return Give(
        shifting, end[_TURNING] - start[_TURNING] + blur, heads, end[_SQUARES] - start[_SQUARES]
    )


@inlined
def _padded(give: Give, reach: float) -> Give:
    """For the rounding of what is done with the sums."""
    return Give(
        give.shifting + 1e-14 * give.turning * reach * reach, give.turning, give.heads, give.squares
    )


@kernel
def _fill_least(closures: Closures) -> None:
    """The cycle goes up by the closure, and back along the path in the frame that it gives."""
    for edge in range(len(closures.low)):
        low, high, motion = closures.low[edge], closures.high[edge], pose_of(closures.motions, edge)
        if closures.path_at[low] == closures.path_at[high]:
            reach, own = closures.reach + norm(motion.translation), _give_in(closures.gives[edge])
            own = carried(motion, own) if closures.rises[edge] else own
            give = together(own, carried(motion, _stretch(closures, low, high, reach)))
            closures.least[edge] = least_cycle_cost(motion, _padded(give, reach), reach)


@inlined
def share_a_cycle(closures: Closures, e: int, f: int) -> bool:
    """One that goes up by e, along a path, down by f and back, and takes no edge twice."""
    low, high, path = closures.low, closures.high, closures.path_at
    if closures.is_fix[e] or closures.is_fix[f]:
        return False
    overlap = max(low[e], low[f]) <= min(high[e], high[f])
    return bool(overlap and path[low[e]] == path[low[f]] and path[high[e]] == path[high[f]])


@leaf
def shared_cycle_cost(closures: Closures, e: int, f: int) -> float:
    up, down = pose_of(closures.motions, e), pose_of(closures.motions, f)
    failure = then(up, undone(down))
    reach = closures.reach + norm(up.translation) + norm(down.translation)
    ours, theirs = _give_in(closures.gives[e]), _give_in(closures.gives[f])
    ours = carried(up, ours) if closures.rises[e] else ours
    theirs = carried(up if closures.rises[f] else failure, theirs)
    above = carried(up, _stretch(closures, closures.high[e], closures.high[f], reach))
    below = carried(failure, _stretch(closures, closures.low[e], closures.low[f], reach))
    give = together(together(ours, theirs), together(above, below))
    return least_cycle_cost(failure, _padded(give, reach), reach)


@kernel
def pair_costs(closures: Closures, rows: IndexArray, columns: IndexArray) -> FloatArray:
    """The least that the trusted edges and two closures cost, or one if the two are the same."""
    costs, low, high = np.empty((len(rows), len(columns))), closures.low, closures.high
    for row in range(len(rows)):
        for column in range(len(columns)):
            e, f = rows[row], columns[column]
            cost = max(closures.least[e], closures.least[f])
            if max(low[e], low[f]) >= min(high[e], high[f]):
                cost = closures.least[e] + closures.least[f]  # Their cycles share no edge.
            if e != f and share_a_cycle(closures, e, f):
                cost = max(cost, shared_cycle_cost(closures, e, f))
            costs[row, column] = cost
    return costs
