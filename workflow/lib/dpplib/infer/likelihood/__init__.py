"""A pair's curve from the likelihood of its sites; docs/method.md explains it. Private."""
