"""Search for the map, prove what can be proved of it, and judge it."""

import math
import threading
from collections.abc import Callable
from numbers import Real
from typing import NamedTuple

import numpy as np

from ..core.budget import Budget, now
from ..core.pose import FloatArray, Mask
from ..core.result import Certificate, StopReason
from ..core.settings import Settings
from ..kernels.rehearsal import Rehearsal, rehearse
from .algebra.fit import Fit
from .algebra.network import Network
from .algebra.residuals import squared_residuals
from .estimate.anchoring import Fixes, anchored, fixes_of, laid_onto
from .estimate.clusters import clusters_of
from .estimate.growth import Growth
from .estimate.maps import Map
from .estimate.search import Search
from .graph import Graph, PoseGraph, RotationGraph
from .proofs.chains import Closures, closures_of
from .proofs.duality import least_cost
from .proofs.elimination import Struck, struck
from .result import GraphResult
from .verdict.judge import Judge, of_positions, shortfall

TIME_LIMIT = 600.0
_SEARCH_SHARE = 0.75
# The cost of exact measurements is rounding error, which no relative tolerance can close.
_COST_FLOOR = 1e-6
_MOST_SETTLING = 10


def solve(
    graph: Graph,
    *,
    time_limit: float = TIME_LIMIT,
    certify: bool = True,
    noise_scale: float = 1.0,
    tolerance: float = 1e-3,
    cancel: threading.Event | None = None,
    progress: Callable[[float], None] = lambda _: None,
) -> GraphResult:
    """Find the poses with the least TLS cost, from no first guess.

    Args:
        graph: a `PoseGraph` or a `RotationGraph`.
        time_limit: seconds. At the deadline the best map so far returns, with a valid bound.
        certify: False leaves out the proofs.
        noise_scale: multiplies every standard deviation that the graph states.
        tolerance: how close a bound must come, relative to the cost of the accepted edges.
        cancel: set it from another thread to end the solve as the deadline would.
        progress: is told roughly what share of the work is done.

    Raises:
        ValueError: for a bad argument.
    """
    if not isinstance(graph, Graph):
        raise ValueError(
            f"graph must be a PoseGraph or a RotationGraph, not {type(graph).__name__}"
        )
    settings = checked_settings(time_limit, certify, noise_scale, tolerance)
    rehearse([REHEARSAL])
    try:
        return _solve(graph, settings, noise_scale, cancel, progress)
    except np.linalg.LinAlgError:
        raise ValueError(
            "the graph's equations are singular in floating point: its information matrices or "
            "its distances differ by too many orders of magnitude"
        ) from None


def checked_settings(
    time_limit: float, certify: bool, noise_scale: float, tolerance: float
) -> Settings:
    is_number = isinstance(noise_scale, Real) and not isinstance(noise_scale, bool)
    if not (is_number and 1e-9 <= noise_scale <= 1e9):
        raise ValueError(f"noise_scale must lie between 1e-9 and 1e9, not {noise_scale!r}")
    return Settings(time_limit=time_limit, certify=certify, tolerance=tolerance)


@np.errstate(over="ignore", invalid="ignore", divide="ignore")
def _solve(
    graph: Graph,
    settings: Settings,
    noise_scale: float,
    cancel: threading.Event | None,
    progress: Callable[[float], None],
) -> GraphResult:
    started = now()
    budget = Budget(started + settings.time_limit, cancel)
    network, loops = (each.with_noise_times(noise_scale) for each in (graph.network, graph.loops))
    fixes = graph.positions and fixes_of(graph.positions, graph.ids, noise_scale)
    search, closures = _search(network, fixes, budget.share(_SEARCH_SHARE), progress)
    search.improve()
    growth, edge_count = search.growth, len(network.trusted)
    network = anchored(network, fixes) if fixes else network
    hurried, growth.budget = growth.budget.spent(), budget
    fitted = _fitted(search.best, network, settings, budget)
    found = search.conclude(fitted.map)
    cost = network.cost(squared_residuals(network.edges, found.poses))
    proof = Struck(np.zeros(len(found.active), dtype=bool), 0.0, False)
    if settings.certify:
        proof = struck(network, closures, fitted.accepted, (cost, fitted.bound), budget.share(0.7))
    verdict = Judge(graph, search, closures, noise_scale).verdict(hurried)

    # An edge from a pose to itself costs the same at all poses.
    own = squared_residuals(loops.edges, found.poses)
    fits, constant = loops.trusted | (own <= loops.threshold), loops.cost(own)
    slack = settings.tolerance * fitted.cost + _COST_FLOOR
    certificate = _certificate(
        (cost + constant) / graph.cost_unit,
        (proof.bound + constant) / graph.cost_unit,
        cost - proof.bound <= slack,
        settings,
        budget if proof.cut_short else None,
    )
    fit_certified = settings.certify and fitted.cost - fitted.bound <= slack
    accepted = np.r_[fitted.accepted[:edge_count], fits][graph.rows]
    wrong = np.r_[proof.wrong[:edge_count], ~fits & settings.certify][graph.rows]
    unproved = shortfall(certificate, fit_certified, accepted, wrong)
    if fixes and settings.certify:
        unproved = f"{unproved} {of_positions(network, fit_certified)}".lstrip()
    first = int(network.is_anchored)
    progress(1.0)
    return GraphResult(
        verdict.status,
        f"{verdict.reason} {unproved}".rstrip(),
        verdict.warnings,
        graph.ids,
        _matrices(graph, found, fixes)[first:],
        accepted,
        wrong,
        certificate,
        bool(fit_certified),
        now() - started,
        fitted.accepted[edge_count:][fixes.rows if fixes else slice(0)],
        verdict.in_doubt[first:],
    )


