"""The command lines whose output is stored. The release ran them, and the tests run them again."""

from release_surface import STORED

BOUND = ["--noise-bound", "0.046"]
PATIENT = ["--time-limit", "60"]
PIXELS = ["--noise-bound", "2", "--intrinsics", "500", "500", "320", "240"]
# Each way to state a problem, by the name of its file of matches and of its topic.
LAYOUTS = {
    "registration": ["--problem", "registration", *BOUND],
    "rotation_search": ["--problem", "rotation_search", *BOUND],
    "bearings": ["--problem", "absolute_pose"],
    "pixels": ["--problem", "absolute_pose", *PIXELS],
    "point_to_plane": ["--problem", "point_to_plane", *BOUND],
    "quaternions": ["--problem", "rotation_averaging", *BOUND],
    "rotations": ["--problem", "rotation_averaging", *BOUND],
    "category_pose": ["--problem", "category_pose", *BOUND],
}
MATCHES = STORED / "matches" / "registration.csv"
CONTRACT = ["--contract", "--inlier-rate", "0.7"]
REPLAY = [*PATIENT, *BOUND, *CONTRACT]
JSON_RESULTS = {
    "solve": ["solve", MATCHES, *PATIENT, *BOUND, *CONTRACT],
    "contracts": ["contracts", STORED / "matches" / "rotation_search.npz", *PATIENT]
    + LAYOUTS["rotation_search"],
} | {
    name: ["solve", STORED / "matches" / f"{name}.npz", "--no-certify", *PATIENT, *flags]
    for name, flags in LAYOUTS.items()
}

# What 61a3045 added. Its scans are of the generated yard, thinned so that the files stay small.
LOCALIZER = STORED / "localizer"
SCAN_VOXEL = ["--voxel-size", "0.6"]
REGISTER = ["register", LOCALIZER / "scan.ply", LOCALIZER / "map.pcd", *SCAN_VOXEL, *PATIENT]
_SCANS = ["replay", LOCALIZER / "drive", "--points", "/lidar", *SCAN_VOXEL, *PATIENT]
SCAN_REPLAYS = {
    "in_map": [*_SCANS, "--map", LOCALIZER / "map.pcd", "--base-frame", "base", "--publish-tf"],
    "motions": _SCANS,
}

# What e6da593 added. Its laser hangs upside down, and starts in the hall of the generated floor.
NAVIGATION = STORED / "navigation"
GRID, HALL = NAVIGATION / "office.yaml", (18.5, 0.5, 0.7)
LASER = ["replay", NAVIGATION / "drive", "--scan", "/scan", "--base-frame", "base_link"]
TRACKED = [*LASER, "--map", GRID, "--tracking", "--publish-tf"]
PLACES = {
    "hall": ["register", NAVIGATION / "hall.npy", GRID],
    "twin_rooms": ["register", NAVIGATION / "twin_rooms.npy", GRID, "--solver", "slide"],
}
# Each graph, with the name of the file that has only its accepted edges.
GRAPHS = {"plane": "plane_clean.g2o", "space": "space_clean.g2o.gz"}
SOURCE_UP, TARGET_UP = [0.0, 0.0, 1.0], [0.3517, 0.4349, -0.8289]
UP = ["--source-up", *SOURCE_UP, "--target-up", *TARGET_UP]
UPRIGHT = ["solve", MATCHES, *PATIENT, *BOUND, *UP]
