"""How frames are solved and reported: the node's parameters, and the command line's options."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

from ..core.settings import ENGINES, MIN_MARGIN, Settings
from ..core.solvers import SOLVERS
from ..kernels.rehearsal import rehearse
from ..problems import MODELS, Registration
from ..solve import rehearsals_for


def option(
    default: Any, description: str, choices: Collection[str] = (), *, fixed: bool = False
) -> Any:
    """A field from which a ROS parameter and a command-line option are made.

    A `fixed` one cannot change while a node runs.
    """
    metadata = {"description": description, "choices": tuple(choices), "fixed": fixed}
    return field(default=default, metadata=metadata)


@dataclass(frozen=True)
class SolveOptions:
    """Construction raises ValueError, naming the option and the cause."""

    problem: str = option("registration", "The measurement model", MODELS)
    solver: str = option("tls", "The objective", SOLVERS)
    engine: str = option("search", "How the bound is got", ENGINES)
    noise_bound: float = option(
        0.0, "The largest residual of an inlier, unless the matches have a noise_bound field"
    )
    inlier_rate: float = option(
        0.0,
        "The share of matches that lts keeps, that each pose of slide needs, "
        "and that contract takes for true inliers; 0 is unset",
    )
    time_limit: float = option(0.1, "Seconds for one solve")
    tolerance: float = option(1e-3, "How close the bound must come, relative to the gain")
    certify: bool = option(True, "Prove a bound; otherwise stop after the estimate")
    contract: bool = option(False, "Also bound the error against the truth, given inlier_rate")
    min_margin: float = option(
        MIN_MARGIN, "How far a pose must stand above what wrong matches reach; 0 is any lead"
    )
    threads: int = option(1, "How many threads the proof may use")
    intrinsics: tuple[float, ...] = option(
        (0.0, 0.0, 0.0, 0.0), "fx, fy, cx and cy, for absolute_pose on pixels"
    )
    camera_region: tuple[float, ...] = option(
        (0.0, 0.0, 0.0, 0.0), "x, y, z and radius of a ball that holds absolute_pose's camera"
    )
    source_up: tuple[float, ...] = option(
        (0.0, 0.0, 0.0), "Which way is up among the sources; registration then seeks upright poses"
    )
    target_up: tuple[float, ...] = option((0.0, 0.0, 0.0), "Which way is up among the targets")

    def __post_init__(self) -> None:
        for entry in fields(self):
            value, choices = getattr(self, entry.name), entry.metadata["choices"]
            if choices and value not in choices:
                raise ValueError(f"{entry.name} must be one of {', '.join(choices)}, not {value!r}")
            if isinstance(entry.default, float) and not (_is_finite(value) and value >= 0):
                raise ValueError(f"{entry.name} must be a positive number, not {value!r}")
        if not _unset_or_positive(self.intrinsics, slice(0, 2)):
            raise ValueError(
                f"intrinsics must be fx, fy, cx, cy, with fx and fy positive, not {self.intrinsics}"
            )
        if not _unset_or_positive(self.camera_region, slice(3, 4)):
            raise ValueError(
                f"camera_region must be x, y, z and a positive radius, not {self.camera_region}"
            )
        for name in ("source_up", "target_up"):
            if not are_finite(values := getattr(self, name), 3):
                raise ValueError(f"{name} must be a direction, as x, y and z, not {values}")
        if self.is_upright and self.problem != Registration.name:
            raise ValueError(f"source_up and target_up are for registration, not {self.problem}")
        self.settings()

    @property
    def is_upright(self) -> bool:
        """A running node is given one of the two at a time, so one alone is no fault yet."""
        return any(self.source_up + self.target_up)

    @property
    def lists(self) -> bool:
        """Whether a frame's answer is a list of poses."""
        return SOLVERS[self.solver].lists

    def warm_up(self) -> None:
        """Compile the kernels that these options use."""
        rehearse(rehearsals_for(MODELS[self.problem], self.settings().searches))

    def match_settings(self) -> Settings | None:
        """Those with which matches are solved, or None if these options lead to no matches."""
        return self.settings()

    def settings(self) -> Settings:
        return Settings(
            solver=self.solver,
            engine=self.engine,
            time_limit=self.time_limit,
            certify=self.certify,
            inlier_rate=self.inlier_rate or None,
            tolerance=self.tolerance,
            contract=self.contract,
            min_margin=self.min_margin,
            threads=self.threads,
        )


@dataclass(frozen=True)
class Options(SolveOptions):
    require_certified: bool = option(False, "Withhold a pose that is not certified")
    wait_for_proof: bool = option(
        False, "Hold the pose until its proof ends, and give the best one that the proof found"
    )
    invert: bool = option(False, "Report the sensor's pose in the source frame")
    source_frame: str = option(
        "", "The source frame's name; if empty, the source cloud's frame, or else 'source'"
    )
    publish_tf: bool = option(False, "Also put the pose on /tf")
    pair_timeout: float = option(1.0, "Seconds for which a paired cloud waits for its partner")
    covariance_scale: float = option(
        1.0, "Multiplies the published covariance; 4 doubles each standard deviation"
    )
    covariance_floor: float = option(
        0.0, "A variance added to each of the six axes after scaling, in m^2 and rad^2 alike"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.require_certified and not self.certify:
            raise ValueError("require_certified would withhold every pose while certify is false")
        for name in ("pair_timeout", "covariance_scale"):
            if not getattr(self, name):
                raise ValueError(f"{name} must be a positive number, not 0")

    @property
    def pose_first(self) -> bool:
        """Whether the pose goes out before a proof. A list's proof may still add to the list."""
        waits = self.wait_for_proof or self.require_certified or self.lists
        return (self.certify or self.contract) and not waits


def _unset_or_positive(values: Any, part: slice) -> bool:
    """Four finite numbers: all zero, or positive in this part."""
    return are_finite(values, 4) and (min(values[part]) > 0 or not any(values))


def are_finite(values: Any, count: int) -> bool:
    return isinstance(values, tuple) and len(values) == count and all(map(_is_finite, values))


def _is_finite(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
