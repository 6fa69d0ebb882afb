"""Each cell's bound against poses drawn from the cell, down chains of ever smaller cells."""

from functools import partial

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from outlier_robust_estimation.core.goal import COUNT, GAIN, TRIMMED, Goal
from outlier_robust_estimation.engines.search.cells import block, cell, lists, sweep, verdict
from outlier_robust_estimation.engines.search.cells.cell import (
    HALF_TURNS,
    WHOLE,
    Cell,
    cropped,
    half_of,
    reach_of,
)
from outlier_robust_estimation.engines.search.cells.lists import shortened
from outlier_robust_estimation.engines.search.pairs.matches import Pairs
from outlier_robust_estimation.engines.search.pairs.merging import Merged
from outlier_robust_estimation.engines.search.pairs.relaxation import bound_cell
from outlier_robust_estimation.engines.search.pairs.view import view_pairs
from outlier_robust_estimation.engines.search.pairs.wide import sweep_wide
from outlier_robust_estimation.kernels.compiled import kernel
from outlier_robust_estimation.kernels.pairs import BOUND, RIGID, SOURCE, TARGET


def step(stack, listed, box, wide, aim, goal, cutoff):
    """The box's bound, the part of it that may beat the cutoff, and its shorter list."""
    reach = reach_of(box)
    found = bound_cell(stack, listed, reach, wide, aim, goal, cutoff)
    turn_rise, shift_rise = verdict.rises(found.plane, reach)
    part, _ = cropped(box, turn_rise, shift_rise, found.excess)
    shorter = shortened(stack, listed, reach, found.surely_in, found.surely_out)
    return found.bound, part, shorter


compiled_step = kernel(step)


def poses_at(box, coordinates):
    turns = np.array(box.turn) + coordinates[:, :3] * box.turn_half_width
    rotations = Rotation.from_quat(np.column_stack([turns, np.ones(len(turns))])).as_matrix()
    return rotations * box.half_turn, np.array(box.shift) + coordinates[
        :, 3:
    ] * box.shift_half_width


def scores(pairs, goal, rotations, translations):
    errors = rotations @ pairs[SOURCE : SOURCE + 3] + translations[:, :, None]
    squared = ((errors - pairs[TARGET : TARGET + 3]) ** 2).sum(axis=1) / pairs[BOUND] ** 2
    if goal.kind == TRIMMED:
        return -np.sort(squared)[:, : goal.quorum].sum(axis=1)
    if goal.kind == GAIN:
        return np.maximum(0, 1 - squared).sum(axis=1)
    counts = (squared <= 1).sum(axis=1)
    return np.where(counts >= goal.quorum, counts, -np.inf)


def worst_excess(bound_step, kind, seed, most_matches):
    """How far any sampled pose scores above its bound, on the way down to a true pose."""
    random = np.random.default_rng(seed)
    count = int(random.integers(1, most_matches + 1))
    goal = Goal(kind, 0 if kind == GAIN else int(random.integers(kind == TRIMMED, count + 1)))
    reach = 10 ** random.uniform(0, 3)
    zero, shift = (0.0, 0.0, 0.0), (2.0 * reach * (seed % 3 > 0),) * 3
    box = Cell(HALF_TURNS[seed % 4], zero, (1.0, 1.0, 1.0), zero, shift, WHOLE)
    aim = random.uniform(-1, 1, (1, 6)) * (1 if seed % 5 else 1e-3)
    rotation, translation = poses_at(box, aim)
    pairs = np.empty((BOUND + 1, count))
    pairs[BOUND] = 10 ** random.uniform(-0.3, 0.3, count)
    pairs[SOURCE : SOURCE + 3] = reach * random.normal(size=(3, count)) / 2
    noise = random.normal(size=(3, count)) * 10 ** random.uniform(-1, 0.3, count)
    pairs[TARGET : TARGET + 3] = rotation[0] @ pairs[SOURCE : SOURCE + 3] + translation.T + noise

    stack = Pairs(pairs, np.ones(count), RIGID, None).new_stack()
    listed = lists.first_list(stack)
    aim = aim[0] * np.array(box.turn_half_width + box.shift_half_width)
    excess = -np.inf
    for _ in range(150 if most_matches > 10 else 80):
        centre = np.array(box.turn + box.shift)
        half_width = np.array(box.turn_half_width + box.shift_half_width)
        samples = np.clip(random.normal(0, 2, (60, 6)), -1, 1)
        samples[0] = (aim - centre) / np.maximum(half_width, 1e-300)
        sampled = scores(pairs, goal, *poses_at(box, samples))
        best = sampled.max()
        cutoff = max(best, -1e9) - 1e-3 * abs(max(best, -1e9))
        bound, part, listed = bound_step(
            stack, listed, box, seed % 2 == 1, seed % 3 / 4, goal, cutoff
        )
        excess = max(excess, best - bound) if best > bound else excess
        offset = np.abs(centre + samples * half_width - (part.turn + part.shift))
        room = np.array(part.turn_half_width + part.shift_half_width) + 1e-4 * half_width
        if (sampled[(offset > room).any(axis=1)] > cutoff).any():
            return np.inf
        side = int(np.argmax(half_width * np.repeat([reach, 1], 3) * random.uniform(0.1, 1, 6)))
        if half_width[side] < 1e-9:
            break
        box = half_of(box, side, 1.0 if aim[side] > centre[side] else -1.0)
    return excess


@pytest.mark.parametrize("kind", [GAIN, COUNT, TRIMMED])
@pytest.mark.parametrize("most_matches", [2, 20, 700])
def test_no_pose_of_a_cell_scores_above_its_bound(kind, most_matches):
    for seed in range(20 if most_matches < 700 else 4):
        assert worst_excess(compiled_step, kind, seed, most_matches) <= 0


