"""What comes in: a scan made ready for use, the map, and all of it from a bag."""
