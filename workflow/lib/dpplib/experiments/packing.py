"""The last step of a target: its tables as files, with its figures and its record."""

import pandas as pd

from dpplib.pipeline.results import tsv_files, with_provenance
from dpplib.report.pages import render
from dpplib.runtime.bundles import Bundle


def pack_experiment(tables: Bundle, figures: list[Bundle], record: Bundle) -> Bundle:
    """Step. The points of scatter plots are beside their figures already."""
    small = {name: tables[name] for name in tables if name not in ("points", "replicates")}
    files = tsv_files(small, "tables/")
    if "replicates" in tables:
        files["tables/replicates.parquet"] = tables["replicates"].to_parquet(index=False)
    for part in figures:
        files |= part
    return with_provenance(files, record["provenance"])


def compare_with_published(names: list[str], tables: list[Bundle], record: Bundle) -> Bundle:
    """Step: one table and one page for all the experiments."""
    comparison = pd.concat(
        part["comparison"].assign(experiment=name)[["experiment", *part["comparison"]]]
        for name, part in zip(names, tables, strict=True)
    )
    provenance, files = record["provenance"], tsv_files({"comparison": comparison})
    page = {"title": "dpplib beside the published values", "stamp": provenance["caution"]}
    files["comparison.html"] = render(
        record["templates"], "comparison", {}, comparison=comparison, **page
    )
    return with_provenance(files, provenance)
