"""The robot's frames and its odometry, at any stamp. Read `robot.py` first."""
