"""Checks of the model and its priors against one pair's data; see docs/fit.md. Private."""
