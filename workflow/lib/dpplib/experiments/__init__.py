"""The named Snakemake targets, planned from config/."""
