"""Polynomials, and bounds on them by sums of squares."""
