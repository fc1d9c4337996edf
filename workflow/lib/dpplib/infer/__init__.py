"""From statistics to a posterior. Private: import from `dpplib` itself."""
