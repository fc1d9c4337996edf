"""Checks of a pair's fitted model against its sites; docs/fit.md explains them."""
