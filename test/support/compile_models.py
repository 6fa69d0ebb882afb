"""Fills the cache with the kernels that `warm_up` leaves out, so no test worker compiles them."""

import outlier_robust_estimation as ore
from outlier_robust_estimation.problems import MODELS
from outlier_robust_estimation.problems.sampled import SampledModel

if __name__ == "__main__":
    for model in MODELS.values():
        if issubclass(model, SampledModel):
            ore.solve(
                model.scene(12, 0.1).problem, certify=bool(model.searched_goals), time_limit=0.01
            )
