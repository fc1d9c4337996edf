"""Priors, demography and the sampling layout. Private: import from `dpplib` itself."""
