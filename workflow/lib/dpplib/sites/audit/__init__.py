"""Checks of the data that were read, whatever their format. docs/data.md has a table of them.

Mistakes in preparing data are many, but they leave few kinds of trace. Each check looks for one
kind. `checks.py` lists the checks and runs them.

The thresholds trade missed mistakes against false alarms. `scripts/calibrate false_alarms` counts
the alarms on sound simulated data.
"""
