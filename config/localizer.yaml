# The localiser's defaults. Copy this file, edit it, and give the copy as params_file.
/**:
  ros__parameters:
    # The metres to which scans are thinned. Choose it, unless the map is a grid: 0.3 suits a lidar outdoors.
    voxel_size: 0.0
    # A point file, such as PCD or PLY, a folder or YAML of tiles, or a grid's YAML. Without a map, each pose is the motion since the scan before.
    map_file: ""
    map_frame: map
    # Report this frame's pose, through tf, instead of the sensor's.
    base_frame: ""
    # Drop returns nearer than this, such as those of the robot itself, or farther. 0 is no limit.
    min_range: 0.0
    max_range: 0.0
    # With a map and odometry, publish map to odom.
    publish_tf: false
    # Date it so many seconds ahead, and stop it after so many without a pose.
    transform_tolerance: 0.5
    coast_limit: 5.0
    # Follow the last pose and the odometry, and search the whole map only now and then.
    tracking: false
    # With tracking, the base's x, y and yaw in the map at the first scan. None is needed.
    # initial_pose: [1.5, -2.0, 0.3]
    # Undo the motion within a scan where that makes scans fit better, or "off".
    deskew: auto
    # Join this many scans for that search, if the sensor is sparse.
    accumulate: 1
    # Drop the scans that arrive while another is being localised, apart from the newest.
    queue: latest
