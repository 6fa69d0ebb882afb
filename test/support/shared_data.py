"""Other people's data, read in place. Tests that need it skip where it is absent."""

import os
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(os.environ.get("ORE_DATA", Path(__file__).resolve().parents[3] / "shared" / "data"))


def load(name):
    """The arrays of a set such as `real/rotation_passta_67_1_n70` or `paper/five_rotations`."""
    path = ROOT / f"{name}.npz"
    if not path.exists():
        pytest.skip(f"{name} is not under ORE_DATA")
    with np.load(path) as arrays:
        return dict(arrays)
