"""The study file, or another program's config: its keys, priors and list of alignments."""
