# List decoding: every pose with enough inliers, on ~/hypotheses.
/**:
  ros__parameters:
    problem: registration
    solver: slide
    engine: search
    # The largest residual of an inlier. Choose it, or give each match its own.
    noise_bound: 0.0
    time_limit: 0.5
    # The least share of the matches that a pose must explain.
    inlier_rate: 0.1
