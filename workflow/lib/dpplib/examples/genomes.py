"""The example study of `dpplib init --genomic`: VCFs simulated with known times."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from dpplib.examples.vcfs import SITES, vcf_file
from dpplib.model.layout import Alignment, Comparison
from dpplib.model.named_histories import paper
from dpplib.simulate.msprime_engine import simulate_tree_sequence
from dpplib.text.tsv import to_tsv

_LOCI, _ANIMALS = 400, 5  # animals of each population
_SUBSTITUTIONS_PER_YEAR = 1e-8 / 2  # as in genomes.yaml


class _Truth(NamedTuple):
    pair: str
    comparison: Comparison
    years: int
    theta_1: float
    theta_2: float
    theta_ancestor: float


_TRUTHS = (
    _Truth("gecko", Comparison.SPLIT, 200_000, 0.003, 0.004, 0.004),
    _Truth("skink", Comparison.SPLIT, 200_000, 0.002, 0.003, 0.003),
    _Truth("frog", Comparison.SPLIT, 900_000, 0.004, 0.003, 0.005),
    _Truth("shrew", Comparison.SIZE_CHANGE, 200_000, 0.008, np.nan, 0.0015),
)


def genomic_example_files(seed: int) -> dict[str, bytes]:
    rng = np.random.default_rng(seed)
    files = {"study.yaml": Path(__file__).with_suffix(".yaml").read_bytes()}
    rows: list[tuple] = []
    samples: list[tuple[str, str]] = []
    for truth in _TRUTHS:
        sides = ["east", "west"] if truth.comparison == Comparison.SPLIT else ["east"]
        animals = {
            f"{truth.pair}_{side[0]}{i + 1}": side for side in sides for i in range(_ANIMALS)
        }
        name = f"data/{truth.pair}.vcf"
        files[name] = _vcf(truth, list(animals), rng)
        rows.append((truth.pair, truth.comparison, name, _LOCI * SITES))
        samples += animals.items()
    tables = {
        "alignments": pd.DataFrame(rows, columns=["pair", "comparison", "file", "callable_sites"]),
        "samples": pd.DataFrame(samples, columns=["sample", "population"]),
        "truth": pd.DataFrame(_TRUTHS),
    }
    return files | {f"{name}.tsv": to_tsv(table) for name, table in tables.items()}


def _vcf(truth: _Truth, samples: list[str], rng: np.random.Generator) -> bytes:
    n1 = 2 * _ANIMALS
    n2 = 2 * len(samples) - n1
    row = Alignment(truth.pair, "", n1, n2, SITES, kappa=3.0, comparison=truth.comparison)
    theta_2 = truth.theta_2 if truth.comparison == Comparison.SPLIT else truth.theta_1
    split = truth.years * _SUBSTITUTIONS_PER_YEAR
    history = paper(split, truth.theta_1, theta_2, truth.theta_ancestor)
    contigs = [f"{truth.pair}{locus + 1}" for locus in range(_LOCI)]
    return vcf_file(contigs, samples, partial(simulate_tree_sequence, row, history, rng), rng)
