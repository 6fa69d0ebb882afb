# Maximum consensus: the pose with the most inliers.
/**:
  ros__parameters:
    problem: registration
    solver: mc
    engine: search
    # The largest residual of an inlier. Choose it, or give each match its own.
    noise_bound: 0.0
    time_limit: 0.1
