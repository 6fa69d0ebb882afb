"""A stand-in must never score less than the matches that it stands for."""

import numpy as np
import pytest

from outlier_robust_estimation import Registration, scenes
from outlier_robust_estimation.core.budget import Budget, now
from outlier_robust_estimation.core.goal import GAIN, Goal
from outlier_robust_estimation.engines.search.cells.tree import Tree
from outlier_robust_estimation.engines.search.pairs.merging import merge
from outlier_robust_estimation.engines.search.pairs.space import whole_space
from outlier_robust_estimation.kernels.pairs import BOUND, RIGID, SOURCE, TARGET


def grouped(seed, shared_targets, groups=12, members=20):
    """Clumps of points, each matched to one point that is near its true image."""
    random = np.random.default_rng(seed)
    scene = scenes.registration(groups, 0.3, scattered=False, seed=seed).problem
    group = random.integers(0, groups, groups * members)
    blur = random.normal(size=(len(group), 3)) * random.uniform(0, 0.05, (groups, 1))[group]
    source, target = scene.source[group], scene.target[group]
    (source if shared_targets else target)[:] += blur
    return Registration(source, target, 0.046 * (1 + group % 2))


def gains(pairs, row, places):
    squared = ((places[:, :, None] - pairs[row : row + 3]) ** 2).sum(axis=1) / pairs[BOUND] ** 2
    return np.maximum(0, 1 - squared).sum(axis=1)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("free", [SOURCE, TARGET])
def test_each_stand_in_covers_its_group_and_no_more_than_it_must(seed, free):
    pairs = grouped(seed, free == SOURCE).packed.pairs
    merged = merge(pairs, np.inf)
    assert sorted(map(tuple, merged.members.T)) == sorted(map(tuple, pairs.T))
    assert len(merged.worth) < pairs.shape[1] / 3
    offsets = np.random.default_rng(seed).normal(0, 0.4, (4000, 3))
    for group, worth in enumerate(merged.worth):
        members = merged.members[:, merged.firsts[group] : merged.firsts[group + 1]]
        stand_in = merged.stand_ins[:, group : group + 1]
        shared = slice(SOURCE + TARGET - free, SOURCE + TARGET - free + 3)
        assert (members[shared] == stand_in[shared]).all()
        places = stand_in[free : free + 3].T + offsets * stand_in[BOUND]
        real, cover = gains(members, free, places), worth * gains(stand_in, free, places)
        assert (real <= cover).all()
        assert (real > 0.9 * cover).any()


@pytest.mark.parametrize("seed", range(4))
def test_a_merged_search_keeps_a_pose_that_beats_the_cutoff_by_a_hair(seed):
    problem = grouped(seed, seed % 2)
    pairs, budget = problem.packed.pairs, Budget(now() + 0.3)
    truth = scenes.registration(12, 0.3, scattered=False, seed=seed).poses[0]
    best = problem.fit((problem.squared_residuals(truth) <= 1).astype(float))
    gain = np.maximum(0, 1 - problem.squared_residuals(best)).sum()
    space = whole_space(pairs, RIGID, Goal(GAIN, 0), np.inf, None, gain)
    tree = Tree(space._replace(matches=space.matches.with_stand_ins(Budget(np.inf))))
    while not (tree.finished or budget.spent()):
        tree.advance(gain - 1e-3, budget)
        assert tree.bound >= gain


def test_nothing_is_merged_without_shared_points_or_after_the_deadline():
    assert merge(scenes.registration(100, 0.5).problem.packed.pairs, np.inf) is None
    assert (merge(grouped(0, True).packed.pairs, 0.0).worth == 1).all()
