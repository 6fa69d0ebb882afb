"""The experiments of Carlone's "Estimation Contracts for Outlier-Robust Geometric Perception"."""
