"""The speed of reading: an all-sites VCF of 40 samples with GT and DP, and the geckos' RADseq."""

import gzip
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from Bio import bgzf
from scripts.benchmarks.measuring import Row, cpu_seconds, usage_of
from scripts.verification.studies import BY_LAST_FIELD, gecko_study

from dpplib.pipeline.command import Command
from dpplib.pipeline.launching import run_snakemake
from dpplib.pipeline.running import prepare, snakemake_arguments
from dpplib.sites.overview import SnpCalls
from dpplib.study.load import load_study

SAMPLES, CONTIG = 40, 100_000
BARE_LOOP = "import sys, cyvcf2\nfor record in cyvcf2.VCF(sys.argv[1]): pass"
# As `dpplib stats`, but on one core.
READING = """import sys, dpplib, os
if hasattr(os, "sched_setaffinity"): os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
dpplib.stats(sys.argv[1])"""
_ONE_BLOCK = "\n".join(
    [
        "##fileformat=VCFv4.2",
        "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT a_east b_east c_west d_west",
        "c 1 . A G . . . GT 0/0 0/1 1/1 1/1",
        "c 2 . A <*> . . END=10000000 GT 0/0 0/0 0/0 0/0\n",
    ]
).replace(" ", "\t")


def write_vcf(path: Path, sites: int) -> Path:
    """Write it and its study. 2% of its sites are variable, and a tenth of its calls missing."""
    rng, records = np.random.default_rng(1), []
    for is_variable in rng.random(5000) < 0.02:
        frequency = rng.random() ** 3 if is_variable else 0
        calls = np.array(["0/0", "0/1", "1/1"])[rng.binomial(2, frequency, SAMPLES)]
        depths = rng.poisson(15, SAMPLES) * (rng.random(SAMPLES) > 0.1)
        cells = "\t".join(map("{}:{}".format, np.where(depths, calls, "./."), depths))
        records.append(f".\tA\t{'G' if is_variable else '.'}\t.\tPASS\t.\tGT:DP\t{cells}\n")
    names = "\t".join(f"s{i}_{'east' if i % 2 else 'west'}" for i in range(SAMPLES))
    with bgzf.BgzfWriter(path, compresslevel=1) as file:
        file.write("##fileformat=VCFv4.2\n")
        for contig in range(sites // CONTIG):
            file.write(f"##contig=<ID=chr{contig},length={CONTIG}>\n")
        for key, kind in (("GT", "String"), ("DP", "Integer")):
            file.write(f'##FORMAT=<ID={key},Number=1,Type={kind},Description="">\n')
        file.write(f"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t{names}\n")
        for start in range(0, sites, 100):
            places = (divmod(site, CONTIG) for site in range(start, start + 100))
            lines = (
                f"chr{contig}\t{at + 1}\t{records[at % len(records)]}" for contig, at in places
            )
            file.write("".join(lines))
    study = path.with_suffix(".yaml")
    study.write_text(f"alignments: {path.name}\n{BY_LAST_FIELD}")
    return study


def as_jobs(study: Path, cores: int) -> tuple[float, float]:
    """The wall time that `dpplib run` takes to read a study, and its largest job's megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        prepare(Command(str(study)), work)
        arguments = [*snakemake_arguments(cores, None), "--until", "summarise_observed"]
        start = time.monotonic()
        assert run_snakemake(arguments, work, work / "log", cancel=False).status == 0
        seconds = time.monotonic() - start
        jobs = [pd.read_csv(path, sep="\t") for path in work.glob("**/benchmarks/**/*.tsv")]
    return seconds, pd.concat(jobs)["max_rss"].max()


def vcf() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        study = write_vcf(path := Path(folder, "genome.vcf.gz"), 10**7)
        bare = usage_of(sys.executable, "-c", BARE_LOOP, path).cpu
        ours = usage_of(sys.executable, "-c", READING, study).cpu
        (one, _), (two, largest) = (as_jobs(study, cores) for cores in (1, 2))
    detail = f"{ours:.0f} and {bare:.0f} CPU s"
    yield Row("a VCF of 10^7 sites / a bare loop in cyvcf2", ours / bare, detail, at_most=3)
    yield Row("its jobs on one core / on two", one / two, f"{one:.0f} and {two:.0f} s", 1.7)
    yield Row("its largest job, MB", largest, "", at_most=500)


def large_vcf() -> Iterator[Row]:
    """It needs 6 GB of disk."""
    with tempfile.TemporaryDirectory() as folder:
        study = write_vcf(Path(folder, "genome.vcf.gz"), 10**8)
        used = usage_of(sys.executable, "-c", READING, study)
    yield Row("a VCF of 10^8 sites, MB", used.megabytes, f"in {used.cpu:.0f} CPU s", at_most=500)


def radseq() -> Iterator[Row]:
    """Needs the reference data."""
    if "DPPLIB_REFERENCE" not in os.environ:
        print("radseq is skipped: set DPPLIB_REFERENCE to the folder of reference data.")
        return
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        for path in sorted(Path(os.environ["DPPLIB_REFERENCE"]).glob("genomic/geckos/loci/*")):
            study = gecko_study(Path(folder), path.name)
            plain = min(cpu_seconds(partial(gunzip_and_split, path)) for _ in range(3))
            ratios.append(min(cpu_seconds(partial(load_study, study)) for _ in range(3)) / plain)
        detail = f"the worst of {len(ratios)}; the median is {np.median(ratios):.1f}"
        yield Row("reading a gecko pair / gunzip and split", max(ratios), detail, at_most=10)
        used = usage_of("dpplib", "stats", gecko_study(Path(folder), "*.gz"))
        yield Row("reading all 18, MB", used.megabytes, "", at_most=1000)


def _cost_of_checks(study: Path) -> float:
    """Reading with the checks, over reading without them or what they gather on the way."""
    turns = []
    for _ in range(3):
        with (
            patch("dpplib.study.load.audit"),
            patch("dpplib.sites.measure.misalignments_in", return_value=()),
            patch.object(SnpCalls, "of", return_value=SnpCalls(0, 0, 0, 0)),
        ):
            without = cpu_seconds(partial(load_study, study))
        turns.append((cpu_seconds(partial(load_study, study)), without))
    checked, unchecked = np.min(turns, axis=0)
    return checked / unchecked


def audit() -> Iterator[Row]:
    """The real data need the reference folder."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        studies = {"a VCF": lambda: write_vcf(folder / "genome.vcf.gz", 200_000)}
        if reference := os.environ.get("DPPLIB_REFERENCE"):
            studies["a gecko pair"] = lambda: gecko_study(folder, "C-gubaot*")
            studies["22 genes"] = lambda: Path(reference, "bpp/philippines.yaml")
        for data, write in studies.items():
            yield Row(f"reading {data}, checked / not", _cost_of_checks(write()), "", at_most=1.2)
        (folder / "block.vcf").write_text(_ONE_BLOCK)
        (folder / "block.yaml").write_text(f"alignments: block.vcf\n{BY_LAST_FIELD}")
        used = usage_of(sys.executable, "-c", READING, folder / "block.yaml")
    yield Row("a gVCF with one block of 10^7 sites, MB", used.megabytes, "", at_most=500)


def gunzip_and_split(path: Path) -> None:
    with gzip.open(path, "rt") as file:
        file.read().splitlines()
