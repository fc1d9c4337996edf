"""Where the studies are that the calibrations and the benchmarks read."""

import os
from pathlib import Path

ROOT = Path(__file__).parents[2]
BY_LAST_FIELD = """populations: {pattern: '_([^_]+)$'}
time_unit: substitutions
priors: {time: exponential(0.005), theta: exponential(0.004)}
"""


def gecko_study(folder: Path, glob: str) -> Path:
    loci = Path(os.environ["DPPLIB_REFERENCE"], "genomic/geckos/loci").resolve()
    (folder / "study.yaml").write_text(f"alignments: '{loci}/{glob}'\n{BY_LAST_FIELD}")
    return folder / "study.yaml"
