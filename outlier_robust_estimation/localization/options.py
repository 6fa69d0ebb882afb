"""How scans are localised: the localiser's parameters, and the options of `replay`."""

import math
from dataclasses import dataclass

from ..clouds.arguments import checked_ranges
from ..scans import warm_up
from ..stream.options import Options, option


@dataclass(frozen=True)
class ScanOptions(Options):
    voxel_size: float = option(
        0.0, "The size to which scans are thinned, such as 0.05 indoors or 0.3 outdoors", fixed=True
    )
    map_file: str = option(
        "",
        "A point file or a mesh; without it, the pose is the motion since the scan before",
        fixed=True,
    )
    map_frame: str = option("map", "The name of the map's frame", fixed=True)
    base_frame: str = option("", "Report this frame's pose, through /tf_static, not the sensor's")
    min_range: float = option(
        0.0, "Drop returns that are nearer, such as those of the robot itself"
    )
    max_range: float = option(0.0, "Drop returns that are farther; 0 is no limit")

    @property
    def ranges(self) -> tuple[float, float]:
        return self.min_range, self.max_range or math.inf

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.voxel_size:
            raise ValueError(
                "voxel_size is not set: give the size in metres to which scans are thinned, "
                "such as 0.05 for a depth camera indoors or 0.3 for a lidar outdoors"
            )
        checked_ranges(*self.ranges)
        if not self.map_frame:
            raise ValueError("map_frame must not be empty")
        if self.publish_tf and not self.map_file:
            raise ValueError("publish_tf needs map_file: a motion has no place on /tf")
        if self.lists:
            raise ValueError(f"solver {self.solver} gives a list, but a scan has one pose")
        for name in ("problem", "invert", "source_frame"):
            if getattr(self, name) != getattr(Options, name):
                raise ValueError(f"{name} is for matches, and cannot be set for scans")

    def warm_up(self) -> None:
        warm_up(self.settings().searches)
