"""The bound on rotations alone, and the distances of cells, against the poses themselves."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from outlier_robust_estimation import Registration
from outlier_robust_estimation.core.budget import Budget
from outlier_robust_estimation.engines.search.cells import horizon
from outlier_robust_estimation.engines.search.cells.cell import HALF_TURNS, WHOLE, Cell, reach_of
from outlier_robust_estimation.engines.search.cells.space import root_cells
from outlier_robust_estimation.engines.search.pairs import grouping, turns
from outlier_robust_estimation.engines.search.pairs.graph import NO_GRAPH
from outlier_robust_estimation.engines.search.pairs.screening import screen
from outlier_robust_estimation.kernels.pairs import RIGID

FOREVER = Budget(np.inf)
ROOTS = root_cells(np.inf, np.zeros(3), np.zeros(3))


def case(seed, counts):
    """Matches, a rotation, and its score. With no noise, the bound is tight."""
    random = np.random.default_rng(seed)
    count, turn = 2 * int(random.integers(3, 60)), Rotation.random(random_state=random)
    bounds = 10 ** random.uniform(-0.5, 0.5, count) if seed % 2 else np.ones(count)
    source = random.normal(size=(count, 3)) * 10 ** random.uniform(0, 3)
    noise = Rotation.random(count, random_state=random).apply([1, 0, 0])
    size = [0.0, 0.9999 if counts else 0.3, random.uniform(0, 1.5, (count, 1))][seed % 3]
    target = turn.apply(source) + size * bounds[:, None] * noise
    if seed % 5 == 0:
        target[count // 2 :] = random.permutation(target[count // 2 :])
    squared = ((turn.apply(source) - target) ** 2).sum(axis=1) / bounds**2
    score = np.count_nonzero(squared <= 1) if counts else np.maximum(1 - squared, 0).sum()
    return Registration(source, target, bounds).packed.pairs, turn.as_matrix(), float(score)


def holds_rotation(boxes, rotation):
    for face, signs in enumerate(HALF_TURNS):
        *vector, real = Rotation.from_matrix(rotation * signs).as_quat()
        rows, turn = boxes[boxes[:, turns.FACE] == face], np.array(vector) / real
        low, high = rows[:, turns.LOW : turns.HIGH], rows[:, turns.HIGH : turns.WEIGHT]
        if ((low <= turn) & (turn <= high)).all(axis=1).any():
            return True
    return False


def survivors_of(seed, counts, work=10**6):
    pairs, rotation, score = case(seed, counts)
    graph = NO_GRAPH
    if seed % 4 == 0:
        *_, survivors = screen(pairs, RIGID, int(np.ceil(score - 1e-9)), FOREVER)
        pairs, graph = pairs.take(survivors.columns, axis=1), survivors.graph
    links = grouping.linked(pairs, score, counts, graph, FOREVER)
    if links is None:
        return None
    width = 0.3 / max(pairs[:3].std(), 3)
    effort = turns.Effort(width, 2 * width, work, np.inf, FOREVER.alarm)
    boxes = turns.surviving_turns(ROOTS, links.table, links.weight_needed(score), counts, effort)
    return boxes, rotation, links, score


@pytest.mark.parametrize("counts", [False, True])
@pytest.mark.parametrize("work", [0, 3000, 10**6])
def test_a_rotation_that_reaches_the_score_survives(counts, work):
    shares = []
    for boxes, rotation, links, score in filter(
        None, (survivors_of(s, counts, work) for s in range(60))
    ):
        assert holds_rotation(boxes, rotation)
        assert holds_rotation(np.array(turns.hulls(boxes)), rotation)
        assert links.most_score(boxes[:, turns.WEIGHT].max()) >= score
        shares.append(turns.volume(boxes) / 32)
    assert len(shares) > 50
    assert (np.median(shares) < 0.01) == (work == 10**6)


@pytest.mark.parametrize("counts", [False, True])
def test_a_link_bounds_the_product_of_two_scores_and_no_less_would(counts):
    """The two residuals are opposed, in the proportion that makes the most of their distance."""
    random, ratios = np.random.default_rng(0), []
    for _ in range(300):
        source, bounds = random.normal(0, 10, (2, 3)), 10 ** random.uniform(-0.2, 0.2, 2)
        residuals = np.full(2, 0.9999) if counts else bounds / bounds.max() * random.uniform(0, 0.9)
        way = Rotation.random(random_state=random).apply([1, 0, 0])
        target = source + np.outer(residuals * bounds * [1, -1], way)
        pairs = Registration(source, target, bounds).packed.pairs
        [link] = grouping.linked(pairs, 2.0, counts, NO_GRAPH, FOREVER).table.T.astype(float)
        chord = link[grouping.FROM : grouping.TO] - link[grouping.TO : grouping.HEIGHT]
        reach = link[grouping.HEIGHT] - link[grouping.FALL] * chord @ chord
        ratios.append(1 - reach if counts else np.prod(1 - residuals**2) / reach**2)
    assert 0.99 < max(ratios) <= 1


def test_the_check_notices_a_weight_that_is_set_too_high(monkeypatch):
    needed = grouping.Links.weight_needed
    monkeypatch.setattr(grouping.Links, "weight_needed", lambda *both: 1.02 * needed(*both))
    found = filter(None, (survivors_of(seed, False) for seed in range(60)))
    assert not all(holds_rotation(boxes, rotation) for boxes, rotation, *_ in found)


def test_no_pose_of_a_cell_lies_beyond_its_distance_and_a_corner_reaches_it():
    random = np.random.default_rng(0)
    corners = np.array(np.meshgrid(*[[-1, 1]] * 6)).reshape(6, -1).T
    for seed in range(200):
        centre, half = random.uniform(-1, 1, 6), 10 ** random.uniform(-3, 0, 6)
        signs, anchor = HALF_TURNS[seed % 4], Rotation.random(random_state=random)
        places = centre + half * np.vstack([corners, random.uniform(-1, 1, (300, 6))])
        rotations = Rotation.from_quat(np.c_[places[:, :3], np.ones(len(places))]).as_matrix()
        angles = (Rotation.from_matrix(rotations * signs) * anchor.inv()).magnitude()
        motion = np.c_[anchor.as_matrix(), random.normal(size=3)]
        row = np.r_[0, signs, centre[:3], half[:3], centre[3:], half[3:], WHOLE]
        angle, shift, _ = horizon.distances(row[None], horizon.anchor_at(motion)[None], 1.0)[:, 0]
        assert angles.max() <= angle <= (angles.max() + 1e-6 if angle < np.pi else np.pi)
        assert shift == pytest.approx(np.linalg.norm(places[:, 3:] - motion[:, 3], axis=1).max())


@pytest.mark.parametrize("counts", [False, True])
def test_a_cell_weighs_at_least_what_its_corners_do(counts):
    """Each link holds fully at one corner, and hardly anywhere else."""
    random = np.random.default_rng(0)
    for _ in range(30):
        turn, half = random.uniform(-0.3, 0.3, 3), np.full(3, 10 ** random.uniform(-7, -1))
        corner = Rotation.from_quat([*(turn + half * random.choice([-1, 1], 3)), 1])
        before = Rotation.random(20, random_state=random).apply([1, 0, 0])
        links = np.c_[before, corner.apply(before), np.ones(20), np.full(20, 1e14)]
        cell = Cell(HALF_TURNS[0], tuple(turn), tuple(half), (0.0,) * 3, (0.0,) * 3, WHOLE)
        chord, reaches = 2 * np.sqrt(reach_of(cell).bend), np.empty(20, np.float32)
        most, _, holding = turns._weigh(np.float32(links.T), 0, 20, cell, chord, counts, reaches)
        assert most >= holding == 20


def test_the_groups_that_are_counted_are_those_that_were_filled():
    """With every match exact, W is the number of links, which must suffice for the full score."""
    source = np.random.default_rng(0).normal(0, 100, (3100, 3))
    pairs = Registration(source, source, 1.0).packed.pairs
    for asked in (200.0, 1000.0, 3100.0):
        links = grouping.linked(pairs, asked, True, NO_GRAPH, FOREVER)
        assert links.most_score(links.table.shape[1]) >= 3100


def test_a_shorter_list_has_every_link_that_can_hold():
    random = np.random.default_rng(0)
    stack, reaches = random.random((grouping.ROWS, 50), np.float32), random.normal(size=20)
    before = stack[:, :25].copy()
    count = turns._keep_holding(stack, 5, 20, reaches)
    np.testing.assert_array_equal(
        stack[:, : 25 + count], np.c_[before, before[:, 5:][:, reaches > 0]]
    )


def test_each_scattered_box_lies_in_a_hull_that_weighs_as_much():
    random = np.random.default_rng(0)
    low = random.uniform(-1, 0.9, (60, 3))
    boxes = np.c_[random.integers(4, size=60), low, low + 0.1, random.random(60)]
    hulls = np.array(turns.hulls(boxes))
    assert len(hulls) > 4
    for box in boxes:
        same = hulls[hulls[:, turns.FACE] == box[turns.FACE]]
        below, above = (same <= box)[:, : turns.HIGH], (same >= box)[:, turns.HIGH :]
        assert (below.all(axis=1) & above.all(axis=1)).any()
