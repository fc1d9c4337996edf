"""Starting Snakemake, and hearing from it."""
