"""The HTML pages. Private: import from `dpplib` itself."""
