"""What `graphs.solve` returns."""

from dataclasses import dataclass, field

import numpy as np

from ..core.pose import FloatArray, Mask
from ..core.result import Certificate, Status


@dataclass(frozen=True, eq=False)
class GraphResult:
    """The masks are over the graph's edges, in their order."""

    status: Status
    reason: str
    warnings: tuple[str, ...]
    ids: np.ndarray
    """In rising order."""
    poses: FloatArray
    """For each id a matrix like the measurements, in the positions' frame or the lowest id's."""
    accepted: Mask
    """The trusted edges, and the others that the poses fit."""
    proved_wrong: Mask
    """Rejected edges that no optimum of the TLS cost accepts."""
    certificate: Certificate
    """For the whole TLS cost."""
    fit_certified: bool
    """Whether no poses fit the accepted edges better, but for the tolerance."""
    solve_time: float
    """Seconds."""
    accepted_positions: Mask = field(default_factory=lambda: np.zeros(0, dtype=bool))
    """Over the graph's measured positions: those that the poses fit."""
    in_doubt: Mask = field(default_factory=lambda: np.zeros(0, dtype=bool))
    """Over `ids`: the poses that the status warns of. There are none if it is OK."""
