"""The study file, or another program's config: its keys, priors and list of alignments.

`detect.py` reads any of them into a `Source`, from which `priors.py` builds the models.
"""
