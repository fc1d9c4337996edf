"""The data as read, for people to look over."""

from typing import Any

import pandas as pd

from dpplib.sites.taxa.abba_baba import Quartet
from dpplib.study.pairs_across import named_for_splits
from dpplib.study.study import Study
from dpplib.text.tsv import sizes_table, statistics_table

_PAIR_COLUMNS = (
    *("pair", "population_1", "population_2", "animals_1", "animals_2"),
    *("loci", "sites", "variable_sites", "missing_calls"),
    *("sites_from", "min_allele_count", "min_allele_frequency", "counted"),
)
_SAMPLE_COLUMNS = (
    *("pair", "sample", "population", "missing", "heterozygosity", "flagged", "note"),
    *("pc1", "pc2", "pc1_variance", "pc2_variance"),
)


def data_table(study: Study) -> pd.DataFrame:
    """Tabulate the data as read, with a row for each alignment."""
    if study.observed is None:
        return sizes_table(study.layout)
    settings = pd.DataFrame(
        [(row.kappa, *row.frequencies, row.ploidy, row.rate) for row in study.layout.alignments],
        columns=["kappa", "freq_a", "freq_c", "freq_g", "freq_t", "ploidy", "rate"],
    )
    parts = [
        statistics_table(study.layout, study.observed),
        settings,
        pd.DataFrame(dict(study.as_read)),
    ]
    return pd.concat(parts, axis=1)


def pairs_table(study: Study) -> pd.DataFrame:
    """Tabulate what was read of each pair. A table of statistics gives only its loci and sites."""
    layout, rows = study.layout, []
    for pair, positions in zip(layout.pairs, layout.rows_of_pairs, strict=True):
        sites = sum(layout.alignments[position].length for position in positions)
        row: dict[str, Any] = {"pair": pair, "loci": len(positions), "sites": sites}
        if data := study.pair_data.get(pair):
            row |= dict(zip(("population_1", "population_2"), data.populations, strict=True))
            row |= dict(zip(("animals_1", "animals_2"), data.animals, strict=True))
            row["variable_sites"] = round(data.sites.sites @ data.sites.is_variable)
            row["missing_calls"] = data.missing_calls
            row["sites"], row["sites_from"] = round(data.sites.sites.sum()), data.sites_from
            row["min_allele_count"], row["min_allele_frequency"] = data.allele_filter
            row["counted"] = data.counted
        rows.append(row)
    return pd.DataFrame(rows, columns=_PAIR_COLUMNS)


def samples_table(study: Study) -> pd.DataFrame:
    """A row for each animal of each pair, those of its first population first."""
    rows = [
        (
            *(pair, samples.names[i], data.populations[samples.sides[i]]),
            *(samples.missing[i], samples.heterozygosity[i]),
            *(bool(samples.notes[i]), samples.notes[i], *samples.components[i], *samples.variances),
        )
        for pair, data in study.pair_data.items()
        if (samples := data.samples)
        for i in samples.sides.argsort(kind="stable")
    ]
    return pd.DataFrame(rows, columns=_SAMPLE_COLUMNS)


def reading_table(study: Study) -> pd.DataFrame:
    """For each pair and file: the records and sites found, used, and left out for each reason."""
    rows = [
        (pair, file, *line)
        for pair, file, ledgers in study.ledgers
        for ledger in ledgers
        for line in ledger.lines()
    ]
    return pd.DataFrame(rows, columns=["pair", "file", "what", "count"])


def data_tables(study: Study) -> dict[str, pd.DataFrame]:
    tables = {
        "data": data_table(study),
        "pairs": pairs_table(study),
        "samples": samples_table(study),
        "reading": reading_table(study),
    }
    if study.model.forest.trees:
        tables["abba_baba"] = pd.DataFrame(study.quartets, columns=Quartet._fields)
    return named_for_splits(tables, study.model.forest)
