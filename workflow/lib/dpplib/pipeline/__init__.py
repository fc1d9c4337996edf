"""What an analysis consists of, and its folder. Private: import from `dpplib` itself."""
