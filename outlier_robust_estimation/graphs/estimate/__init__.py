"""The search for the cheapest map, and for its rivals."""
