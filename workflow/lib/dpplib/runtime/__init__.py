"""Compiling, storing and resuming. Private: import from `dpplib` itself."""
