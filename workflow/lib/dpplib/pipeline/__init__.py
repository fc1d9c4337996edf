"""All that runs a study: from a command to Snakemake's jobs, and from those to a folder of results.

A `Command` is read into an `Analysis`, whose `Plan` lists the jobs. The rules look their jobs up
through the `Project`. ARCHITECTURE.md follows one run through these modules.
"""
