"""Lower bounds on the cost: of cycles, of closures that are accepted, and of a fit."""
