"""What every measurement model provides."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core.pose import FloatArray, IndexArray, Mask, Pose
from ..core.result import Hypothesis
from ..kernels.boxes import Boxes
from .arguments import noise_bounds
from .copies import Side, placeholders
from .freedom import free_rotation, free_translation
from .lifting import Lifting
from .upright import Up

MODELS: dict[str, type["Problem"]] = {}
"""Every model that has been imported, by its name."""


class Layout(NamedTuple):
    """One way to state a problem in a cloud or a file."""

    arrays: tuple[str, ...]
    """In the order of a file with no header."""
    build: Callable[..., "Problem"]
    """Takes the arrays, each with one flat row per match, and the noise bound."""
    options: tuple[str, ...] = ()
    """The node's parameters that `build` takes too, by name."""


class Linearisation(NamedTuple):
    """The inliers' least-squares problem near a pose, in units of the noise bound.

    A step (u, θ) moves a transformed point p to p + u + θ × (p − pivot), in the target frame.
    """

    information: FloatArray
    """JᵀJ over (u, θ), 6×6, or over θ alone, 3×3. Further unknowns are marginalised."""
    pivot: FloatArray
    """Near the inliers, which keeps `information` well conditioned far from the origin."""
    equations: int
    """How many scalar residuals the inliers give, less the further unknowns."""
    strain: FloatArray | None = None
    """Jᵀr, where a constraint keeps the pose from the inliers' own fit."""


class Problem(ABC):
    """Matches, their noise bounds, and the model that relates them to a pose."""

    name: ClassVar[str]
    """As the node and the command line spell it."""
    minimal_size: int
    """The fewest matches that can fix a pose."""
    chance_dimension: ClassVar[int] = 2
    """A wrong match has a residual below r with a chance that grows as r to this power."""
    lifted_size: int = 0
    """The length of z in `lift`; zero if the model has no moment relaxation."""
    searched_goals: ClassVar[tuple[int, ...]] = ()
    """The kinds of score that engine `search` can bound."""
    up: Up | None = None
    """If it is known, only upright poses count."""
    arrays: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    """The fields of a cloud that hold its arrays, other than `source` and `target`."""

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            MODELS.setdefault(cls.name, cls)

    def __init__(self, noise_bound: ArrayLike, *data: FloatArray) -> None:
        count = len(data[0])
        self.noise_bound = noise_bounds(noise_bound, count)
        self.finite: Mask = np.isfinite(self.noise_bound)
        for array in data:
            finite = np.isfinite(array)
            if not finite.all():
                self.finite &= finite.reshape(count, -1).all(axis=1)
        self.placeholders: Mask = np.zeros(count, dtype=bool)
        """The rows that stand for "no measurement". Like rows of NaN, they are not `finite`."""
        for side in self.sides():
            self.placeholders |= placeholders(side, self.finite, self.noise_bound)
        self.finite &= ~self.placeholders

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Executors may hand back read-only arrays, for which every kernel would compile again."""
        vars(self).update(copy.deepcopy(state))

    def __len__(self) -> int:
        return len(self.noise_bound)

    @classmethod
    def layouts(cls) -> tuple[Layout, ...]:
        return (Layout(("source", "target"), cls),)

    @classmethod
    @abstractmethod
    def scene(cls, matches: int, outlier_rate: float, *, objects: int = 1, seed: int = 0) -> Any:
        """Seeded matches with their true poses, on which the kernels are compiled and tested."""

    @abstractmethod
    def squared_residuals(self, pose: Pose) -> FloatArray:
        """(rᵢ / cᵢ)² for every match; inf where the match is not finite."""

    @abstractmethod
    def fit(self, weights: FloatArray, start: Pose | None = None) -> Pose:
        """Minimise Σ wᵢ (rᵢ / cᵢ)². Models with no closed form descend from `start`."""

    @abstractmethod
    def linearise(self, pose: Pose, inliers: Mask) -> Linearisation:
        """What these inliers say about small changes of the pose."""

    @abstractmethod
    def crossed_squared_residuals(
        self, pose: Pose, first: IndexArray, second: IndexArray
    ) -> FloatArray:
        """Residuals of wrong matches, made of the sources `first` and the targets `second`."""

    @abstractmethod
    def distinct(self, inliers: Mask) -> int:
        """How many of these matches are separate evidence."""

    def residual_ends(
        self, pose: Pose, matches: IndexArray
    ) -> tuple[FloatArray, FloatArray] | None:
        """Where the pose puts these matches, and where they were measured, as two (n, 3) arrays.

        Without them, the covariance takes the inliers' errors for independent.
        """
        return None

    def sides(self) -> tuple[Side, ...]:
        """The arrays that may hold placeholders. `Problem.__init__` reads them."""
        return ()

    def remade(self, matches: IndexArray, change: FloatArray, bound: float) -> "Problem | None":
        """These matches, with each source times the matrix `change` and each bound times `bound`.

        A model that returns None is not checked for a mirror or another scale.
        """
        return None

    def free_motion(self, pose: Pose, inliers: Mask, local: Linearisation) -> str:
        """Name a motion that these inliers barely feel, or return an empty string."""
        count = int(np.count_nonzero(inliers))
        return free_translation(local.information) or free_rotation(local.information, count)

    def twin(self, pose: Pose, inliers: Mask) -> Pose | None:
        """Roughly, another pose that may fit the same inliers, if the model has such."""
        return None

    def clearly_different(self, first: Pose, second: Pose) -> bool:
        """Whether two poses are separate answers even if they share their inliers."""
        return False

    def places(self) -> FloatArray:
        """Where each match lies, in its noise bound's unit; empty if no two are neighbours."""
        return vars(self)["target"]

    def drawn_points(self, hypotheses: Sequence[Hypothesis]) -> FloatArray:
        """Where a picture shows each match, in the target frame."""
        return vars(self)["target"]

    def boxes(self, found: list[Pose], worth: Mask) -> Boxes:
        """Boxes laid out about these poses. Only the matches of `worth` add to a count."""
        raise NotImplementedError(f"{self.name} has no bound over boxes")

    def lift(self, matches: IndexArray, estimate: Pose) -> Lifting:
        """These finite matches as quadratic forms.

        The domain must hold a best pose of any subset of them, or name its `region`, which may
        lie about `estimate`.
        """
        raise NotImplementedError(f"{self.name} has no moment relaxation")

    def conflicts(self, matches: IndexArray) -> FloatArray:
        """For each two of these finite matches, a lower bound on their larger r / c at any pose."""
        return np.zeros((len(matches), len(matches)))
