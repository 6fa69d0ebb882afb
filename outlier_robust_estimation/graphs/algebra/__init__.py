"""Least squares on a graph: its residuals, its sparse equations, and how firmly they hold."""
