"""Study files written for the tests."""

import io

import numpy as np
import pandas as pd

NAMES = ["a1_east", "a2_east", "a3_east", "b1_west", "b2_west"]
SEQUENCES = ["ACGTACGTACGT", "ACGTACGTACGA", "ACGTACGTACGT", "GCGTACCTACGT", "GCGTACCTATGT"]
PRIORS = "priors:\n  time: exponential(mean=2)\n  theta: exponential(mean=0.01)\n"
BY_REJECTION = "analysis:\n  method: rejection\n  draws: 20000\n  accept: 200\n"
BY_NAME = "populations:\n  pattern: '_(east|west)$'\n"


def fasta(names=NAMES, sequences=SEQUENCES):
    return "".join(f">{name}\n{letters}\n" for name, letters in zip(names, sequences, strict=True))


def write(folder, files):
    """Returns the first file."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / next(iter(files))


def one_file_study(folder, content, row="n1: 3", rest=""):
    study = f"alignments:\n  - {{pair: p, file: locus, {row}}}\n{PRIORS}{rest}"
    return write(folder, {"study.yaml": study, "locus": content})


def diverged(differences, seed, length=600):
    """Five sequences, whose populations have so many fixed differences."""
    rng = np.random.default_rng(seed)
    letters = np.tile(rng.integers(4, size=length), (len(NAMES), 1))
    letters[3:, :differences] ^= 2
    for row in letters:
        row[rng.choice(length, 2)] ^= 2
    return fasta(sequences=["".join("ACGT"[base] for base in row) for row in letters])


def small_study(folder, pairs=("young", "twin", "old"), rest=""):
    sheet = pd.DataFrame({"pair": pairs, "file": [f"{i}.fasta" for i in range(len(pairs))]})
    files = {"study.yaml": f"alignments: sheet.csv\n{BY_NAME}{PRIORS}{rest}"}
    files["sheet.csv"] = sheet.to_csv(index=False)
    files |= {f"{i}.fasta": diverged(70 if i == 2 else 4, i) for i in range(len(pairs))}
    return write(folder, files)


def read_tsv(source):
    return pd.read_csv(io.StringIO(source) if isinstance(source, str) else source, sep="\t")


def tables_in(folder):
    return {
        path.name: path.read_bytes() for path in [*folder.glob("*.tsv"), *folder.glob("*.parquet")]
    }
