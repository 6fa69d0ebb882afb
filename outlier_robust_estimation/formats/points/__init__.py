"""Files that hold one point cloud."""
