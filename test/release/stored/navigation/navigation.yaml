# The localiser as a Nav2 robot needs it. navigation.launch.py puts params_file on top of this.
/**:
  ros__parameters:
    tracking: true
    publish_tf: true
    base_frame: base_link
