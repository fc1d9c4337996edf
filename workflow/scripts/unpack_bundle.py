"""Write a finished bundle's files into their folder."""

from pathlib import Path

from dpplib.errors import exit_on_error
from dpplib.pipeline.folder import publish
from dpplib.runtime.bundles import StoredBundle, discarding_damaged

with exit_on_error(), discarding_damaged():
    publish(StoredBundle(Path(snakemake.input.bundle)), Path(snakemake.params.folder))
