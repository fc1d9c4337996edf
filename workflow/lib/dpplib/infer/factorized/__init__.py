"""The factorized posterior; docs/method.md explains it. Private."""
