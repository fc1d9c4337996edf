"""Curves by sequential Monte Carlo, for posteriors that quadrature can't integrate."""
