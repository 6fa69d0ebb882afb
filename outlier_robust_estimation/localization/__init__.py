"""A robot in a map: the state from scan to scan, its odometry and frames, its trajectory."""
