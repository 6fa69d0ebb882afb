"""The branch and bound over cells of poses, which knows no measurement model.

A model brings its `Matches`: a table for the kernels, and the loop of `branching.py` compiled with
the model's own bound.
"""
