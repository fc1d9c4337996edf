"""The example study of `dpplib init`: sequences simulated with known times."""

from pathlib import Path

import numpy as np
import pandas as pd

from dpplib.data.sheets import to_tsv
from dpplib.model.layout import Alignment
from dpplib.simulate.history import History
from dpplib.simulate.msprime_engine import BASES, simulate_tree_sequence

_SUBSTITUTIONS_PER_YEAR = 1e-8 / 2  # as in example_study.yaml
_THETA = 0.003
_YEARS = {"gecko": 600_000, "skink": 600_000, "frog": 600_000, "shrew": 3_000_000, "bat": 3_000_000}
_LOCI = (
    Alignment("", "cytb", 8, 8, 1000, 12.0, (0.32, 0.28, 0.14, 0.26), ploidy=0.25, rate=5.0),
    *(Alignment("", f"nuclear{i}", 8, 8, 800, 3.0) for i in range(1, 6)),
)


def example_files(seed: int) -> dict[str, bytes]:
    rng = np.random.default_rng(seed)
    files = {"study.yaml": Path(__file__).with_name("example_study.yaml").read_bytes()}
    rows = []
    for pair, years in _YEARS.items():
        thetas = _THETA * rng.gamma(2, 1 / 2, size=3)
        for locus in _LOCI:
            sizes = thetas * locus.ploidy * locus.rate
            split = years * _SUBSTITUTIONS_PER_YEAR * locus.rate
            history = History(sizes[0], sizes[1], sizes[2], 1, 1, 0, split, 0, 0)
            name = f"data/{pair}_{locus.locus}.fasta"
            files[name] = _fasta(pair, locus, history, rng)
            rows.append((pair, locus.locus, name, locus.ploidy, locus.rate))
    sheet = pd.DataFrame(rows, columns=["pair", "locus", "file", "ploidy", "rate"])
    truth = pd.DataFrame({"pair": list(_YEARS), "years": list(_YEARS.values())})
    truth["event"] = pd.factorize(truth["years"])[0] + 1
    return files | {"alignments.tsv": to_tsv(sheet), "truth.tsv": to_tsv(truth)}


def _fasta(pair: str, locus: Alignment, history: History, rng: np.random.Generator) -> bytes:
    unchanged = "".join(rng.choice(BASES, locus.length, p=locus.frequencies))
    sequences = simulate_tree_sequence(locus, history, rng).alignments(reference_sequence=unchanged)
    return "".join(
        f">{pair}{i + 1}_{'east' if i < locus.n1 else 'west'}\n{sequence}\n"
        for i, sequence in enumerate(sequences)
    ).encode()
