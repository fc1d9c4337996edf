"""The example study of `dpplib init`: sequences simulated with known times."""

from pathlib import Path

import numpy as np
import pandas as pd

from dpplib.examples.layout import LOCI, YEARS, alignment_file
from dpplib.model.history import History
from dpplib.model.layout import Alignment
from dpplib.model.named_histories import paper
from dpplib.simulate.msprime_engine import BASES, simulate_tree_sequence
from dpplib.text.tsv import to_tsv

_SUBSTITUTIONS_PER_YEAR = 1e-8 / 2  # as in genes.yaml
_THETA = 0.003


def example_files(seed: int) -> dict[str, bytes]:
    rng = np.random.default_rng(seed)
    files = {"study.yaml": Path(__file__).with_suffix(".yaml").read_bytes()}
    rows = []
    for pair, years in YEARS.items():
        thetas = _THETA * rng.gamma(2, 1 / 2, size=3)
        for locus in LOCI:
            split = years * _SUBSTITUTIONS_PER_YEAR * locus.rate
            history = paper(split, *(thetas * locus.ploidy * locus.rate))
            name = alignment_file(pair, locus)
            files[name] = _fasta(pair, locus, history, rng)
            rows.append((pair, locus.locus, name, locus.ploidy, locus.rate))
    sheet = pd.DataFrame(rows, columns=["pair", "locus", "file", "ploidy", "rate"])
    truth = pd.DataFrame({"pair": list(YEARS), "years": list(YEARS.values())})
    truth["event"] = pd.factorize(truth["years"])[0] + 1
    return files | {"alignments.tsv": to_tsv(sheet), "truth.tsv": to_tsv(truth)}


def _fasta(pair: str, locus: Alignment, history: History, rng: np.random.Generator) -> bytes:
    unchanged = "".join(rng.choice(BASES, locus.length, p=locus.frequencies))
    sequences = simulate_tree_sequence(locus, history, rng).alignments(reference_sequence=unchanged)
    return "".join(
        f">{pair}{i + 1}_{'east' if i < locus.n1 else 'west'}\n{sequence}\n"
        for i, sequence in enumerate(sequences)
    ).encode()
