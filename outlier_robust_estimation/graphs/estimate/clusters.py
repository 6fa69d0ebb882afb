"""Closures that lie side by side and agree. They err together, and so are one piece of evidence."""

from typing import NamedTuple

import numpy as np

from ...core.pose import IndexArray, Mask
from ...kernels.compiled import kernel
from ..algebra.network import Network
from ..proofs.chains import Closures, share_a_cycle, shared_cycle_cost

# In poses along a path, at both ends.
NEAR = 10
_SHORT = 2 * NEAR
# In thresholds, of the cycle through two closures. Honest noise exceeds the first now and then, and
# the pieces of a run that it had split would confirm each other.
_AGREEING, _ERRING_TOGETHER = 0.5, 2.0
# For speed, where very many closures end at one pose.
_MOST_LOOKS = 500


class Clusters(NamedTuple):
    """For each edge of the network. A trusted one is a cluster by itself."""

    leader: IndexArray
    """The closure that stands for its cluster."""
    run: IndexArray
    """The same for its whole run of such neighbours, however long that is."""
    support: IndexArray
    """How many closures near it agree with it, in any cluster."""
    is_short: Mask
    """Whether its two poses follow each other closely, so that it closes no loop."""


def clusters_of(network: Network, closures: Closures) -> Clusters:
    rows = np.flatnonzero(~network.trusted & ~network.fixes)
    rows = rows[np.lexsort((closures.high[rows], closures.low[rows]))]
    leader, support = np.arange(len(network.trusted)), np.zeros(len(network.trusted), np.int64)
    run, is_short = leader.copy(), (closures.high - closures.low <= _SHORT) & ~network.fixes
    _gather(closures, rows, network.threshold, leader, run, support)
    return Clusters(leader, run, support, is_short)


@kernel
def _gather(
    closures: Closures,
    rows: IndexArray,
    threshold: float,
    leader: IndexArray,
    run: IndexArray,
    support: IndexArray,
) -> None:
    low, high = closures.low, closures.high
    for first in range(len(rows)):
        e = rows[first]
        for f in rows[first + 1 : first + _MOST_LOOKS]:
            if low[f] > low[e] + NEAR:
                break
            is_near = abs(high[f] - high[e]) <= NEAR and share_a_cycle(closures, e, f)
            cost = shared_cycle_cost(closures, e, f) if is_near else np.inf
            if cost <= _AGREEING * threshold:
                support[e], support[f] = support[e] + 1, support[f] + 1
            if cost <= _ERRING_TOGETHER * threshold and run[f] == f:
                run[f] = run[e]
            head = leader[e]
            is_beside = max(low[f] - low[head], abs(high[f] - high[head])) <= NEAR
            if cost <= _ERRING_TOGETHER * threshold and leader[f] == f and is_beside:
                leader[f] = head
