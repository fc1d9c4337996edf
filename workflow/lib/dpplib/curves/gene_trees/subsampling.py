"""Subsampling gene copies for a structured chain, whose cost grows with their number squared."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dpplib.curves.gene_trees.design import GeneTreeDesign, most_copies_kept
from dpplib.model.layout import Layout
from dpplib.runtime.fingerprint import digest
from dpplib.summaries.sequences import Sequences


def subsampled(
    design: GeneTreeDesign, sequences: Sequence[Sequences]
) -> tuple[GeneTreeDesign, list[Sequences]]:
    """Subsample each population at random, in one order of the samples that all loci share."""
    layout, rows, loci = design.model.layout, [], []
    for row, locus in zip(layout.alignments, sequences, strict=True):
        most = most_copies_kept(len(layout.rows_of(row.pair)))
        first = _chosen(locus, range(row.n1), most, design.seed)
        second = _chosen(locus, range(row.n1, row.n1 + row.n2), most, design.seed)
        kept = first + second
        rows.append(row._replace(n1=len(first), n2=len(second)))
        unphased = np.flatnonzero(np.isin(kept, locus.unphased))
        loci.append(Sequences(locus.calls[kept], [locus.names[copy] for copy in kept], unphased))
    return replace(design, model=replace(design.model, layout=Layout(tuple(rows)))), loci


def _chosen(locus: Sequences, copies: range, most: int, seed: int) -> list[int]:
    """Choose among one population's copies. The two of an unphased animal stay together."""
    seen: Counter[str] = Counter()
    by_lot: dict[str, list[int]] = {}
    for copy in copies:
        if copy - 1 not in locus.unphased:
            name = locus.names[copy]
            seen[name] += 1
            lot = digest(seed, name, seen[name])
            by_lot[lot] = [copy, copy + 1] if copy in locus.unphased else [copy]
    chosen: list[int] = []
    for lot in sorted(by_lot):
        chosen += by_lot[lot] if len(chosen) + len(by_lot[lot]) <= most else []
    return sorted(chosen)
