"""From frames to what is published for them: the path that the node and `replay` share."""
