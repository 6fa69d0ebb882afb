import sys
from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

PACKAGE = "outlier_robust_estimation"
NODES = [
    "estimator_node",
    "localizer_node",
    "amcl",
    "frame_on_map",
    "demo_publisher",
    "bag_player",
    "scan_demo",
]
# Unofficial wheels, for machines with no ROS. Where ROS is installed, use that.
ROS_WHEELS = [
    "ros-jazzy-rclpy[fastrtps]",
    *(f"ros-jazzy-{name}-msgs" for name in ("sensor", "geometry", "diagnostic", "visualization")),
    "ros-jazzy-nav-msgs",
    "ros-jazzy-std-srvs",
]
FORMATS = [
    "laspy[lazrs]>=2.4",
    "pye57>=0.4.11; platform_machine == 'x86_64'",
    "trimesh>=4.1",
    "charset-normalizer>=2.0.6",
]


def files(pattern):
    return sorted(map(str, Path().glob(pattern)))


data_files = [
    ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
    (f"share/{PACKAGE}", ["package.xml"]),
    (f"share/{PACKAGE}/launch", files("launch/*.py")),
    (f"share/{PACKAGE}/config", files("config/*")),
]
if "bdist_wheel" in sys.argv:
    # pip puts executables in bin, but `ros2 run` and launch look here, where colcon puts them.
    data_files.append((f"lib/{PACKAGE}", files("libexec/*")))

setup(
    name=PACKAGE,
    version=ElementTree.parse("package.xml").findtext("version"),
    description="Poses from matches that are mostly wrong, with a certificate of optimality",
    license="BSD-3-Clause",
    maintainer="Outlierrobustestimation maintainers",
    maintainer_email="maintainers@users.noreply.outlierrobustestimation.example",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    py_modules=["robust_pose_start"],
    package_data={PACKAGE: ["py.typed"]},
    data_files=data_files,
    zip_safe=False,
    install_requires=[
        "numpy>=1.22",
        "scipy>=1.8",
        "numba>=0.59",
        "cvxpy>=1.4",
        "clarabel>=0.10",
        "qdldl>=0.1.7.post0",
        "transforms3d>=0.4.2",
        "matplotlib>=3.5",
        "pillow>=9",
        "pyyaml>=5.3.1",
        "tqdm>=4.57",
        "rosbags>=0.11",
        "lz4>=4",
        "backports.zstd>=1; python_version < '3.14'",
    ],
    extras_require={
        "ros-wheels": ROS_WHEELS,
        "formats": FORMATS,
        "examples": ["scikit-image>=0.19"],
        "test": [
            "pytest>=7",
            "pytest-xdist>=3.0.2",
            "scikit-image>=0.19",
            "setuptools",
            "threadpoolctl>=3.5",
            *FORMATS,
        ],
    },
    entry_points={
        "console_scripts": [
            *(f"{name} = robust_pose_start:{name}" for name in NODES),
            "robust-pose = robust_pose_start:robust_pose",
        ]
    },
)
