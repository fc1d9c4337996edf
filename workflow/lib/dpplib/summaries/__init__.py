"""The summary statistics."""
