# Truncated least squares: the one pose that fits best. Start here.
/**:
  ros__parameters:
    problem: registration
    solver: tls
    engine: search
    # The largest residual of an inlier. Choose it, or give each match its own.
    noise_bound: 0.0
    time_limit: 0.1
