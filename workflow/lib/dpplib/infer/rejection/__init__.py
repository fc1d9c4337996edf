"""Rejection and its GLM adjustment, as in the paper. Private."""
