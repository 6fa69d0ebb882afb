"""Fills the cache with the kernels that `warm_up` leaves out, so no test worker compiles them."""

import outlier_robust_estimation as ore
from outlier_robust_estimation import model_scenes

SEARCHED = (model_scenes.absolute_pose, model_scenes.rotation_averaging)
ESTIMATED = (model_scenes.point_to_plane, model_scenes.category_pose)

if __name__ == "__main__":
    for scene in SEARCHED + ESTIMATED:
        ore.solve(scene(12, 0.1).problem, certify=scene in SEARCHED, time_limit=0.01)
