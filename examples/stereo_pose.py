"""From two photographs to a certified pose.

python examples/stereo_pose.py

The images are the Motorcycle pair of the Middlebury 2014 stereo benchmark (Scharstein et al.),
as scikit-image ships it. Each camera's keypoints are lifted to 3D with that camera's depth map,
as for two RGB-D frames, and are matched by appearance alone. The right camera stands 193 mm to
the right of the left one, which is the answer to check against.
"""

import numpy as np
from skimage.color import rgb2gray
from skimage.data import stereo_motorcycle
from skimage.feature import ORB, match_descriptors

import outlier_robust_estimation as ore
from outlier_robust_estimation.scenes import rotation_error_degrees

# The calibration, from the documentation of `stereo_motorcycle`.
FOCAL_LENGTH = 994.978
LEFT_CENTRE = np.array([311.193, 254.877])
CENTRE_SHIFT = 31.086
BASELINE = 0.193001
PIXEL_BOUND = 3.0


def keypoints(image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pixels as (column, row), and their descriptors."""
    detector = ORB(n_keypoints=600, n_scales=2)
    detector.detect_and_extract(rgb2gray(image))
    return detector.keypoints[:, ::-1].round().astype(int), detector.descriptors


def seen_from_the_right(disparity: np.ndarray) -> np.ndarray:
    """Only the left view's disparity is shipped. This stands in for a second depth sensor."""
    rows, columns = np.nonzero(np.isfinite(disparity))
    values = disparity[rows, columns]
    shifted = (columns - values).round().astype(int)
    inside = shifted >= 0
    right = np.full(disparity.shape, np.nan)
    np.fmax.at(right, (rows[inside], shifted[inside]), values[inside])
    return right


def lifted(pixels: np.ndarray, disparity: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """Points in the camera's frame, in metres. NaN where there is no depth."""
    known = np.where(np.isfinite(disparity), disparity, np.nan)
    depth = FOCAL_LENGTH * BASELINE / (known[pixels[:, 1], pixels[:, 0]] + CENTRE_SHIFT)
    return (
        np.column_stack([(pixels - centre) / FOCAL_LENGTH, np.ones(len(pixels))]) * depth[:, None]
    )


def estimate() -> ore.Result:
    left, right, disparity = stereo_motorcycle()
    (left_pixels, left_features), (right_pixels, right_features) = map(keypoints, (left, right))
    # Nearest neighbours with no ratio test and no cross-check, so that many are wrong.
    pairs = match_descriptors(left_features, right_features, cross_check=False)
    right_centre = LEFT_CENTRE + np.array([CENTRE_SHIFT, 0])
    target = lifted(left_pixels[pairs[:, 0]], disparity, LEFT_CENTRE)
    source = lifted(right_pixels[pairs[:, 1]], seen_from_the_right(disparity), right_centre)
    # A pixel covers more of a distant surface, so each match gets a bound of its own.
    noise_bound = PIXEL_BOUND * target[:, 2] / FOCAL_LENGTH
    return ore.solve(ore.Registration(source, target, noise_bound), time_limit=30)


def main() -> None:
    result = estimate()
    print(f"{result.status}: {result.reason}")
    print(f"certified: {result.certificate.certified}, in {1e3 * result.solve_time:.0f} ms")
    if result.pose is not None:
        print(f"right camera at {np.round(1e3 * result.pose.translation, 1)} mm; truly [193 0 0]")
        print(f"turned by {rotation_error_degrees(result.pose.rotation, np.eye(3)):.3f}°; truly 0°")


if __name__ == "__main__":
    main()
