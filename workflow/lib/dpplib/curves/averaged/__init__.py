"""Likelihood curves that are averaged over histories; docs/histories.md explains them."""
