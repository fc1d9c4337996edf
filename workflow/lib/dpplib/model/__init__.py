"""Priors, demography and the sampling layout."""
