"""Pose graphs whose right edges are known: the real ones under `ORE_DATA`, and seeded ones."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from outlier_robust_estimation.formats.graphs.g2o import motions_of
from outlier_robust_estimation.graphs import PoseGraph, RotationGraph, read_g2o

from .scan_pairs import DATA


class Case(NamedTuple):
    graph: PoseGraph | RotationGraph
    labels: np.ndarray
    """For each edge: 1 if it is right, 0 if it is wrong, and −1 if that is not known."""
    truth: np.ndarray | None
    """Positions, or for a rotation graph rotations."""
    objective: float | None = None
    """The least-squares optimum of the right edges, if it is known."""

    def error(self, poses: np.ndarray) -> float:
        """After the best alignment: the root mean square of the distances, or the largest angle."""
        if isinstance(self.graph, RotationGraph):
            turns = Rotation.from_matrix(self.truth @ poses.transpose(0, 2, 1))
            return float(np.degrees((turns * turns.mean().inv()).magnitude().max()))
        ours, theirs = (x - x.mean(axis=0) for x in (poses[:, :-1, -1], self.truth))
        left, _, right = np.linalg.svd(theirs.T @ ours)
        left[:, -1] *= np.linalg.det(left @ right)
        return float(np.sqrt(((ours @ (left @ right).T - theirs) ** 2).sum(axis=1).mean()))


def real(name: str, false: str = "") -> Case:
    """`false` names the edges to add, such as `random_50`."""
    folder = DATA / "graphs" / name
    graph, known = read_g2o(folder / "graph.g2o.gz"), dict(np.load(folder / "reference.npz"))
    parts = [graph.edges, graph.measurements, graph.information, known["trusted"], known["label"]]
    if false:
        added = np.load(folder / f"false_{false}.npz")
        ends, zeros = np.c_[added["i"], added["j"]], np.zeros(len(added["i"]), dtype=bool)
        more = (
            ends,
            motions_of(added["measurement"]),
            graph.information[added["like"]],
            zeros,
            zeros,
        )
        parts = [np.concatenate(both) for both in zip(parts, more, strict=True)]
    truth = known["poses"][:, : graph.measurements.shape[1] - 1] if "poses" in known else None
    return Case(PoseGraph(*parts[:4]), parts[4], truth, known.get("objective"))


def noisy(motions: np.ndarray, sigmas: np.ndarray, random: np.random.Generator) -> np.ndarray:
    return motions @ random_motions(len(motions), sigmas, random)


def random_motions(count: int, sigmas: np.ndarray, random: np.random.Generator) -> np.ndarray:
    errors = random.normal(size=(count, sigmas.shape[-1])) * sigmas
    if errors.shape[1] == 6:
        errors = np.c_[errors[:, :3], Rotation.from_rotvec(errors[:, 3:]).as_quat()]
    return motions_of(errors)


def drive(
    count: int,
    false_share: float = 0.0,
    *,
    dimension: int = 2,
    run: int = 1,
    noise: tuple[float, float] = (0.03, 0.005),
    revisits: float = 0.5,
    seed: int = 0,
) -> Case:
    """Steps of 1 through a grid of streets, with closures at this share of the places met again.

    False closures say that two places are one, and come in runs of `run` that agree. `noise` is
    each edge's standard deviation along an axis, and about one in radians.
    """
    random, side = np.random.default_rng(seed), 5 * round(1 + count**0.5 / 4)
    place, way, seen, steps, pairs = 0j, 1 + 0j, {}, [], []
    for k in range(count):
        if k % 5 == 0:
            ways = (way * turn for turn in random.permutation([1, 1, 1j, -1j]))
            inside = (
                x for x in ways if 0 <= (place + x).real <= side and 0 <= (place + x).imag <= side
            )
            way = next(inside)
        if place in seen and random.random() < revisits:
            pairs.append((seen[place], k))
        steps.append((place.real, place.imag, np.angle(way)))
        seen[place], place = k, place + way
    x, y, heading = np.array(steps).T
    numbers = np.c_[x, y, heading]
    if dimension == 3:
        turns = Rotation.from_euler("ZY", np.c_[heading, 0.2 * np.sin(x / 7)]).as_quat()
        numbers = np.c_[x, y, 2 * np.sin(x / 7) * np.cos(y / 9), turns]
    poses = motions_of(numbers)
    edges = np.array([*((k, k + 1) for k in range(count - 1)), *pairs])
    motions = np.linalg.inv(poses[edges[:, 0]]) @ poses[edges[:, 1]]

    runs = round(len(pairs) * false_share / (1 - false_share) / run)
    starts = np.sort(random.integers(count - run - 2, size=(runs, 2)), axis=1)
    starts[:, 1] += 2
    wrong = (starts[:, None] + np.arange(run)[:, None]).reshape(-1, 2)
    believed = np.repeat(poses[starts[:, 0]] @ np.linalg.inv(poses[starts[:, 1]]), run, axis=0)
    motions = np.r_[motions, np.linalg.inv(poses[wrong[:, 0]]) @ believed @ poses[wrong[:, 1]]]
    sigmas = np.repeat(noise, (dimension, 2 * dimension - 3))
    trusted = np.arange(len(motions)) < count - 1
    graph = PoseGraph(
        np.r_[edges, wrong], noisy(motions, sigmas, random), np.diag(sigmas**-2), trusted
    )
    # By luck, two places may be one after all.
    true = np.linalg.inv(poses[wrong[:, 0]]) @ poses[wrong[:, 1]]
    off = np.abs(true - motions[len(edges) :]).max(axis=(1, 2), initial=0.0) > 0.5
    return Case(graph, np.r_[np.ones(len(edges), int), np.where(off, 0, -1)], poses[:, :-1, -1])


def views(count: int, each: int, false_share: float, *, local: bool = False, seed: int = 0) -> Case:
    """Rotations that are each compared with about `each` others: any, or those close in a ring."""
    random = np.random.default_rng(seed)
    truth, names = Rotation.random(count, random_state=random), random.permutation(count)
    first = np.repeat(np.arange(count), each // 2)
    second = (first + random.integers(1, each if local else count, len(first))) % count
    edges = names[np.c_[first, second]]
    noise = Rotation.from_rotvec(random.normal(0, 0.01, (len(edges), 3)))
    rotations = (truth[edges[:, 0]].inv() * truth[edges[:, 1]] * noise).as_matrix()
    wrong = random.random(len(edges)) < false_share
    rotations[wrong] = Rotation.random(len(edges), random_state=random).as_matrix()[wrong]
    return Case(RotationGraph(edges, rotations, 0.04), 1 - wrong, truth.as_matrix())
