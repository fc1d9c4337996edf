"""Compiling kernels, and writing files safely."""
