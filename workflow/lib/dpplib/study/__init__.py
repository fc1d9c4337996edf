"""The Study, put together from a study file and its data. Start with `load.py`.

This folder also makes the tables of what was read, and the study files that `init --from` and
`convert` write.
"""
