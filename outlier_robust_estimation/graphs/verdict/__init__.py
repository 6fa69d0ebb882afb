"""Whether the edges pin a map down, and what its user should know."""
