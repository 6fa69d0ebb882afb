"""Optima of small problems by enumerating subsets. Shares no code with the solvers."""

import itertools

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation


def squared_residuals(problem, rotation, translation):
    error = problem.target - problem.source @ rotation.T - translation
    return (error**2).sum(axis=1) / problem.noise_bound**2


def subset_fits(problem):
    """Every non-empty subset as a row of booleans, with its least-squares cost and pose."""
    members = np.array(list(itertools.product([False, True], repeat=len(problem))))[1:]
    weights = members / problem.noise_bound**2
    origins = [x.mean(axis=0) * problem.translates for x in (problem.source, problem.target)]
    source, target = problem.source - origins[0], problem.target - origins[1]
    share = problem.translates * weights / weights.sum(axis=1, keepdims=True)
    source_mean, target_mean = share @ source, share @ target
    a, b = source - source_mean[:, None], target - target_mean[:, None]
    moments = np.einsum("sn,sni,snj->sij", weights, b, a)
    if problem.up:
        # The level part alone chooses the heading, and a heavy pair of ups holds the rest.
        before, after = (np.eye(3) - np.outer(up, up) for up in problem.up)
        moments = after @ moments @ before
        sizes = np.abs(moments).sum(axis=(1, 2), keepdims=True)
        moments = moments + (10 * sizes + 1e-200) * np.outer(*problem.up[::-1])
    left, _, right = np.linalg.svd(moments)
    left[:, :, 2] *= np.sign(np.linalg.det(left @ right))[:, None]
    rotations = left @ right
    costs = (weights * ((b - np.einsum("sij,snj->sni", rotations, a)) ** 2).sum(axis=2)).sum(axis=1)
    translations = (
        target_mean + origins[1] - np.einsum("sij,sj->si", rotations, source_mean + origins[0])
    )
    return members, costs, rotations, translations


def tls_optimum(problem):
    members, costs, _, _ = subset_fits(problem)
    return float(min(len(problem), (costs + (~members).sum(axis=1)).min()))


def lts_optimum(problem, kept):
    members, costs, _, _ = subset_fits(problem)
    return float(costs[members.sum(axis=1) == kept].min())


def consensus_sets(problem, least=1, among=None):
    """Subsets, largest first, each with a pose that was checked to hold all of it.

    `among` is a mask and a count: only subsets with that many of the masked matches are tried.
    The minimax fit is local, so a set on the very edge of feasibility may be missed. What is
    yielded is always real, so no upper bound may fall below it.
    """
    members, costs, rotations, translations = subset_fits(problem)
    sizes = members.sum(axis=1)
    possible = (costs <= sizes) & (sizes >= least)
    if among:
        possible &= (members & among[0]).sum(axis=1) >= among[1]
    for subset in sorted(np.flatnonzero(possible), key=lambda s: (-sizes[s], costs[s])):
        pose = rotations[subset], translations[subset]
        if squared_residuals(problem, *pose)[members[subset]].max() > 1:
            pose = _minimax_fit(problem, members[subset], *pose)
        if squared_residuals(problem, *pose)[members[subset]].max() <= 1:
            yield members[subset], pose


def max_consensus(problem):
    return next((int(members.sum()) for members, _ in consensus_sets(problem)), 0)


def _minimax_fit(problem, members, rotation, translation):
    centre = problem.source[members].mean(axis=0) * problem.translates
    unit = problem.noise_bound.mean()
    reach = max(np.abs(problem.source[members] - centre).max(), unit)

    def pose(step):
        turn = step[0] * problem.up.target if problem.up else step[:3]
        turned = Rotation.from_rotvec(turn * unit / reach).as_matrix() @ rotation
        shift = (rotation - turned) @ centre + step[3:6] * unit * problem.translates
        return turned, translation + shift

    def slack(step):
        return step[6] - squared_residuals(problem, *pose(step))[members]

    start = np.append(np.zeros(6), -slack(np.zeros(7)).min())
    best = minimize(
        lambda step: step[6], start, method="SLSQP", constraints={"type": "ineq", "fun": slack}
    )
    return pose(best.x)
