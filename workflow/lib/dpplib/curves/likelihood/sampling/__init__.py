"""A curve by sequential Monte Carlo, for where quadrature over the parameters won't do."""
