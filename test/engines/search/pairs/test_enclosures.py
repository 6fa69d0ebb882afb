"""What the search keeps open, and what it says of that, against poses that are known."""

import itertools
from dataclasses import astuple

import numpy as np
import pytest
from brute_force import subset_fits
from hard_cases import MODELS, Upright, hard_case
from looks import Looks
from scipy.spatial.transform import Rotation

import outlier_robust_estimation as ore
from outlier_robust_estimation import scenes
from outlier_robust_estimation.core.budget import Budget
from outlier_robust_estimation.core.goal import COUNT, GAIN, Goal
from outlier_robust_estimation.core.pose import Pose
from outlier_robust_estimation.core.settings import Settings
from outlier_robust_estimation.engines.engine import Proof
from outlier_robust_estimation.engines.search.cells import horizon, shells
from outlier_robust_estimation.engines.search.cells.branching import Order, Progress
from outlier_robust_estimation.engines.search.cells.cell import HALF_TURNS, WHOLE
from outlier_robust_estimation.engines.search.cells.frame import FramedSearch
from outlier_robust_estimation.engines.search.cells.tree import Tree
from outlier_robust_estimation.engines.search.driving import maximise
from outlier_robust_estimation.engines.search.pairs import consensus, listing, optimum
from outlier_robust_estimation.engines.search.pairs.frame import frame_about
from outlier_robust_estimation.engines.search.pairs.graph import NO_GRAPH
from outlier_robust_estimation.engines.search.pairs.screening import screen
from outlier_robust_estimation.engines.search.pairs.space import whole_space, without_hopeless_turns
from outlier_robust_estimation.kernels.pairs import RIGID

FOREVER = Budget(np.inf)
GAINS = Goal(GAIN, 0)


def distances(first, second):
    inverses = [pose.rotation.T @ pose.translation for pose in (first, second)]
    return np.array(
        [
            scenes.rotation_error_degrees(first.rotation, second.rotation),
            np.linalg.norm(first.translation - second.translation),
            np.linalg.norm(inverses[0] - inverses[1]),
        ]
    )


def exact(count=40):
    """Without noise or outliers, each bound is tight."""
    source = np.random.default_rng(0).uniform(2, 4, (count, 3))
    truth = Pose(Rotation.from_rotvec([0.3, -1, 0.5]).as_matrix(), np.array([5.0, -3, 1]))
    return ore.Registration(source, source @ truth.rotation.T + truth.translation, 0.05), truth


def moved(pose, turn, shift=0.0):
    return Pose(pose.rotation @ Rotation.from_rotvec(turn).as_matrix(), pose.translation + shift)


def cell_at(motion, bound=100.0):
    """A cell of this one pose."""
    *vector, real = Rotation.from_matrix(motion[:, :3]).as_quat()
    return np.r_[
        bound, HALF_TURNS[0], np.array(vector) / real, 0, 0, 0, motion[:, 3], 0, 0, 0, WHOLE
    ]


def bound_at(space, cells, motion):
    """The bound of an open cell that holds the pose, or else that of the closed ones."""
    bound = space.closed_bound
    for cell in cells:
        *vector, real = Rotation.from_matrix(motion[:, :3] * cell[1:4]).as_quat()
        offset = np.r_[np.array(vector) / real - cell[4:7], motion[:, 3] - cell[10:13]]
        if (np.abs(offset) <= np.r_[cell[7:10], cell[13:16]] + 1e-12).all():
            bound = max(bound, cell[0])
    return bound


def framed(problem, estimate):
    return frame_about(problem, estimate, np.arange(len(problem)))


@pytest.mark.parametrize("kind", [GAIN, COUNT])
@pytest.mark.parametrize("asked", [20.0, 40.0, 41.0])
def test_the_turns_that_are_left_bound_the_truth(kind, asked):
    problem, truth = exact()
    frame, pairs = framed(problem, moved(truth, [1, 0.4, 0]))
    whole = whole_space(pairs, RIGID, Goal(kind, 0), 40.0)
    space = without_hopeless_turns(whole, asked, frame.lever, NO_GRAPH, FOREVER)
    assert space.share < 0.01
    assert bound_at(space, space.cells, frame.to_motion(truth)) >= 40


