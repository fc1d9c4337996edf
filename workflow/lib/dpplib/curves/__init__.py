"""Each pair's curve: the likelihood of its data as a function of the time of its event.

`curve.py` defines the Curve, and `interface.py` says what a method must do to make one. Each method
is a file in `methods`, and its mathematics is in the folder of the same name. `choice.py` chooses a
method for each pair.
"""
