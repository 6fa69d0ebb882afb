"""Our solver beside the registration heuristics, on one core each."""