def test_the_graph_follows_the_matches_that_are_kept():
    problem = scenes.registration(120, 0.7, scattered=False).problem
    *_, survivors = screen(problem.packed.pairs, RIGID, 8, FOREVER)
    survivors = survivors.only(np.arange(len(survivors.columns)) % 3 > 0)
    *_, again = screen(problem.packed.pairs, RIGID, 8, FOREVER)
    rows = dict(zip(again.columns, again.graph.vertices, strict=True))
    assert survivors.graph.vertices.tolist() == [rows[column] for column in survivors.columns]


def test_the_enclosure_of_one_pose_holds_it():
    problem, truth = exact()
    random, (frame, pairs) = np.random.default_rng(0), framed(problem, truth)
    space = whole_space(pairs, RIGID, GAINS, 40.0)
    anchor, centre = moved(truth, [0.2, 0, 0], 30.0), problem.source.mean(axis=0)
    for size in np.tile([0, 1], 20):
        other = moved(anchor, random.normal(0, 0.2, 3))
        shift = (anchor.rotation - other.rotation) @ centre + size * random.normal(0, 20, 3)
        other = Pose(other.rotation, other.translation + shift)
        cells = shells.Shells(space._replace(cells=cell_at(frame.to_motion(other))[None]), [], 1.0)
        assert (distances(anchor, other) <= astuple(frame.enclosure(cells, [anchor]))).all()


def test_a_cell_that_was_closed_above_the_cutoff_leaves_no_enclosure():
    problem, truth = exact()
    frame, pairs = framed(problem, truth)
    space = whole_space(pairs, RIGID, GAINS, 40.0)
    space = space._replace(cells=cell_at(frame.to_motion(truth))[None], closed_bound=30.0)
    search = FramedSearch(Tree(space), frame)
    assert search.enclosure(truth, 30.0)
    assert search.enclosure(truth, 29.9) is None


def test_a_quorum_in_a_cell_too_small_to_resolve_refutes_nothing(monkeypatch):
    problem, truth = exact()
    motion = framed(problem, truth)[0].to_motion(moved(truth, [0.004, 0, 0]))
    monkeypatch.setattr(
        consensus,
        "without_hopeless_turns",
        lambda space, *_: space._replace(cells=cell_at(motion)[None]),
    )
    assert consensus.enclose(problem, 40, [truth], 1, FOREVER) == consensus.Consensus()


@pytest.mark.parametrize(("turn", "shift"), [(0.3, 0.0), (0.0, 8.0)])
def test_a_stage_keeps_every_match_of_its_farthest_pose(turn, shift):
    problem, truth = exact()
    frame, pairs = framed(problem, truth)
    motion = frame.to_motion(truth)
    anchor = np.c_[Rotation.from_rotvec([turn, 0, 0]).as_matrix(), [shift, 0, 0]]
    anchor[0, 3] += 0.99
    motion[0, 3] += 0.99
    space = whole_space(pairs, RIGID, Goal(COUNT, 0), 40.0)
    cells = shells.Shells(space._replace(cells=cell_at(motion)[None]), [anchor], frame.lever)
    cells.begin_stage(horizon.Horizon(cells.anchors, 0.0, 0.0, 0.0), 39.0, FOREVER)
    assert len(cells.space.matches) == 40


def test_cells_that_are_put_off_or_unfinished_keep_the_truth():
    problem, truth = exact(12)
    frame, pairs = framed(problem, moved(truth, [0.02, 0, 0]))
    space = whole_space(pairs, RIGID, Goal(COUNT, 0), 12.0)
    space = without_hopeless_turns(space, 12.0, frame.lever, NO_GRAPH, FOREVER)
    cells = shells.Shells(space, [np.eye(3, 4)], frame.lever)
    for _ in range(12):
        cells.advance(11.0, FOREVER)
        assert cells.closed_bound < 12 <= bound_at(cells, cells.open_cells, frame.to_motion(truth))


