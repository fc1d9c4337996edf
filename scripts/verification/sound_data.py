"""How often the checks of the data doubt data that have no fault."""

import tempfile
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import suppress
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from scripts.verification import data_files
from scripts.verification.cache import table
from scripts.verification.messy_pairs import Faults, Pair, Scenario, between, plain, simulate_calls
from scripts.verification.studies import BY_LAST_FIELD

from dpplib.errors import InputError
from dpplib.sites.audit import checks
from dpplib.study.load import load_study

SEED = 2  # The checks' thresholds were chosen on the data of seed 1.
WRITERS = [*data_files.OF_SEQUENCES, *data_files.OF_SNPS]
_MOST_SITES = 1_800_000  # in all loci: 20,000 of 90
_MOST_RECORDS = 150_000  # of a VCF with all sites
_FEWEST_SITES_OF_SNPS = 20_000


def _random_pair(write: data_files.Writer, rng: np.random.Generator) -> Pair:
    """A third of the data sets of sequences have one locus. Half of all have short loci."""
    sites = 90 if rng.random() < 0.5 else round(between(rng, 90, 16_000))
    most = _MOST_RECORDS if write is data_files.vcf_of_all_sites else _MOST_SITES
    if write in data_files.OF_SNPS:
        loci = between(rng, _FEWEST_SITES_OF_SNPS / sites, most / sites)
    elif rng.random() < 1 / 3:
        loci, sites = 1, round(between(rng, 300, 16_000))
    else:
        loci = between(rng, 2, most / sites)
    thetas = tuple(between(rng, 0.001, 0.015) * rng.gamma(4, 1 / 4, 3))
    animals = tuple(rng.integers(2, 13, 2).tolist())
    absent = 0 if loci < 20 or write is data_files.spectrum else rng.uniform(0, 0.3)
    return Pair(between(rng, 1e-4, 0.03), thetas, round(loci), animals, sites, absent=absent)


def sound_calls(pair: Pair, is_haploid: bool, rng: np.random.Generator) -> np.ndarray:
    faults = Faults(inbreeding=(float(is_haploid),) * 2)
    calls = simulate_calls(pair, Scenario(plain(pair), faults), rng)
    turns = rng.integers(4, size=calls.shape[1], dtype=np.uint8)  # of the ancestor's base, from A
    return (calls << turns | calls >> (4 - turns)) & 15


def sound_data_set(seed: int, number: int) -> dict[str, Any]:
    rng, write = np.random.default_rng([seed, 9, number]), WRITERS[number % len(WRITERS)]
    pair = _random_pair(write, rng)
    is_haploid = write in data_files.OF_SEQUENCES[:3] and rng.random() < 0.5
    calls = sound_calls(pair, is_haploid, rng)
    if write is not data_files.spectrum and rng.random() < 0.5:
        calls[rng.random(calls.shape, np.float32) < rng.uniform(0, 0.1)] = 0
    files, keys = write(pair, calls)
    files["study.yaml"] = f"alignments: [{{pair: p, file: data, {keys}}}]\n{BY_LAST_FIELD}"
    with tempfile.TemporaryDirectory() as folder, patch.object(checks, "_tell") as tell:
        for name, text in files.items():
            Path(folder, name).write_text(text)
        is_read = False
        with suppress(InputError):
            is_read = bool(load_study(Path(folder)))
    doubts = [(call.args[1], doubt) for call in tell.call_args_list for doubt in call.args[2]]
    return {
        "format": write.__name__,
        "pair": pair,
        "refused": not is_read or any(doubt.refuses for _, doubt in doubts),
        "warned": bool(doubts),
        "checks": sorted({check for check, _ in doubts}),
        "said": [doubt.text for _, doubt in doubts],
    }


def false_alarms(pool: Executor, seed: int = SEED) -> Iterator[str]:
    found = table(pool, sound_data_set, ((seed, number) for number in range(400)))
    by_format = pd.concat([found, found.assign(format="all")]).groupby("format", sort=False)
    yield by_format[["warned", "refused"]].sum().assign(data_sets=by_format.size()).to_string()
    yield found["checks"].explode().value_counts().to_string()
