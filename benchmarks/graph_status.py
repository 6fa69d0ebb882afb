"""How often a graph's status is OK when it should not be."""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy.spatial.transform import Rotation

from outlier_robust_estimation import graphs
from outlier_robust_estimation.graphs import PoseGraph

from .graph_cases import drive, noisy, random_motions

THRESHOLDS = {2: 11.34, 3: 16.81}
# The rules were worked out on the seeds below this one.
_FIRST_SEED = 30_000


def small_graph(seed: int) -> PoseGraph:
    """A winding path of up to 120 poses, perhaps broken, and up to six closures, good and bad."""
    random = np.random.default_rng(seed)
    size, count = 2 + seed % 2, int(np.exp(random.uniform(np.log(5), np.log(120))))
    freedoms = (size, 2 * size - 3)
    bends = np.repeat([0.2, random.choice([0.05, 0.3, 1.0])], freedoms)
    steps = random_motions(count - 1, bends, random)
    steps[:, 0, -1] += 1.0
    truth = np.array(list(itertools.accumulate(steps, np.matmul, initial=np.eye(size + 1))))
    closures = [random.choice(count, 2, replace=False) for _ in range(random.integers(1, 7))]
    ends = np.array([*itertools.pairwise(range(count)), *closures])
    trusted = np.arange(len(ends)) < count - 1
    if seed % 5 == 0:
        trusted[random.integers(count - 1)] = False
    sigmas = np.repeat(10 ** random.uniform([-2, -2.3], [-0.7, -1]), freedoms)
    # A wrong closure is off by anything from its noise to the size of the map.
    is_wrong = ~trusted & (random.random(len(ends)) < 0.5)
    off = np.where(is_wrong, 10 ** random.uniform(0.3, 2, len(ends)), 1.0)
    motions = noisy(
        np.linalg.inv(truth[ends[:, 0]]) @ truth[ends[:, 1]], off[:, None] * sigmas, random
    )
    return PoseGraph(ends, motions, np.diag(sigmas**-2), trusted)


def fit_of(graph: PoseGraph, chosen: np.ndarray) -> graphs.GraphResult | None:
    """The least-squares map of just these edges, if they join all poses."""
    if len(np.unique(graph.edges[chosen])) < len(graph.ids):
        return None
    fields = graph.edges, graph.measurements, graph.information
    result = graphs.solve(PoseGraph(*(field[chosen] for field in fields), True), certify=False)
    return None if result.status == "DEGENERATE" else result


def differ_clearly(ours: np.ndarray, theirs: np.ndarray) -> bool:
    """By the documented measure, with a quarter to spare for how the two are laid together."""
    size = ours.shape[1] - 1
    first, second = (x[:, :size, size] - x[:, :size, size].mean(axis=0) for x in (ours, theirs))
    radius, turns = np.sqrt(first.var(axis=0).sum()), np.tile(np.eye(3), (len(ours), 1, 1))
    turns[:, :size, :size] = ours[:, :size, :size] @ theirs[:, :size, :size].transpose(0, 2, 1)
    products = first.T @ second + 0.01 * radius**2 * turns.sum(axis=0)[:size, :size]
    left, _, right = np.linalg.svd(products)
    left[:, -1] *= np.linalg.det(left @ right)
    laid = np.eye(3)
    laid[:size, :size] = left @ right
    metres = np.linalg.norm(first - second @ laid[:size, :size].T, axis=1).max()
    degrees = np.degrees(Rotation.from_matrix(turns @ laid.T).magnitude().max())
    return bool(metres > 0.125 * radius or degrees > 25)


def has_cheaper_rival(graph: PoseGraph, result: graphs.GraphResult) -> bool:
    """By trying every subset of the closures."""
    closures, threshold = (
        np.flatnonzero(~graph.trusted),
        THRESHOLDS[graph.measurements.shape[1] - 1],
    )
    for subset in itertools.product((False, True), repeat=len(closures)):
        chosen = graph.trusted.copy()
        chosen[closures] = subset
        room = result.certificate.objective - threshold * np.count_nonzero(~chosen)
        other = fit_of(graph, chosen) if room > 0 else None
        if (
            other
            and other.certificate.objective < room
            and differ_clearly(result.poses, other.poses)
        ):
            return True
    return False


def generated_drive(seed: int) -> tuple[PoseGraph, np.ndarray]:
    """With a mask of its right edges. One in four has its odometry broken."""
    random = np.random.default_rng(seed)
    case = drive(
        int(random.choice([150, 400, 1000])),
        random.choice([0.1, 0.3, 0.6, 0.9]),
        dimension=2 + seed % 2,
        run=int(random.choice([1, 1, 3, 5, 25])),
        noise=[(0.01, 0.001), (0.03, 0.005), (0.1, 0.02)][random.integers(3)],
        revisits=random.choice([0.1, 0.5, 0.9]),
        seed=seed,
    )
    graph, kept = case.graph, np.ones(len(case.graph), dtype=bool)
    if random.random() < 0.25:
        kept[random.integers(20, len(graph.ids) - 20, random.integers(1, 4))] = False
    fields = graph.edges, graph.measurements, graph.information, graph.trusted
    return PoseGraph(*(field[kept] for field in fields)), case.labels[kept] != 0


def is_wrong(graph: PoseGraph, right: np.ndarray, result: graphs.GraphResult) -> bool:
    """Whether it clearly differs from the map of the right edges, or joins what they do not."""
    truth = fit_of(graph, right)
    return truth is None or differ_clearly(result.poses, truth.poses)


def wrongly_ok() -> Iterator[tuple[object, ...]]:
    """Seeded graphs that are OK, though another map is cheaper or the map is wrong."""
    yield "Graphs", "Count", "OK", "OK, but", "Of those, with no warning"
    small = [small_graph(seed) for seed in range(_FIRST_SEED, _FIRST_SEED + 2000)]
    ok = [(graph, x) for graph in small if (x := graphs.solve(graph)).status == "OK"]
    bad = [result for graph, result in ok if has_cheaper_rival(graph, result)]
    yield (
        "Small",
        len(small),
        len(ok),
        f"a clearly different map is cheaper: {len(bad)}",
        _silent(bad),
    )
    drives = [generated_drive(seed) for seed in range(_FIRST_SEED, _FIRST_SEED + 1000)]
    ok = [(*each, x) for each in drives if (x := graphs.solve(each[0])).status == "OK"]
    bad = [each[-1] for each in ok if is_wrong(*each)]
    yield "Drives", len(drives), len(ok), f"the map is wrong: {len(bad)}", _silent(bad)


def _silent(results: list[graphs.GraphResult]) -> int:
    return sum(not result.warnings for result in results)
