"""Starting Snakemake, and hearing from it. Private: import from `dpplib` itself."""
