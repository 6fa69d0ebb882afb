"""Engines `sdp` and `clarabel`: Carlone's sparse moment relaxation, and two ways to solve it."""
