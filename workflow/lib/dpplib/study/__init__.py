"""From users' files to a Study. `load.py` is the way in."""
