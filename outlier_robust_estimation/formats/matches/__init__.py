"""Matches as named columns, and the files that hold them."""
