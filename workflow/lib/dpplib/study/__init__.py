"""The Study, put together from a study file and its data. `load.py` is the way in.

Also the tables of what was read, and the study files that `init --from` and `convert` write.
"""
