"""What each tag means, in the files of g2o, TORO and the tools that extend them."""

from typing import NamedTuple


class Layout(NamedTuple):
    """How a line gives a pose, or a point."""

    dimension: int
    """Of the graph that it belongs in."""
    numbers: int
    freedoms: int
    """The rows of the information matrix, whose upper triangle follows the numbers."""


PLANAR = Layout(2, 3, 3)
QUATERNION = Layout(3, 7, 6)
EULER = Layout(3, 6, 6)
_XY = Layout(2, 2, 2)
_XY_IN_SPACE = Layout(3, 2, 2)
_XYZ = Layout(3, 3, 3)


class EdgeRecord(NamedTuple):
    layout: Layout
    extras: int = 0
    """The words between the ids and the pose: a switch, a weight, or two sensor offsets."""
    is_closure: bool = False
    """Whether the tag says that this is no odometry."""


class PriorRecord(NamedTuple):
    layout: Layout
    has_offset: bool = False
    """Whether a sensor offset's id follows that of the pose."""

    @property
    def has_rotation(self) -> bool:
        return self.layout in (PLANAR, QUATERNION)


VERTICES = {
    "VERTEX_SE2": PLANAR,
    "VERTEX_SE3:QUAT": QUATERNION,
    "VERTEX": PLANAR,
    "VERTEX2": PLANAR,
    "VERTEX3": EULER,
}
EDGES = {
    "EDGE_SE2": EdgeRecord(PLANAR),
    "EDGE_SE3:QUAT": EdgeRecord(QUATERNION),
    "EDGE_SE2_OFFSET": EdgeRecord(PLANAR, extras=2),
    "EDGE_SE3_OFFSET": EdgeRecord(QUATERNION, extras=2),
    # TORO
    "EDGE": EdgeRecord(PLANAR),
    "EDGE2": EdgeRecord(PLANAR),
    "EDGE3": EdgeRecord(EULER),
    # Vertigo
    "EDGE_SE2_SWITCHABLE": EdgeRecord(PLANAR, extras=1, is_closure=True),
    "EDGE_SE3_SWITCHABLE": EdgeRecord(QUATERNION, extras=1, is_closure=True),
    "EDGE_SE2_MAXMIX": EdgeRecord(PLANAR, extras=1, is_closure=True),
    "EDGE_SE3_MAXMIX": EdgeRecord(QUATERNION, extras=1, is_closure=True),
    # RTAB-Map's sighting of a landmark that has an orientation
    "EDGE_SE3": EdgeRecord(QUATERNION, is_closure=True),
}
TORO_VERTICES = {"EDGE": "VERTEX", "EDGE2": "VERTEX2", "EDGE3": "VERTEX3"}
"""The tag of the vertices that go with each of TORO's edges."""
MIXTURES = {"EDGE_SE2_MIXTURE": "EDGE_SE2_MAXMIX", "EDGE_SE3_MIXTURE": "EDGE_SE3_MAXMIX"}
"""The tag that each component is read as."""
PRIORS = {
    # g2o and RTAB-Map
    "EDGE_PRIOR_SE2": PriorRecord(PLANAR),
    "EDGE_PRIOR_SE2_XY": PriorRecord(_XY),
    "EDGE_PRIOR_XY": PriorRecord(_XY),
    "EDGE_SE3_PRIOR": PriorRecord(QUATERNION, has_offset=True),
    "EDGE_SE3_XYZ_PRIOR": PriorRecord(_XYZ, has_offset=True),
    "EDGE_POINTXYZ_PRIOR": PriorRecord(_XYZ),
    # hdl_graph_slam
    "EDGE_SE3_PRIORXY": PriorRecord(_XY_IN_SPACE),
    "EDGE_SE3_PRIORXYZ": PriorRecord(_XYZ),
    # The same, spelt as the classes are
    "EDGE_SE2_PRIOR": PriorRecord(PLANAR),
    "EDGE_SE2_PRIORXY": PriorRecord(_XY),
    "EDGE_SE2_XYPRIOR": PriorRecord(_XY),
    "EDGE_SE3_XYZPRIOR": PriorRecord(_XYZ, has_offset=True),
}
OFFSETS = {"PARAMS_SE2OFFSET": PLANAR, "PARAMS_SE3OFFSET": QUATERNION}
SWITCHES = ("VERTEX_SWITCH", "EDGE_SWITCH_PRIOR")
"""They say only that a closure may be wrong, so nothing is lost with them."""

