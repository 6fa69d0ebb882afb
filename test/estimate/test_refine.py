import numpy as np
from scipy.spatial.transform import Rotation

import outlier_robust_estimation as ore


def test_the_estimate_holds_all_four_corners_of_a_near_tag():
    random = np.random.default_rng(1)
    camera = np.array([[900.0, 0, 640], [0, 900, 360], [0, 0, 1]])
    corners = np.array([[x, y, 0] for x in (-0.08, 0.08) for y in (-0.08, 0.08)])
    for _ in range(200):
        seen = Rotation.from_rotvec(random.normal(0, 0.3, 3)).apply(corners)
        seen += random.uniform([-0.1, -0.1, 0.3], [0.1, 0.1, 0.5])
        pixels = (seen / seen[:, 2:] @ camera.T)[:, :2] + random.uniform(-0.7, 0.7, (4, 2))
        problem = ore.AbsolutePose.from_pixels(corners, pixels, camera, 2.0)
        assert ore.solve(problem, certify=False, time_limit=60).hypotheses[0].inliers.all()
