"""Tables in, figures out. Private: import from `dpplib` itself."""