@pytest.mark.parametrize("shift", [0.0, np.inf])
def test_a_full_heap_or_store_loses_no_bound(shift):
    """With no horizon the heap overflows; with an endless one, the cells that are put off would."""
    problem, truth = exact(12)
    space = whole_space(framed(problem, truth)[1], RIGID, Goal(COUNT, 0), 12.0)
    limits = horizon.Horizon(horizon.anchor_at(np.eye(3, 4))[None], np.pi, shift, 0.0)
    stack, later = space.matches.new_stack(), np.zeros((5, space.cells.shape[1]))
    order = Order(space.goal, 11.0, 300, np.inf, FOREVER.alarm, limits, np.empty((3, 4)))
    start = Progress(4, -np.inf, 0, -np.inf)
    progress = space.matches.branch(stack, order, space.cells.copy(), start, later[:1])
    assert not later[1:].any()
    assert progress.put_off + progress.open_cells == 4
    assert (progress.closed_bound == 12) == (shift == 0)


@pytest.mark.parametrize("cutoff", [39.0, 40.1])
def test_the_ellipsoid_closes_a_stage_only_if_nothing_beats_the_cutoff(cutoff):
    problem, truth = exact()
    frame, pairs = framed(problem, truth)
    cells = shells.Shells(whole_space(pairs, RIGID, GAINS, 41.0), [np.eye(3, 4)], frame.lever)
    cells.begin_stage(horizon.Horizon(cells.anchors, 0.0, 0.0, 0.0), cutoff, FOREVER)
    assert cells.finished == (cutoff > 40)


def test_a_list_lacks_a_pose_of_which_only_half_is_new():
    problem, _ = exact()
    settings, left = Settings("slide", inlier_rate=1.0), np.arange(40) < 20
    assert listing._find_missing(problem, settings, left, FOREVER).pose is not None


@pytest.mark.parametrize("far", [1e158, 1e200])
def test_an_estimate_whose_distance_overflows_hides_nothing(far):
    problem, truth = exact()
    wild = Pose(truth.rotation, np.array([far, 0, 0]))
    assert consensus.enclose(problem, 30, [wild], 1, FOREVER) == consensus.Consensus()
    frame, pairs = framed(problem, wild)
    space = whole_space(pairs, RIGID, GAINS, 40.0)
    cells = shells.Shells(space, [frame.to_motion(wild)], frame.lever)
    assert cells.reach() == (np.pi, np.inf)
    cells.advance(39.0, FOREVER)
    assert cells.work > 0
    assert cells.bound >= 40


@pytest.mark.parametrize("solver", ["tls", "mc", "lts"])
@pytest.mark.parametrize("model", [*MODELS, Upright])
@pytest.mark.parametrize("kind", ["plain", "per_match_bounds", "far_origin"])
def test_each_fit_that_beats_a_pose_lies_in_its_enclosure(kind, model, solver, monkeypatch):
    problem = hard_case(model, kind, 0)
    settings = Settings(solver, inlier_rate=0.5 if solver == "lts" else None)
    rule, fits = settings.rule, [*map(Pose, *subset_fits(problem)[2:])]
    scores = np.array([rule.score(problem.squared_residuals(fit)) for fit in fits])
    best, reach, compared = fits[scores.argmax()], 180, 0
    if solver == "lts" or not problem.translates:
        # Taking the highest cell first leaves far ones open, so the search starts without them.
        monkeypatch.setattr(optimum, "whole_space", within_a_quarter_turn)
        reach = 90
    starts = [fits[rank] for rank in np.argsort(-scores)[[0, 3, 10, 30]]]
    starts += [turned_in_place(problem, best, size) for size in (0.03, 0.1)]
    for start, looks in itertools.product(starts, (8, 20, np.inf)):
        proof = optimum.prove(problem, settings, start, Budget(np.inf, Looks(looks)))
        searched = np.array([distances(start, fit)[0] <= reach for fit in fits])
        about = [(start, proof.estimate_enclosure), *((p, proof.enclosure) for p in proof.poses)]
        for pose, enclosure in about:
            better = searched & (scores > rule.cutoff(rule.score(problem.squared_residuals(pose))))
            for k in np.flatnonzero(better) if enclosure else ():
                assert (distances(pose, fits[k]) <= astuple(enclosure)).all()
                compared += 1
        assert rule.as_score(proof.bound, len(problem)) >= scores[searched].max() - 1e-9
    assert compared > 0


