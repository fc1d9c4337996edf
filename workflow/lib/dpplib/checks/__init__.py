"""Checks of the model and its priors against the data; docs/fit.md explains them."""
