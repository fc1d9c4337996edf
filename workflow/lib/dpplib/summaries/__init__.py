"""The summary statistics. Private: import from `dpplib` itself."""