def test_the_wide_plane_lies_above_the_gain_at_every_pose():
    """Pose by pose, since a plane with the wrong slope can still have a high enough top."""
    random = np.random.default_rng(0)
    for _ in range(300):
        turn, shift = tuple(random.uniform(-0.7, 0.7, 3)), tuple(random.normal(size=3))
        widths = [tuple(size * random.uniform(0.3, 1, 3)) for size in (0.1, 2.0)]
        box = Cell(HALF_TURNS[0], turn, widths[0], shift, widths[1], WHOLE)
        rotations, translations = poses_at(box, np.clip(random.normal(0, 1, (400, 6)), -1, 1))
        source = random.normal(0, 6, 3)
        pairs = np.concatenate([source, rotations[0] @ source + translations[0], [1.0]])[:, None]
        stack = Pairs(pairs, np.ones(1), RIGID, None).new_stack()
        plane = sweep_wide(stack, lists.first_list(stack), reach_of(box), random.choice([0, 0.3]))

        turns = rotations @ poses_at(box, np.zeros((1, 6)))[0][0].T - np.eye(3)
        heights = plane.value - (turns * np.array(plane.moment)).sum(axis=(1, 2))
        heights -= (translations - shift) @ np.array(plane.force)
        assert (scores(pairs, Goal(GAIN, 0), rotations, translations) <= heights).all()


def weakened_reach(**factors):
    def broken(box):
        reach = cell.reach_of(box)
        return reach._replace(
            **{
                name: (np.array(getattr(reach, name)) * factor).tolist()
                for name, factor in factors.items()
            }
        )

    return broken


BROKEN_RULES = {
    "narrow turns": (GAIN, globals(), "reach_of", weakened_reach(axes=0.8)),
    "narrow shifts": (COUNT, globals(), "reach_of", weakened_reach(half_width=0.7)),
    "no curvature": (GAIN, globals(), "reach_of", weakened_reach(bend=0.0)),
    "crops too much": (
        GAIN,
        globals(),
        "cropped",
        lambda box, turn, shift, excess: cell.cropped(box, turn, shift, 0.2 * excess),
    ),
    "level plane": (GAIN, vars(verdict), "highest", lambda plane, reach: plane.value),
    "no secant": (GAIN, vars(sweep), "_gain_line", lambda v, top: (max(top - v.middle**2, 0), 0)),
    "settles early": (
        GAIN,
        globals(),
        "shortened",
        lambda stack, listed, reach, inside, outside: lists.shortened(
            stack, listed, reach, 1.5 * inside, outside
        ),
    ),
}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("rule", BROKEN_RULES)
def test_a_broken_rule_is_caught(rule, monkeypatch):
    """Run as plain Python, the same check passes as written and fails with one rule weakened."""
    kind, namespace, name, broken = BROKEN_RULES[rule]
    with monkeypatch.context() as patch:
        patch.setitem(namespace, name, broken)
        caught = next((seed for seed in range(60) if worst_excess(step, kind, seed, 4) > 0), None)
    assert caught is not None
    assert worst_excess(step, kind, caught, 4) <= 0


@pytest.mark.parametrize("wide", [False, True])
def test_an_aim_beyond_the_match_still_bounds_it_at_every_pose(wide):
    """The estimate lies on the match's other side, so s is negative at the centre."""
    random = np.random.default_rng(0)
    for _ in range(150):
        centre, half = random.normal(0, 3, 3), 10 ** random.uniform(-2, 0, 3)
        box = Cell(HALF_TURNS[0], (0.0,) * 3, (0.01,) * 3, tuple(centre), tuple(half), WHOLE)
        rotations, translations = poses_at(box, np.clip(random.normal(0, 1, (100, 6)), -1, 1))
        source = random.normal(0, 3, 3)
        pairs = np.r_[source, source + centre + random.normal(0, 0.5, 3), 1.0][:, None]
        stack = Pairs(pairs, np.ones(1), RIGID, None).new_stack()
        given = stack, lists.first_list(stack), reach_of(box)
        gain = partial(sweep.sweep_gain, view_pairs, sweep.note_nothing)
        plane = sweep_wide(*given, 0.5) if wide else gain(*given, 1.0, 0.5).plane
        heights = plane.value - ((rotations - np.eye(3)) * np.array(plane.moment)).sum(axis=(1, 2))
        heights -= (translations - centre) @ np.array(plane.force)
        assert (scores(pairs, Goal(GAIN, 0), rotations, translations) <= heights).all()


def test_a_block_fits_the_scratch_table():
    rows, columns = sweep.scratch().shape
    assert rows > block.AIMED
    assert columns >= block.BLOCK


@pytest.mark.parametrize("merged", [False, True])
@pytest.mark.parametrize("count", [1, 9, 100, 50_000])
def test_the_longest_chain_of_lists_fits_the_stack(count, merged):
    pairs, worth = np.ones((BOUND + 1, count)), np.ones(count)
    stand_ins = Merged(pairs, pairs, worth, np.arange(count + 1)) if merged else None
    chain = [count]
    while chain[-1]:
        chain.append(int(np.ceil(lists._WORTHWHILE * chain[-1])) - 1)
    # The members come first, then a chain of stand-ins, then a chain of their members.
    chain = [count, *chain, *chain] if merged else chain
    assert len(chain) <= lists.MAX_LISTS
    assert (
        sum(map(lists.padded, chain))
        <= Pairs(pairs, worth, RIGID, stand_ins).new_stack().matches.shape[1]
    )
