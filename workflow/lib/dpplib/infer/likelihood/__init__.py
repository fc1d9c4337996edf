"""A pair's curve from the likelihood of its sites; docs/likelihood.md explains it. Private."""
