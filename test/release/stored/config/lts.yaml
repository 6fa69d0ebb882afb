# Least trimmed squares: the best fit to a known share of the matches.
/**:
  ros__parameters:
    problem: registration
    solver: lts
    engine: search
    # The largest residual of an inlier. Choose it, or give each match its own.
    noise_bound: 0.0
    time_limit: 0.1
    # The share to keep. It must not exceed the share of true inliers.
    inlier_rate: 0.25
