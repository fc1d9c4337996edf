"""The two simulation engines."""
