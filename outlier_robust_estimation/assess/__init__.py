"""What to make of a pose: its status, its covariance, and warnings about the input."""