def _search(
    network: Network, fixes: Fixes | None, budget: Budget, progress: Callable[[float], None]
) -> tuple[Search, Closures]:
    closures = closures_of(network)
    growth = Growth(network, clusters_of(network, closures), budget, progress)
    if not fixes:
        return Search(growth, closures.least), closures
    # The closures take the drift out, unless a wrong one has folded the map. So both are tried.
    bare, closed = (laid_onto(each, fixes) for each in (growth.start, growth.grown(growth.start)))
    network = anchored(network, fixes, closed)
    closures = closures_of(network)
    start, seed = (Map(network, *each, budget) for each in (bare, closed))
    growth = Growth(network, clusters_of(network, closures), budget, progress, start)
    return Search(growth, closures.least, seed), closures


class _Fitted(NamedTuple):
    map: Map
    accepted: Mask
    cost: float
    """Of the accepted edges."""
    bound: float
    """No poses fit them at less."""


def _fitted(rough: Map, stated: Network, settings: Settings, budget: Budget) -> _Fitted:
    """The closures that the poses fit, and the least-squares poses of just those."""
    network, found = rough.network, rough
    for _ in range(_MOST_SETTLING):
        found = Map(network, found.fitting, found.poses, budget, exact=True)
        if np.array_equal(found.active, found.fitting) or budget.spent():
            break
    fitted = _with_bound(found, stated, settings, budget)
    is_settled = network.is_anchored or budget.spent()
    if settings.certify and not (fitted.bound or fitted.cost < _COST_FLOOR or is_settled):
        # The poses may lie in a local minimum, such as a loop with a twist.
        afresh = Map(network, found.active, None, budget)
        if afresh.cost < found.cost:
            exact = Map(network, afresh.active, afresh.poses, budget, exact=True)
            return _with_bound(exact, stated, settings, budget)
    return fitted


def _with_bound(found: Map, stated: Network, settings: Settings, budget: Budget) -> _Fitted:
    """The proof is of the `stated` cost, which lacks the faint weights that positions are given."""
    cost, bound = float(squared_residuals(stated.edges, found.poses)[found.fitting].sum()), 0.0
    is_fitted = np.array_equal(found.active, found.fitting)
    if settings.certify and is_fitted and _COST_FLOOR < cost < math.inf and not budget.spent():
        fit = Fit(stated, found.active) if stated.is_anchored else found.fit
        bound = least_cost(fit, found.poses, 0.5 * (settings.tolerance * cost + _COST_FLOOR))
    return _Fitted(found, found.fitting, cost, bound)


def _certificate(
    objective: float, bound: float, closes: bool, settings: Settings, spent: Budget | None
) -> Certificate:
    if not settings.certify:
        stop = StopReason.NOT_REQUESTED
    elif closes:
        stop = StopReason.PROVED
    elif spent:
        cancelled = spent.stop_reason() is StopReason.CANCELLED
        stop = StopReason.CANCELLED if cancelled else StopReason.DEADLINE
    else:
        stop = StopReason.STALLED
    return Certificate(objective, min(bound, objective), stop is StopReason.PROVED, "cycles", stop)


def _matrices(graph: Graph, found: Map, fixes: Fixes | None) -> FloatArray:
    """Each part in the frame of its lowest pose, which with positions may be the world."""
    poses, parts = found.poses, found.parts
    size, back = graph.network.dimension, poses.rotation[parts].transpose(0, 2, 1)
    rotations = (back @ poses.rotation)[:, :size, :size]
    if not graph.network.translates:
        return rotations
    matrices = np.tile(np.eye(size + 1), (len(parts), 1, 1))
    matrices[:, :size, :size] = rotations
    matrices[:, :size, size:] = (back @ (poses.position - poses.position[parts])[..., None])[
        :, :size
    ]
    if fixes:
        matrices[parts == 0, :size, size] += fixes.centre[:size]
    return matrices


def _solve_tiny() -> None:
    """A square with its diagonals and one wrong closure, with odometry, without, and as turns."""
    edges = [(0, 1), (1, 2), (2, 3), (0, 3), (0, 2), (1, 3)]
    motions = np.tile(np.eye(3), (len(edges), 1, 1))
    motions[:, 0, 2] = 1.0, 1.1, 1.0, 3.0, 2.0, -9.0
    graphs: list[Graph] = [PoseGraph(edges, motions, 100 * np.eye(3), x) for x in (None, False)]
    for graph in (*graphs, RotationGraph(edges, motions[:, :2, :2], 0.1)):
        _solve(graph, Settings(time_limit=math.inf), 1.0, None, lambda _: None)


REHEARSAL = Rehearsal("the solver of graphs", _solve_tiny)
