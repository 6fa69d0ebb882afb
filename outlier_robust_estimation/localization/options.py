"""How scans are localised: the localiser's parameters, and the options of `replay`."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..clouds.arguments import checked_ranges
from ..core.pose import Pose
from ..core.settings import Settings
from ..core.solvers import SOLVERS
from ..core.transforms import euler2mat
from ..formats.grids import is_grid_file
from ..kernels.rehearsal import rehearse
from ..planar.placing import NO_RATE, PLANAR_TIME_LIMIT, planar_settings
from ..planar.plan import planar_pose
from ..planar.rehearsals import REHEARSAL as PLANAR
from ..scans import warm_up
from ..stream.options import Options, are_finite, option
from .deskew.rehearsals import REHEARSAL as DESKEW

_MOST_ACCUMULATED = 100
# With no proof to wait for, a search ends long before this, and so is the same in every run.
_UNHURRIED_SECONDS = 30.0


@dataclass(frozen=True)
class ScanOptions(Options):
    voxel_size: float = option(
        0.0,
        "What scans are thinned to, such as 0.05 indoors or 0.3 outdoors; a grid needs none",
        fixed=True,
    )
    map_file: str = option(
        "",
        "A point file, a mesh, tiles, or a grid's YAML; with no map, poses are motions",
        fixed=True,
    )
    map_frame: str = option("map", "The name of the map's frame", fixed=True)
    base_frame: str = option("", "Report this frame's pose, through tf, not the sensor's")
    min_range: float = option(
        0.0, "Drop returns that are nearer, such as those of the robot itself"
    )
    max_range: float = option(0.0, "Drop returns that are farther; 0 is no limit")
    tracking: bool = option(False, "Follow the last pose, and search the map only now and then")
    transform_tolerance: float = option(
        0.5, "Seconds by which map to odom is dated ahead; 0 gives the scan's stamp, once"
    )
    coast_limit: float = option(5.0, "Seconds without a pose after which map to odom stops")
    accumulate: int = option(1, "Join this many scans by odometry for the global search")
    odom_frame: str = option("", "The odometry's frame, if its name does not contain 'odom'")
    up_frame: str = option(
        "", "A frame whose z is up, such as odom; the map's z is then taken to be up too"
    )
    planar_time_limit: float = option(
        PLANAR_TIME_LIMIT, "Seconds for a planar search, which gives no pose if it is cut short"
    )
    initial_pose: tuple[float, ...] = option(
        (),
        "The base in the map at the first scan: x, y and yaw, or x, y, z, roll, pitch and yaw",
        fixed=True,
    )
    deskew: str = option(
        "auto", "Undo the motion within a scan, where that makes scans fit better", ("auto", "off")
    )

    @property
    def first_pose(self) -> Pose:
        """What `initial_pose` says, which must be set."""
        if len(self.initial_pose) == 3:
            return planar_pose(*self.initial_pose)
        x, y, z, roll, pitch, yaw = self.initial_pose
        return Pose(euler2mat(roll, pitch, yaw), np.array([x, y, z], dtype=float))

    @property
    def ranges(self) -> tuple[float, float]:
        return self.min_range, self.max_range or math.inf

    @property
    def needs_map(self) -> bool:
        """If not, a cloud's pose is its motion, even while a grid is on the topic."""
        asked = self.map_file or self.tracking or self.publish_tf or self.accumulate > 1
        return bool(asked or not self.voxel_size)

    @property
    def is_planar(self) -> bool:
        """Whether the options alone show it."""
        return is_grid_file(Path(self.map_file)) or not self.voxel_size

    @property
    def is_upright(self) -> bool:
        return bool(self.up_frame)

    @property
    def lists(self) -> bool:
        return False  # With slide too, a scan has a pose if one place is all that fits.

    def __post_init__(self) -> None:
        if isinstance(self.deskew, bool):  # YAML reads a bare `off` as false.
            object.__setattr__(self, "deskew", "auto" if self.deskew else "off")
        super().__post_init__()
        if self.map_file and not is_grid_file(Path(self.map_file)):
            self.check_voxel_size(self.voxel_size)
        checked_ranges(*self.ranges)
        if not self.map_frame:
            raise ValueError("map_frame must not be empty")
        if not 1 <= self.accumulate <= _MOST_ACCUMULATED:
            raise ValueError(f"accumulate must be 1 to {_MOST_ACCUMULATED}, not {self.accumulate}")
        if self.is_planar:
            self.planar_settings()
        self._check_initial_pose()
        for name in ("require_certified", "wait_for_proof", "contract"):
            if self.tracking and getattr(self, name):
                raise ValueError(f"{name} excludes tracking: a tracked pose has no proof")
        for name in ("problem", "invert", "source_frame", "source_up", "target_up"):
            if getattr(self, name) != getattr(Options, name):
                instead = ": set up_frame" * name.endswith("_up")
                raise ValueError(f"{name} is for matches, and cannot be set for scans{instead}")

    def _check_initial_pose(self) -> None:
        given = self.initial_pose
        if given == ():
            return
        if not (are_finite(given, 3) or are_finite(given, 6)):
            raise ValueError(
                "initial_pose must be x, y and yaw, or x, y, z, roll, pitch and yaw, in metres "
                f"and radians, not {given!r}"
            )
        if not self.tracking:
            raise ValueError("initial_pose needs tracking: without it, every scan is searched for")

    @staticmethod
    def check_voxel_size(voxel_size: float) -> None:
        if not voxel_size:
            raise ValueError(
                "voxel_size is not set: give the size in metres to which scans are thinned, "
                "such as 0.05 for a depth camera indoors or 0.3 for a lidar outdoors"
            )

    def check_for_space(self) -> None:
        if SOLVERS[self.solver].lists:
            raise ValueError(f"solver {self.solver} gives a list, but a scan in space has one pose")

    def settings(self) -> Settings:
        if SOLVERS[self.solver].lists and not self.inlier_rate:
            return replace(self, inlier_rate=NO_RATE).settings()
        return super().settings()

    def planar_settings(self) -> Settings:
        if not self.planar_time_limit:
            raise ValueError("planar_time_limit must be a positive number, not 0")
        return planar_settings(vars(self.settings()) | {"time_limit": self.planar_time_limit})

    def match_settings(self) -> Settings | None:
        if self.is_planar:
            return None
        if self.tracking:
            return replace(self.settings(), certify=False, time_limit=_UNHURRIED_SECONDS)
        return self.settings()

    def warm_up(self) -> None:
        if settings := self.match_settings():
            warm_up(settings.searches)
        # A track in space seeks a changed place by its floor plan.
        rehearse([PLANAR, DESKEW] if self.tracking or self.is_planar else [DESKEW])
