"""The two simulation engines. Private: import from `dpplib` itself."""