LANDMARKS = "landmarks"
_PASSED_OVER = {
    LANDMARKS: """
        VERTEX_XY VERTEX_TRACKXYZ VERTEX_XYZ EDGE_SE2_XY EDGE_SE2_XY_CALIB EDGE_BEARING_SE2_XY
        EDGE_SE2_POINTXY_OFFSET EDGE_SE2_TWOPOINTSXY EDGE_SE2_LOTSOFXY EDGE_POINTXY
        EDGE_SE3_TRACKXYZ EDGE_SE3_XYZ EDGE_SE3_LOTSOF_XYZ EDGE_POINTXYZ EDGE_PROJECT_DEPTH
        EDGE_PROJECT_DISPARITY BR LANDMARK VERTEX_SEGMENT2D VERTEX_LINE2D VERTEX_LINE3D
        EDGE_SE2_SEGMENT2D EDGE_SE2_SEGMENT2D_LINE EDGE_SE2_SEGMENT2D_POINTLINE EDGE_SE2_LINE2D
        EDGE_LINE2D EDGE_LINE2D_POINTXY EDGE_SE3_LINE3D
    """,
    "planes, such as the floor": """
        VERTEX_PLANE EDGE_PLANE EDGE_SE3_PLANE EDGE_SE3_PLANE_CALIB EDGE_PLANE_IDENTITY
        EDGE_PLANE_PARALLEL EDGE_PLANE_PERPENDICULAR EDGE_PLANE_PAERPENDICULAR
        EDGE_PLANE_PRIOR_NORMAL EDGE_PLANE_PRIOR_DISTANCE
    """,
    "priors on the direction of gravity": "EDGE_SE3_PRIORVEC EDGE_SE3_GRAVITY",
    "priors on orientation": "EDGE_SE3_PRIORQUAT EDGE_SE2_PRIORQUAT",
    "cameras' calibrations": "PARAMS_CAMERACALIB PARAMS_STEREOCAMERACALIB PARAMS_CAMERAPARAMETERS",
    "laser scans and other data of vertices": "ROBOTLASER1 VERTEX_TAG VERTEX_ELLIPSE",
    "TORO's hints on which vertices to merge": "EQUIV",
}
PASSED_OVER = {tag: kind for kind, tags in _PASSED_OVER.items() for tag in tags.split()}
"""What each holds. None is a motion between two poses, so the graph stands without them."""

_REWRITE = "write the motion between the two poses as EDGE_SE2 or EDGE_SE3:QUAT"
# The first whose key is in the tag.
_REFUSALS = {
    "SIM3": "is of a similarity, and no scale is solved for: export rigid poses",
    "PROJECT": "is a point's projection into a camera: remove such lines, if edges join the poses",
    "CAM": "is of bundle adjustment: export the poses' graph, with EDGE_SE3:QUAT lines",
    "EXPMAP": f"is one of g2o's types for bundle adjustment: {_REWRITE}",
    "CALIB": f"depends on a calibration, which is not solved for: {_REWRITE}",
    "GICP": f"is a pair of matched points: {_REWRITE}",
    "ODOMETRY": (
        "is an edge with a covariance in GTSAM's files, and with a root of the information in "
        "iSAM's: write it as EDGE_SE2 with the information, or with none and give --noise"
    ),
    "PRIOR": (
        "is a prior of an unknown kind: remove such lines, or write a position as "
        "EDGE_PRIOR_SE2_XY or EDGE_SE3_PRIORXYZ"
    ),
}


def refusal(tag: str) -> str:
    """Why a tag that is in none of the tables cannot be used, and what to do."""
    for part, reason in _REFUSALS.items():
        if part in tag.upper():
            return f"{tag[:40]} {reason}"
    return (
        f"{tag[:30]!r} is none of the known tags, such as VERTEX_SE2, EDGE_SE2, VERTEX_SE3:QUAT "
        "and EDGE_SE3:QUAT: remove such lines, or start them with # to make them comments"
    )
