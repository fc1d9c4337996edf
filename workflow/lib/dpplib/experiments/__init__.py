"""The named Snakemake targets, planned from config/. Private: import from `dpplib` itself."""
