"""Compiled building blocks that the models, the estimators and the engines share."""
