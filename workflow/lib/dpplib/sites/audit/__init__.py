"""Checks of what was read, whatever its format: docs/data.md has their table.

Slips in preparing data are many, but they leave few kinds of trace. Each check looks for one kind.
`checks.py` lists them, and runs them.
"""
