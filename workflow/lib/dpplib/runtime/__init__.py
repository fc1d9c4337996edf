"""Compiling kernels, and writing files safely. Private: import from `dpplib` itself."""
