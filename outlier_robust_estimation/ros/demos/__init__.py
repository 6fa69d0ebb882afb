"""Generated scenes, sent to a live node."""
