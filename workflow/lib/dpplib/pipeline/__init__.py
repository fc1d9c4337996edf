"""Analyses laid out as steps. Private: import from `dpplib` itself."""
