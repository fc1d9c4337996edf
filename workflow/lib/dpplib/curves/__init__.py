"""Each pair's likelihood over time. `curve.py` has the type, and each folder one way to it."""
