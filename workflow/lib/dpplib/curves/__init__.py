"""Each pair's likelihood over time.

`curve.py` has that type, and `interface.py` says what a method must do to make it. Each method is
a file in `methods`, with its mathematics in the folder of its name. `choice.py` chooses among them.
"""
