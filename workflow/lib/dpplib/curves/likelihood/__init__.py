"""Curves from the likelihood of a pair's sites; docs/likelihood.md explains them."""
