"""A robot in a map: the state from scan to scan, its odometry and frames, its trajectory.

Read `locating.py` first. It takes a scan from `inputs`, places it by `frames`, hands it to the
`track` or to a search, and fills in what `reports` publish.
"""