def within_a_quarter_turn(*arguments, **options):
    space = whole_space(*arguments, **options)
    return space._replace(cells=space.cells[:1])


def turned_in_place(problem, pose, radians):
    axis = problem.up.source if problem.up else np.eye(3)[0]
    other, centre = moved(pose, radians * axis), problem.source.mean(axis=0) * problem.translates
    return Pose(other.rotation, pose.translation + (pose.rotation - other.rotation) @ centre)


def two_objects():
    """Their translations differ greatly, and a third of the matches fit neither."""
    random = np.random.default_rng(0)
    source = random.uniform(2, 4, (60, 3))
    first = Pose(np.eye(3), np.full(3, -3.0))
    second = moved(first, [0.5, 1, -0.7], 40.0)
    parts = [source[20 * k :][:20] @ R.T + t for k, (R, t, _) in enumerate((first, second))]
    target = np.vstack([*parts, random.uniform(90, 99, (20, 3))])
    return ore.Registration(source, target, 0.05), first, second


def test_a_stage_about_a_list_keeps_the_matches_of_every_listed_pose():
    problem, *listed = two_objects()
    frame, pairs = framed(problem, listed[0])
    motions = [frame.to_motion(pose) for pose in listed]
    near = [cell_at(frame.to_motion(moved(pose, [1e-3, 0, 0]))) for pose in listed]
    space = whole_space(pairs, RIGID, Goal(COUNT, 0), 60.0)._replace(cells=np.array(near))
    cells = shells.Shells(space, motions, frame.lever)
    cells.begin_stage(horizon.Horizon(cells.anchors, 0.0, 0.0, 0.0), 19.0, FOREVER)
    np.testing.assert_array_equal(cells.space.matches.pairs, pairs[:, :40])


def test_the_enclosure_about_a_list_measures_each_cell_from_the_pose_nearest_to_it():
    problem, *listed = two_objects()
    (frame, pairs), random = framed(problem, listed[0]), np.random.default_rng(0)
    space = whole_space(pairs, RIGID, GAINS, 60.0)
    for anchor in listed * 10:
        other = moved(anchor, random.normal(0, 0.02, 3))
        cells = shells.Shells(space._replace(cells=cell_at(frame.to_motion(other))[None]), [], 1.0)
        found = astuple(frame.enclosure(cells, listed))
        assert (distances(anchor, other) <= found).all()
        assert found == pytest.approx(astuple(frame.enclosure(cells, [anchor])))


def test_the_estimate_is_not_enclosed_by_a_search_that_has_moved_on():
    problem, truth = exact()
    start = moved(truth, [0.005, 0, 0])
    frame, pairs = framed(problem, start)
    space = whole_space(pairs, RIGID, GAINS, 40.0)
    space = without_hopeless_turns(space, 20.0, frame.lever, NO_GRAPH, FOREVER)
    search = FramedSearch(shells.Shells(space, [frame.to_motion(start)], frame.lever), frame)
    proof = maximise(search, problem, Settings(), start, lambda _: truth, FOREVER)
    assert (distances(start, truth) <= astuple(proof.estimate_enclosure)).all()


def test_a_restart_reports_the_enclosure_of_the_last_pose(monkeypatch):
    problem, truth = exact()
    first, second, third, fourth = (ore.Enclosure(n, n, n) for n in range(1, 5))
    runs = iter(
        [
            (Proof([moved(truth, [0.01, 0, 0])], 0, enclosure=second, estimate_enclosure=first), 1),
            (Proof([truth], 0, enclosure=fourth, estimate_enclosure=third), 0),
        ]
    )
    monkeypatch.setattr(optimum, "_prove_from", lambda *_, **__: next(runs))
    proof = optimum.prove(problem, Settings(), moved(truth, [1, 0, 0]), FOREVER)
    assert (proof.estimate_enclosure, proof.enclosure) == (first, fourth)
