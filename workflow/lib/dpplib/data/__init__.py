"""Users' files in, a Study out. Private: import from `dpplib` itself."""
