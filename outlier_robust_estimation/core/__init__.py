"""What every other folder speaks of: the pose, the result, the settings, time and the solvers."""
