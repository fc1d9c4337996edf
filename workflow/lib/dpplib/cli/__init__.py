"""The command line. Private: import from `dpplib` itself."""
